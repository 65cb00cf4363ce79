"""The HTML reports of viewer tests."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

from host_tools.pages import new_plot, render_page
from host_tools.votes import pair_output, rating_output
from host_tools.votes.opinion import ClipResult, Opinion, Results
from host_tools.votes.ranking import Group, Ranking
from host_tools.votes.ratings import Floats

_MAX_PLOTS = 24
_MAX_NAMED = 40
_MAX_LABEL = 32

_Plots = Iterator[tuple[Axes, str]]


def render_ratings(results: Results, source: str) -> str:
    """The page of a rating test."""
    sections = [
        ("Summary", [rating_output.overview(results)], _rating_plots(results)),
        ("Scores", rating_output.scores(results), ()),
        ("Viewers", [rating_output.viewers(results)], ()),
    ]
    return _render(source, results.notes, sections)


def render_ranking(ranking: Ranking, source: str) -> str:
    """The page of a paired comparison."""
    plots = [(_strength_plot(group), pair_output.title(group)) for group in ranking.groups[:_MAX_PLOTS]]
    sections = [
        ("Summary", [], plots),
        ("Rankings", pair_output.rankings(ranking), []),
        ("Consistency", [pair_output.triads(ranking)], []),
    ]
    return _render(source, pair_output.notes(ranking), sections)


def _render(source: str, notes: Sequence[str], sections: Sequence[object]) -> str:
    title = f"Viewer test: {source}"
    return render_page("host_tools.pages", "sections.html", title=title, warnings=notes, sections=sections)


def _rating_plots(results: Results) -> _Plots:
    method = results.ratings.method
    measure = method.measure.upper()
    if any(clip.stimulus.error_rate for clip in results.clips):
        yield _failure_plot(results, measure), "Failure characteristic: quality against error rate"
    elif 0 < len(results.conditions) <= _MAX_NAMED:
        names = [result.condition for result in results.conditions]
        means, intervals = _arrays([result.opinion for result in results.conditions])
        yield _named_plot(measure, names, means, intervals), "Conditions, with 95% intervals"
    means, intervals = _arrays([clip.opinion for clip in results.clips])
    order = np.argsort(means)
    axes = new_plot(f"Share of the {'segments' if method.continuous else 'clips'} at or below it", measure)
    shares = np.arange(1, means.size + 1) / means.size
    axes.errorbar(shares, means[order], intervals[order], fmt=".", elinewidth=0.5, rasterized=True)
    yield axes, "Every score in order, with 95% intervals"
    if method.continuous:
        yield from _time_plots(results, measure)


def _failure_plot(results: Results, measure: str) -> Axes:
    axes = new_plot("Error rate", measure)
    axes.set_xscale("log")
    by_source = defaultdict(list)
    for clip in results.clips:
        if clip.stimulus.error_rate and clip.stimulus.source and clip.stimulus.start_s is None:
            by_source[clip.stimulus.source].append((clip.stimulus.error_rate, clip.opinion.mean))
    for source, points in by_source.items():
        axes.plot(
            *np.array(sorted(points, key=lambda point: point[0]), dtype=np.float64).T,
            ".-",
            linewidth=0.8,
            alpha=0.7,
            label=_short(source),
        )
    damaged = sorted((result for result in results.conditions if result.error_rate), key=lambda r: r.error_rate or 0)
    rates = [result.error_rate or 0 for result in damaged]
    axes.errorbar(
        rates, *_arrays([r.opinion for r in damaged]), fmt="o-", color="black", capsize=3, label="All sources"
    )
    for result in results.conditions:
        if result.error_rate == 0 and result.opinion.mean is not None:
            axes.axhline(result.opinion.mean, color="grey", linestyle="--", label="No errors")
    axes.legend()
    return axes


def _time_plots(results: Results, measure: str) -> _Plots:
    by_clip: defaultdict[str, list[ClipResult]] = defaultdict(list)
    for clip in sorted(results.clips, key=lambda clip: clip.stimulus.start_s or 0):
        by_clip[clip.stimulus.clip].append(clip)
    for name, segments in list(by_clip.items())[:_MAX_PLOTS]:
        starts = [segment.stimulus.start_s or 0 for segment in segments]
        means, intervals = _arrays([segment.opinion for segment in segments])
        axes = new_plot("Start of the segment (s)", measure)
        axes.plot(starts, means, ".-")
        axes.fill_between(starts, means - intervals, means + intervals, alpha=0.25)
        yield axes, f"{name}, with the 95% interval"


def _strength_plot(group: Group) -> Axes:
    items = group.items[:_MAX_NAMED]
    strengths, intervals = np.array([(item.strength, item.ci95) for item in items]).T
    return _named_plot("Strength (log odds), with 95% intervals", [item.name for item in items], strengths, intervals)


def _named_plot(label: str, names: list[str], values: Floats, intervals: Floats) -> Axes:
    axes = new_plot(label, "", size=(6.0, max(3.8, 0.2 * len(names))))
    axes.errorbar(values, range(len(names)), xerr=intervals, fmt="o", capsize=3)
    axes.set_yticks(range(len(names)), [_short(name) for name in names])
    axes.invert_yaxis()
    return axes


def _arrays(opinions: list[Opinion]) -> tuple[Floats, Floats]:
    means, intervals = np.array([(opinion.mean, opinion.ci95) for opinion in opinions], dtype=np.float64).T
    return means, intervals


def _short(name: str) -> str:
    return name if len(name) <= _MAX_LABEL else f"...{name[-_MAX_LABEL:]}"
