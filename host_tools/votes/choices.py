"""Reads the votes of a paired comparison."""

import logging
import unicodedata
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from host_tools.tables import Column, Table
from host_tools.tables.cells import is_missing, is_number, plain
from host_tools.votes import names
from probe.errors import InputError

log = logging.getLogger(__name__)

_TIES = ("tie", "same", "equal", "=")


class Choice(NamedTuple):
    """`winner` was preferred to `loser`, `weight` times; a tie is half a choice each way."""

    viewer: str | None
    source: str | None
    winner: str
    loser: str
    weight: float


def holds_choices(table: Table) -> bool:
    """Whether the columns are those of a paired comparison."""
    return bool(table.find(*names.CHOICE) and table.find(*names.OTHER, *names.SECOND))


def read_choices(table: Table) -> list[Choice]:
    """Rows hold `preferred` and `other`, or `a`, `b` and the `choice` between them, which may be left empty."""
    choice, other = table.require(*names.CHOICE), table.find(*names.OTHER)
    first, second = (choice, other) if other else (table.require(*names.FIRST), table.require(*names.SECOND))
    # As one column, so that a name has one spelling in both.
    both = replace(first, cells=first.texts() + second.texts(), rows=first.rows * 2).labels()
    firsts, seconds = both[: len(table)], both[len(table) :]
    second.refuse(np.array(firsts) == np.array(seconds), "is compared with itself")
    viewers, sources = (
        column.labels() if column else [None] * len(table)
        for column in (table.find(*names.VIEWER), table.find(*names.SOURCE))
    )
    counts = np.ones(len(table))
    if count := table.find(*names.COUNT):
        counts = count.numbers()
        count.refuse(counts < 0, "is negative")

    choices = []
    unanswered = []
    for row, (a, b) in enumerate(zip(firsts, seconds, strict=True)):
        shares = (1.0, 0.0) if other else _shares(choice, row, first, second)
        if not any(shares):
            unanswered.append(row)
        for winner, loser, share in ((a, b, shares[0]), (b, a, shares[1])):
            if weight := float(share * counts[row]):
                choices.append(Choice(viewers[row], sources[row], winner, loser, weight))
    if not choices:
        raise InputError(f"{table.source} has no votes yet")
    if unanswered:
        log.warning("%s", choice.error(unanswered[0], f"no vote ({len(unanswered)} missing in all)"))
    return choices


def _shares(choice: Column, row: int, first: Column, second: Column) -> tuple[float, float]:
    """How much of a vote goes to each of the two."""
    answer, a, b = (unicodedata.normalize("NFC", column.cells[row]).casefold() for column in (choice, first, second))
    if is_missing(answer) and answer not in (a, b):
        return 0.0, 0.0
    if is_number(answer) and answer not in (a, b):
        answer = f"{float(plain(answer).replace(',', '.')):g}"
    # Names come before places, since systems may well be called A and B.
    for of_first, of_second in ((a, b), ("a", "b"), ("1", "2"), ("first", "second"), ("left", "right")):
        if answer in (of_first, of_second):
            return float(answer == of_first), float(answer == of_second)
    if answer in _TIES:
        return 0.5, 0.5
    raise choice.error(row, f"{choice.cells[row]!r} is not 1, 2, tie or the name of one of the two")
