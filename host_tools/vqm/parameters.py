"""From the features of blocks to the model's seven parameters and its score: clauses 4 to 6.3."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Blocks = NDArray[np.float32]
Floats = NDArray[np.float64]

# Clause 4.1.2: the duration of a spatial-temporal region.
SLICE_S = 0.2
# Clause 4.2.2: r_min and delta theta.
LEAST_GRADIENT = 20.0
AXIS_ANGLE_RAD = 0.225
# Clause 4.3: W_R.
CR_WEIGHT = 1.5

# The rest are from clause 6.3. First the perceptibility thresholds, below which a feature does not fall.
SI_LOSS_THRESHOLD = 12.0
SI_GAIN_THRESHOLD = 8.0
HV_THRESHOLD = 3.0
CONTRAST_ATI_THRESHOLD = 3.0
# The levels of the collapsing functions: below5%, above95% and above99%tail over space, and 10% over time.
LOSS_LEVEL = 0.05
GAIN_LEVEL = 0.95
COLOR_TAIL_LEVEL = 0.99
TIME_LEVEL = 0.10
# What is clipped off a parameter, and the most that sharpening may earn.
HV_LOSS_CLIP = 0.06
COLOR_CLIP = 0.6
SI_GAIN_CLIP = 0.004
SI_GAIN_LIMIT = 0.14
WEIGHTS = {
    "si_loss": -0.2097,
    "hv_loss": 0.5969,
    "hv_gain": 0.2483,
    "color1": 0.0192,
    "si_gain": -2.3416,
    "contati": 0.0431,
    "color2": 0.0076,
}
# c: how far the score may pass 1.
OVERSHOOT = 0.5


class LumaFeatures(NamedTuple):
    """One slice of one clip, before any threshold: f_SI13, the two means of f_HV13, f_CONT and f_ATI."""

    si: Blocks
    hv: Blocks
    diagonal: Blocks
    contrast: Blocks
    ati: Blocks


def compare_luma(reference: LumaFeatures, processed: LumaFeatures) -> tuple[float, ...]:
    """The values of si_loss, hv_loss, hv_gain, si_gain and contati in one slice, collapsed over space."""
    si_for_loss = _ratio(processed.si, reference.si, SI_LOSS_THRESHOLD)
    si_for_gain = _ratio(processed.si, reference.si, SI_GAIN_THRESHOLD)
    hv = _ratio(processed.hv, reference.hv, HV_THRESHOLD) / _ratio(processed.diagonal, reference.diagonal, HV_THRESHOLD)
    contrast_ati = _ratio(processed.contrast, reference.contrast, CONTRAST_ATI_THRESHOLD)
    contrast_ati *= _ratio(processed.ati, reference.ati, CONTRAST_ATI_THRESHOLD)
    # A tail of the ratios is the same tail of their losses or gains, so only it need be converted.
    values = (
        np.minimum(_below(si_for_loss, LOSS_LEVEL), 1) - 1,
        np.minimum(_below(hv, LOSS_LEVEL), 1) - 1,
        np.log10(np.maximum(_above(hv, GAIN_LEVEL), 1)),
        np.log10(np.maximum(si_for_gain, 1)),
        np.maximum(contrast_ati, 1) - 1,
    )
    return tuple(float(blocks.mean()) for blocks in values)


def compare_color(cb: Blocks, cr: Blocks) -> tuple[float, float]:
    """The values of color1 and color2 in one picture, given the errors of its blocks' means."""
    distances = np.sqrt(cb**2 + (CR_WEIGHT * cr) ** 2).ravel()
    tail = _above(distances, COLOR_TAIL_LEVEL)
    return float(_deviation(distances)), float((tail - tail[0]).mean())


def weighted_terms(luma: Floats, color: Floats) -> dict[str, Floats]:
    """Collapse the histories of `compare_luma` and `compare_color` over time, which is their last axis."""
    si_loss, hv_loss, hv_gain, si_gain, contati = luma
    color1, color2 = color
    parameters = {
        "si_loss": _level(si_loss, TIME_LEVEL),
        "hv_loss": _clip(hv_loss.mean(axis=-1) ** 2, HV_LOSS_CLIP),
        "hv_gain": hv_gain.mean(axis=-1),
        "color1": _clip(_level(color1, TIME_LEVEL), COLOR_CLIP),
        "si_gain": np.minimum(_clip(si_gain.mean(axis=-1), SI_GAIN_CLIP), SI_GAIN_LIMIT),
        "contati": _level(contati, TIME_LEVEL),
        "color2": _deviation(color2),
    }
    # Adding zero turns the -0.0 of a negative weight into 0.0.
    return {name: WEIGHTS[name] * value + 0.0 for name, value in parameters.items()}


def general_score(terms: dict[str, Floats]) -> Floats:
    """VQM_G: the sum of the terms, which is never negative and is crushed above 1."""
    total = np.maximum(np.sum(list(terms.values()), axis=0), 0.0)
    score: Floats = np.where(total > 1, (1 + OVERSHOOT) * total / (OVERSHOOT + total), total)
    return score


def _ratio(processed: Blocks, reference: Blocks, threshold: float) -> Blocks:
    ratios: Blocks = np.divide(np.maximum(processed, threshold), np.maximum(reference, threshold))
    return ratios.ravel()


def _rank(count: int, level: float) -> int:
    """The report does not say which value is at a level. NTIA's results are those of the nearest rank."""
    return int((count - 1) * level + 0.5)


def _below(values: Blocks, level: float) -> Blocks:
    rank = _rank(len(values), level)
    return np.partition(values, rank)[: rank + 1]


def _above(values: Blocks, level: float) -> Blocks:
    """The value at the level comes first."""
    rank = _rank(len(values), level)
    return np.partition(values, rank)[rank:]


def _level(history: Floats, level: float) -> Floats:
    return np.sort(history)[..., _rank(history.shape[-1], level)]


def _deviation(values: Blocks | Floats) -> Floats:
    """With N - 1, unlike the deviation within a block. One value has none."""
    deviation: Floats = values.std(axis=-1, ddof=min(1, values.shape[-1] - 1))
    return deviation


def _clip(values: Floats, threshold: float) -> Floats:
    return np.maximum(values, threshold) - threshold
