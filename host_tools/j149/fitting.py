"""Least-squares fits of the curves."""

import numpy as np
from numpy.typing import ArrayLike

from host_tools.j149.logistic import fit_logistic
from host_tools.j149.polynomial import fit_polynomial
from probe.errors import InputError
from probe.j149.curves import DEGREES_OF_FREEDOM, FAMILIES, Curve, Floats

_FLAT = 1e-9
_MAX_VALUE = 1e30


def fit_curve(values: ArrayLike, targets: ArrayLike, family: str) -> Curve:
    """Fit a monotone curve from `values` to `targets`, rising or falling as the data do.

    The targets may have any unit, except for the anchored families, which need the common scale.
    """
    if family not in FAMILIES:
        raise InputError(f"unknown curve {family!r}; choose from {', '.join(FAMILIES)}")
    x, y = np.asarray(values, dtype=np.float64), np.asarray(targets, dtype=np.float64)
    _check_data(x, y, family)
    increasing = bool(np.corrcoef(x, y)[0, 1] > 0)
    if family.startswith("poly"):
        coefficients = fit_polynomial(x, y, DEGREES_OF_FREEDOM[family] - 1, increasing=increasing)
    else:
        coefficients = fit_logistic(x, y, family, increasing=increasing)
    curve = Curve(family, tuple(map(float, coefficients)), (float(x.min()), float(x.max())))
    if not np.ptp(curve.range) > _FLAT * np.ptp(y):
        raise InputError(f"the best {family} curve is flat: the scores do not follow the metric")
    return curve


def rmse(curve: Curve, values: ArrayLike, targets: ArrayLike) -> float:
    """The error of a curve on the data that it was fitted to, with N - D degrees of freedom (clause 4.4)."""
    errors = curve(values) - np.asarray(targets, dtype=np.float64)
    return float(np.sqrt(errors @ errors / (errors.size - curve.degrees_of_freedom)))


def _check_data(x: Floats, y: Floats, family: str) -> None:
    free = DEGREES_OF_FREEDOM[family]
    if not (np.abs([x, y]) < _MAX_VALUE).all():
        raise InputError("a value to fit is too large, or not a finite number")
    if x.size <= free:
        raise InputError(f"{family} has {free} parameters and needs at least {free + 1} clips, not {x.size}")
    if (distinct := np.unique(x).size) < free:
        raise InputError(f"{family} needs at least {free} different values of the metric, not {distinct}")
    if np.ptp(y) == 0:
        raise InputError("every clip has the same score, so there is nothing to fit")
