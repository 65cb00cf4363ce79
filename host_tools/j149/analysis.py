"""The whole of J.149 for one or more metrics on the same clips."""

import itertools
from dataclasses import dataclass

import numpy as np

from host_tools.j149 import statistics
from host_tools.j149.fitting import fit_curve, rmse
from host_tools.j149.pairs import PairCurves, pair_curves
from host_tools.j149.resolving import PROBABILITIES, ResolvingPower, resolving_power
from host_tools.j149.scores import Scores, Spread
from host_tools.j149.statistics import Estimate
from probe.errors import InputError
from probe.j149.curves import Curve, Floats, cross_calibrate

_OUTLIER_LIMIT = 2  # standard errors, or standard deviations
_TABLE_POINTS = 11


@dataclass(frozen=True)
class Resolution:
    """The analysis of pairs on one scale."""

    curves: PairCurves
    powers: tuple[ResolvingPower, ...]


@dataclass(frozen=True)
class Consistency:
    """The results that need the viewers' variance."""

    common: Resolution
    native: Resolution
    outlier_ratio: Estimate
    outlier_ratio_sd: Estimate


@dataclass(frozen=True)
class Accuracy:
    """How well one metric predicts the viewers. Errors are on the common scale."""

    metric: str
    curve: Curve
    rmse: Estimate
    pearson: Estimate
    spearman: Estimate
    kurtosis: float
    consistency: Consistency | None

    @property
    def table_values(self) -> Floats:
        """Evenly spaced values of the metric, at which results on its own scale are listed."""
        return np.linspace(*self.curve.domain, _TABLE_POINTS)


@dataclass(frozen=True)
class Comparison:
    """Two metrics. `better` names the one whose RMSE is significantly lower, if either's is."""

    first: str
    second: str
    better: str | None
    rmse_p: float
    pearson_p: float
    outlier_ratio_p: float | None
    first_values: Floats
    second_values: Floats


@dataclass(frozen=True)
class Analysis:
    """The accuracy of each metric, and a comparison of each two."""

    scores: Scores
    accuracies: tuple[Accuracy, ...]
    comparisons: tuple[Comparison, ...]


def analyse(scores: Scores, family: str) -> Analysis:
    """Fit a curve of `family` to each metric."""
    accuracies = tuple(_accuracy(scores, metric, family) for metric in scores.metrics)
    pairs = itertools.combinations(accuracies, 2)
    return Analysis(scores, accuracies, tuple(_compare(*pair, scores.subjective.size) for pair in pairs))


def _accuracy(scores: Scores, metric: str, family: str) -> Accuracy:
    values, subjective = scores.metrics[metric], scores.subjective
    try:
        curve = fit_curve(values, subjective, family)
    except InputError as error:
        raise InputError(f"{metric}: {error}") from None
    fitted = curve(values)
    return Accuracy(
        metric,
        curve,
        statistics.rmse_estimate(rmse(curve, values, subjective), values.size - curve.degrees_of_freedom),
        statistics.pearson(fitted, subjective),
        # Not from the fitted values, which can tie by rounding where a curve levels out.
        statistics.spearman(values if curve.increasing else -values, subjective),
        statistics.excess_kurtosis(fitted - subjective),
        _consistency(curve, values, subjective, scores.spread) if scores.spread else None,
    )


def _consistency(curve: Curve, values: Floats, subjective: Floats, spread: Spread) -> Consistency:
    fitted = curve(values)
    misses = np.abs(fitted - subjective)
    return Consistency(
        _resolution(pair_curves(fitted, subjective, spread.squared_error)),
        _resolution(pair_curves(values, subjective, spread.squared_error, increasing=curve.increasing)),
        statistics.share(misses > _OUTLIER_LIMIT * np.sqrt(spread.squared_error)),
        statistics.share(misses > _OUTLIER_LIMIT * np.sqrt(spread.variance)),
    )


def _resolution(curves: PairCurves) -> Resolution:
    return Resolution(curves, tuple(resolving_power(curves, probability) for probability in PROBABILITIES))


def _compare(first: Accuracy, second: Accuracy, clips: int) -> Comparison:
    rmse_p = statistics.rmse_p_value(first.rmse.value, second.rmse.value, clips - first.curve.degrees_of_freedom)
    lower = min(first, second, key=lambda accuracy: accuracy.rmse.value)
    outliers_p = None
    if first.consistency and second.consistency:
        ratios = first.consistency.outlier_ratio.value, second.consistency.outlier_ratio.value
        outliers_p = statistics.share_p_value(*ratios, clips)
    return Comparison(
        first.metric,
        second.metric,
        lower.metric if rmse_p < statistics.SIGNIFICANCE_LEVEL else None,
        rmse_p,
        statistics.correlation_p_value(first.pearson.value, second.pearson.value, clips),
        outliers_p,
        first.table_values,
        cross_calibrate(first.curve, second.curve, first.table_values),
    )
