"""The HTML report, with the plots of the Recommendation."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from host_tools.j149 import summary
from host_tools.j149.analysis import Accuracy, Analysis, Comparison, Resolution
from host_tools.j149.conclusion import conclude
from host_tools.j149.pairs import SUBJECTIVE_THRESHOLD_Z, PairCurves, z_scores
from host_tools.j149.resolving import ResolvingPower, native_resolving_power
from host_tools.j149.scores import Scores
from host_tools.pages import new_plot, render_page
from probe.j149.curves import Floats, cross_calibrate

_CURVE_POINTS = 200
_MAX_DRAWN_PAIRS = 20_000

_Plots = Iterator[tuple[Axes, str]]


def render_report(analysis: Analysis, source: str) -> str:
    """One self-contained page."""
    scores = analysis.scores
    by_name = {accuracy.metric: accuracy for accuracy in analysis.accuracies}
    sections = [(name, summary.describe(fit, scores), _plots(fit, scores)) for name, fit in by_name.items()]
    sections += [
        (f"{c.first} and {c.second}", summary.compare(c), _cross_plots(c, by_name)) for c in analysis.comparisons
    ]
    title = f"Accuracy of {', '.join(by_name)} on {source} (ITU-T J.149)"
    lead = conclude(analysis)
    return render_page(
        "host_tools.pages", "sections.html", title=title, lead=lead, warnings=scores.notes, sections=sections
    )


def _plots(accuracy: Accuracy, scores: Scores) -> _Plots:
    name, curve = accuracy.metric, accuracy.curve
    values = scores.metrics[name]
    yield _scatter(name, values, scores, _along(accuracy), curve(_along(accuracy))), f"The {curve.family} curve"
    ends = np.array(curve.range)
    yield _scatter(f"Fitted {name}", curve(values), scores, ends, ends), "Both on the common scale"
    if not (accuracy.consistency and scores.spread):
        return
    common, native = accuracy.consistency.common, accuracy.consistency.native
    native_label, common_label = f"Difference in {name}", "Difference on the common scale"
    towards_worse = values if curve.increasing else -values
    for label, metric in ((native_label, towards_worse), (common_label, curve(values))):
        yield _z_plot(label, metric, scores.subjective, scores.spread.squared_error), "Each dot is a pair of clips"
    for label, resolution in ((native_label, native), (common_label, common)):
        yield _significance_plot(label, resolution), "Resolving power: how sure viewers are of the metric's order"
    for label, resolution in ((native_label, native), (common_label, common)):
        yield _decision_plot(label, resolution.curves), "Decisions, when smaller differences count as ties"
    yield _native_plot(accuracy, common.powers), f"Resolving power along the scale of {name}"


def _along(accuracy: Accuracy) -> Floats:
    return np.linspace(*accuracy.curve.domain, _CURVE_POINTS)


def _scatter(label: str, values: Floats, scores: Scores, line_x: Floats, line_y: Floats) -> Axes:
    axes = new_plot(label, "Viewers (0 best, 1 worst)")
    axes.plot(values, scores.subjective, ".", alpha=0.6, rasterized=True)
    axes.plot(line_x, line_y, color="C3")
    return axes


def _z_plot(label: str, values: Floats, subjective: Floats, squared_error: Floats) -> Axes:
    if values.size * (values.size - 1) // 2 <= _MAX_DRAWN_PAIRS:
        first, second = np.triu_indices(values.size, 1)
    else:
        first, second = np.random.default_rng(0).integers(values.size, size=(2, _MAX_DRAWN_PAIRS))
    difference = values[first] - values[second]
    z = z_scores(subjective[first] - subjective[second], squared_error[first] + squared_error[second])
    axes = new_plot(label, "Viewers' z score")
    axes.plot(np.abs(difference), np.where(difference < 0, -z, z), ".", markersize=1.5, alpha=0.4, rasterized=True)
    axes.axhspan(-SUBJECTIVE_THRESHOLD_Z, SUBJECTIVE_THRESHOLD_Z, color="C3", alpha=0.3, zorder=3, label="Viewers tie")
    axes.legend(loc="lower right")
    return axes


def _significance_plot(label: str, resolution: Resolution) -> Axes:
    axes = new_plot(label, "Mean significance")
    axes.plot(resolution.curves.bin_centres, resolution.curves.mean_significance, ".-", color="black")
    for index, power in enumerate(resolution.powers):
        axes.axhline(power.probability, color=f"C{index}", linewidth=0.8, label=f"{power.probability:.2f}")
        axes.plot(power.difference, power.probability, "o", color=f"C{index}")
    axes.legend(loc="lower right", ncols=len(resolution.powers))
    return axes


def _decision_plot(label: str, curves: PairCurves) -> Axes:
    axes = new_plot(label, "Share of pairs")
    axes.plot(curves.thresholds, curves.correct, label="Correct")
    axes.plot(curves.thresholds, curves.false_tie, "--", label="False tie")
    axes.plot(curves.thresholds, curves.false_differentiation, "-.", label="False differentiation")
    axes.plot(curves.thresholds, curves.false_ranking, ":", label="False ranking")
    axes.plot(curves.thresholds[curves.best], curves.correct[curves.best], "o", color="C0", label="Best threshold")
    axes.legend()
    return axes


def _native_plot(accuracy: Accuracy, powers: tuple[ResolvingPower, ...]) -> Axes:
    axes = new_plot(accuracy.metric, "Change towards worse")
    values = _along(accuracy)
    for power in powers:
        steps = native_resolving_power(accuracy.curve, power.difference, values)
        axes.plot(values, steps, label=f"{power.probability:.2f}")
    axes.legend(title="Significance")
    return axes


def _cross_plots(comparison: Comparison, by_name: dict[str, Accuracy]) -> _Plots:
    first, second = by_name[comparison.first], by_name[comparison.second]
    axes = new_plot(first.metric, second.metric)
    axes.plot(_along(first), cross_calibrate(first.curve, second.curve, _along(first)))
    yield axes, "Cross-calibration, where the ranges of the two curves overlap"
