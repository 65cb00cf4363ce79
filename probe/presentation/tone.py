"""Fits a smooth tone curve to block means, and tells it from a mere gain and offset, which `Levels` undoes."""

from typing import NamedTuple

import numpy as np

from probe.alignment.projections import Values
from probe.alignment.tuning import ALIKE_MEANS, MAX_GAIN
from probe.bt1907.similarity import Floats
from probe.measurement import Tone
from probe.presentation import tuning
from probe.presentation.mean_fit import costs, robust_weights
from probe.presentation.presentation import ToneCurve

_LEVELS = np.arange(256.0)
_BLACK, _SPAN = 16, 219


def _curve(kind: Tone, levels: Floats) -> ToneCurve:
    return ToneCurve(kind, np.rint(np.maximum.accumulate(levels)).clip(0, 255).astype(np.uint8).tobytes())


FULL_RANGE = _curve("full_range", _BLACK + _LEVELS * _SPAN / 255)
LIMITED_RANGE = _curve("limited_range", (_LEVELS - _BLACK) * 255 / _SPAN)


class ToneFit(NamedTuple):
    """With `curve` undone, the picture is left with this `gain`."""

    curve: ToneCurve | None
    gain: float = 1.0


def fit_tone(seen: Values, sent: Values, present: ToneCurve | None) -> ToneFit:
    """Return the curve that these means ask for. The `present` one stays unless another is clearly better."""
    if len(seen) < 2 or min(seen.std(), sent.std()) < ALIKE_MEANS:
        return ToneFit(present)
    line, (offset, slope) = _fit(_terms(seen)[:2], sent, ())
    if not 1 / MAX_GAIN < slope < MAX_GAIN:
        return ToneFit(present)
    best, least = ToneFit(None, 1 / slope), line
    for conversion in (FULL_RANGE, LIMITED_RANGE):
        ends = np.array([seen.min(), seen.max()], np.float32)
        if (
            np.abs(_through(conversion, ends) - (255 * offset + slope * ends)).max()
            <= tuning.RANGE_TOLERANCE * _SPAN / 2
        ):
            best = ToneFit(conversion)
    bent, factors = _fit(_terms(seen), sent, tuning.TONE_PRIORS)
    # Block means are exact enough for a curve to win by far, where there is one.
    if bent < line - 2 * tuning.MARGIN:
        best, least = ToneFit(_curve("curve", factors @ _terms(_LEVELS))), bent
    if (
        present
        and _fit(_terms(_through(present, seen))[:1], sent - _through(present, seen), ())[0] < least + 2 * tuning.MARGIN
    ):
        return ToneFit(present)
    return best


def _through(curve: ToneCurve, levels: Values) -> Values:
    return np.interp(levels, _LEVELS, np.frombuffer(curve.table, np.uint8)).astype(np.float32)


def _terms(levels: Values | Floats) -> Floats:
    share = np.maximum(levels / np.float64(255), 1e-6)
    log = np.log(share)
    return 255 * np.array((np.ones_like(share), share, share * log, share * log**2, np.sin(2 * np.pi * share)))


def _fit(terms: Floats, sent: Values, priors: tuple[float, ...]) -> tuple[float, Floats]:
    """The misfit and the terms' factors. The last terms have `priors`, which keep a curve tame beyond the levels seen."""
    ridge = np.diag([1e-6] * (len(terms) - len(priors)) + [(tuning.MEAN_NOISE / prior) ** 2 * 10 for prior in priors])
    weights = np.ones_like(sent)
    for _ in range(5):
        factors = np.linalg.solve((terms * weights) @ terms.T + ridge, (terms * weights) @ sent)
        errors = (sent - factors @ terms).astype(np.float32)
        weights = robust_weights(errors, np.ones(len(sent), bool), tuning.MEAN_NOISE)
    return float(costs(errors, tuning.MEAN_NOISE).mean()), factors
