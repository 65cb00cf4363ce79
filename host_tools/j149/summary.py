"""An analysis in words and small tables, for the terminal and the report alike."""

import math

from host_tools.j149.analysis import Accuracy, Analysis, Comparison, Consistency
from host_tools.j149.conclusion import conclude
from host_tools.j149.resolving import Reading, ResolvingPower, native_resolving_power
from host_tools.j149.scores import Scores
from host_tools.j149.statistics import Estimate
from host_tools.tables import Listing

_FORMULAS = {"logistic1": "a + b / (1 + c (O + d)^e)", "logistic2": "a + (b - a) / (1 + exp(-c (O - d)))"}
_REMARKS = {
    Reading.CROSSES_ONCE: "{:.3g}",
    Reading.CROSSES_AGAIN: "{:.3g} (last of several crossings)",
    Reading.ALWAYS_ABOVE: "{:.3g} or less",
    Reading.FALLS_BACK: "reached, but not held",
    Reading.NEVER_REACHED: "never reached",
}


def summarise(analysis: Analysis) -> list[Listing]:
    """Everything, in reading order."""
    listings = [listing for accuracy in analysis.accuracies for listing in describe(accuracy, analysis.scores)]
    comparisons = [listing for comparison in analysis.comparisons for listing in compare(comparison)]
    return [conclude(analysis), *listings, *comparisons]


def describe(accuracy: Accuracy, scores: Scores) -> list[Listing]:
    """The fit of one metric."""
    curve = accuracy.curve
    low, high = curve.domain
    formula = _FORMULAS.get(curve.family.partition("-")[0], "highest power first")
    rows = [
        ("Curve", f"{curve.family}, {curve.degrees_of_freedom} degrees of freedom; {formula}"),
        ("Coefficients", ", ".join(f"{coefficient:.8g}" for coefficient in curve.coefficients)),
        ("Domain", f"{low:.6g} to {high:.6g}; {'lower' if curve.increasing else 'higher'} is better"),
        ("Range", "{:.3f} to {:.3f} on the common scale (0 best, 1 worst)".format(*curve.range)),
        ("RMSE", f"{_estimate(accuracy.rmse)}; {accuracy.rmse.value * scores.scale.span:.3g} on the viewers' scale"),
        ("Pearson", _estimate(accuracy.pearson)),
        ("Spearman", _estimate(accuracy.spearman)),
        ("Excess kurtosis", _number(accuracy.kurtosis)),
    ]
    title = f"{accuracy.metric} against {scores.subjective.size} clips, with 95% intervals"
    if (consistency := accuracy.consistency) is None:
        return [Listing(title, (), rows)]
    rows += [
        ("Outlier ratio", f"{_estimate(consistency.outlier_ratio)} beyond 2 standard errors"),
        ("", f"{_estimate(consistency.outlier_ratio_sd)} beyond 2 standard deviations"),
    ]
    return [
        Listing(title, (), rows),
        _resolving_power(accuracy, consistency),
        _along_the_metric(accuracy, consistency),
        _decisions(accuracy, consistency),
    ]


def compare(comparison: Comparison) -> list[Listing]:
    """The tests between two metrics, and their cross-calibration."""
    tests = {"RMSE": comparison.rmse_p, "Pearson": comparison.pearson_p, "Outlier ratio": comparison.outlier_ratio_p}
    verdict = f"{comparison.better or 'neither'} is significantly better"
    values = zip(comparison.first_values, comparison.second_values, strict=True)
    return [
        Listing(
            f"{comparison.first} against {comparison.second}: {verdict}",
            ("Difference in", "p"),
            [(name, _number(p)) for name, p in tests.items() if p is not None],
        ),
        Listing(
            "Cross-calibration (it does not make one metric a substitute for the other)",
            (comparison.first, comparison.second),
            [(f"{first:.4g}", "undefined" if math.isnan(second) else f"{second:.4g}") for first, second in values],
        ),
    ]


def _resolving_power(accuracy: Accuracy, consistency: Consistency) -> Listing:
    powers = zip(consistency.common.powers, consistency.native.powers, strict=True)
    rows = [(f"{common.probability:.2f}", _power(common), _power(native)) for common, native in powers]
    return Listing("Resolving power", ("Significance", "Common scale", f"Unfitted {accuracy.metric}"), rows)


def _along_the_metric(accuracy: Accuracy, consistency: Consistency) -> Listing:
    values, powers = accuracy.table_values, consistency.common.powers
    steps = [native_resolving_power(accuracy.curve, power.difference, values) for power in powers]
    rows = [(f"{value:.4g}", *map(_number, row)) for value, *row in zip(values, *steps, strict=True)]
    header = (f"From {accuracy.metric}", *(f"{power.probability:.2f}" for power in powers))
    return Listing("Change towards worse that viewers confirm, by significance", header, rows)


def _decisions(accuracy: Accuracy, consistency: Consistency) -> Listing:
    rows = []
    for scale, curves in (("Common", consistency.common.curves), (accuracy.metric, consistency.native.curves)):
        shares = (curves.correct, curves.false_tie, curves.false_differentiation, curves.false_ranking)
        rows.append((scale, _number(curves.thresholds[curves.best]), *(f"{s[curves.best]:.1%}" for s in shares)))
    header = ("Scale", "Threshold", "Correct", "False tie", "False differentiation", "False ranking")
    return Listing("Decisions on pairs of clips at the best threshold", header, rows)


def _power(power: ResolvingPower) -> str:
    return _REMARKS[power.reading].format(power.difference)


def _estimate(estimate: Estimate) -> str:
    return f"{estimate.value:.3f}" + (" ({:.3f} to {:.3f})".format(*estimate.interval) if estimate.interval else "")


def _number(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:.3g}"
