"""BT.500's screening of viewers, done once.

A viewer is rejected if over 5% of their votes are far out, and to both sides: |P - Q| / (P + Q) < 0.3. In a continuous
test, a viewer is rejected if over 20% of their segments are far out to one side, or if, less their own mean, over 10%
are far out to both sides.

Netflix's sureal rejects more viewers, for two reasons. It divides the deviation by N where BT.500 has N - 1, which
rejects one more of Netflix's 30 viewers and one more of the 70 of VQEG FR-TV Phase I (525 lines, high quality). It also
counts each vote on a unanimous clip as far out to both sides, which rejects 8 of the 24 viewers of VQEG HDTV Phase I,
test 1, where this rejects none.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from host_tools.votes.ratings import Floats, Ratings

# A vote is far out at 2 standard deviations where the kurtosis of the panel looks normal, else at the root of 20.
_NORMAL_KURTOSIS = (2.0, 4.0)
_FAR_IF_NORMAL = 2.0
_FAR_OTHERWISE = 20**0.5
_MAX_FAR_SHARE = 0.05
_MIN_IMBALANCE = 0.3
# Continuous tests: a shift to one side, then inversions about the viewer's own mean.
_MAX_SHIFTED_SHARE = 0.2
_MAX_INVERTED_SHARE = 0.1
_ROUNDING = 1e-9  # whole grades can lie exactly on a limit

_Counts = NDArray[np.int64]


@dataclass(frozen=True)
class Screening:
    """For each viewer: the votes given, those far above and far below the panel (P and Q), and the verdict."""

    votes: _Counts
    above: _Counts
    below: _Counts
    rejected: NDArray[np.bool_]


def screen(ratings: Ratings, *, like_sureal: bool = False) -> Screening:
    """Find the viewers who often stray from the panel; `like_sureal` reads BT.500 as Netflix's sureal does."""
    given = (~np.isnan(ratings.votes)).sum(axis=0)
    above, below = _far_votes(ratings.votes, like_sureal)
    if not ratings.method.continuous:
        return Screening(given, above, below, _erratic(above, below, given, _MAX_FAR_SHARE))
    shifted = np.maximum(above, below) / given > _MAX_SHIFTED_SHARE
    centred = np.where(shifted, np.nan, _centred(ratings))
    inverted = _erratic(*_far_votes(centred, like_sureal), given, _MAX_INVERTED_SHARE)
    return Screening(given, above, below, shifted | inverted)


def mean_of_given(votes: Floats, axis: int) -> Floats:
    """The mean without the missing votes; NaN, with no warning, where all are missing."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(votes, axis=axis) / (~np.isnan(votes)).sum(axis=axis))


def _far_votes(votes: Floats, like_sureal: bool) -> tuple[_Counts, _Counts]:
    deviations = votes - mean_of_given(votes, 1)[:, None]
    second, fourth = mean_of_given(deviations**2, 1), mean_of_given(deviations**4, 1)
    kurtosis = fourth / np.maximum(second, _ROUNDING) ** 2
    normal = (kurtosis >= _NORMAL_KURTOSIS[0] - _ROUNDING) & (kurtosis <= _NORMAL_KURTOSIS[1] + _ROUNDING)
    variance = second
    if not like_sureal:
        panel = (~np.isnan(votes)).sum(axis=1)
        # With a variance of 0, every vote of a unanimous panel would be both far above and far below.
        variance = np.where(second > _ROUNDING, second * panel / np.maximum(panel - 1, 1), np.nan)
    limit = (np.where(normal, _FAR_IF_NORMAL, _FAR_OTHERWISE) * np.sqrt(variance) - _ROUNDING)[:, None]
    return (deviations >= limit).sum(axis=0), (deviations <= -limit).sum(axis=0)


def _erratic(above: _Counts, below: _Counts, given: _Counts, max_share: float) -> NDArray[np.bool_]:
    """Often far out, and to both sides: a viewer who is merely strict or lenient stays."""
    far = above + below
    return np.asarray((far / given > max_share) & (np.abs(above - below) / np.maximum(far, 1) < _MIN_IMBALANCE))


def _centred(ratings: Ratings) -> Floats:
    """The votes less the viewer's own mean for the clip."""
    rows_of_clip = defaultdict(list)
    for row, stimulus in enumerate(ratings.stimuli):
        rows_of_clip[stimulus.clip].append(row)
    centred = ratings.votes.copy()
    for rows in rows_of_clip.values():
        centred[rows] -= mean_of_given(centred[rows], 0)
    return centred
