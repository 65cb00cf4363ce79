"""What a calibration is given of each interval. Calibrations depend on every detail; docs/calibration.md has them."""

import math
from collections import deque
from typing import NamedTuple

from cy_kernels import markers
from probe.video.frame import Plane

# The best picture is sought this far back, while the seconds before read no better than this than the last one.
MEMORY_S = 10
STEADY_DISTANCE = 0.03
# Roughness is taken on one line in so many; the stride between frames visits each of them in turn.
_LINE_SPACING = 32
_LINE_STRIDE = 13

_LEAST_FDR = 1e-4
_LEAST_DISTANCE = 0.01
_ROUGHNESS_FLOOR = 0.1


class Features(NamedTuple):
    """The readings of an interval.

    `best_distance` is the markers' mean distance from their points in the best recent picture, as a rule an intra
    picture. It shows the quantiser, while the FDR also shows how much the encoder skips. `roughness` is the mean
    absolute second difference along the lines: how much detail there was to lose.
    """

    fdr: float
    best_distance: float
    roughness: float

    def terms(self) -> tuple[float, float, float]:
        """Return each on the scale on which PSNR follows it. The first is that of clause II.7."""
        return (
            math.log10(-math.log(min(max(self.fdr, _LEAST_FDR), 0.5))),
            math.log10(max(self.best_distance, _LEAST_DISTANCE)),
            math.log10(self.roughness + _ROUGHNESS_FLOOR),
        )


class FeatureTracker:
    """Gathers the features of pictures of one format, interval after interval."""

    def __init__(self, frames_per_s: float) -> None:
        self._second = max(1, round(frames_per_s))
        self._distances: deque[float] = deque(maxlen=MEMORY_S * self._second)
        self._frames = self._line = 0
        self._roughness = 0.0
        self._best = math.inf

    def observe(self, luma: Plane, distance: float) -> None:
        """Take a picture and its markers' mean distance."""
        self._line = (self._line + _LINE_STRIDE) % min(_LINE_SPACING, len(luma))
        self._roughness += markers.roughness(luma[self._line :: _LINE_SPACING])
        self._distances.append(distance)
        self._best = min(self._best, distance)
        self._frames += 1

    def take(self, fdr: float) -> Features | None:
        """Close the interval; None if it had no picture."""
        if not self._frames:
            return None
        features = Features(fdr, min(self._best, self._best_remembered()), self._roughness / self._frames)
        self._frames, self._roughness, self._best = 0, 0.0, math.inf
        return features

    def _best_remembered(self) -> float:
        """Intra pictures can be seconds apart, but one from before the link got worse must not count."""
        recent = list(reversed(self._distances))
        seconds = [recent[start : start + self._second] for start in range(0, len(recent), self._second)]
        best, now = math.inf, _median(seconds[0])
        for distances in seconds:
            if _median(distances) < now - STEADY_DISTANCE:
                break
            best = min(best, *distances)
        return best


def _median(values: list[float]) -> float:
    return sorted(values)[len(values) // 2]
