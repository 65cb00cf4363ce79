"""The cheapest way through the reference, picture by picture (the Viterbi algorithm).

At each picture the processed clip is at some position, and is either playing or holding. Playing on is free;
holding and jumping ahead cost enough that coding noise in a slow scene cannot buy them. Nothing goes back.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from host_tools.score.misfit import Numbers
from host_tools.score.store import Store
from probe.bt1907.similarity import Floats

# Costs are in natural logarithms of a picture's mean squared error.
JUMP_COST = 2.0
# A jump is the usual end of a hold.
RESUME_COST = 0.5
# Each is given for a picture that stands still and for one that moves as the reference does.
HOLD_START_COSTS = (0.5, 2.0)
HOLD_COSTS = (0.01, 0.5)

_PLAYING, _HOLDING = 0, 1


@dataclass(frozen=True)
class Stretch:
    """A run of pictures and the `positions`, rising, that they may have. Jumps land only on those `inside`.

    `steps` are the ticks since the picture before, and `moving` runs from 0 for a still picture to 1.
    """

    positions: Numbers
    inside: NDArray[np.bool_]
    steps: Numbers
    moving: Floats


class PathFinder:
    """Takes a clip in stretches, and keeps each picture's totals on disk for the way back."""

    def __init__(self) -> None:
        self.cost = 0.0
        self._stretches: list[tuple[Stretch, int]] = []
        self._totals = Store(np.float32)
        self._last = np.empty((2, 0), np.float32)

    def best(self) -> tuple[int, bool]:
        """The position that the cheapest path has reached, and whether it holds there."""
        kind, index = divmod(int(self._last.argmin()), self._last.shape[1])
        return int(self._stretches[-1][0].positions[index]), kind == _HOLDING

    def extend(self, stretch: Stretch, costs: Floats, start_costs: Floats | None) -> None:
        """Add pictures, with the cost of each at each position. The first stretch needs `start_costs`."""
        totals = np.empty((len(costs), 2, len(stretch.positions)), np.float32)
        no_landing = np.where(stretch.inside, np.float32(0), np.float32(np.inf))
        hold_starts, holds = (
            np.interp(stretch.moving, (0, 1), ends).tolist() for ends in (HOLD_START_COSTS, HOLD_COSTS)
        )
        before = self._stretches[-1][0].positions if self._stretches else stretch.positions
        # One more state, which cannot be reached, stands for every position that was not kept.
        last = np.full((2, len(before) + 1), np.inf, np.float32)
        last[:, : self._last.shape[1]] = self._last
        sources: dict[int, tuple[Numbers, Numbers, Numbers]] = {}
        for number, step in enumerate(stretch.steps.tolist()):
            now = totals[number]
            if number == 0 and start_costs is not None:
                now[_PLAYING], now[_HOLDING] = start_costs, np.inf
            else:
                if step not in sources:
                    sources[step] = _sources(before, stretch.positions, step)
                played, same, earlier = sources[step]
                playing, holding = last
                leaving = np.minimum.accumulate(np.minimum(playing + JUMP_COST, holding + RESUME_COST))
                leaving[-1] = np.inf
                np.minimum(np.minimum(playing, holding)[played], leaving[earlier] + no_landing, out=now[_PLAYING])
                np.add(np.minimum(playing + hold_starts[number], holding)[same], holds[number], out=now[_HOLDING])
            now += costs[number]
            if number == 0:
                before, last, sources = stretch.positions, np.full((2, now.shape[1] + 1), np.inf, np.float32), {}
            last[:, :-1] = now
        least = totals[-1].min()
        self.cost += float(least)
        self._last = totals[-1] - least
        self._stretches.append((stretch, self._totals.size))
        self._totals.append(totals)

    def trace(self) -> tuple[Numbers, NDArray[np.bool_]]:
        """Return each picture's position on the cheapest path, and whether it is held."""
        position, held = self.best()
        path = []
        after: tuple[int, float, bool] | None = None
        for stretch, offset in reversed(self._stretches):
            count, width = len(stretch.steps), len(stretch.positions)
            totals = self._totals.read(offset, count * 2 * width).reshape(count, 2, width)
            index_of = {position: index for index, position in enumerate(stretch.positions.tolist())}
            hold_starts = np.interp(stretch.moving, (0, 1), HOLD_START_COSTS).tolist()
            for number, step in reversed(list(enumerate(stretch.steps.tolist()))):
                if after:
                    position, held = _before(totals[number], stretch.positions, index_of, position, held, *after)
                path.append((position, held))
                after = (step, hold_starts[number], bool(stretch.inside[index_of[position]]))
        positions, holding = np.array(path[::-1]).T
        return positions, holding.astype(bool)


def _sources(before: Numbers, positions: Numbers, step: int) -> tuple[Numbers, Numbers, Numbers]:
    """For each position, the indices in `before` to play from, to hold from, and of the last one to jump from."""

    def index_of(wanted: Numbers) -> Numbers:
        found = np.searchsorted(before, wanted)
        return np.where(before[np.minimum(found, len(before) - 1)] == wanted, found, -1)

    return index_of(positions - step), index_of(positions), np.searchsorted(before, positions) - 1


def _before(
    totals: NDArray[np.float32],
    positions: Numbers,
    index_of: dict[int, int],
    position: int,
    held: bool,
    step: int,
    hold_start: float,
    can_land: bool,
) -> tuple[int, bool]:
    """Make again the choice that led to a state. In a tie, playing on wins."""
    playing, holding = totals
    if held:
        index = index_of[position]
        return position, bool(holding[index] < playing[index] + hold_start)
    cost, choice = np.inf, (position, False)
    if (played := index_of.get(position - step)) is not None:
        cost, choice = min(playing[played], holding[played]), (position - step, bool(holding[played] < playing[played]))
    if can_land and (count := int(positions.searchsorted(position))):
        for was_held, options, extra in ((False, playing, JUMP_COST), (True, holding, RESUME_COST)):
            index = int(options[:count].argmin())
            if options[index] + extra < cost:
                cost, choice = options[index] + extra, (int(positions[index]), was_held)
    return choice
