"""Tells the columns of votes in a wide table from those of names, ages, times and remarks."""

import logging
from collections.abc import Callable

from host_tools.tables import Column, Table
from host_tools.tables.cells import is_missing, is_number, plain
from host_tools.votes import labels, names
from host_tools.votes.grades import GradeReader
from host_tools.votes.methods import ACR
from host_tools.votes.orientation import Rows
from probe.errors import InputError

log = logging.getLogger(__name__)

_NOT_VOTES = (
    *(*names.CLIP, *names.SOURCE, *names.CONDITION, *names.VIEWER, *names.TIME, *names.TRAINING, *names.ERROR_RATE),
    *(*names.NOT_VIEWERS, *names.NAME, *names.CLIP_TRANSLATED),
)


def candidate_columns(table: Table, grades: GradeReader, notes: list[str]) -> list[Column]:
    """The columns of numbers or grades, and those named like their neighbours that have no text but slips."""
    taken = {column.position for column in filter(None, map(table.find, _NOT_VOTES))}

    def is_vote(cell: str) -> bool:
        return is_number(cell) or grades.is_grade(cell)

    def holds_votes(column: Column) -> bool:
        if _in_series(column):
            return all(map(is_missing, column.cells)) or any(map(is_vote, column.cells))
        return labels.mostly(is_vote, column.cells)

    columns = [column for column in table.columns if column.position not in taken and holds_votes(column)]
    if in_words(columns):
        taken |= {column.position for column in columns}
        notes.extend(
            f"{_place(column)} has mostly words that are not grades, so it is not taken as votes; see --grades"
            for column in table.columns
            if column.position not in taken and any(map(grades.is_grade, column.cells))
        )
    for column in columns:
        # A spreadsheet's row numbers have no name either.
        if not column.name and column.position > 1:
            raise InputError(f"{table.source}, column {column.position}: the column has numbers but no name")
    return [column for column in columns if column.name]


def vote_columns(table: Table, columns: list[Column], grades: GradeReader, notes: list[str]) -> list[Column]:
    """Those of the candidates `columns` that hold the same kind of answer as most of them."""
    if columns and not _in_series(columns[0]) and labels.counts_the_rows(columns[0]) and columns[0].position == 1:
        columns = columns[1:]
    for column in filter(None, map(table.find, (*names.AGE, *names.ABOUT_VIEWERS))):
        if column in columns:
            log.info("%s: column %d (%s) is not taken as votes", table.source, column.position, column.name)
            columns = [other for other in columns if other is not column]
    low, high = sorted(grades.ends or (ACR.best, ACR.worst))

    def is_off_scale(cell: str) -> bool:
        return is_number(cell) and not low <= float(plain(cell).replace(",", ".")) <= high

    def fits_the_scale(column: Column) -> bool:
        return _in_series(column) or not labels.mostly(is_off_scale, column.cells)

    # On a wider scale than the one assumed, most columns are off it and all stay.
    if 2 * sum(not labels.mostly(is_off_scale, column.cells) for column in columns) > len(columns):
        columns = _keep(columns, fits_the_scale, f"is mostly outside the scale of {low:g} to {high:g}", notes)
    if in_words(columns):
        return _keep(columns, lambda c: _in_series(c) or not c.is_numeric(), "has numbers among votes in words", notes)
    return _keep(columns, lambda c: _in_series(c) or c.is_numeric(), "has words among votes in numbers", notes)


def in_words(columns: list[Column]) -> bool:
    """Whether half or more of the columns that have votes have them in words."""
    numeric = [column.is_numeric() for column in columns if not all(map(is_missing, column.cells))]
    return bool(numeric) and 2 * sum(numeric) <= len(numeric) and not all(numeric)


def without_strangers(table: Table, columns: list[Column], rows: Rows, notes: list[str]) -> list[Column]:
    """Beside viewer1, viewer2 and so on, or beside files, a column named otherwise holds something else."""
    is_usual = labels.is_numbered if rows == "clips" else labels.is_video_file
    if labels.mostly(is_usual, (column.name for column in columns)):
        columns = _keep(columns, lambda column: is_usual(column.name), "is not named like the others", notes)
    elif rows == "viewers" and labels.mostly(labels.is_numbered, (column.name for column in columns)):
        # A reference among numbered clips is as likely as a viewer's age.
        notes.extend(
            f"{_place(column)} is taken as a clip, though not named like the others; --ignore leaves it out"
            for column in columns
            if not labels.is_numbered(column.name)
        )
    if not columns:
        advice = "if they are words, name them with --grades, best first"
        raise InputError(f"{table.source} has no column of votes; {advice}; {table.describe_columns()}")
    positions = {column.position for column in columns}
    if labels.mostly(_is_series_name, (column.name for column in columns)):
        notes.extend(
            f"{_place(column)} holds no vote, and is left out"
            for column in table.columns
            if column.position not in positions and _in_series(column) and not column.is_numeric()
        )
    for column in columns:
        table.find(column.name)  # refuses a name that stands twice
    return columns


def _is_series_name(name: str) -> bool:
    return labels.is_numbered(name) or labels.is_video_file(name)


def _in_series(column: Column) -> bool:
    return _is_series_name(column.name)


def _keep(columns: list[Column], test: Callable[[Column], bool], flaw: str, notes: list[str]) -> list[Column]:
    kept = []
    for column in columns:
        if test(column):
            kept.append(column)
        else:
            notes.append(f"{_place(column)} {flaw}, so it is not taken as votes")
    return kept


def _place(column: Column) -> str:
    return f"{column.source}: column {column.position} ({column.name})"
