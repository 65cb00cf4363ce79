"""BT.1907 clauses 2.4 and 2.5: local similarity and difference, and the shape of their distributions."""

import numpy as np
from numpy.typing import NDArray

from probe.bt1907.features import SpatialFeatures

Floats = NDArray[np.float64]

# Clause 2.4: 13x13 regions, of which 36x20 fit in R2.
BLOCK_COUNT = 36 * 20
# Equation 4.1.
VARIANCE_FLOOR = 25.0
# Clause 2.5's c.
TAIL_SHARE = 0.2


def local_features(reference_variance: Floats, processed_variance: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """Return S and D (equations 4.1 and 4.2) for each block, from its moments."""
    similarity = (covariance + VARIANCE_FLOOR) / (reference_variance + VARIANCE_FLOOR)
    squared = similarity * (similarity * processed_variance - 2.0 * covariance) + reference_variance
    return similarity, np.sqrt(np.maximum(squared, 0.0))


def distribution(similarity: Floats, difference: Floats) -> SpatialFeatures:
    """Summarise one frame's S and D, of three blocks or more. Tails go by rank, so ties cannot leave one empty."""
    count = len(similarity)
    tail = round(TAIL_SHARE * count)
    parts = np.add.reduceat(np.sort((similarity, difference)), (0, tail, count - tail), axis=1)
    (low_s, middle_s, _), (_, middle_d, high_d) = (parts / (tail, count - 2 * tail, tail)).tolist()
    return SpatialFeatures(middle_s, middle_s - low_s, middle_d, high_d - middle_d)


def spatial_features(
    reference_variance: Floats, processed_variance: Floats, covariance: Floats, *, gain: float = 1.0
) -> SpatialFeatures:
    """Return one frame's features from its block moments, after undoing the processed picture's `gain`."""
    if gain != 1.0:
        processed_variance, covariance = processed_variance / gain**2, covariance / gain
    return distribution(*local_features(reference_variance, processed_variance, covariance))
