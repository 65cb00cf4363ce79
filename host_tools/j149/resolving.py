"""Reads the resolving power off the significance curve (4.3, step 7)."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from host_tools.j149.pairs import PairCurves
from probe.j149.curves import Curve, Floats

PROBABILITIES = (0.68, 0.75, 0.90, 0.95)


class Reading(StrEnum):
    """How the curve meets a probability."""

    CROSSES_ONCE = "crosses_once"
    CROSSES_AGAIN = "crosses_again"
    ALWAYS_ABOVE = "always_above"
    FALLS_BACK = "falls_back"
    NEVER_REACHED = "never_reached"


@dataclass(frozen=True)
class ResolvingPower:
    """The `difference` from which the mean significance stays at `probability` or more; NaN if there is none."""

    probability: float
    difference: float
    reading: Reading
    crossings: tuple[float, ...]


def resolving_power(curves: PairCurves, probability: float) -> ResolvingPower:
    """Interpolate between the bins, and never beyond them."""
    filled = ~np.isnan(curves.mean_significance)
    centres, excess = curves.bin_centres[filled], curves.mean_significance[filled] - probability
    above = excess >= 0
    crossings = tuple(
        float(centres[i] + (centres[i + 1] - centres[i]) * excess[i] / (excess[i] - excess[i + 1]))
        for i in np.flatnonzero(above[:-1] != above[1:])
    )
    if not above.any():
        return ResolvingPower(probability, np.nan, Reading.NEVER_REACHED, crossings)
    if not above[-1]:
        return ResolvingPower(probability, np.nan, Reading.FALLS_BACK, crossings)
    if not crossings:
        return ResolvingPower(probability, float(centres[0]), Reading.ALWAYS_ABOVE, crossings)
    reading = Reading.CROSSES_ONCE if len(crossings) == 1 else Reading.CROSSES_AGAIN
    return ResolvingPower(probability, crossings[-1], reading, crossings)


def native_resolving_power(curve: Curve, difference: float, values: Floats) -> Floats:
    """R(O): how far the metric must move from each value towards worse; NaN where that leaves the domain."""
    return np.abs(curve.inverse(curve(values) + difference) - values)
