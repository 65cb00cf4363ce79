"""Finds the votes in a table, whichever way round it is laid out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from host_tools.tables import Column, Table
from host_tools.votes import names
from probe.errors import InputError

_NUMBERED = re.compile(r".*\d")


class Stimulus(NamedTuple):
    """What a vote is about. In a continuous test that is one segment of a clip."""

    clip: str
    source: str | None = None
    condition: str | None = None
    error_rate: float | None = None
    start_s: float | None = None


@dataclass(frozen=True)
class Strip:
    """A column of votes, with the stimulus and the viewer of each cell."""

    column: Column
    stimuli: Sequence[Stimulus]
    viewers: Sequence[str]


def find_strips(table: Table, votes: Column | None, notes: list[str]) -> list[Strip]:
    """`votes` is the column of a table with one vote a row. Other tables have a column for each viewer or clip."""
    viewer = table.find(*names.VIEWER)
    if votes:
        return [Strip(votes, _stimuli(table, None), table.require(*names.VIEWER).labels())]
    if viewer:
        if table.find(*names.CLIP, *names.CONDITION):
            table.require(*names.VOTE)
        viewers = viewer.labels()
        return [Strip(column, [Stimulus(column.name)] * len(table), viewers) for column in _vote_columns(table, None)]
    # Where no column says what the rows are, the first one does.
    unnamed = None if table.find(*names.CLIP, *names.SOURCE, *names.CONDITION, *names.TIME) else table.columns[0]
    stimuli = _stimuli(table, unnamed)
    columns = _without_strangers(_vote_columns(table, unnamed), notes)
    return [Strip(column, stimuli, [column.name] * len(table)) for column in columns]


def _vote_columns(table: Table, labels: Column | None) -> list[Column]:
    groups = (names.CLIP, names.SOURCE, names.CONDITION, names.VIEWER, names.TIME, names.TRAINING, names.ERROR_RATE)
    taken = [labels, *(table.find(name) for group in (*groups, names.NOT_VIEWERS) for name in group)]
    columns = [c for c in table.columns if c not in taken and (c.is_numeric() or _NUMBERED.fullmatch(c.name))]
    for column in columns:
        # A spreadsheet's row numbers have no name either.
        if not column.name and column.position > 1:
            raise InputError(f"{table.source}, column {column.position}: the column has numbers but no name")
        table.find(column.name)  # refuses a name that stands twice
    if not (named := [column for column in columns if column.name]):
        raise InputError(f"{table.source} has no column of votes; {table.describe_columns()}")
    return named


def _without_strangers(columns: list[Column], notes: list[str]) -> list[Column]:
    """Beside viewer1, viewer2 and so on, a column named otherwise holds something else."""
    numbered = [column for column in columns if _NUMBERED.fullmatch(column.name)]
    if 2 * len(numbered) <= len(columns):
        return columns
    notes.extend(
        f"{c.source}: column {c.position} ({c.name}) is not taken as a viewer" for c in columns if c not in numbered
    )
    return numbered


def _stimuli(table: Table, unnamed: Column | None) -> list[Stimulus]:
    columns = (table.find(*names.CLIP) or unnamed, table.find(*names.SOURCE), table.find(*names.CONDITION))
    labels = [column.labels() if column and any(column.cells) else ("",) * len(table) for column in columns]
    rows = list(zip(*labels, strict=True))
    if not any(rows[0]) and not table.find(*names.TIME):
        raise InputError(f"{table.source} has no column 'clip' that names the clips; {table.describe_columns()}")
    if not rows[0][0] or len(set(labels[0])) < len(set(rows)):
        # There is no name that tells the stimuli apart, only perhaps the programme's.
        rows = [("_".join(filter(None, row)) or "programme", row[1] or row[0], row[2]) for row in rows]
    return [
        Stimulus(clip, source or None, condition or None, rate)
        for (clip, source, condition), rate in zip(rows, _error_rates(table), strict=True)
    ]


def _error_rates(table: Table) -> Sequence[float | None]:
    column = table.find(*names.ERROR_RATE)
    if column is None:
        return [None] * len(table)
    rates = column.numbers(allow_missing=True)
    column.refuse(rates < 0, "is negative")
    return [None if np.isnan(rate) else float(rate) for rate in rates]
