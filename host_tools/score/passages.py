"""Which shift each passage of a clip has, where that changes.

On a pan the wrong shift passes for a delay, so shifts can only be compared once each has its own alignment in time.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from host_tools.score.misfit import Numbers
from host_tools.score.pairing import FIT_FLOOR, Pairing
from probe.bt1907.similarity import Floats
from probe.reference.drift import is_real_shift

# Costs are in natural logarithms of the share that a picture leaves unexplained.
_MAX_GAIN = 1.0
_CHANGE_COST = 1.0
# Where it makes no difference, the shift stays as it is.
_OTHER_COST = 0.05


def best_shifts(pairing: Pairing, others: Iterable[Pairing]) -> Numbers:
    """The shifts of `pairing`, with those of another wherever that fits clearly better for some pictures in a row."""
    shifts, fits = pairing.shifts.copy(), pairing.unexplained.copy()
    for other in others:
        gains = np.zeros(len(fits))
        for picture in np.flatnonzero(np.isfinite(fits) & np.isfinite(other.unexplained)).tolist():
            present, tried = fits[picture], other.unexplained[picture]
            nearby = min(pairing.best_fit(picture), other.best_fit(picture))
            if is_real_shift(max(present, tried), min(present, tried), nearby):
                gains[picture] = np.log((present + FIT_FLOOR) / (tried + FIT_FLOOR))
        taken = _runs_that_gain(gains.clip(-_MAX_GAIN, _MAX_GAIN) - _OTHER_COST)
        shifts[taken], fits[taken] = other.shifts[taken], other.unexplained[taken]
    return shifts


def _runs_that_gain(gains: Floats) -> NDArray[np.bool_]:
    """Choose pictures for the most gain, less a cost at each change: the Viterbi algorithm with two states."""
    leads, lead = [], -_CHANGE_COST
    for gain in gains.tolist():
        lead = min(_CHANGE_COST, max(-_CHANGE_COST, lead)) + gain
        leads.append(lead)
    taken, state = np.empty(len(leads), bool), False
    for picture in reversed(range(len(leads))):
        taken[picture] = state = leads[picture] > (-_CHANGE_COST if state else _CHANGE_COST)
    return taken
