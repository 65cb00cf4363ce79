"""Seeded presentation orders."""

import random
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

# BT.500: the first trials of a session let opinions settle, and their votes do not count.
FIRST_DUMMIES = 5
LATER_DUMMIES = 3


@dataclass(frozen=True)
class Trial:
    """Two conditions of one source, in the order shown."""

    source: str
    first: str
    second: str
    dummy: bool = False

    def swapped(self) -> "Trial":
        """The same two, the other way round."""
        return replace(self, first=self.second, second=self.first)


Session = tuple[Trial, ...]


def make_orders(
    trials: Sequence[Trial], *, viewers: int, session_trials: int, swap: bool, seed: int
) -> list[tuple[Session, ...]]:
    """For each viewer, sessions of at most `session_trials` that together hold every trial once.

    With `swap`, half of a viewer's trials are shown the other way round, and the next viewer gets the other half.
    """
    generator = random.Random(seed)
    orders = []
    turned: set[int] = set()
    for viewer in range(viewers):
        if swap:
            everything = range(len(trials))
            turned = set(everything) - turned if viewer % 2 else set(generator.sample(everything, len(trials) // 2))
        placed = [trial.swapped() if index in turned else trial for index, trial in enumerate(trials)]
        orders.append(_sessions(_shuffle(placed, generator), session_trials, generator))
    return orders


def _shuffle(trials: list[Trial], generator: random.Random) -> list[Trial]:
    """A random order in which no source follows itself, unless there is only one."""
    left = defaultdict(list)
    for trial in generator.sample(trials, len(trials)):
        left[trial.source].append(trial)
    order: list[Trial] = []
    for remaining in range(len(trials), 0, -1):
        sources = [source for source, some in left.items() if some]
        allowed = [source for source in sources if not order or source != order[-1].source] or sources
        # A source with more than half of what remains must come now, or it could not be kept apart later.
        allowed = [source for source in allowed if 2 * len(left[source]) > remaining] or allowed
        (chosen,) = generator.choices(allowed, [len(left[source]) for source in allowed])
        order.append(left[chosen].pop())
    return order


def _sessions(order: list[Trial], session_trials: int, generator: random.Random) -> tuple[Session, ...]:
    count = -(-len(order) // (session_trials - FIRST_DUMMIES))
    sessions = []
    for index in range(count):
        session = order[index * len(order) // count : (index + 1) * len(order) // count]
        for _ in range(LATER_DUMMIES if index else FIRST_DUMMIES):
            others = [trial for trial in order if trial.source != session[0].source] or order
            session.insert(0, replace(generator.choice(others), dummy=True))
        sessions.append(tuple(session))
    return tuple(sessions)
