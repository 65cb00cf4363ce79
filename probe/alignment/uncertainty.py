"""The standard error of a window's MOS. docs/accuracy.md gives the method, and how well it holds."""

import math

import numpy as np

from probe.alignment.damage import Damage
from probe.alignment.projections import Numbers
from probe.bt1907.pooling import WORST_MOS, fidelity
from probe.bt1907.similarity import Floats

# Errors in neighbouring frames are a little alike, and the terms have an error that more samples do not lower.
SAMPLING_FACTOR = 1.3
TERM_BIAS = 0.01
# The share of the loss to bursts that is in doubt: for each unit of a picture's error, and where they only set in.
BURST_SHARE = 0.5
FAINT_BURST_SHARE = 1.0
LEAST_SAMPLING_ERROR = 0.01
# The probe cannot look ahead as the host does, so it may place a damaged or a held picture a frame differently.
ALIGNMENT_SHARE = 0.03
STEADY_ALIGNMENT_SHARE = 0.005
LEAST_ERROR = 0.004
# How far the part of a window that was not measured may lie from the rest.
UNMEASURED_ERROR = 0.5

# Wide enough to reach round the knees of the model's curves.
_STEP = 0.1
_STEPS = 1 + _STEP * np.array([[-1, 0, 1, 0], [0, -1, 0, 1]])[:, :, None]


def alignment_error(damage: Damage, coverage: float) -> float:
    """The error of any evidence, even of one that has the spatial terms exactly."""
    misplaced = ALIGNMENT_SHARE * (damage.burst_loss + damage.freeze_loss) + STEADY_ALIGNMENT_SHARE * damage.steady_loss
    return math.hypot(LEAST_ERROR, misplaced, UNMEASURED_ERROR * (1 - coverage))


def sampling_error(mos: float, damage: Damage, level_errors: Floats, rows: Numbers) -> float:
    """The further error of terms that come from samples. Picture n has the samples of row `rows[n]`.

    `level_errors` holds each row's independent share of the relative error in both terms.
    """
    weights = damage.display_ms / damage.display_ms.sum()
    stepped = fidelity(*(damage.terms.T[:, None] * _STEPS))
    points = (mos - WORST_MOS) / max(float(stepped.mean(axis=0) @ weights), 1e-3)
    # What the MOS gains for a relative fall in each term of each picture.
    slopes = (stepped[:2] - stepped[2:]) * (weights * points / (2 * _STEP))
    # The two terms err together, and so do the pictures that share a row.
    errors = np.bincount(rows, (slopes * level_errors[rows].T).sum(axis=0))
    faint = 1 - float(damage.bursts @ damage.bursts) / max(float(damage.bursts.sum()), 1e-9)
    return math.hypot(
        SAMPLING_FACTOR * math.sqrt(errors @ errors),
        TERM_BIAS * slopes.sum(),
        damage.burst_loss * (BURST_SHARE * level_errors[:, 1].mean() + FAINT_BURST_SHARE * faint**2),
        LEAST_SAMPLING_ERROR,
    )
