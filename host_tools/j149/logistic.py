"""Fits Logistic I and II and their anchored forms (Appendix III.2 and III.3).

The search runs over a curve's shape alone, in units of the data's span, from the best of a grid of starts. The
asymptotes follow from the shape: by regression in a free form, and from the anchors otherwise.

The `-zero` forms have F(0) = 0 and rise to 1. `logistic2-infinite` runs between 0 and 1.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from probe.errors import InputError
from probe.j149.curves import Floats, evaluate

_STARTS_REFINED = 4
# Keeps the asymptotes finite when the data show only one bend of the S.
_RIDGE = 1e-12
_MAX_LOG = 650.0  # of a power that a float can hold
_LOG_SPANS = 10.0  # a length may be e^10 times longer or shorter than the data's span


@dataclass(frozen=True)
class _Parameter:
    low: float
    high: float
    starts: tuple[float, ...]


@dataclass(frozen=True)
class _Search:
    parameters: tuple[_Parameter, ...]
    coefficients: Callable[..., tuple[float, ...]]


_LOG_SLOPE = _Parameter(-5.0, 7.0, (-1.0, 0.5, 1.5, 2.2, 3.0, 4.0, 5.5))
_MIDPOINT = _Parameter(-10.0, 11.0, (-0.5, 0.02, 0.1, 0.25, 0.4, 0.5, 0.6, 0.75, 0.9, 0.98, 1.5))
_LOG_SHIFT = _Parameter(-2 * _LOG_SPANS, _LOG_SPANS / 2, (-6.0, -2.0, -0.5, 0.5, 1.5))
_LOG_HALFWAY = _Parameter(-_LOG_SPANS, _LOG_SPANS, (-5.0, -3.0, -1.5, -0.7, -0.3, 0.0, 0.4, 0.8, 1.2, 1.6, 2.5))
_OFFSET = _Parameter(-15.0, 600.0, (-3.0, 0.0, 1.0, 2.0, 4.0, 8.0, 16.0, 40.0))


def fit_logistic(x: Floats, y: Floats, family: str, *, increasing: bool) -> tuple[float, ...]:
    """The coefficients a, b, c, d (and e) of the general form."""
    if family.endswith("-zero") and (x.min() < 0 or not increasing):
        raise InputError(f"{family} is for a metric that is 0 for a perfect picture and grows with the damage")
    search = _search(family, x, y, increasing)

    def errors(shape: Floats) -> Floats:
        return (evaluate(family, search.coefficients(*shape), x) - y) / np.ptp(y)

    low, high = np.array([(parameter.low, parameter.high) for parameter in search.parameters]).T
    grid = np.clip(list(itertools.product(*(parameter.starts for parameter in search.parameters))), low, high)
    starts = sorted(grid, key=lambda shape: float(np.linalg.norm(errors(shape))))[:_STARTS_REFINED]
    fits = [least_squares(errors, start, bounds=(low, high), ftol=1e-12, xtol=1e-12, gtol=1e-14) for start in starts]
    return search.coefficients(*min(fits, key=lambda fit: fit.cost).x)


def _search(family: str, x: Floats, y: Floats, increasing: bool) -> _Search:
    if family == "logistic1":
        return _logistic1(x, y)
    if family == "logistic1-zero":
        return _logistic1_zero(x.max())
    if family == "logistic2-zero":
        return _logistic2_zero(x.max())
    if family == "logistic2-infinite":
        return _logistic2(x, y, (0.0, 1.0) if increasing else (1.0, 0.0))
    return _logistic2(x, y, None)


def _logistic1(x: Floats, y: Floats) -> _Search:
    first, span = x.min(), np.ptp(x)

    def coefficients(log_shift: float, log_halfway: float, e: float) -> tuple[float, ...]:
        c = (span * np.exp(log_halfway)) ** -e
        d = max(span * np.exp(log_shift) - first, np.nextafter(-first, np.inf))
        a, b = _regress(evaluate("logistic1", (0.0, 1.0, c, d, e), x), y)
        return a, b, c, d, e

    return _Search((_LOG_SHIFT, _LOG_HALFWAY, _exponent(1.0, span)), coefficients)


def _logistic1_zero(span: float) -> _Search:
    def coefficients(log_shift: float, log_halfway: float, e: float) -> tuple[float, ...]:
        c = (span * np.exp(log_halfway)) ** -e
        d = span * np.exp(log_shift)
        return 1.0, -1.0 - np.exp(min(e * (log_shift - log_halfway), _MAX_LOG)), c, d, e

    return _Search((_LOG_SHIFT, _LOG_HALFWAY, _exponent(0.01, span)), coefficients)


def _exponent(least: float, span: float) -> _Parameter:
    return _Parameter(least, _MAX_LOG / (abs(np.log(span)) + _LOG_SPANS), (1.2, 2.0, 4.0, 8.0, 20.0))


def _logistic2(x: Floats, y: Floats, asymptotes: tuple[float, float] | None) -> _Search:
    first, span = x.min(), np.ptp(x)

    def coefficients(log_slope: float, midpoint: float) -> tuple[float, ...]:
        c, d = np.exp(log_slope) / span, first + midpoint * span
        if asymptotes:
            return *asymptotes, c, d
        a, rise = _regress(evaluate("logistic2", (0.0, 1.0, c, d), x), y)
        return a, a + rise, c, d

    return _Search((_LOG_SLOPE, _MIDPOINT), coefficients)


def _logistic2_zero(span: float) -> _Search:
    def coefficients(log_slope: float, c_times_d: float) -> tuple[float, ...]:
        c = np.exp(log_slope) / span
        return -np.exp(-c_times_d), 1.0, c, c_times_d / c

    return _Search((_LOG_SLOPE, _OFFSET), coefficients)


def _regress(shape: Floats, y: Floats) -> tuple[float, float]:
    """The offset and the gain that bring `shape` nearest to `y`."""
    centred = shape - shape.mean()
    gain = centred @ y / (centred @ centred + _RIDGE * y.size)
    return float(y.mean() - gain * shape.mean()), float(gain)
