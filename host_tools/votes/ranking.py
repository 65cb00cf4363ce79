"""Ranks the items of a paired comparison with the Bradley-Terry model.

The strengths equal those of Netflix's sureal on the votes of Krasula, Le Callet, Fliegel and Klima.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.sparse.csgraph import connected_components
from scipy.special import expit, log_expit

from host_tools.votes.choices import Choice
from host_tools.votes.opinion import Z_95
from host_tools.votes.ratings import Floats
from host_tools.votes.triads import Triads, find_triads
from probe.errors import InputError

MAX_ITEMS = 1000
# Added each way to every compared pair when some item never wins or never loses, where strengths would be infinite.
_PRIOR_VOTES = 0.5
_RANK_DIGITS = 5  # strengths that agree this far share a rank


@dataclass(frozen=True)
class Ranked:
    """`strength` is in log odds about the group's mean; `preference` is the chance of beating another of the group."""

    name: str
    rank: int
    strength: float
    ci95: float
    preference: float
    wins: float
    comparisons: float


@dataclass(frozen=True)
class Group:
    """Items that comparisons connect, best first. `source` is `None` where the votes of all sources are pooled."""

    source: str | None
    items: tuple[Ranked, ...]
    smoothed: bool


@dataclass(frozen=True)
class Ranking:
    """A whole paired comparison. `panel` holds the triads of the majority."""

    groups: tuple[Group, ...]
    panel: Triads
    viewers: dict[str, Triads]


def rank_choices(choices: Sequence[Choice]) -> Ranking:
    """Rank within each source, and over all of them where they share their items, as systems under test do."""
    by_source: defaultdict[str | None, list[Choice]] = defaultdict(list)
    by_viewer: defaultdict[str | None, list[Choice]] = defaultdict(list)
    for choice in choices:
        by_source[choice.source].append(choice)
        by_viewer[choice.viewer].append(choice)
    shared = sum(len(_items(some)) for some in by_source.values()) > len(_items(choices))
    groups = _groups(None, choices) if shared else []
    for source, some in by_source.items():
        groups += _groups(source, some)
    viewers = {viewer: find_triads(some) for viewer, some in by_viewer.items() if viewer is not None}
    return Ranking(tuple(groups), find_triads(choices), viewers)


def _items(choices: Sequence[Choice]) -> list[str]:
    return sorted({name for choice in choices for name in (choice.winner, choice.loser)})


def _groups(source: str | None, choices: Sequence[Choice]) -> list[Group]:
    index = {name: i for i, name in enumerate(_items(choices))}
    if len(index) > MAX_ITEMS:
        raise InputError(f"{len(index):,} items are compared; the limit is {MAX_ITEMS:,} for each source")
    wins = np.zeros((len(index), len(index)))
    for choice in choices:
        wins[index[choice.winner], index[choice.loser]] += choice.weight
    count, group_of = connected_components(wins, directed=False)
    names = list(index)
    members = (np.flatnonzero(group_of == group) for group in range(count))
    return [_rank(source, [names[i] for i in rows], wins[np.ix_(rows, rows)]) for rows in members]


def _rank(source: str | None, names: list[str], wins: Floats) -> Group:
    comparisons = wins + wins.T
    smoothed = connected_components(wins, connection="strong")[0] > 1
    strengths, errors = _bradley_terry(wins + _PRIOR_VOTES * (comparisons > 0) if smoothed else wins)
    preferences = (expit(strengths[:, None] - strengths).sum(axis=1) - 0.5) / (len(names) - 1)
    levels = strengths.round(_RANK_DIGITS)
    items = (
        Ranked(
            name=names[i],
            rank=1 + int((levels > levels[i]).sum()),
            strength=float(strengths[i]),
            ci95=float(Z_95 * errors[i]),
            preference=float(preferences[i]),
            wins=float(wins[i].sum()),
            comparisons=float(comparisons[i].sum()),
        )
        for i in np.argsort(-levels, kind="stable")
    )
    return Group(source, tuple(items), bool(smoothed))


def _bradley_terry(wins: Floats) -> tuple[Floats, Floats]:
    """The most likely strengths, which sum to 0, and their standard errors."""
    total = wins + wins.T

    # Only differences matter; a cost on the sum pins it and makes the curvature invertible.
    def cost(strengths: Floats) -> tuple[float, Floats]:
        lead, drift = strengths[:, None] - strengths, strengths.sum()
        return drift**2 / 2 - (wins * log_expit(lead)).sum(), drift + (total * expit(lead) - wins).sum(axis=1)

    def curvature(strengths: Floats) -> Floats:
        chance = expit(strengths[:, None] - strengths)
        information = total * chance * chance.T
        return np.asarray(np.diag(information.sum(axis=1)) - information + 1)

    strengths = minimize(cost, np.zeros(len(wins)), jac=True, hess=curvature, method="trust-exact", tol=1e-9).x
    return strengths, np.sqrt(np.diag(np.linalg.inv(curvature(strengths))) - 1 / len(wins) ** 2)
