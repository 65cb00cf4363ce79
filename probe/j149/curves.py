"""The monotone curves of J.149 clause 4.2 and Appendix III."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

# D, the number of parameters that a fit is free to choose.
DEGREES_OF_FREEDOM = {
    "poly1": 2,
    "poly2": 3,
    "poly3": 4,
    "poly4": 5,
    "logistic1": 5,
    "logistic2": 4,
    "logistic1-zero": 3,
    "logistic2-zero": 2,
    "logistic2-infinite": 2,
}
FAMILIES = tuple(DEGREES_OF_FREEDOM)

_BISECTIONS = 60


def evaluate(family: str, coefficients: tuple[float, ...], values: Floats) -> Floats:
    """F(O), with no regard to a domain."""
    if family.startswith("poly"):
        return np.asarray(np.polyval(coefficients, values))
    if family.startswith("logistic1"):
        a, b, c, d, e = coefficients
        # In logarithms, since c can be tiny and the power huge.
        return np.asarray(a + b * _logistic(-np.log(c) - e * np.log(values + d)))
    a, b, c, d = coefficients
    return np.asarray(a + (b - a) * _logistic(c * (values - d)))


def _logistic(x: Floats) -> Floats:
    """1 / (1 + exp(-x)), with no overflow."""
    return np.exp(-np.logaddexp(0.0, -x))


@dataclass(frozen=True)
class Curve:
    """The fitting function F, valid on `domain` only.

    `coefficients` run from the highest power down for a polynomial, and are a, b, c, d and e of the general form for
    a logistic, anchored or not.
    """

    family: str
    coefficients: tuple[float, ...]
    domain: tuple[float, float]

    def __call__(self, values: ArrayLike) -> Floats:
        """F at each value; NaN outside the domain."""
        native = np.asarray(values, dtype=np.float64)
        inside = np.clip(native, *self.domain)
        return np.where(inside == native, evaluate(self.family, self.coefficients, inside), np.nan)

    @property
    def degrees_of_freedom(self) -> int:
        """D of clause 4.2."""
        return DEGREES_OF_FREEDOM[self.family]

    @property
    def increasing(self) -> bool:
        """On the common scale, whether a larger value of the metric means a worse picture."""
        first, last = self(self.domain)
        return bool(last > first)

    @property
    def range(self) -> tuple[float, float]:
        """The least and the greatest value of F."""
        ends = self(self.domain)
        return float(ends.min()), float(ends.max())

    def inverse(self, targets: ArrayLike) -> Floats:
        """The value at which F reaches each target; NaN outside the range."""
        wanted = np.asarray(targets, dtype=np.float64)
        low, high = (np.full(wanted.shape, end) for end in self.domain)
        increasing = self.increasing
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            beyond = (self(middle) < wanted) == increasing
            low, high = np.where(beyond, middle, low), np.where(beyond, high, middle)
        return np.where(np.clip(wanted, *self.range) == wanted, (low + high) / 2, np.nan)


def cross_calibrate(source: Curve, target: Curve, values: ArrayLike) -> Floats:
    """Translate one metric into another through the common scale (clause 5); NaN where that is undefined."""
    return target.inverse(source(values))
