"""Gain and offset between a picture and its original, which the model must not count as damage."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from probe.alignment import tuning
from probe.alignment.projections import Values


class Levels(NamedTuple):
    """processed = gain * reference + offset, on the 8-bit scale."""

    gain: float = 1.0
    offset: float = 0.0


class LevelSample(NamedTuple):
    """The evidence of some block means. `misfit` is sqrt(1 - r²), r being their correlation."""

    gain: float
    misfit: float
    reference_mean: float
    processed_mean: float


def sample_levels(sent: Values, seen: Values) -> LevelSample | None:
    """Compare the means of the same blocks, which are too coarse for blur to change. None if flat or damaged."""
    if not sent.size:
        return None
    values = np.array((sent.ravel(), seen.ravel()), np.float64)
    centres = values.mean(axis=1)
    values -= centres[:, None]
    (sent_variance, covariance), (_, seen_variance) = (np.einsum("is,js->ij", values, values) / sent.size).tolist()
    if min(sent_variance, seen_variance) < tuning.ALIKE_MEANS**2 or covariance <= 0:
        return None
    misfit = math.sqrt(max(0.0, 1 - covariance**2 / (sent_variance * seen_variance)))
    gain = math.sqrt(seen_variance / sent_variance)
    return LevelSample(gain, misfit, *centres.tolist()) if misfit <= tuning.MAX_MISFIT else None


def typical_levels(samples: Iterable[LevelSample | None]) -> Levels:
    """Return the change that most samples show, or none where coding alone could explain it."""
    usable = [sample for sample in samples if sample is not None]
    if not usable:
        return Levels()
    gain = _median([sample.gain for sample in usable])
    doubt = max(tuning.MIN_GAIN_CHANGE, tuning.GAIN_CHANGE_PER_MISFIT * _median([sample.misfit for sample in usable]))
    if abs(gain - 1.0) < doubt or not 1.0 / tuning.MAX_GAIN < gain < tuning.MAX_GAIN:
        gain = 1.0
    offset = _median([sample.processed_mean - gain * sample.reference_mean for sample in usable])
    return Levels() if gain == 1.0 and abs(offset) < tuning.MIN_MEAN_CHANGE else Levels(gain, offset)


def _median(values: list[float]) -> float:
    return sorted(values)[len(values) // 2]
