"""The times of both clips on one scale of whole ticks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from host_tools.score.misfit import Numbers
from host_tools.score.survey import Survey

# Where pictures fall between the reference's frames, a frame is divided into this many ticks.
_FINE_TICKS = 4
_ON_TICK = 0.15


@dataclass(frozen=True)
class Clock:
    """`ticks` says when each processed picture appears, and `starts` when each reference frame does, and the end.

    A position is a tick of the reference, and may lie outside it. A picture's position less its tick is its delay.
    With `loose`, the rates have no simple ratio, and a picture near a change of frame may show either.
    """

    ticks: Numbers
    starts: Numbers
    tick_s: float
    loose: bool = False

    @classmethod
    def by_time(cls, reference: Survey, processed: Survey) -> "Clock":
        """Follow the timestamps."""
        period_s = reference.period_s
        tick_s = period_s / max(1, round(period_s / processed.period_s))
        times_s = np.append(reference.times_s, reference.times_s[-1] + period_s)
        phases = np.concatenate([times_s, processed.times_s]) / tick_s
        loose = bool(np.mean(np.abs(phases - np.rint(phases)) > _ON_TICK) > 0.02)
        tick_s = min(tick_s, period_s / _FINE_TICKS) if loose else tick_s
        ticks, starts = (np.rint(times / tick_s).astype(np.int64) for times in (processed.times_s, times_s))
        # Every frame needs a tick of its own, however soon the next one follows.
        order = np.arange(len(starts))
        return cls(ticks, np.maximum.accumulate(starts - order) + order, tick_s, loose)

    @classmethod
    def by_number(cls, reference: Survey, processed: Survey) -> "Clock":
        """Take one picture for each frame, as when a rate is wrongly stated or timestamps were lost."""
        return cls(np.arange(len(processed)), np.arange(len(reference) + 1), reference.period_s)

    @property
    def frame_count(self) -> int:
        return len(self.starts) - 1

    @property
    def one_for_one(self) -> bool:
        """Whether both clips have a picture at every tick, so that `by_number` would give the same clock."""
        return all(np.array_equal(ticks, np.arange(len(ticks))) for ticks in (self.ticks, self.starts))

    def frames_at(self, positions: Numbers) -> Numbers:
        """The reference frame at each position: -1 before the first, and `frame_count` after the last."""
        return np.searchsorted(self.starts, positions, side="right") - 1

    def inside(self, positions: Numbers) -> NDArray[np.bool_]:
        return (positions >= 0) & (positions < int(self.starts[-1]))

    def ticks_in(self, duration_s: float) -> int:
        return max(1, round(duration_s / self.tick_s))
