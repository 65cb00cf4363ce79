"""What the numbers and time stamps of a driver's buffers tell: the frames that it dropped, and the frame rate."""

import logging
from dataclasses import replace
from fractions import Fraction

from probe.video.chroma import WholeChroma
from probe.video.formats import MAX_RATE, MIN_RATE, nominal_rate
from probe.video.frame import Chroma, Frame, Plane, VideoFormat
from probe.video.v4l2.buffers import Captured

# Time stamps waver, so a frame counts as missing only once the gap is this near to holding it.
_JITTER_FRAMES = 0.25
_SEQUENCE_RANGE = 1 << 32
_SAMPLE_S = 0.5
_MIN_SAMPLE_STEPS, _MAX_SAMPLE_STEPS = 4, 120
# Half the way from 24 to 25, the nearest two rates that differ by more than NTSC's thousandth.
_RATE_TOLERANCE = 0.02

_log = logging.getLogger(__name__)


class FrameTiming:
    """Makes the frames of one capture. With `measure`, their rate is that of the time stamps, not that of `video`."""

    def __init__(self, video: VideoFormat, *, measure: bool) -> None:
        self.video = video
        self._measure = measure
        self._has_rate = not measure
        self._previous: tuple[int, float] | None = None
        self._steps_s: list[float] = []
        self._skipped = 0

    def count(self, captured: Captured, *, kept: bool = True) -> None:
        """Note the buffer that completes a frame, which counts as skipped unless it is `kept`."""
        self._skipped += not kept
        previous, self._previous = self._previous, (captured.sequence, captured.time_s)
        if previous is None:
            return
        step, step_s = (captured.sequence - previous[0]) % _SEQUENCE_RANGE, captured.time_s - previous[1]
        numbered = 1 < step < _SEQUENCE_RANGE // 2
        # Many drivers number only the frames that they deliver.
        self._skipped += step - 1 if numbered else max(0, int(step_s * self.video.rate + _JITTER_FRAMES) - 1)
        if self._measure:
            self._sample(step_s / step if numbered else step_s)

    def frame(self, luma: Plane, chroma: Chroma | None = None, whole_chroma: WholeChroma | None = None) -> Frame | None:
        """Return the next frame, or None while the rate is still being measured."""
        skipped, self._skipped = self._skipped, 0
        return Frame(luma, self.video, skipped, chroma, whole_chroma) if self._has_rate else None

    def restart(self) -> None:
        """The time up to the next frame has been reported as no signal, so it holds no skipped frames."""
        self._previous, self._skipped = None, 0

    def _sample(self, step_s: float) -> None:
        steps_s = self._steps_s
        steps_s.append(step_s)
        if len(steps_s) < (_MIN_SAMPLE_STEPS if sum(steps_s) >= _SAMPLE_S else _MAX_SAMPLE_STEPS):
            return
        self._steps_s = []
        rate = _rate_of(steps_s)
        if rate is None and not self._has_rate:
            _log.warning(
                "the driver gives neither a frame rate nor time stamps; taking %s, give --rate", self.video.rate
            )
        # To a probe that is behind, a driver gives only every second or third frame.
        elif rate and not (self._has_rate and _is_multiple(self.video.rate, rate)):
            self.video, self._skipped = replace(self.video, rate=rate), 0
        self._has_rate = True


def _rate_of(steps_s: list[float]) -> Fraction | None:
    """The mean of the usual steps, which leaves out those across a dropped frame."""
    usual_s = sorted(steps_s)[(len(steps_s) - 1) // 2]
    if not 1 / MAX_RATE <= usual_s <= 1 / MIN_RATE:
        return None
    single_s = [step_s for step_s in steps_s if abs(step_s / usual_s - 1) < _JITTER_FRAMES]
    return nominal_rate(Fraction(len(single_s) / sum(single_s)).limit_denominator(100), _RATE_TOLERANCE)


def _is_multiple(rate: Fraction, other: Fraction) -> bool:
    return abs(max(1, round(rate / other)) * other / rate - 1) < _RATE_TOLERANCE
