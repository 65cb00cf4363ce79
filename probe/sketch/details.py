"""BT.1907's spatial terms for groups of detail blocks.

Clause 2.8 sees a frame through two sums, here called its terms: the dissimilarity `1 - s_m + 1.5 s_delta` and the
difference `d_m + 1.5 d_delta`. A detail block gives both variances almost exactly, and that of their difference from
8 projections. The three give the covariance.
"""

from typing import cast

import numpy as np

from probe.alignment.projections import BLOCK_UNIT, BUCKETS, Values
from probe.bt1907.pooling import TAIL_WEIGHT
from probe.bt1907.similarity import TAIL_SHARE, VARIANCE_FLOOR, Floats, local_features
from probe.sketch.quantising import BLOCK_ROUNDING_VARIANCE
from probe.sketch.residuals import Errors

# Noise fattens the tails. Half the projections fatten them further, and this many times that growth is taken off.
# It would be 1 if the noise were small beside the spread between blocks, and 2.4 if it were all of that spread.
JACKKNIFE_FACTOR = 1.5
# Projections wrap round, so a very large error reads too small, and a wrecked block would pass for a sharpened one.
MAX_SIMILARITY = 1.5

_JACKKNIFE = np.array([1 + JACKKNIFE_FACTOR, -JACKKNIFE_FACTOR / 2, -JACKKNIFE_FACTOR / 2])


def group_terms(reference: Values, picture: Values, errors: Errors) -> Floats:
    """Return each group's two terms. A group has three blocks or more, and a row of errors for each projection."""
    squares = np.square(errors, dtype=np.float32).reshape(len(errors), 2, BUCKETS // 2, -1)
    halves = squares.sum(axis=2) * np.float32(2 * BLOCK_UNIT**2 / BUCKETS) - np.float32(BLOCK_ROUNDING_VARIANCE)
    error = np.concatenate(((halves[:, :1] + halves[:, 1:]) / 2, halves), axis=1)
    reference, picture = reference[:, None], picture[:, None]
    limit = np.sqrt(reference * picture)
    most = np.minimum(limit, MAX_SIMILARITY * (reference + VARIANCE_FLOOR) - VARIANCE_FLOOR)
    covariance = np.minimum(np.maximum((reference + picture - error) / 2, -limit), most)
    # Single precision is enough here, and halves the work.
    similarity, difference = local_features(*cast("tuple[Floats, Floats, Floats]", (reference, picture, covariance)))
    damage = np.stack((1 - similarity, difference), axis=1)
    damage.sort()
    terms: Floats = np.einsum("gthb,b->gth", damage, _rank_weights(damage.shape[-1])) @ _JACKKNIFE
    return np.maximum(terms, 0.0)


def _rank_weights(count: int) -> Values:
    """Both terms are the middle's mean and 1.5 times the lead of the worst fifth over it."""
    tail = round(TAIL_SHARE * count)
    weights = np.zeros(count, np.float32)
    weights[tail:], weights[-tail:] = (1 - TAIL_WEIGHT) / (count - 2 * tail), TAIL_WEIGHT / tail
    return weights
