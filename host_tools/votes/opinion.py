"""Mean scores with their variance and confidence interval.

A viewer's repeated votes are averaged first. The variance divides by N - 1, and the 95% interval is 1.96 S / sqrt(N).
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from host_tools.votes.hidden import differential_votes
from host_tools.votes.layouts import Stimulus
from host_tools.votes.methods import ACR_HIDDEN_REFERENCE
from host_tools.votes.ratings import Floats, Ratings
from host_tools.votes.screening import Screening, mean_of_given, screen

Z_95 = 1.96  # as BT.500 rounds it
MIN_VIEWERS = 15  # BT.500
SCREENING_RULES = ("bt500", "sureal", "none")

_Key = TypeVar("_Key", bound=Hashable)


@dataclass(frozen=True)
class Opinion:
    """A mean over viewers, and the half-width of its 95% interval. What too few votes cannot give is `None`."""

    viewers: int
    mean: float | None
    variance: float | None
    ci95: float | None


@dataclass(frozen=True)
class ClipResult:
    """The panel's opinion of one stimulus, without the rejected viewers and with them."""

    stimulus: Stimulus
    opinion: Opinion
    unscreened: Opinion


@dataclass(frozen=True)
class ConditionResult:
    """The opinion of one condition over all sources."""

    condition: str
    error_rate: float | None
    opinion: Opinion


@dataclass(frozen=True)
class Results:
    """A whole test. `rejected` names the viewers whose votes were left out."""

    ratings: Ratings
    screening: Screening
    rejected: tuple[str, ...]
    clips: tuple[ClipResult, ...]
    conditions: tuple[ConditionResult, ...]
    notes: tuple[str, ...]


def analyse_ratings(ratings: Ratings, *, rule: str = "bt500", reference: str | None = None) -> Results:
    """Screen the viewers by one of `SCREENING_RULES` and average the rest; `reference` matches hidden references."""
    notes = list(ratings.notes)
    screening = screen(ratings, like_sureal=rule == "sureal")
    if screening.rejected.all():
        notes.append("screening would reject every viewer, so all are kept")
    kept = ~screening.rejected | (rule == "none") | screening.rejected.all()
    if kept.sum() < MIN_VIEWERS:
        notes.append(f"BT.500 asks for at least {MIN_VIEWERS} viewers, and this test has {kept.sum()}")
    usual = int(np.median(screening.votes))
    if few := [viewer for viewer, given in zip(ratings.viewers, screening.votes, strict=True) if 2 * given < usual]:
        notes.append(
            f"viewers with under half the usual {usual} votes: {len(few)}, such as {few[0]!r}; a misspelt name?"
        )

    votes = _mean_by(zip(ratings.stimuli, ratings.votes, strict=True))
    if ratings.method.name == ACR_HIDDEN_REFERENCE.name:
        votes = differential_votes(votes, ratings.method.best, reference)
    clips = tuple(ClipResult(stimulus, _opinion(row[kept]), _opinion(row)) for stimulus, row in votes.items())
    by_condition = _mean_by(
        ((s.condition or f"{s.error_rate:g}", s.error_rate), row)
        for s, row in votes.items()
        if s.condition or s.error_rate is not None
    )
    in_order = sorted(by_condition, key=lambda key: key[1] or 0)
    conditions = tuple(ConditionResult(*key, _opinion(by_condition[key][kept])) for key in in_order)
    rejected = tuple(viewer for viewer, keep in zip(ratings.viewers, kept, strict=True) if not keep)
    return Results(ratings, screening, rejected, clips, conditions, tuple(notes))


def _mean_by(rows: Iterable[tuple[_Key, Floats]]) -> dict[_Key, Floats]:
    """Each viewer's mean over the rows of a key: one viewer's votes are not independent, so they count once."""
    groups = defaultdict(list)
    for key, row in rows:
        groups[key].append(row)
    return {key: mean_of_given(np.array(group), 0) for key, group in groups.items()}


def _opinion(row: Floats) -> Opinion:
    votes = row[~np.isnan(row)]
    if votes.size < 2:
        return Opinion(votes.size, float(votes[0]) if votes.size else None, None, None)
    variance = float(votes.var(ddof=1))
    return Opinion(votes.size, float(votes.mean()), variance, Z_95 * math.sqrt(variance / votes.size))
