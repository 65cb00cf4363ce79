"""What a viewer saw over time: the pictures that are scored, how long each stood, and the freezes and drops."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cy_kernels.compare import squared_error
from host_tools.score.misfit import Numbers
from host_tools.score.pairing import Pairing
from host_tools.score.result import Event, EventKind
from probe.bt1907.features import TemporalFeatures
from probe.bt1907.jerkiness import SOURCE_STILL_MOTION
from probe.bt1907.similarity import Floats


@dataclass(frozen=True)
class Timeline:
    """A slot is a usual picture period. A picture that stays up longer fills several, as if it had been repeated.

    For each slot: the `picture` on screen, its time and length, the `frame` that it shows and the frame that is `due`,
    whether it is `repeated` from the slot before, and whether it is `late`, standing where another was due.
    """

    pairing: Pairing
    scored: range
    picture: Numbers
    time_s: Floats
    duration_s: Floats
    frame: Numbers
    due_position: Numbers
    due: Numbers
    repeated: NDArray[np.bool_]
    late: NDArray[np.bool_]

    @classmethod
    def of(cls, pairing: Pairing) -> "Timeline":
        alignment, processed = pairing.alignment, pairing.processed
        clock, scored = alignment.clock, _scored(pairing)
        pictures = np.arange(scored.start, scored.stop)
        shown_s = np.diff(processed.times_s, append=processed.times_s[-1] + processed.period_s)[pictures]
        counts = np.maximum(1, np.rint(shown_s / processed.period_s)).astype(np.int64)
        picture = np.repeat(pictures, counts)
        part = (np.arange(len(picture)) - np.repeat(np.cumsum(counts) - counts, counts)) / np.repeat(counts, counts)
        # While a picture is held, the clock runs on from the last one that played.
        played = np.maximum.accumulate(np.where(alignment.held[picture], scored.start, picture))
        steps = np.diff(clock.ticks, append=clock.ticks[-1])[picture]
        elapsed = clock.ticks[picture] - clock.ticks[played] + (part * steps + 1e-6).astype(np.int64)
        due_position = alignment.positions[played] + elapsed
        frame = alignment.frames[picture]
        due = np.where(elapsed > 0, np.clip(clock.frames_at(due_position), frame, clock.frame_count - 1), frame)
        shown_s, counts = np.repeat(shown_s, counts), np.repeat(counts, counts)
        time_s = processed.times_s[picture] + part * shown_s
        repeated = np.diff(frame, prepend=-1) == 0
        return cls(pairing, scored, picture, time_s, shown_s / counts, frame, due_position, due, repeated, due > frame)

    def temporal_features(self, slots: range, motion: Floats) -> Iterator[TemporalFeatures]:
        """Clause 2.7's inputs for these slots. `motion` is that of each scored picture."""
        reference_motion = self.pairing.reference.motion
        for slot in slots:
            picture, due = int(self.picture[slot]), int(self.due[slot])
            due_before = int(self.due[slot - 1]) if slot else due - 1
            first = due_before + 1 if due_before <= due else due
            yield TemporalFeatures(
                1000.0 * float(self.duration_s[slot]),
                0.0 if slot and self.picture[slot - 1] == picture else float(motion[picture - self.scored.start]),
                float(reference_motion[first : due + 1].max(initial=0.0)),
                bool(self.repeated[slot]),
                self._missed_motion(slot),
            )

    def events(self) -> list[Event]:
        """The freezes, drops and unmatched pictures, in order."""
        unmatched = [self._event("unmatched", run) for run in runs(self.pairing.unmatched[self.picture])]
        return sorted([*self._freezes(), *self._drops(), *unmatched], key=lambda event: event.time_s)

    def _missed_motion(self, slot: int) -> float:
        if not self.late[slot]:
            return 0.0
        shown, due = (self.pairing.reference.sparse_r2[int(frames[slot])][None] for frames in (self.frame, self.due))
        return math.sqrt(squared_error(shown, due) / shown.size)

    def _freezes(self) -> Iterator[Event]:
        for run in runs(self.late):
            last = run.stop - 1
            resumes = run.stop < len(self.frame)
            paused = resumes and self.frame[run.stop] <= self.due[last]
            if paused or any(self._missed_motion(slot) >= SOURCE_STILL_MOTION for slot in reversed(run)):
                reached = min(self.frame[run.stop] - 1, self.due[last]) if resumes else self.due[last]
                yield self._event("freeze", run, self._frames_between(self.frame[last], reached))

    def _drops(self) -> Iterator[Event]:
        """A drop puts the picture ahead of the clock."""
        alignment = self.pairing.alignment
        clock = alignment.clock
        fresh = np.flatnonzero(np.diff(self.picture)) + 1
        before = self.picture[fresh - 1]
        played = np.maximum.accumulate(np.where(alignment.held, 0, np.arange(len(alignment.held))))[before]
        played = np.maximum(played, self.scored.start)
        expected = alignment.positions[played] + clock.ticks[before + 1] - clock.ticks[played]
        reached = alignment.positions[before + 1]
        for slot, start, end in zip(
            *(values[reached > expected] for values in (fresh, expected, reached)), strict=True
        ):
            if skipped := self._frames_between(*clock.frames_at(np.array([start, end]))):
                lost_s = float((end - start) * clock.tick_s)
                yield Event("drop", float(self.time_s[slot]), lost_s, self._number(slot), 0, skipped)

    def _event(self, kind: EventKind, run: range, skipped: int = 0) -> Event:
        duration_s = float(self.duration_s[run.start : run.stop].sum())
        frames = math.ceil(len(run) / self.pairing.processed.view.pictures_a_frame)
        return Event(kind, float(self.time_s[run.start]), duration_s, self._number(run.start), frames, skipped)

    def _number(self, slot: int) -> int:
        return int(self.picture[slot]) // self.pairing.processed.view.pictures_a_frame

    def _frames_between(self, first: int, last: int) -> int:
        return math.ceil(max(0, last - first) / self.pairing.reference.view.pictures_a_frame)


def _scored(pairing: Pairing) -> range:
    """The pictures from where the programme starts to where the reference ends.

    Before the start come blank pictures, or the first picture standing until it plays; after the end, the last frame.
    """
    alignment = pairing.alignment
    clock, frames, held = alignment.clock, alignment.frames, alignment.held
    start, stop = int(pairing.inside[0]), int(pairing.inside[-1]) + 1
    if not pairing.same_programme:
        return range(start, stop)
    start += int(pairing.blank[start:stop].argmin())
    moved = start + int(np.argmax(frames[start:stop] > frames[start]))
    if held[start:moved].any():
        step = clock.ticks[moved] - clock.ticks[moved - 1]
        if alignment.positions[moved] - alignment.positions[moved - 1] <= step:
            start = moved - 1
    while stop - 1 > start and held[stop - 1] and frames[stop - 1] == clock.frame_count - 1:
        stop -= 1
    return range(start, stop)


def runs(flags: NDArray[np.bool_]) -> list[range]:
    """The runs of true flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return [range(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]
