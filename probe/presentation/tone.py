"""Fits a smooth tone curve to block means, and tells it from a mere gain and offset, which `Levels` undoes.

One scene has few levels, and fits many curves. So the fit goes by every scene so far, which is kept as the sums of
products that least squares needs: the `evidence`. A change of colour matrix would pass for a curve, and so is fitted
along with it.
"""

import math
from typing import NamedTuple

import numpy as np

from probe.alignment.levels import Levels
from probe.alignment.projections import MEAN_COUNT
from probe.alignment.tuning import ALIKE_MEANS, MAX_GAIN, SIGNIFICANCE
from probe.bt1907.similarity import Floats
from probe.measurement import Tone
from probe.presentation import tuning
from probe.presentation.mean_fit import Blocks, robust_weights
from probe.presentation.presentation import ToneCurve
from probe.video.matrices import BT601_TO_BT709, BT709_TO_BT601

_BLACK, _SPAN = 16, 219


def _terms() -> Floats:
    """A line; a power law to its second order, from level 0 and from the black of limited range; and an S."""
    levels = np.arange(256.0)
    terms, share = [np.ones_like(levels), levels], levels / 255
    for above in (np.maximum(share, 1e-6), np.maximum((levels - _BLACK) / _SPAN, 1e-6)):
        terms += [255 * above * np.log(above), 255 * above * np.log(above) ** 2]
    return np.array([*terms, 255 * np.sin(2 * np.pi * share)])


_TERMS = _terms()
# What Cb and Cr add to luma when BT.709 is put back to BT.601. The other way round takes off nearly the same.
_LIFT = (BT709_TO_BT601[0, 1:] - BT601_TO_BT709[0, 1:]) / 2
_RIDGE = np.array([1e3, 1e3, *tuning.TONE_PRIORS, 1.0]) ** -2
# A curve is a factor for each term. These two are the constant 1, and the level itself.
_CONSTANT, _IDENTITY = np.eye(len(_TERMS))[:2]


def _curve(kind: Tone, factors: Floats) -> ToneCurve:
    table = np.rint(np.maximum.accumulate(factors @ _TERMS)).clip(0, 255).astype(np.uint8)
    return ToneCurve(kind, table.tobytes(), tuple(factors.tolist()))


FULL_RANGE = _curve("full_range", _BLACK * _CONSTANT + _SPAN / 255 * _IDENTITY)


class ToneFit(NamedTuple):
    """The curve that the `evidence` asks for, and the gain that is left with it, and with the present one.

    `matrix_step` is 1 if the pictures have been converted to BT.709, and -1 if to BT.601. While it is `open`, the
    levels are changed, and the blocks too few to tell how.
    """

    curve: ToneCurve | None
    gain: float = 1.0
    present_gain: float = 1.0
    evidence: Floats | None = None
    matrix_step: int = 0
    open: bool = False


def is_limited_range(levels: Levels) -> bool:
    """Whether these are the levels of a full-range original in limited range. Nothing is clipped, so they undo it."""
    return max(abs(levels.offset - _BLACK), abs(255 * levels.gain + levels.offset - _BLACK - _SPAN)) < 2 * ALIKE_MEANS


def fit_tone(blocks: Blocks, present: ToneCurve | None, earlier: Floats | None = None) -> ToneFit:
    """Add a scene to the `earlier` evidence. The `present` curve stays for as long as it fits."""
    changed = not present and len(blocks.seen) > 0 and bool(np.median(np.abs(blocks.seen - blocks.sent)) > ALIKE_MEANS)
    if 4 * len(blocks.seen) < MEAN_COUNT or min(blocks.seen.std(), blocks.sent.std()) < ALIKE_MEANS:
        return ToneFit(present, evidence=earlier, open=changed)
    scene, noise = _evidence_of(blocks)
    evidence = scene if earlier is None else scene + tuning.TONE_MEMORY * earlier
    step, errors = _matrix_step(evidence)
    if step and errors > SIGNIFICANCE and noise < 2 * tuning.MOST_TONE_NOISE:
        # The sample of chroma is too rough to undo it by, so the curve waits for pictures that have had it undone.
        sure = errors > 2 * SIGNIFICANCE
        return ToneFit(present, matrix_step=step) if sure else ToneFit(present, evidence=evidence, open=True)
    if noise > tuning.MOST_TONE_NOISE or not 1 / MAX_GAIN < _line(_grey(scene), _IDENTITY)[0] < MAX_GAIN:
        return ToneFit(present, evidence=earlier)
    if _apart(own := _grey(scene), _best(_grey(evidence)), _best(own)) > max(ALIKE_MEANS, noise):
        # No one curve fits the past and the present, so the receiver has changed its own.
        evidence = scene
    curve = _plainest(present, _grey(evidence), own, noise)
    unsure = changed and not curve and _chance(own) > tuning.TONE_PRECISION
    return ToneFit(curve, _gain(own, curve), _gain(own, present), evidence, open=unsure)


