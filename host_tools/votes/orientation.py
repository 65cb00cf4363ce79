"""Decides whether the rows of a wide table are viewers or clips."""

import logging
from typing import Literal

import numpy as np

from host_tools.tables import Column, Table
from host_tools.votes import labels, names
from probe.errors import InputError

log = logging.getLogger(__name__)

Rows = Literal["viewers", "clips"]
ROWS: tuple[Rows, Rows] = ("viewers", "clips")

# Clips differ more than viewers do. So the votes speak against rows of clips if the columns' means have this many times
# the variance of the rows', in a table of at least this many each way.
_VARIANCE_RATIO = 3
_MIN_SIDE = 4


def named_rows(table: Table) -> Rows | None:
    """What the rows are, if a column's name says so."""
    if table.find(*names.VIEWER):
        return "viewers"
    return "clips" if table.find(*names.CLIP_FILE, *names.SOURCE, *names.CONDITION) or slider_time(table) else None


def slider_time(table: Table) -> Column | None:
    """The seconds into the clip in a continuous test, as opposed to the time at which a form was sent."""
    column = table.find(*names.TIME)
    return column if column and not labels.holds_timestamps(column) else None


def likely_rows(table: Table, votes: list[Column], notes: list[str]) -> Rows:
    """Judge by the form of the names. Where that settles nothing, the rows are clips unless the votes deny it."""
    signs = _signs(table, votes)
    if len(signs) == 1:
        ((rows, sign),) = signs.items()
        log.info("%s: taking the rows as %s, since %s; --rows overrules this", table.source, rows, sign)
        return rows
    doubt = f"{table.source}: it is not clear whether the rows are viewers or clips"
    if signs:
        raise InputError(f"{doubt}: {signs['viewers']}, but {signs['clips']}; give --rows viewers or --rows clips")
    if _columns_differ_more(votes):
        raise InputError(f"{doubt}: the columns differ as clips do; give --rows viewers, or else --rows clips")
    notes.append(f"{doubt}; taking them as clips, so give --rows viewers if that is wrong")
    return "clips"


def _signs(table: Table, votes: list[Column]) -> dict[Rows, str]:
    heads = [column.name for column in votes]
    positions = {column.position for column in votes}
    others = [column for column in table.columns if column.position not in positions]
    found: list[tuple[Rows, str, object]] = [
        ("viewers", "the columns are named like clips", labels.mostly(labels.names_a_clip, heads)),
        ("clips", "the columns are named like viewers", labels.mostly(labels.names_a_viewer, heads)),
        ("clips", "a column is headed as one of clips", table.find(*names.CLIP_TRANSLATED)),
    ]
    for column in others:
        found += [
            ("viewers", f"column {column.position} has a form's times", labels.holds_timestamps(column)),
            ("viewers", f"column {column.position} names viewers", labels.mostly(labels.names_a_viewer, column.cells)),
            ("clips", f"column {column.position} names clips", labels.mostly(labels.names_a_clip, column.cells)),
        ]
    found.append(("viewers", "a column describes viewers", table.find(*names.AGE)))
    return {rows: sign for rows, sign, present in reversed(found) if present}


def _columns_differ_more(columns: list[Column]) -> bool:
    votes = np.ma.masked_invalid([column.numbers(allow_missing=True) for column in columns])
    if min(votes.shape) < _MIN_SIDE or not votes.count():
        return False
    return bool(votes.mean(axis=1).var() > _VARIANCE_RATIO * votes.mean(axis=0).var())
