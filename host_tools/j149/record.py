"""The JSON form of an analysis."""

from dataclasses import asdict

from host_tools.j149.analysis import Accuracy, Analysis, Comparison, Consistency, Resolution
from host_tools.j149.resolving import ResolvingPower, native_resolving_power
from host_tools.j149.scores import Scale
from host_tools.j149.statistics import Estimate

SCHEMA = 1

_Record = dict[str, object]


def to_record(analysis: Analysis) -> _Record:
    """The first metric's results stand at the top level, and those of the others in a list."""
    scores = analysis.scores
    first, *others = (_accuracy(accuracy, scores.scale) for accuracy in analysis.accuracies)
    return {
        "schema": SCHEMA,
        "clips": scores.subjective.size,
        **asdict(scores.scale),
        **first,
        "other_metrics": others,
        "comparisons": [_comparison(comparison) for comparison in analysis.comparisons],
        "warnings": scores.notes,
    }


def _accuracy(accuracy: Accuracy, scale: Scale) -> _Record:
    curve = accuracy.curve
    return {
        "metric": accuracy.metric,
        "curve": curve.family,
        "coefficients": curve.coefficients,
        "higher_is_better": not curve.increasing,
        "domain": curve.domain,
        "range": curve.range,
        "degrees_of_freedom": curve.degrees_of_freedom,
        **_estimate("rmse", accuracy.rmse),
        "rmse_viewer_scale": accuracy.rmse.value * scale.span,
        **_estimate("pearson", accuracy.pearson),
        **_estimate("spearman", accuracy.spearman),
        "kurtosis": accuracy.kurtosis,
        **(_consistency(accuracy, accuracy.consistency) if accuracy.consistency else {}),
    }


def _consistency(accuracy: Accuracy, consistency: Consistency) -> _Record:
    values = accuracy.table_values
    along_the_metric = {
        _key(power): native_resolving_power(accuracy.curve, power.difference, values)
        for power in consistency.common.powers
    }
    return {
        **_estimate("outlier_ratio", consistency.outlier_ratio),
        **_estimate("outlier_ratio_sd", consistency.outlier_ratio_sd),
        **_resolution(consistency.common),
        "resolving_power_native": {"at": values, **along_the_metric},
        "unfitted": _resolution(consistency.native),
    }


def _resolution(resolution: Resolution) -> _Record:
    curves = resolution.curves
    return {
        "resolving_power": {_key(power): power.difference for power in resolution.powers},
        "resolving_power_reading": {_key(power): power.reading for power in resolution.powers},
        "resolving_power_crossings": {_key(power): power.crossings for power in resolution.powers},
        "best_threshold": curves.thresholds[curves.best],
        "best_correct": curves.correct[curves.best],
        **asdict(curves),
    }


def _comparison(comparison: Comparison) -> _Record:
    return {**asdict(comparison), "significant": comparison.better is not None}


def _estimate(name: str, estimate: Estimate) -> _Record:
    return {name: estimate.value, f"{name}_ci95": estimate.interval}


def _key(power: ResolvingPower) -> str:
    return f"{power.probability:.2f}"
