"""Turns a table of ratings into a matrix of presentations by viewers."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from host_tools.tables import Column, Table
from host_tools.votes import names
from host_tools.votes.grades import BUILT_IN, GradeReader, own_scale
from host_tools.votes.layouts import Stimulus, Strip, find_strips, vote_column
from host_tools.votes.methods import ACR, DSCQS, DSIS, RATING_METHODS, SSCQE, Method
from host_tools.votes.orientation import Rows, slider_time
from probe.errors import InputError

Floats = NDArray[np.float64]

MAX_VOTES = 2_000_000
MAX_MATRIX_CELLS = 20_000_000
DEFAULT_SEGMENT_S = 10.0

_MOSTLY = 0.8  # of the votes fit five grades, so the others are mistakes


@dataclass(frozen=True)
class Ratings:
    """`votes` has a row for each of `stimuli`, where a repeated one stands again, and NaN for a missing vote."""

    method: Method
    stimuli: tuple[Stimulus, ...]
    viewers: tuple[str, ...]
    votes: Floats
    notes: tuple[str, ...] = ()


def read_ratings(
    table: Table,
    *,
    method: str | None = None,
    ends: tuple[float, float] | None = None,
    segment_s: float = DEFAULT_SEGMENT_S,
    skip_s: float = 0.0,
    rows: Rows | None = None,
    grades: str | None = None,
) -> Ratings:
    """Read the votes. `ends` are the best and the worst of a scale other than the method's usual one.

    `rows` says what the rows of a wide table are. `grades` are the words of the scale, best first, between commas.
    """
    if ends and (ends[0] == ends[1] or not math.isfinite(ends[0] - ends[1])):
        raise InputError("--best and --worst must be two different numbers")
    scales = [own_scale(grades)] if grades is not None else BUILT_IN
    if grades is not None:
        ends = ends or (len(scales[0].words), 1)
    notes: list[str] = []
    marks = _two_marks(table) if method in (None, DSCQS.name) else None
    reader = GradeReader(scales, ends or _usual_ends(method))
    strips, words = find_strips(table, marks.first if marks else vote_column(table), notes, rows=rows, grades=reader)
    method = method or (DSIS.name if words and words.impairment else None)
    if len(strips) * len(table) > MAX_VOTES:
        raise InputError(f"{table.source} has more than the limit of {MAX_VOTES:,} votes")
    values = [strip.column.numbers(allow_missing=True) for strip in strips]
    if np.isnan(values).all():
        raise InputError(f"{table.source} has no votes yet")
    chosen = RATING_METHODS[method] if method else DSCQS if marks else _guess_method(table, np.hstack(values), ends)
    chosen = _with_ends(chosen, ends) if ends else chosen

    low, high = sorted((chosen.best, chosen.worst))
    if marks:
        values = [marks.differences(low, high)]
    for strip in strips:
        # A DSCQS vote is a difference, which is negative where the test looked better than the reference.
        _votes_within(strip.column, -high if chosen.name == DSCQS.name else low, high)
    if chosen.continuous:
        strips, values = _in_segments(table, strips, values, segment_s, skip_s)
    return _gather(chosen, strips, values, notes)


@dataclass(frozen=True)
class _Marks:
    """The two marks of each DSCQS trial. The first is the reference's, unless `reference_place` says B."""

    first: Column
    second: Column
    reference_place: Column | None

    def differences(self, low: float, high: float) -> Floats:
        first_minus_second = _votes_within(self.first, low, high) - _votes_within(self.second, low, high)
        if self.reference_place is None:
            return first_minus_second
        places = np.array([cell.upper() for cell in self.reference_place.cells])
        self.reference_place.refuse(~np.isin(places, ("A", "B")), "is neither A nor B")
        return np.where(places == "A", first_minus_second, -first_minus_second)


def _usual_ends(method: str | None) -> tuple[float, float] | None:
    """The ends of the method's scale, unless that has the five grades."""
    chosen = RATING_METHODS[method or ACR.name]
    return None if (chosen.best, chosen.worst) == (ACR.best, ACR.worst) else (chosen.best, chosen.worst)


def _two_marks(table: Table) -> _Marks | None:
    if not table.find(*names.VIEWER):
        return None
    if (reference := table.find(*names.REFERENCE_VOTE)) and (test := table.find(*names.TEST_VOTE)):
        return _Marks(reference, test, None)
    if table.find(*names.CLIP, *names.CONDITION) and (first := table.find(*names.FIRST)):
        return _Marks(first, table.require(*names.SECOND), table.require(*names.REFERENCE_PLACE))
    return None