def _matrix_step(evidence: Floats) -> tuple[int, float]:
    """The change of matrix by about which luma follows the colours, if any; and by how many standard errors it does."""
    factor, doubt = float(_best(evidence)[-1]), math.sqrt(np.linalg.inv(_normal(evidence))[-1, -1])
    return round(factor) if abs(round(factor)) == 1 else 0, abs(factor) / doubt


def _grey(evidence: Floats) -> Floats:
    """The same without the colours' term, which is the last but one."""
    return np.delete(np.delete(evidence, -2, axis=0), -2, axis=1)


def _plainest(present: ToneCurve | None, evidence: Floats, scene: Floats, noise: float) -> ToneCurve | None:
    best = _best(evidence)

    def fits(factors: Floats) -> bool:
        """A difference counts if it shows beside the coding's errors, and is more than the terms gain by chance."""
        differences = (_apart(each, factors, best) for each in (evidence, scene))
        return max(differences) < math.hypot(max(tuning.TONE_PRECISION, noise / 3), _chance(scene))

    for curve in (present, None, FULL_RANGE):
        if fits(_factors(curve)):
            return curve
    # In a dark scene with small lights, a curve hardly bends the means. So the least sure sign of one will do.
    straight = _apart(evidence, _line(evidence, _IDENTITY)[1], best) < _chance(scene)
    return None if straight and not present else _curve("curve", best)


def _chance(evidence: Floats) -> float:
    """By how much noise alone may move the best curve."""
    return math.sqrt((len(_TERMS) + SIGNIFICANCE**2) / evidence[0, 0])


def _evidence_of(blocks: Blocks) -> tuple[Floats, float]:
    """The sums for one scene, each block weighed by how sure it is, and the usual error of a block."""
    rows = np.vstack((blocks.means_of(_TERMS), _LIFT @ blocks.colours, blocks.sent))
    # A receiver's curve acts before R2 takes the mean of 16 pixels, so sharp contrast hides what it does.
    doubts = np.hypot(1, blocks.pixels.var(axis=1) / tuning.TONE_CONTRAST**2)
    rows, weights, used = rows / doubts, np.ones(len(doubts)), np.ones(len(doubts), bool)
    for _ in range(5):
        errors = (rows[-1] - _best((rows * weights) @ rows.T / tuning.MEAN_NOISE**2) @ rows[:-1]).astype(np.float32)
        weights = robust_weights(errors, used, tuning.MEAN_NOISE).astype(np.float64)
    noise = max(tuning.MEAN_NOISE, math.sqrt(np.average(np.square(errors), weights=weights)))
    return (rows * weights) @ rows.T / noise**2, noise


def _best(evidence: Floats) -> Floats:
    return np.asarray(np.linalg.solve(_normal(evidence), evidence[:-1, -1]), np.float64)


def _normal(evidence: Floats) -> Floats:
    """The matrix of the normal equations. The priors tame a curve beyond the levels seen."""
    return np.asarray(evidence[:-1, :-1] + np.diag(_RIDGE[: len(evidence) - 1]))


def _apart(evidence: Floats, first: Floats, second: Floats) -> float:
    """The RMS difference that two curves make to the means of these blocks."""
    difference = first - second
    return math.sqrt(max(0.0, difference @ evidence[:-1, :-1] @ difference) / evidence[0, 0])


def _line(evidence: Floats, factors: Floats) -> tuple[float, Floats]:
    """The slope of the best line after a curve, and the two together."""
    both = np.array((_CONSTANT, factors))
    solved = np.linalg.solve(both @ evidence[:-1, :-1] @ both.T + 1e-9 * np.eye(2), both @ evidence[:-1, -1])
    return float(solved[1]), solved @ both


def _gain(evidence: Floats, curve: ToneCurve | None) -> float:
    """Beyond `MAX_GAIN` a change of contrast is damage, and is not undone."""
    return 1 / min(max(_line(evidence, _factors(curve))[0], 1 / MAX_GAIN), MAX_GAIN)


def _factors(curve: ToneCurve | None) -> Floats:
    return np.array(curve.factors) if curve else _IDENTITY
