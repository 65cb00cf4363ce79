"""Time for the sources: how long there has been no picture, and which frames to skip to keep up."""

import logging
import time
from collections.abc import Callable, Generator
from fractions import Fraction

from probe.video.frame import NoSignal
from probe.video.stream import TICK_S, T, Waiting

log = logging.getLogger(__name__)

# A reader may fall this far behind, as when the box is busy for a moment, and catch up with nothing skipped.
MAX_LAG_S = 0.5
# A frame that takes this much of its display time to arrive was not waiting in a queue.
_SLOW_ARRIVAL = 0.9
# Pacing runs this much fast, so that a live writer with a quicker clock than ours is never held back.
_CLOCK_TOLERANCE = 2e-4
_MAX_REASONS = 10


class Silence:
    """Counts the time with no picture. It is no lost signal until it has lasted `grace_s`; then all of it counts."""

    def __init__(self, grace_s: float, first_grace_s: float) -> None:
        self._usual_grace_s = grace_s
        self._grace_s = first_grace_s
        self._since: float | None = None
        self._reported_s = 0.0
        self._logged: set[str] = set()

    @property
    def duration_s(self) -> float:
        return 0.0 if self._since is None else time.monotonic() - self._since

    @property
    def reported(self) -> bool:
        """Whether the present wait has been counted as no signal."""
        return self._reported_s > 0

    def end(self) -> None:
        """A picture has come."""
        self._since, self._reported_s, self._grace_s = None, 0.0, self._usual_grace_s
        self._logged.clear()

    def give_up(self) -> None:
        """The signal is known to be gone, so there is no grace."""
        self._grace_s = 0.0

    def tick(self, reason: str) -> NoSignal:
        """Account for the time up to now, after a wait of `TICK_S`. Within the grace, the duration is zero."""
        if self._since is None:
            self._since = time.monotonic() - TICK_S
        total_s = self.duration_s
        if total_s < self._grace_s:
            return NoSignal(0.0, reason)
        # A source that stays away for a month gives each of its reasons once.
        if reason not in self._logged and len(self._logged) < _MAX_REASONS:
            self._logged.add(reason)
            log.warning("%s", reason)
        new_s, self._reported_s = total_s - self._reported_s, total_s
        return NoSignal(new_s, reason)

    def during(self, step: Waiting[T], reason: Callable[[], str]) -> Generator[NoSignal, None, T]:
        """Run `step`, with a `NoSignal` for each tick that it waits."""
        try:
            while True:
                next(step)
                yield self.tick(reason())
        except StopIteration as done:
            result: T = done.value
            return result

    def pause(self, duration_s: float, reason: str) -> Generator[NoSignal, None, None]:
        """Wait before the next attempt at a source that has failed."""
        self.give_up()
        for _ in range(round(duration_s / TICK_S)):
            time.sleep(TICK_S)
            yield self.tick(reason)


class Schedule:
    """Says when each frame of a live stream is due, and so whether the reader has fallen behind.

    With `pace`, frames that come early are held until they are due.
    """

    def __init__(self, rate: Fraction, *, pace: bool) -> None:
        self._period_s = float(1 / rate) * (1 - _CLOCK_TOLERANCE)
        self._pace = pace
        self._due: float | None = None

    @property
    def behind(self) -> bool:
        """Whether the next frame is already too late to be worth reading."""
        return self._due is not None and time.monotonic() - self._due > MAX_LAG_S

    def arrived(self, started: float, silence: Silence) -> None:
        """Count a frame that has been waited for since the monotonic time `started`."""
        arrival_s = time.monotonic() - started
        # A long wait is counted tick by tick. If it was not, the probe was held up, and the writer was not slow.
        self.advance(0.0 if arrival_s - silence.duration_s > MAX_LAG_S else arrival_s)

    def advance(self, arrival_s: float) -> None:
        """Count a frame, read or skipped, which took `arrival_s` to come."""
        now = time.monotonic()
        early = self._due is not None and now < self._due
        # When the writer is the slow one, skipping would gain nothing: the schedule starts again from here.
        slow_writer = not early and arrival_s > _SLOW_ARRIVAL * self._period_s
        if self._due is None or slow_writer or (early and not self._pace):
            self._due = now
        if now < self._due:
            time.sleep(self._due - now)
        self._due += self._period_s
