"""The HTML report: what the score is, and why."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from host_tools.pages import new_plot, render_page
from host_tools.score.job import Scored
from host_tools.score.result import PairScore, WindowScore
from host_tools.score.summary import clock_time, summarise
from host_tools.score.timeline import Timeline
from host_tools.score.windows import score_windows, split
from host_tools.score.worst import MAP_FULL_SCALE, worst_frames
from probe.bt1907.pooling import BEST_MOS, WORST_MOS, Losses
from probe.bt1907.similarity import Floats

_MAX_ROWS = 200
_MAX_POINTS = 1500
# Windows this short show when the quality changes.
_MOMENT_S = 0.5
_MAX_MOMENTS = 600
_WIDE = (11.0, 2.8)
_TIME_LABEL = "Time in the processed clip (s)"
_EVENT_COLOURS = {
    "freeze": "#2680c2",
    "drop": "#ba2525",
    "replay": "#199473",
    "unmatched": "#7b8794",
    "shift": "#8719e0",
}
_LOSS_COLOURS = ("#f0b429", "#cb6e17", "#ba2525", "#2680c2")


def render_report(done: Scored) -> str:
    """One self-contained page."""
    score, timeline = done.score, done.timeline
    moment_s = max(_MOMENT_S, float(timeline.duration_s.sum()) / _MAX_MOMENTS)
    moments, _ = score_windows(timeline, split(timeline, moment_s), done.measured)
    scores, alignment, *lists = summarise(score, max_rows=_MAX_ROWS)
    return render_page(
        "host_tools.score",
        "report.html",
        title=f"{Path(score.processed.name).name} against {Path(score.reference.name).name}",
        score=score,
        scores=scores,
        alignment=alignment,
        lists=lists,
        mos_plot=_mos_plot(score, moments),
        loss_plot=_loss_plot(moments),
        psnr_plot=_psnr_plot(score),
        delay_plot=_delay_plot(score, timeline),
        moment_s=moments[0].duration_s,
        worst=list(worst_frames(score, timeline)),
        map_scale=MAP_FULL_SCALE,
        clock_time=clock_time,
    )


def _edges(windows: tuple[WindowScore, ...]) -> list[float]:
    return [*(window.start_s for window in windows), windows[-1].start_s + windows[-1].duration_s]


def _time_plot(y_label: str, windows: tuple[WindowScore, ...]) -> Axes:
    axes = new_plot(_TIME_LABEL, y_label, size=_WIDE)
    edges = _edges(windows)
    axes.set_xlim(edges[0], edges[-1])
    return axes


def _legend(axes: Axes) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=6, frameon=False)


def _mos_plot(score: PairScore, moments: tuple[WindowScore, ...]) -> Axes:
    axes = _time_plot("MOS", moments)
    for windows, label, colour in ((moments, "Each moment alone", "#9aa5b1"), (score.windows, "Score", "#1f2933")):
        axes.stairs([window.mos for window in windows], _edges(windows), baseline=None, label=label, color=colour, lw=2)
    axes.set_ylim(WORST_MOS - 0.1, BEST_MOS + 0.1)
    _mark_events(axes, score)
    _legend(axes)
    return axes


def _loss_plot(moments: tuple[WindowScore, ...]) -> Axes:
    axes = _time_plot("MOS lost", moments)
    below = np.zeros(len(moments))
    for losses, cause, colour in zip(
        np.array([w.losses for w in moments]).T, Losses._fields, _LOSS_COLOURS, strict=True
    ):
        axes.stairs(below + losses, _edges(moments), baseline=below, fill=True, label=cause.capitalize(), color=colour)
        below = below + losses
    axes.set_ylim(0, max(0.5, 1.05 * below.max()))
    _legend(axes)
    return axes


def _psnr_plot(score: PairScore) -> Axes:
    axes = _time_plot("PSNR (dB)", score.windows)
    axes.plot(*_lowest(score.per_frame["time_s"], score.per_frame["psnr_db"]), color="#1f2933", lw=1)
    return axes


def _delay_plot(score: PairScore, timeline: Timeline) -> Axes:
    axes = _time_plot("Ahead (s)", score.windows)
    ahead_s = timeline.pairing.reference.times_s[timeline.frame] - timeline.time_s
    axes.plot(*_lowest(timeline.time_s, ahead_s.round(4)), color="#1f2933", lw=1.5, drawstyle="steps-post")
    axes.set_ylim(ahead_s.min() - 0.1, ahead_s.max() + 0.1)
    if _mark_events(axes, score):
        _legend(axes)
    return axes


def _mark_events(axes: Axes, score: PairScore) -> bool:
    for kind, colour in _EVENT_COLOURS.items():
        events = [event for event in score.events if event.kind == kind][:_MAX_POINTS]
        if spans := [(event.time_s, 0.0 if kind == "drop" else event.duration_s) for event in events]:
            whole_height = axes.get_xaxis_transform()
            alpha = 0.8 if kind == "drop" else 0.2
            axes.broken_barh(spans, (0, 1), transform=whole_height, color=colour, alpha=alpha, label=kind.capitalize())
    return bool(score.events)


def _lowest(times_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Thin a long curve, keeping its dips."""
    starts = np.arange(0, len(values), -(-len(values) // _MAX_POINTS))
    return times_s[starts], np.minimum.reduceat(values, starts)
