"""Fits a smooth tone curve to block means, and tells it from a mere gain and offset, which `Levels` undoes."""

from typing import NamedTuple

import numpy as np

from probe.alignment.levels import Levels
from probe.alignment.projections import MEAN_COUNT, Values
from probe.alignment.tuning import ALIKE_MEANS, MAX_GAIN
from probe.bt1907.similarity import Floats
from probe.measurement import Tone
from probe.presentation import tuning
from probe.presentation.mean_fit import Blocks, costs, robust_weights
from probe.presentation.presentation import ToneCurve

_LEVELS = np.arange(256.0)
_BLACK, _SPAN = 16, 219


def _curve(kind: Tone, levels: Floats) -> ToneCurve:
    return ToneCurve(kind, np.rint(np.maximum.accumulate(levels)).clip(0, 255).astype(np.uint8).tobytes())


def _terms() -> Floats:
    """A line; a power law to its second order, from level 0 and from the black of limited range; and an S."""
    share = _LEVELS / 255
    terms = [np.ones_like(share), share]
    for above in (np.maximum(share, 1e-6), np.maximum((_LEVELS - _BLACK) / _SPAN, 1e-6)):
        terms += [above * np.log(above), above * np.log(above) ** 2]
    return np.asarray(255 * np.array([*terms, np.sin(2 * np.pi * share)]))


_TERMS = _terms()
FULL_RANGE = _curve("full_range", _BLACK + _LEVELS * _SPAN / 255)


class ToneFit(NamedTuple):
    """The curve that some blocks ask for, and the gain that is left with it, and with the present one."""

    curve: ToneCurve | None
    gain: float = 1.0
    present_gain: float = 1.0


class _Line(NamedTuple):
    """What is left once a curve is undone: the misfit with the best line, that line's gain, and its largest effect."""

    misfit: float
    gain: float
    reach: float


def is_limited_range(levels: Levels) -> bool:
    """Whether these are the levels of a full-range original in limited range. Nothing is clipped, so they undo it."""
    return max(abs(levels.offset - _BLACK), abs(255 * levels.gain + levels.offset - _BLACK - _SPAN)) < 2 * ALIKE_MEANS


def fit_tone(blocks: Blocks, present: ToneCurve | None) -> ToneFit:
    """The `present` curve stays unless another is clearly better."""
    seen, sent = blocks.seen, blocks.sent
    if 4 * len(seen) < MEAN_COUNT or min(seen.std(), sent.std()) < ALIKE_MEANS:
        return ToneFit(present)
    staying = _line(blocks, present)
    if not 1 / MAX_GAIN < staying.gain < MAX_GAIN:
        return ToneFit(present)
    if staying.reach < ALIKE_MEANS and (not present or _bent_misfit(blocks) > staying.misfit - tuning.MARGIN):
        return ToneFit(present, staying.gain, staying.gain)
    bent, plain = _bent_misfit(blocks), _line(blocks, None)
    # Each further term fits some of the noise.
    if bent > plain.misfit - tuning.MARGIN / 2 - 2 * len(tuning.TONE_PRIORS) / len(seen):
        for curve in (None, FULL_RANGE):
            # A scene with few levels fits a line under any curve, and lettering has only black and white.
            line = _line(blocks, curve)
            if line.reach < ALIKE_MEANS and line.misfit < staying.misfit + tuning.MARGIN * (not present):
                return ToneFit(curve, line.gain, staying.gain)
        if not present or present.kind != "curve":
            return ToneFit(None, plain.gain, staying.gain)
    if present and staying.misfit < bent + tuning.MARGIN / 2 and staying.reach < 2 * ALIKE_MEANS:
        return ToneFit(present, staying.gain, staying.gain)
    curve = _widest_curve(blocks, present)
    return ToneFit(curve, _line(blocks, curve).gain, staying.gain)


def _line(blocks: Blocks, curve: ToneCurve | None) -> _Line:
    seen = blocks.means_of(np.frombuffer(curve.table, np.uint8)[None])[0] if curve else blocks.seen
    misfit, (offset, slope) = _fit(np.array((np.ones(len(seen)), seen)), blocks.sent, ())
    reach = np.abs(offset + (slope - 1) * np.quantile(seen, (0.05, 0.95))).max()
    return _Line(misfit, 1 / max(float(slope), 1e-6), float(reach))


def _bent_misfit(blocks: Blocks) -> float:
    return _fit(blocks.means_of(_TERMS), blocks.sent, tuning.TONE_PRIORS)[0]


def _widest_curve(blocks: Blocks, present: ToneCurve | None) -> ToneCurve:
    """A scene may have few levels. For the others, what earlier scenes have shown of the curve still holds."""
    terms, sent = blocks.means_of(_TERMS), blocks.sent
    low, high = np.quantile(blocks.seen, (0.01, 0.99)).tolist()
    if present and present.kind == "curve":
        levels = np.arange(round(present.span[0]), round(present.span[1]))
        terms, sent = (
            np.hstack((terms, _TERMS[:, levels])),
            np.append(sent, np.frombuffer(present.table, np.uint8)[levels]),
        )
        low, high = min(low, present.span[0]), max(high, present.span[1])
    return _curve("curve", _fit(terms, sent, tuning.TONE_PRIORS)[1] @ _TERMS)._replace(span=(low, high))


def _fit(terms: Floats, sent: Values, priors: tuple[float, ...]) -> tuple[float, Floats]:
    """The misfit and the terms' factors. The last have `priors`, which tame a curve beyond the levels seen."""
    ridge = np.diag([1e-6] * (len(terms) - len(priors)) + [(ALIKE_MEANS / prior) ** 2 for prior in priors])
    weights = np.ones_like(sent)
    for _ in range(5):
        factors = np.linalg.solve((terms * weights) @ terms.T + ridge, (terms * weights) @ sent)
        errors = (sent - factors @ terms).astype(np.float32)
        weights = robust_weights(errors, np.ones(len(sent), bool), tuning.MEAN_NOISE)
    return float(costs(errors, tuning.MEAN_NOISE).mean()), np.asarray(factors, np.float64)
