"""Temporal alignment: which reference frame each processed picture shows.

The clip is taken in stretches. In each, recursive anchor matching on thumbnails finds the delays that occur; R3 is
compared with the reference frames near those delays; and the path that fits best with the fewest breaks is taken.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from host_tools.score.anchors import match_anchors
from host_tools.score.clock import Clock
from host_tools.score.misfit import Numbers, misfits
from host_tools.score.path import JUMP_COST, PathFinder, Stretch
from host_tools.score.survey import Survey
from probe.bt1907.jerkiness import MOVING_SHARE
from probe.bt1907.similarity import Floats

# The largest offset, and the longest drop, that is looked for.
SEARCH_S = 35.0

_STRETCH_PICTURES = 128
_ANCHOR_SPACING = 12
_MARGIN_S = 0.5
_VOTERS = 128
# One picture's say is limited, so that a few damaged ones cannot move the path.
_MAX_COST = 4.0
# What it costs, over the frame that fits best, to say that the reference has no frame for a picture.
_OUTSIDE_COST = 0.3
# Where nothing else decides, the clips start together.
_OFFSET_COST = 0.1
_OFFSET_COST_PER_S = 0.002
_NEIGHBOUR_COST = 0.05
_END_PICTURES = 10


@dataclass(frozen=True)
class Alignment:
    """For each processed picture: its position, whether it is `held`, and its frame (see `Clock.frames_at`)."""

    clock: Clock
    positions: Numbers
    held: NDArray[np.bool_]
    frames: Numbers
    cost: float = 0.0
    by_number: bool = False

    @classmethod
    def straight(cls, clock: Clock) -> "Alignment":
        """Both clips start together and play on."""
        return cls(clock, clock.ticks, np.zeros(len(clock.ticks), bool), clock.frames_at(clock.ticks))

    @property
    def played(self) -> int:
        """The number of pictures that go on through the reference."""
        return int((self.clock.inside(self.positions) & ~self.held).sum())

    @property
    def leaps_at_an_end(self) -> bool:
        """Whether the path leaps next to pictures that it leaves outside, as it may to get round a step backwards."""
        inside = np.flatnonzero(self.clock.inside(self.positions))
        leaps = np.flatnonzero(np.diff(self.positions - self.clock.ticks) > 1) + 1
        if not len(inside) or not len(leaps):
            return False
        before, after = inside[0], len(self.positions) - 1 - inside[-1]
        at_start = before >= _END_PICTURES and leaps[0] < inside[0] + _END_PICTURES
        return bool(at_start or (after >= _END_PICTURES and leaps[-1] > inside[-1] - _END_PICTURES))


def align(reference: Survey, processed: Survey) -> Alignment:
    """Align by the timestamps, or picture for frame where that clearly fits better."""
    best = _Aligner(reference, processed, Clock.by_time(reference, processed)).run(by_number=False)
    if not best.clock.one_for_one:
        counted = _Aligner(reference, processed, Clock.by_number(reference, processed)).run(by_number=True)
        best = counted if counted.cost < best.cost - JUMP_COST else best
    if best.leaps_at_an_end:
        # Leaving pictures outside is cheap, which lets a path run away from a long fault. So try it at full cost.
        staying = _Aligner(reference, processed, best.clock, outside_cost=_MAX_COST).run(by_number=best.by_number)
        best = staying if staying.played > best.played else best
    return best


class _Aligner:
    def __init__(self, reference: Survey, processed: Survey, clock: Clock, outside_cost: float = _OUTSIDE_COST) -> None:
        self._outside_cost = outside_cost
        self._reference, self._processed, self._clock = reference, processed, clock
        self._search = clock.ticks_in(SEARCH_S)
        self._margin = clock.ticks_in(_MARGIN_S)
        self._steps = np.diff(clock.ticks, prepend=0)

    def run(self, *, by_number: bool) -> Alignment:
        clock = self._clock
        finder = PathFinder()
        delay = voted = self._vote()
        held_at: list[int] = []
        least_costs = 0.0
        for start in range(0, len(clock.ticks), _STRETCH_PICTURES):
            pictures = np.arange(start, min(start + _STRETCH_PICTURES, len(clock.ticks)))
            ticks = clock.ticks[pictures]
            # Until the clips have overlapped, the best path so far says nothing.
            delays = [delay, voted] if ticks[0] <= 2 * self._search else [delay]
            spans = [(ticks[0] + known, ticks[-1] + known) for known in delays]
            spans += [(place, place) for place in held_at]
            positions = _union([*spans, *self._anchored_spans(pictures, delay, held_at)], self._margin)
            costs, least = self._costs(pictures, positions)
            least_costs += least
            offsets_s = np.abs(positions) * clock.tick_s
            start_costs = _OFFSET_COST * (clock.frames_at(positions) != 0) + _OFFSET_COST_PER_S * offsets_s
            stretch = Stretch(
                positions, clock.inside(positions), self._steps[pictures], self._moving(pictures, positions)
            )
            finder.extend(stretch, costs, None if start else start_costs)
            position, held = finder.best()
            held_at = [position]
            delay = delay if held else position - int(ticks[-1])
        positions, holding = finder.trace()
        return Alignment(
            clock, positions, holding, self._frames(positions, holding), finder.cost + least_costs, by_number
        )

    def _vote(self) -> int:
        """The delay that the first minute agrees on. A picture's vote counts for more the more it stands out."""
        clock = self._clock
        count = int(np.searchsorted(clock.ticks, 2 * self._search))
        pictures = np.unique(np.linspace(0, count - 1, _VOTERS).astype(np.int64))
        frames = np.arange(min(clock.frame_count, int(np.searchsorted(clock.starts, 3 * self._search))))
        costs = misfits(self._processed.thumbnails, pictures, self._reference.thumbnails, frames).costs()
        costs -= costs.min(axis=1, keepdims=True)
        votes = np.minimum(costs.mean(axis=1, keepdims=True), _MAX_COST) * np.exp(-10.0 * costs)
        delays = np.arange(-self._search, self._search + 1)
        totals = -_OFFSET_COST_PER_S * clock.tick_s * np.abs(delays)
        for tick, row in zip(clock.ticks[pictures], votes, strict=True):
            totals += np.append(row, 0.0)[np.minimum(clock.frames_at(tick + delays), len(row))]
        return int(delays[totals.argmax()])

    def _anchored_spans(self, pictures: Numbers, delay: int, held_at: list[int]) -> list[tuple[int, int]]:
        """The positions that the stretch would cover at each anchor's delay."""
        clock = self._clock
        # A jump near the end of the stretch may have its first anchor in the next.
        pictures = np.arange(pictures[0], min(pictures[-1] + 2 * _ANCHOR_SPACING, len(clock.ticks)))
        ticks = clock.ticks[pictures]
        spans = [(ticks[0] + delay, ticks[-1] + delay), *((place, place) for place in held_at)]
        frames = self._frames_within(_union(spans, self._search))
        if not len(frames):
            return []
        found = misfits(self._processed.thumbnails, pictures, self._reference.thumbnails, frames)
        starts = clock.starts[frames]
        pairs = sorted(match_anchors(found, ticks, starts, delay, _ANCHOR_SPACING))
        # An anchor's delay may hold from the anchor before it to the one after.
        rows = [0, *(row for row, _ in pairs), len(ticks) - 1]
        return [
            (starts[column] - ticks[row] + ticks[before], starts[column] - ticks[row] + ticks[after])
            for (row, column), before, after in zip(pairs, rows, rows[2:], strict=False)
        ]

    def _frames_within(self, positions: Numbers) -> Numbers:
        return np.unique(self._clock.frames_at(positions[self._clock.inside(positions)]))

    def _costs(self, pictures: Numbers, positions: Numbers) -> tuple[Floats, float]:
        """Return each picture's cost at each position, over its least, and the sum of the least."""
        clock = self._clock
        frames = self._frames_within(positions)
        found = misfits(self._processed.r3, pictures, self._reference.r3, frames)
        if not len(frames):
            return np.zeros((len(pictures), len(positions))), float(found.unrelated_costs().sum())
        by_frame = found.costs()
        least = by_frame.min(axis=1, keepdims=True)
        by_frame = np.minimum(by_frame - least, _MAX_COST)

        def at(places: Numbers) -> Floats:
            return np.asarray(by_frame.take(np.searchsorted(frames, clock.frames_at(places)), axis=1, mode="clip"))

        costs = at(positions)
        if clock.loose:
            costs = np.minimum(costs, np.minimum(at(positions - 1), at(positions + 1)) + _NEIGHBOUR_COST)
        outside = np.minimum(found.unrelated_costs()[:, None] - least, self._outside_cost)
        return np.where(clock.inside(positions), costs, outside), float(least.sum())

    def _moving(self, pictures: Numbers, positions: Numbers) -> Floats:
        """From 0 for a picture that changes much less than the reference does there, to 1."""
        frames = self._frames_within(positions)
        usual = float(np.median(self._reference.motion[frames])) if len(frames) else 0.0
        return np.interp(self._processed.motion[pictures] / max(usual, 0.05), (0.15, MOVING_SHARE), (0.0, 1.0))

    def _frames(self, positions: Numbers, held: NDArray[np.bool_]) -> Numbers:
        """The frame at each position, or with a loose clock the neighbour that fits better."""
        clock = self._clock
        frames = clock.frames_at(positions)
        if clock.loose:
            earlier, later = clock.frames_at(positions - 1), clock.frames_at(positions + 1)
            for picture in np.flatnonzero((earlier != later) & (earlier >= 0) & (later < clock.frame_count)):
                choices = np.arange(earlier[picture], later[picture] + 1)
                costs = misfits(self._processed.r3, np.array([picture]), self._reference.r3, choices).costs()[0]
                frames[picture] = choices[np.argmin(costs + _NEIGHBOUR_COST * (choices != frames[picture]))]
            frames = np.maximum.accumulate(frames)[np.maximum.accumulate(np.where(held, 0, np.arange(len(held))))]
        return frames


def _union(spans: list[tuple[int, int]], margin: int) -> Numbers:
    """Every position within `margin` of a span, rising."""
    return np.unique(np.concatenate([np.arange(first - margin, last + margin + 1) for first, last in spans]))
