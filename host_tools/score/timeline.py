"""What a viewer saw over time: the pictures that are scored, and the freezes, drops and replays among them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cy_kernels.alignment import TICKS_PER_FRAME
from host_tools.score.pairing import Pairing
from host_tools.score.result import Event, EventKind
from probe.alignment import tuning
from probe.alignment.projections import Flags, Numbers
from probe.bt1907.similarity import Floats


@dataclass(frozen=True)
class Timeline:
    """The slots of the `scored` pictures. Each has the `picture` on screen, its time and length, the reference's slots
    that are `shown` and `due`, and its row of the alignment's `table`.
    """

    pairing: Pairing
    scored: range
    picture: Numbers
    time_s: Floats
    duration_s: Floats
    shown: Numbers
    due: Numbers
    table: NDArray[np.void]

    @classmethod
    def of(cls, pairing: Pairing) -> "Timeline":
        alignment, scored = pairing.alignment, _scored(pairing)
        clip = alignment.processed
        slots = slice(*clip.picture.searchsorted([scored.start, scored.stop]).tolist())
        table = alignment.table[slots].copy()
        # However long the first picture has been waiting, its time starts here.
        table["due_position"][0], table["repeated"][0] = table["position"][0], 0
        last = len(alignment.reference) - 1
        shown, due = ((table[name] // TICKS_PER_FRAME).clip(0, last) for name in ("position", "due_position"))
        return cls(pairing, scored, clip.picture[slots], clip.time_s[slots], clip.duration_s[slots], shown, due, table)

    @property
    def frame(self) -> Numbers:
        """The reference frame in each slot."""
        return np.asarray(self.pairing.alignment.reference.picture[self.shown])

    def temporal_features(self, motion: Floats) -> Floats:
        """A row of `TemporalFeatures` for each slot. `motion` is that of each scored picture."""
        motion = motion[self.picture - self.scored.start] * (np.diff(self.picture, prepend=-1) != 0)
        return np.column_stack((1000.0 * self.duration_s, motion, self.table["repeated"], self.table["missed"]))

    def events(self) -> list[Event]:
        """The freezes, jumps and unmatched pictures, in order."""
        unmatched = [self._event("unmatched", run) for run in runs(~self.table["related"])]
        if self.pairing.literal:
            return unmatched
        return sorted([*self._freezes(), *self._jumps(), *unmatched], key=lambda event: event.time_s)

    def _freezes(self) -> Iterator[Event]:
        for run in runs(self.due > self.shown):
            last = run.stop - 1
            resumes = run.stop < len(self.shown)
            paused = resumes and self.shown[run.stop] <= self.due[last]
            # A hold that misses less than coding has changed cannot be seen, as on a still with noise.
            held = self.table[run.start : run.stop]
            if paused or held["missed"].max() >= max(tuning.STILL_MOTION, held["distance"].min()):
                reached = min(self.shown[run.stop] - 1, self.due[last]) if resumes else self.due[last]
                yield self._event("freeze", run, self._frames_between(self.shown[last], reached))

    def _jumps(self) -> Iterator[Event]:
        """A drop puts the picture ahead of the clock, and a replay behind where it has been. A tick is a mere slip."""
        position, due_position, step = (self.table[name] for name in ("position", "due_position", "step"))
        ahead = position[1:] - due_position[:-1] - step[1:]
        behind = (position[:-1] + step[1:] - position[1:]) * (position[1:] < position[:-1])
        tick_s = 1 / (TICKS_PER_FRAME * self.pairing.alignment.reference.rate)
        for before in np.flatnonzero((ahead > 1) | (behind > 1)).tolist():
            slot, ticks = before + 1, int(max(ahead[before], behind[before]))
            frames = self._frames_between(0, round(ticks / TICKS_PER_FRAME))
            time_s, number = float(self.time_s[slot]), self._number(slot)
            if behind[before]:
                yield Event("replay", time_s, ticks * tick_s, number, frames)
            elif frames:
                yield Event("drop", time_s, ticks * tick_s, number, 0, frames)

    def _event(self, kind: EventKind, run: range, skipped: int = 0) -> Event:
        duration_s = float(self.duration_s[run.start : run.stop].sum())
        frames = math.ceil(len(run) / self.pairing.processed.view.pictures_a_frame)
        return Event(kind, float(self.time_s[run.start]), duration_s, self._number(run.start), frames, skipped)

    def _number(self, slot: int) -> int:
        return self.pairing.processed.view.frames_of(int(self.picture[slot]))

    def _frames_between(self, first: int, last: int) -> int:
        return math.ceil(max(0, last - first) / self.pairing.reference.view.pictures_a_frame)


def _scored(pairing: Pairing) -> range:
    """The pictures from where the programme starts to where the reference ends.

    Before the start come blank pictures, or the first picture standing until it plays; after the end, the last frame.
    """
    alignment = pairing.alignment
    table, shown, held = alignment.table, alignment.shown, alignment.held
    inside = np.flatnonzero(table["inside"])
    start, stop = int(inside[0]), int(inside[-1]) + 1
    if pairing.same_programme and not pairing.literal:
        start += int((table["flat"] & ~table["related"])[start:stop].argmin())
        moved = start + int(np.argmax(shown[start:stop] > shown[start]))
        if held[start:moved].any() and table["position"][moved] - table["position"][moved - 1] <= table["step"][moved]:
            start = moved - 1
        while stop - 1 > start and held[stop - 1] and shown[stop - 1] == len(alignment.reference) - 1:
            stop -= 1
    picture = alignment.processed.picture
    return range(int(picture[start]), int(picture[stop - 1]) + 1)


def runs(flags: Flags) -> list[range]:
    """The runs of true flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return [range(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]
