"""Fits a calibration, and judges it on clips that were left out of the fit."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from host_tools.calibrate.samples import Sample
from host_tools.j149.fitting import fit_curve
from probe.errors import InputError
from probe.j147.calibration import Calibration, Estimator, Span
from probe.j147.features import Features
from probe.j147.profile import Profile
from probe.j149.curves import Floats

MIN_CLIPS = 3
MIN_INTERVALS = 12
# The other features can learn a few clips by heart, so they must cut the FDR's error on left-out clips to this share.
WORTHWHILE = 0.95
CURVE = "poly2"


@dataclass(frozen=True)
class ClipErrors:
    """The mean absolute errors on a clip's locked intervals, from a fit to the other clips."""

    clip: str
    intervals: int
    psnr_error_db: float
    mos_error: float


@dataclass(frozen=True)
class Fit:
    """A calibration and how it was judged. `fdr_only` is clause II.7's line, `PSNR = a log10(-ln FDR) + b`."""

    calibration: Calibration
    fdr_only: Estimator
    clips: tuple[ClipErrors, ...]
    unlocked_intervals: int


def fit_calibration(
    samples: Sequence[Sample], profile: Profile, *, description: str = "", unlike: Sequence[Sample] = ()
) -> Fit:
    """Fit PSNR and MOS to the locked `samples`. Every clip weighs the same, however long it is.

    `unlike` are samples of content that the readings misjudge, such as grain. They count in the error bars, but not in
    the fit, which they would spoil for other content.
    """
    data, others = _Data.of(samples), _Data.of(unlike)
    clips = Counter(data.clips.tolist())
    if len(clips) < MIN_CLIPS or len(data.samples) < MIN_INTERVALS:
        raise InputError(
            f"the markers of {profile.name} locked in {len(data.samples)} of {len(samples)} intervals, from "
            f"{len(clips)} clips; a calibration needs {MIN_INTERVALS} from {MIN_CLIPS} different clips"
        )
    psnr, mos = (_Judged.of(data, target, _fit_best) for target in ("psnr_db", "mos"))
    readings = zip(Features._fields, zip(*data.features, strict=True), strict=True)
    calibration = Calibration(
        design=profile.design,
        description=description,
        heights=_span([sample.height for sample in data.samples]),
        domain={name: _span(values) for name, values in readings},
        psnr_db=psnr.estimator(),
        mos=mos.estimator(),
    )
    if others.samples:
        flagged = np.array(
            [not calibration.covers(f, s.height) for f, s in zip(others.features, others.samples, strict=True)]
        )
        calibration = replace(calibration, psnr_db=psnr.widened(others, flagged), mos=mos.widened(others, flagged))
    errors = [np.abs(each.errors(data)) for each in (psnr, mos)]
    by_clip = tuple(
        ClipErrors(clip, count, *(float(each[data.clips == clip].mean()) for each in errors))
        for clip, count in clips.items()
    )
    fdr_only = _Judged.of(data, "psnr_db", partial(_fit, terms=1, family="poly1")).estimator()
    return Fit(calibration, fdr_only, by_clip, len(samples) - len(data.samples))


@dataclass(frozen=True)
class _Data:
    """The samples that locked."""

    samples: Sequence[Sample]
    features: Sequence[Features]
    clips: NDArray[np.str_]

    @classmethod
    def of(cls, samples: Iterable[Sample]) -> "_Data":
        locked = [sample for sample in samples if sample.features]
        return cls(locked, [s.features for s in locked if s.features], np.array([s.clip for s in locked], np.str_))

    def without(self, clip: str) -> "_Data":
        return _Data.of(sample for sample in self.samples if sample.clip != clip)

    def values(self, target: str) -> Floats:
        return np.array([getattr(sample, target) for sample in self.samples])

    def weights(self) -> Floats:
        _, clips, counts = np.unique(self.clips, return_inverse=True, return_counts=True)
        return 1 / counts[clips]


@dataclass(frozen=True)
class _Judged:
    """A fit to all of `data`, and the same whole procedure without each clip in turn."""

    data: _Data
    target: str
    whole: Estimator
    without: dict[str, Estimator]

    @classmethod
    def of(cls, data: _Data, target: str, fit: Callable[[_Data, str], Estimator]) -> "_Judged":
        return cls(data, target, fit(data, target), {c: fit(data.without(c), target) for c in set(data.clips.tolist())})

    def errors(self, data: _Data) -> Floats:
        """Each sample's, from a fit that has not seen its clip."""
        pairs = zip(data.clips.tolist(), data.features, strict=True)
        estimates = [self.without.get(clip, self.whole).estimate(features) for clip, features in pairs]
        errors: Floats = np.subtract(estimates, data.values(self.target))
        return errors

    def estimator(self) -> Estimator:
        return self._with_errors(self.errors(self.data), self.data.weights())

    def widened(self, unlike: _Data, flagged: NDArray[np.bool_]) -> Estimator:
        """Samples that the calibration would flag give the error outside it; the others add to the error inside."""
        errors, weights = self.errors(unlike), unlike.weights()
        inside = self._with_errors(
            np.append(self.errors(self.data), errors[~flagged]), np.append(self.data.weights(), weights[~flagged])
        )
        if not flagged.any():
            return inside
        return replace(inside, outside_rmse=max(inside.rmse, _rms(errors[flagged], weights[flagged])))

    def _with_errors(self, errors: Floats, weights: Floats) -> Estimator:
        mean_error = float(np.average(np.abs(errors), weights=weights))
        return replace(self.whole, rmse=_rms(errors, weights), mean_error=mean_error)


def _fit_best(data: _Data, target: str) -> Estimator:
    """The fit to all readings, or to the FDR alone if that is as good on the clips left out of `data`."""
    plain, full = (partial(_fit, terms=terms, family=CURVE) for terms in (1, len(Features._fields)))
    try:
        plain_rmse, full_rmse = (_Judged.of(data, target, fit).estimator().rmse for fit in (plain, full))
    except InputError:  # Too little is left to tell.
        return plain(data, target)
    return (full if full_rmse < WORTHWHILE * plain_rmse else plain)(data, target)


def _fit(data: _Data, target: str, *, terms: int, family: str) -> Estimator:
    wanted, scale = data.values(target), np.sqrt(data.weights())
    design = np.array([(1.0, *each.terms()[:terms]) for each in data.features])
    intercept, *weights = np.linalg.lstsq(design * scale[:, None], wanted * scale, rcond=None)[0].tolist()
    weights += [0.0] * (len(Features._fields) - terms)
    linear = Estimator(intercept, tuple(weights), (1.0, 0.0), _span(wanted.tolist()), 0.0, 0.0)
    try:
        curve = fit_curve([linear.index(each) for each in data.features], wanted, family)
    except InputError as error:
        raise InputError(f"the marker readings vary too little ({error}); add chains of other qualities") from None
    return replace(linear, curve=curve.coefficients, domain=curve.domain)


def _rms(errors: Floats, weights: Floats) -> float:
    return float(np.sqrt(np.average(errors**2, weights=weights)))


def _span(values: Sequence[float]) -> Span:
    return min(values), max(values)
