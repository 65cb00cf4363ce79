"""Gain and offset between a picture and its original, which the model must not count as damage."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from cy_kernels.compare import pair_sums
from probe.video.frame import Plane

# Coding alone moves the estimates this far: the gain by a share of the misfit, the mean by a fraction of a level.
MIN_GAIN_CHANGE = 0.01
GAIN_CHANGE_PER_MISFIT = 0.5
MIN_MEAN_CHANGE = 1.0
# A picture that fits worse than this, or is flatter, says nothing about levels.
MAX_MISFIT = 0.5
MIN_VARIANCE = 4.0
# Beyond this factor, lost contrast is damage.
MAX_GAIN = 1.6


class Levels(NamedTuple):
    """processed = gain * reference + offset, on the 8-bit scale."""

    gain: float = 1.0
    offset: float = 0.0


class LevelSample(NamedTuple):
    """One frame's evidence. `misfit` is sqrt(1 - r²), r being the correlation of the two pictures."""

    gain: float
    misfit: float
    reference_mean: float
    processed_mean: float


def sample_levels(reference: Plane, processed: Plane) -> LevelSample | None:
    """Compare two aligned R3 pictures, which are too coarse for blur to change their contrast."""
    mean_r, mean_p, mean_rr, mean_pp, mean_rp = (total / reference.size for total in pair_sums(reference, processed))
    variance_r, variance_p, covariance = mean_rr - mean_r**2, mean_pp - mean_p**2, mean_rp - mean_r * mean_p
    if min(variance_r, variance_p) < MIN_VARIANCE or covariance <= 0.0:
        return None
    misfit = math.sqrt(max(0.0, 1.0 - covariance**2 / (variance_r * variance_p)))
    return LevelSample(math.sqrt(variance_p / variance_r), misfit, mean_r, mean_p) if misfit < MAX_MISFIT else None


def typical_levels(samples: Iterable[LevelSample | None]) -> Levels:
    """Return the change that most frames show, or none where coding alone could explain it."""
    usable = [sample for sample in samples if sample is not None]
    if not usable:
        return Levels()
    gain = _median([sample.gain for sample in usable])
    doubt = max(MIN_GAIN_CHANGE, GAIN_CHANGE_PER_MISFIT * _median([sample.misfit for sample in usable]))
    if abs(gain - 1.0) < doubt or not 1.0 / MAX_GAIN < gain < MAX_GAIN:
        gain = 1.0
    offset = _median([sample.processed_mean - gain * sample.reference_mean for sample in usable])
    return Levels() if gain == 1.0 and abs(offset) < MIN_MEAN_CHANGE else Levels(gain, offset)


def _median(values: list[float]) -> float:
    return sorted(values)[len(values) // 2]
