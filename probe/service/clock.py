"""Names this run of the probe, and tells the time for its messages."""

import os
import time

from probe.telemetry.messages import Stamp


class Clock:
    """One per run. The wall clock may be wrong or jump; the uptime does neither."""

    def __init__(self) -> None:
        self._boot = os.urandom(4).hex()
        self._start_ns = time.monotonic_ns()

    def stamp(self) -> Stamp:
        uptime_ms = (time.monotonic_ns() - self._start_ns) // 1_000_000
        return Stamp(ts_ms=time.time_ns() // 1_000_000, boot=self._boot, uptime_ms=uptime_ms)
