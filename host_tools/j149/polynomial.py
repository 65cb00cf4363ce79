"""Fits a polynomial whose slope keeps one sign (Appendix III.1)."""

import numpy as np
from numpy.polynomial import Polynomial
from numpy.polynomial.polynomial import polyder, polyvander
from scipy.optimize import nnls

from probe.errors import InputError
from probe.j149.curves import Floats

# Appendix II holds the slope at the data only, which lets a curve turn back inside a gap; clause 4.2 forbids that.
_SLOPE_HELD_AT = np.linspace(-1.0, 1.0, 4001)
_HARMLESS_ROUNDING = 1e-4  # of the span of the scores


def fit_polynomial(x: Floats, y: Floats, order: int, *, increasing: bool) -> tuple[float, ...]:
    """Coefficients from the highest power down."""
    sign = 1 if increasing else -1
    scaled = np.interp(x, (x.min(), x.max()), (-1.0, 1.0))
    rising = _fit_rising(scaled, sign * y, order)
    native = sign * Polynomial(rising.coef, domain=(x.min(), x.max())).convert()
    if not np.max(np.abs(native(x) - sign * rising(scaled))) <= _HARMLESS_ROUNDING * np.ptp(y):
        raise InputError(f"the metric varies too little for its size to fit poly{order}; use a lower order")
    return tuple(np.pad(native.coef, (0, order + 1 - native.coef.size))[::-1])


def _fit_rising(x: Floats, y: Floats, order: int) -> Polynomial:
    """Least squares with no negative slope: in an orthonormal basis, a projection on a cone, whose dual is NNLS."""
    basis, triangle = np.linalg.qr(polyvander(x, order))
    slopes = polyvander(_SLOPE_HELD_AT, order - 1) @ polyder(np.eye(order + 1))
    normals = np.linalg.solve(triangle.T, slopes.T)
    free = basis.T @ y
    multipliers, _ = nnls(normals, -free)
    return Polynomial(np.linalg.solve(triangle, free + normals @ multipliers))