def _votes_within(column: Column, low: float, high: float) -> Floats:
    votes = column.numbers(allow_missing=True)
    column.refuse((votes < low) | (votes > high), f"is outside the scale of {low:g} to {high:g}")
    return votes


def _guess_method(table: Table, votes: Floats, ends: tuple[float, float] | None) -> Method:
    votes = votes[~np.isnan(votes)]
    if ends or np.mean((votes >= ACR.worst) & (votes <= ACR.best)) >= _MOSTLY:
        return SSCQE if ends and slider_time(table) else ACR
    if slider_time(table):
        return SSCQE
    if votes.min() < 0:
        return DSCQS
    advice = "give --best and --worst for another scale, or --method dscqs for differences"
    if table.find("mos", "dmos"):
        advice += "; a table of mean scores and metrics is for vqhost fit"
    raise InputError(f"{table.source}: the votes run from {votes.min():g} to {votes.max():g}, not 1 to 5; {advice}")


def _with_ends(method: Method, ends: tuple[float, float]) -> Method:
    best, worst = ends
    if method.name == DSCQS.name:
        return replace(method, worst=abs(best - worst))
    return replace(method, best=best, worst=worst)


def _in_segments(
    table: Table, strips: list[Strip], values: list[Floats], segment_s: float, skip_s: float
) -> tuple[list[Strip], list[Floats]]:
    if not (0 < segment_s < math.inf and 0 <= skip_s < math.inf):
        raise InputError("--segment must be more than 0 seconds, and --skip not less")
    time = table.require(*names.TIME)
    times = time.numbers()
    time.refuse(times < 0, "is negative")
    # Rounded, so that 0.3 s falls in the fourth segment of 0.1 s.
    starts = np.round(skip_s + segment_s * np.floor(np.round((times - skip_s) / segment_s, 6)), 6).tolist()
    strips = [
        replace(strip, stimuli=[s._replace(start_s=start) for s, start in zip(strip.stimuli, starts, strict=True)])
        for strip in strips
    ]
    return strips, [np.where(times < skip_s, np.nan, votes) for votes in values]


def _gather(method: Method, strips: list[Strip], values: list[Floats], notes: list[str]) -> Ratings:
    cast: defaultdict[Stimulus, dict[str, list[float]]] = defaultdict(dict)
    viewers: dict[str, int] = {}
    for strip, votes in zip(strips, values, strict=True):
        for stimulus, viewer, vote in zip(strip.stimuli, strip.viewers, votes.tolist(), strict=True):
            by_viewer = cast[stimulus]  # which fixes the order of the stimuli, whoever missed a vote
            if not math.isnan(vote):
                by_viewer.setdefault(viewer, []).append(vote)
                viewers.setdefault(viewer, len(viewers))
    if not viewers:
        raise InputError(f"{strips[0].column.source} has no votes left to count")
    if method.continuous:
        for by_viewer in cast.values():
            by_viewer.update({viewer: [fmean(samples)] for viewer, samples in by_viewer.items()})
    elif missing := sum(int(np.isnan(votes).sum()) for votes in values):
        strip, votes = next(pair for pair in zip(strips, values, strict=True) if np.isnan(pair[1]).any())
        notes.append(str(strip.column.error(int(np.isnan(votes).argmax()), f"no vote ({missing} missing in all)")))

    showings = [
        (s, turn) for s, by_viewer in cast.items() for turn in range(max(map(len, by_viewer.values()), default=0))
    ]
    if len(showings) * len(viewers) > MAX_MATRIX_CELLS:
        raise InputError(f"clips times viewers is more than the limit of {MAX_MATRIX_CELLS:,}")
    matrix = np.full((len(showings), len(viewers)), np.nan)
    for row, (stimulus, turn) in enumerate(showings):
        for viewer, repeats in cast[stimulus].items():
            if turn < len(repeats):
                matrix[row, viewers[viewer]] = repeats[turn]
    if repeated := [stimulus.clip for stimulus, turn in showings if turn == 1]:
        notes.append(f"each viewer's repeated votes are averaged, for {len(repeated)} clips from {repeated[0]!r} on")
    return Ratings(method, tuple(stimulus for stimulus, _ in showings), tuple(viewers), matrix, tuple(notes))
