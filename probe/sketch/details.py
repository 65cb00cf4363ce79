"""BT.1907's spatial terms for a few hundred detail blocks taken together.

A detail block gives both variances almost exactly, and that of their difference from 8 projections. The three give
the covariance.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from probe.bt1907.pooling import TAIL_WEIGHT
from probe.bt1907.similarity import Floats, spatial_features
from probe.sketch.quantising import BLOCK_ROUNDING_VARIANCE

# The mean and variance of the logarithm of a mean of 8 squared normal values: digamma(4) - log(4) and trigamma(4).
LOG_BIAS = -0.1302
LOG_VARIANCE = 0.2838
MIN_BLOCKS = 8

_SMALLEST_ERROR = 0.02
_RIDGE = 1e-3 * np.eye(3)


class Terms(NamedTuple):
    """The two sums through which clause 2.8 sees a frame: `1 - s_m + 1.5 s_delta` and `d_m + 1.5 d_delta`."""

    dissimilarity: float
    difference: float


def pooled_terms(blocks: NDArray[np.float32]) -> Terms:
    """`blocks` has rows of reference variance, picture variance and mean squared error, and `MIN_BLOCKS` columns."""
    reference, picture, measured = blocks.astype(np.float64)
    spread = 2 * np.sqrt(reference * picture)
    least = np.maximum(reference + picture - spread, 0.0)
    error = _without_noise(measured, picture, least) - BLOCK_ROUNDING_VARIANCE
    covariance = np.clip(reference + picture - error, -spread, spread) / 2
    features = spatial_features(reference, picture, covariance)
    dissimilarity = 1 - features.similarity_mean + TAIL_WEIGHT * features.similarity_delta
    return Terms(max(0.0, dissimilarity), features.difference_mean + TAIL_WEIGHT * features.difference_delta)


def _without_noise(measured: Floats, variance: Floats, least: Floats) -> Floats:
    """Return errors that are distributed as the true ones are. The measured ones have tails that are too fat.

    What a block's texture and lost contrast predict is kept. The rest is narrowed by the known variance of the noise.
    """
    logs = np.log(measured + _SMALLEST_ERROR)
    known = np.stack((np.ones_like(logs), np.log(variance + 1), np.log(least + BLOCK_ROUNDING_VARIANCE)))
    predicted = np.linalg.solve(known @ known.T + _RIDGE, known @ logs) @ known
    rest = logs - predicted
    spread = float(rest @ rest) / (len(rest) - len(known))
    kept = (1 - LOG_VARIANCE / spread) ** 0.5 if spread > LOG_VARIANCE else 0.0
    result: Floats = np.exp(predicted + kept * rest - LOG_BIAS) - _SMALLEST_ERROR
    return result
