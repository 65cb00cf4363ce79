"""Pools the measurements into a MOS for each window, and lays out the figures of each picture."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from host_tools.score.measuring import Measurements
from host_tools.score.metrics import psnr_db
from host_tools.score.result import WindowScore
from host_tools.score.timeline import Timeline
from probe.alignment.projections import Numbers
from probe.bt1907.features import SpatialFeatures
from probe.bt1907.pooling import Score, pool_columns, spatial_terms
from probe.bt1907.similarity import Floats
from probe.presentation.tuning import MENU_SHARE

# A clip that is a little over a whole number of windows long, as 300 frames at 29.97 Hz are, gets no extra one.
_SLACK = 0.05


def split(timeline: Timeline, window_s: float) -> list[range]:
    """Divide the slots into windows of equal length, up to `window_s`."""
    ends_s = np.cumsum(timeline.duration_s)
    count = min(len(ends_s), max(1, math.ceil(ends_s[-1] / window_s - _SLACK)))
    middles_s = ends_s - timeline.duration_s / 2
    edges = np.unique(np.searchsorted(middles_s, np.linspace(0.0, ends_s[-1], count + 1)))
    return [range(start, stop) for start, stop in pairwise(edges.tolist())]


def score_windows(
    timeline: Timeline, windows: list[range], measured: Measurements
) -> tuple[tuple[WindowScore, ...], dict[str, NDArray[Any]]]:
    """Return each window's score, and the columns of the per-frame table."""
    rows = timeline.picture - timeline.scored.start
    terms = np.full((3, len(rows)), [[1.0], [1.0], [0.0]])
    scores = []
    pooled = pool_windows(timeline, windows, measured.spatial, measured.blockiness, measured.motion)
    for window, score in zip(windows, pooled, strict=True):
        slots = slice(window.start, window.stop)
        terms[:, _judged(timeline, window)] = score.coding_quality, score.transient_quality, score.jerkiness_s
        psnr = float(psnr_db(measured.error[np.unique(rows[slots])].mean()))
        start_s, duration_s = float(timeline.time_s[window.start]), float(timeline.duration_s[slots].sum())
        scores.append(WindowScore(start_s, duration_s, score.mos, psnr, score.losses))
    return tuple(scores), _columns(timeline, measured, terms)


def pool_windows(
    timeline: Timeline, windows: list[range], spatial: Floats, blockiness: Floats, motion: Floats
) -> list[Score]:
    """Score each window from these columns of `Measurements`."""
    rows = timeline.picture - timeline.scored.start
    columns = *spatial_terms(spatial)[rows].T, blockiness[rows], timeline.temporal_features(motion)
    return [pool_columns(*(column[_judged(timeline, window)] for column in columns)) for window in windows]


def _judged(timeline: Timeline, window: range) -> Numbers:
    """The slots that have no menu over them, unless there are no others."""
    menu = timeline.table["covered"][window.start : window.stop] > MENU_SHARE
    return window.start + np.flatnonzero(~menu | menu.all())


def _columns(timeline: Timeline, measured: Measurements, terms: Floats) -> dict[str, NDArray[Any]]:
    pairing = timeline.pairing
    first = np.flatnonzero(np.diff(timeline.picture, prepend=-1))
    pictures = timeline.picture[first]
    return {
        "frame": pairing.processed.view.frames_of(pictures),
        "time_s": timeline.time_s[first],
        "display_time_s": np.add.reduceat(timeline.duration_s, first),
        "reference_frame": pairing.reference.view.frames_of(timeline.frame[first]),
        "matched": ~pairing.unmatched[pictures],
        "repeated": timeline.table["repeated"][first] >= 0.5,
        "shift_x": pairing.shifts[pictures, 0],
        "shift_y": pairing.shifts[pictures, 1],
        "psnr_db": psnr_db(measured.error),
        **dict(zip(SpatialFeatures._fields, measured.spatial.T, strict=True)),
        "blockiness": measured.blockiness,
        "motion": measured.motion,
        "coding_quality": terms[0, first],
        "transient_quality": terms[1, first],
        "jerkiness_s": np.add.reduceat(terms[2], first),
    }
