"""The usual figures of merit with their 95% intervals, and tests between two metrics."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from probe.j149.curves import Floats

SIGNIFICANCE_LEVEL = 0.05
_TAILS = (SIGNIFICANCE_LEVEL / 2, 1 - SIGNIFICANCE_LEVEL / 2)
_FISHER_LOST = 3  # degrees of freedom that Fisher's z takes from the number of clips


@dataclass(frozen=True)
class Estimate:
    """A figure and its 95% confidence interval, which too few clips cannot give."""

    value: float
    interval: tuple[float, float] | None


def rmse_estimate(rmse: float, degrees_of_freedom: int) -> Estimate:
    """With the chi-squared interval."""
    high, low = rmse * np.sqrt(degrees_of_freedom / stats.chi2.ppf(_TAILS, degrees_of_freedom))
    return Estimate(rmse, (float(low), float(high)))


def pearson(x: Floats, y: Floats) -> Estimate:
    """With the interval from Fisher's z."""
    return _correlation(float(np.corrcoef(x, y)[0, 1]), x.size, inflation=1.0)


def spearman(x: Floats, y: Floats) -> Estimate:
    """With the interval from Fisher's z, its variance widened by Bonett and Wright's factor."""
    r = float(np.corrcoef(stats.rankdata(x), stats.rankdata(y))[0, 1])
    return _correlation(r, x.size, inflation=1 + r**2 / 2)


def share(flags: NDArray[np.bool_]) -> Estimate:
    """With Wilson's interval."""
    interval = stats.binomtest(int(flags.sum()), flags.size).proportion_ci(1 - SIGNIFICANCE_LEVEL, "wilson")
    return Estimate(float(flags.mean()), (float(interval.low), float(interval.high)))


def excess_kurtosis(errors: Floats) -> float:
    """0 for normal errors, more where a few are large; NaN if the errors do not vary."""
    squares = (errors - errors.mean()) ** 2
    return float(np.mean(squares**2) / squares.mean() ** 2 - 3) if squares.any() else np.nan


def rmse_p_value(first: float, second: float, degrees_of_freedom: int) -> float:
    """Two-sided F-test of the ratio of two squared errors."""
    if first == second:
        return 1.0
    ratio = (min(first, second) / max(first, second)) ** 2
    return float(2 * stats.f.cdf(ratio, degrees_of_freedom, degrees_of_freedom))


def correlation_p_value(first: float, second: float, clips: int) -> float:
    """Two-sided test of the difference in Fisher's z; NaN with too few clips."""
    if clips <= _FISHER_LOST:
        return np.nan
    z = abs(_fisher_z(first) - _fisher_z(second)) / np.sqrt(2 / (clips - _FISHER_LOST))
    return float(2 * stats.norm.sf(z))


def share_p_value(first: float, second: float, clips: int) -> float:
    """Fisher's exact test of two shares of the clips."""
    counts = [round(part * clips) for part in (first, second)]
    return float(stats.fisher_exact([counts, [clips - count for count in counts]]).pvalue)


def _correlation(r: float, clips: int, *, inflation: float) -> Estimate:
    if clips <= _FISHER_LOST:
        return Estimate(r, None)
    low, high = np.tanh(stats.norm.ppf(_TAILS, _fisher_z(r), np.sqrt(inflation / (clips - _FISHER_LOST))))
    return Estimate(r, (float(low), float(high)))


def _fisher_z(r: float) -> float:
    nearly_one = np.nextafter(1.0, 0.0)
    return float(np.arctanh(np.clip(r, -nearly_one, nearly_one)))
