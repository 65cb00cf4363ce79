"""Finds intransitive triads: A better than B, B better than C, and C better than A (BT.1129, Annex 1, section 4)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from host_tools.votes.choices import Choice

MAX_LISTED = 100

_Item = tuple[str, str]  # source and name


@dataclass(frozen=True)
class Triad:
    """Each of `items` was preferred to the next, and the last to the first."""

    source: str | None
    items: tuple[str, str, str]


@dataclass(frozen=True)
class Triads:
    """Of `complete` triads, whose three pairs all have a winner, `intransitive` go round in a circle."""

    complete: int
    intransitive: int
    listed: tuple[Triad, ...]


def find_triads(choices: Sequence[Choice]) -> Triads:
    """A pair that was judged more than once goes to the majority, and has no winner if that is a tie."""
    weights: defaultdict[tuple[_Item, _Item], float] = defaultdict(float)
    for choice in choices:
        weights[(choice.source or "", choice.winner), (choice.source or "", choice.loser)] += choice.weight
    verdicts = sorted(pair for pair, weight in weights.items() if weight > weights.get((pair[1], pair[0]), 0.0))
    beats, beaten_by = defaultdict(set), defaultdict(set)
    for winner, loser in verdicts:
        beats[winner].add(loser)
        beaten_by[loser].add(winner)

    transitive = intransitive = 0
    listed: list[Triad] = []
    for first, second in verdicts:
        transitive += len(beats[first] & beats[second])
        # A circle is counted from its least item only.
        thirds = sorted(third for third in beats[second] & beaten_by[first] if first < min(second, third))
        intransitive += len(thirds)
        room = MAX_LISTED - len(listed)
        listed += [Triad(first[0] or None, (first[1], second[1], third[1])) for third in thirds[:room]]
    return Triads(transitive + intransitive, intransitive, tuple(listed))
