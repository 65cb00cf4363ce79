"""The pages of a plan: one for whoever runs the test, and the viewers' score sheets."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from host_tools.pages import new_plot, render_page
from host_tools.plan import summary
from host_tools.plan.design import Plan
from host_tools.plan.orders import FIRST_DUMMIES, LATER_DUMMIES
from host_tools.plan.prediction import Prediction


def plan_page(plan: Plan, predictions: Sequence[Prediction]) -> str:
    """The method, the material, the viewing conditions and what to do."""
    damaged = [prediction for prediction in predictions if prediction.condition.error_rate]
    return render_page(
        "host_tools.plan",
        "plan.html",
        plan=plan,
        overview=summary.overview(plan),
        ranking=summary.ranking(plan.clips),
        conditions=summary.conditions(plan),
        entropy_plot=_entropy_plot(plan),
        failure_plot=_failure_plot(damaged) if damaged else None,
        tallest=max(clip.height for clip in plan.clips),
        dummies=(FIRST_DUMMIES, LATER_DUMMIES),
    )


def score_sheets(plan: Plan) -> str:
    """A sheet to print for each viewer and session."""
    return render_page("host_tools.plan", "sheets.html", plan=plan)


def _entropy_plot(plan: Plan) -> Axes:
    axes = new_plot("Intra-frame entropy (bits a pixel)", "Inter-frame entropy (bits a pixel)")
    for clip in plan.clips:
        label = f"{clip.name} (training)" if clip is plan.training else clip.name
        axes.plot(clip.intra, clip.inter, "o", color="C1" if clip is plan.training else "C0")
        axes.annotate(label, (clip.intra, clip.inter), (0, 5), textcoords="offset points", ha="center", size=8)
    axes.margins(0.15)
    return axes


def _failure_plot(predictions: Sequence[Prediction]) -> Axes:
    axes = new_plot("Error rate", "Predicted MOS (BT.1907)")
    axes.set(xscale="log", ylim=(0.9, 5.1))
    sources = list(dict.fromkeys(prediction.source for prediction in predictions))
    for source in sources:
        points = [(p.condition.error_rate, p.mos) for p in predictions if p.source == source]
        axes.plot(*zip(*points, strict=True), "o-")
    axes.legend(axes.lines, sources)
    return axes
