"""Tells a pipe that carries live video from one that carries a file. The probe cannot: it reads both as they come."""

from dataclasses import dataclass

_SPAN_S = 30.0
_TOLERANCE = 0.02


@dataclass(slots=True)
class Pace:
    """One run of one input. It is `real_time` once its video has kept step with the probe's clock for a span."""

    run_id: int
    video_time_s: float
    tick_ms: int
    real_time: bool = False

    def observe(self, video_time_s: float, tick_ms: int) -> None:
        """Take the run's next report."""
        span_s = (tick_ms - self.tick_ms) / 1000
        if span_s >= _SPAN_S:
            self.real_time |= abs(video_time_s - self.video_time_s - span_s) <= _TOLERANCE * span_s
            self.video_time_s, self.tick_ms = video_time_s, tick_ms
