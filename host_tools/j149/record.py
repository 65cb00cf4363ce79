"""The JSON form of an analysis.

Beside `schema`, `clips`, `best`, `worst` and `warnings`, the first metric's results stand at the top level:

- `metric`, `curve`, `coefficients`, `degrees_of_freedom` (D), `higher_is_better`, `domain`, `range`: what was fitted,
  and where it holds.
- `rmse`, `rmse_viewer_scale`: the error, with N - D degrees of freedom.
- `pearson`, `spearman`: of the fitted values with the viewers' scores, so they are positive in either direction.
- `outlier_ratio`, `outlier_ratio_sd`: the share of clips that miss by over two standard errors of their mean, and by
  over two standard deviations of their votes.
- `kurtosis`: of the errors, less 3, so that it is 0 if they are normal.
- The keys that end in `_ci95`: 95% intervals, by chi-squared for the RMSE, Fisher's z for correlations, and Wilson's
  method for ratios.
- `resolving_power`: for each significance, the difference on the common scale that viewers confirm. It is read from the
  curve of `mean_significance` over `bin_centres`, which meets that significance at `resolving_power_crossings`.
- `resolving_power_reading`: how it was read. It is the interpolated crossing (`crosses_once`), the last crossing
  (`crosses_again`), the first bin's centre as an upper bound (`always_above`), or null (`falls_back`, `never_reached`).
- `resolving_power_native`: the same in the metric's own unit, towards worse from each value in `at`. It is null where
  that leaves the domain.
- `correct`, `false_tie`, `false_differentiation`, `false_ranking`: the share of pairs with each outcome, if differences
  below each of the `thresholds` count as ties. `best_threshold` and `best_correct` are those with the most correct.
- `unfitted`: resolving power and classification again, on the metric's raw values.

With several metrics, only clips that have them all are used. The rest stand in `other_metrics`, and `comparisons` has
an entry for each two. Its tests treat the errors as independent, which is cautious.

- `first`, `second`: their names.
- `significant`, `better`: whether one has the lower RMSE at p < 0.05, and which.
- `rmse_p`, `pearson_p`, `outlier_ratio_p`: the two-sided p of an F-test, of Fisher's z and of Fisher's exact test.
- `first_values`, `second_values`: their cross-calibration through the common scale, null outside the range they share.
"""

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
