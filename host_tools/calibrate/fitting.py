"""Fits a calibration, and judges it on clips that were left out of the fit."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from host_tools.calibrate.samples import Sample
from host_tools.j149.curves import Floats
from host_tools.j149.fitting import fit_curve
from probe.errors import InputError
from probe.j147.calibration import Calibration, Estimator, Span
from probe.j147.features import Features
from probe.j147.profile import Profile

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


def fit_calibration(samples: Sequence[Sample], profile: Profile, *, description: str = "") -> Fit:
    """Fit PSNR and MOS to the locked `samples`. Every clip weighs the same, however long it is."""
    locked = [sample for sample in samples if sample.features]
    features = [sample.features for sample in samples if sample.features]
    clips = Counter(sample.clip for sample in locked)
    if len(clips) < MIN_CLIPS or len(locked) < MIN_INTERVALS:
        raise InputError(
            f"the markers of {profile.name} locked in {len(locked)} of {len(samples)} intervals, from {len(clips)} "
            f"clips; a calibration needs {MIN_INTERVALS} from {MIN_CLIPS} different clips"
        )
    data = _Data(features, np.array([sample.clip for sample in locked]), 1 / np.array([clips[s.clip] for s in locked]))
    psnr_db = np.array([sample.psnr_db for sample in locked])
    psnr, psnr_errors = data.best(psnr_db)
    mos, mos_errors = data.best(np.array([sample.mos for sample in locked]))
    calibration = Calibration(
        design=profile.design,
        description=description,
        heights=_span([sample.height for sample in locked]),
        domain={
            name: _span(values) for name, values in zip(Features._fields, zip(*features, strict=True), strict=True)
        },
        psnr_db=psnr,
        mos=mos,
    )
    by_clip = tuple(
        ClipErrors(clip, count, *(float(np.abs(each[data.clips == clip]).mean()) for each in (psnr_errors, mos_errors)))
        for clip, count in clips.items()
    )
    return Fit(calibration, data.judged(psnr_db, 1, "poly1")[0], by_clip, len(samples) - len(locked))


@dataclass(frozen=True)
class _Data:
    features: Sequence[Features]
    clips: np.ndarray[tuple[int, ...], np.dtype[np.str_]]
    weights: Floats

    def best(self, targets: Floats) -> tuple[Estimator, Floats]:
        """Return the judged fit to all features, or to the FDR alone if that is as good."""
        plain, full = (self.judged(targets, terms, CURVE) for terms in (1, len(Features._fields)))
        return full if full[0].rmse < WORTHWHILE * plain[0].rmse else plain

    def judged(self, targets: Floats, terms: int, curve: str) -> tuple[Estimator, Floats]:
        """Return the fit to all clips, and each interval's error from the fit that left its clip out."""
        errors = np.empty(len(targets))
        for clip in np.unique(self.clips):
            estimator = self._fit(np.flatnonzero(self.clips != clip).tolist(), targets, terms, curve)
            for row in np.flatnonzero(self.clips == clip).tolist():
                errors[row] = estimator.estimate(self.features[row]) - targets[row]
        rmse = float(np.sqrt(np.average(errors**2, weights=self.weights)))
        mean_error = float(np.average(np.abs(errors), weights=self.weights))
        return replace(self._fit(range(len(targets)), targets, terms, curve), rmse=rmse, mean_error=mean_error), errors

    def _fit(self, rows: Sequence[int], targets: Floats, terms: int, family: str) -> Estimator:
        features, wanted, scale = [self.features[row] for row in rows], targets[rows], np.sqrt(self.weights[rows])
        design = np.array([(1.0, *each.terms()[:terms]) for each in features])
        intercept, *weights = np.linalg.lstsq(design * scale[:, None], wanted * scale, rcond=None)[0].tolist()
        weights += [0.0] * (len(Features._fields) - terms)
        linear = Estimator(intercept, tuple(weights), (1.0, 0.0), _span(wanted.tolist()), 0.0, 0.0)
        try:
            curve = fit_curve([linear.index(each) for each in features], wanted, family)
        except InputError as error:
            raise InputError(f"the marker readings vary too little ({error}); add chains of other qualities") from None
        return replace(linear, curve=curve.coefficients, domain=curve.domain)


def _span(values: Sequence[float]) -> Span:
    return min(values), max(values)
