"""Places a probe's messages on the monitor's clock, whatever the probe's own clock says.

A message cannot arrive before it is made, so arrival less tick bounds a run's offset from above. The bound is tight
only for a message that travelled without delay: a run with such a message is *witnessed*.

A run that was never heard live is placed by its own clock if that is credible, and otherwise as late as it can be.
"""

import time
from dataclasses import dataclass

from host_tools.monitor.decoding import Stamp

# Delays and disagreements up to here are the network's jitter.
SLACK_MS = 2000
# Replays come faster than they were made, so messages that keep their own pace for this long are live.
_STEADY_MS = 3000
_STEADY_TOLERANCE_MS = 500
# Uptime only drifts, so a steady delay against it is more likely a queue, and is believed later.
_STEADY_AGAINST_UPTIME_MS = 60_000
_OLDEST_BELIEVED_MS = 30 * 86_400_000


def now_ms() -> int:
    """The monitor's clock."""
    return time.time_ns() // 1_000_000


@dataclass(slots=True, eq=False)
class Run:
    """One boot of one probe. A tick plus `offset_ms` is a time on the monitor's clock."""

    id: int
    probe: str
    boot: str
    by_uptime: bool
    offset_ms: int = 0
    witnessed: bool = False
    last_seq: int | None = None
    bound_ms: int | None = None
    steady_offset_ms: int = 0
    steady_since_ms: int | None = None

    def place(self, tick_ms: int, arrival_ms: int) -> int:
        """Return the time of a message, which is never after its arrival."""
        return min(tick_ms + self.offset_ms, arrival_ms)

    def observe(self, stamp: Stamp, arrival_ms: int, *, prompt: bool) -> None:
        """Learn from a message that was not retained. `prompt` says that it is known not to have waited."""
        offset_ms = arrival_ms - stamp.tick_ms
        if self.steady_since_ms is None or abs(offset_ms - self.steady_offset_ms) > _STEADY_TOLERANCE_MS:
            self.steady_offset_ms, self.steady_since_ms = offset_ms, arrival_ms
        needed_ms = _STEADY_AGAINST_UPTIME_MS if self.witnessed and self.by_uptime else _STEADY_MS
        live = prompt or arrival_ms - self.steady_since_ms >= needed_ms
        delay_ms = offset_ms - self.offset_ms
        if not self.witnessed:
            if live:
                self.offset_ms, self.witnessed = offset_ms, True
        elif (live and abs(delay_ms) > SLACK_MS) or (delay_ms < 0 and (self.by_uptime or delay_ms > -SLACK_MS)):
            self.offset_ms = offset_ms

    def guess(self, stamp: Stamp, latest_ms: int, clock_error_ms: int) -> None:
        """Place a run that was never witnessed by its own clock, or as late as it can be if that is not credible.

        The message was made by `latest_ms`. `clock_error_ms` is how far ahead the probe's clock was in another run.
        """
        bound_ms = latest_ms - stamp.tick_ms
        self.offset_ms = self.bound_ms = bound_ms if self.bound_ms is None else min(self.bound_ms, bound_ms)
        for claimed_ms in (stamp.ts_ms - clock_error_ms, stamp.ts_ms):
            if latest_ms - _OLDEST_BELIEVED_MS <= claimed_ms <= stamp.tick_ms + self.bound_ms + SLACK_MS:
                self.offset_ms = min(claimed_ms - stamp.tick_ms, self.bound_ms)
                return
