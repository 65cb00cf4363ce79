"""Which shift each passage of a clip has, where that changes.

On a pan the wrong shift passes for a delay, so shifts can only be compared once each has its own alignment in time.
"""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from host_tools.score.pairing import Pairing
from probe.alignment.projections import Numbers
from probe.alignment.shift import is_real_shift
from probe.bt1907.similarity import Floats

# Costs are in natural logarithms of a picture's squared distance.
_MAX_GAIN = 1.0
_CHANGE_COST = 1.0
# Where it makes no difference, the shift stays as it is.
_OTHER_COST = 0.05


def best_shifts(pairing: Pairing, others: Iterable[Pairing]) -> Numbers:
    """The shifts of `pairing`, with those of another wherever that fits clearly better for some pictures in a row."""
    shifts, errors, distances = pairing.shifts.copy(), pairing.errors.copy(), pairing.alignment.of_pictures("distance")
    for other in others:
        gains, other_distances = np.zeros(len(errors)), other.alignment.of_pictures("distance")
        for picture in np.flatnonzero(np.isfinite(errors) & np.isfinite(other.errors)).tolist():
            gain = 2 * math.log(distances[picture] / other_distances[picture])
            worse, better = (errors[picture], other.errors[picture])[:: 1 if gain > 0 else -1]
            real = is_real_shift(worse, better, min(pairing.best_error(picture), other.best_error(picture)))
            # What could be drift starts no shift, but is no reason to end one.
            gains[picture] = gain if real else _OTHER_COST * (gain > 0)
        # With the wrong shift, a pan may have run off the reference's end.
        gains[~pairing.alignment.of_pictures("inside") & other.detailed & ~other.unmatched] = _MAX_GAIN
        taken = _runs_that_gain(gains.clip(-_MAX_GAIN, _MAX_GAIN) - _OTHER_COST)
        shifts[taken], errors[taken], distances[taken] = (
            other.shifts[taken],
            other.errors[taken],
            other_distances[taken],
        )
    return shifts


def _runs_that_gain(gains: Floats) -> NDArray[np.bool_]:
    """Choose pictures for the most gain, less a cost at each change: the Viterbi algorithm with two states."""
    leads, lead = [], 0.0
    for gain in gains.tolist():
        lead = min(_CHANGE_COST, max(-_CHANGE_COST, lead)) + gain
        leads.append(lead)
    taken, state = np.empty(len(leads), bool), leads[-1] > 0
    for picture in reversed(range(len(leads))):
        taken[picture] = state = leads[picture] > (-_CHANGE_COST if state else _CHANGE_COST)
    return taken
