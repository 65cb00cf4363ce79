"""Gain and offset, from block means."""

import math

import numpy as np

from probe.bt1907.levels import MIN_VARIANCE, LevelSample
from probe.sketch.quantising import MEAN_ROUNDING_VARIANCE
from probe.sketch.residuals import Values

MIN_SAMPLES = 36


def compare_levels(sent: Values, seen: Values) -> LevelSample | None:
    """Compare the means of the same blocks. None if they are too few, flat or unrelated."""
    if sent.size < MIN_SAMPLES:
        return None
    values = np.array((sent.ravel(), seen.ravel()), np.float64)
    centres = values.mean(axis=1)
    values -= centres[:, None]
    (sent_variance, covariance), (_, seen_variance) = (np.einsum("is,js->ij", values, values) / sent.size).tolist()
    if min(sent_variance, seen_variance) < MIN_VARIANCE or covariance <= 0:
        return None
    misfit = math.sqrt(max(0.0, 1 - covariance**2 / (sent_variance * seen_variance)))
    return LevelSample(math.sqrt(seen_variance / (sent_variance - MEAN_ROUNDING_VARIANCE)), misfit, *centres.tolist())
