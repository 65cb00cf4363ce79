"""Finds the votes in a table, whichever way round it is laid out."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from host_tools.tables import Column, Table
from host_tools.tables.cells import is_missing, is_number, name_key
from host_tools.votes import labels, names
from host_tools.votes.grades import GradeReader, WordScale
from host_tools.votes.orientation import Rows, likely_rows, named_rows, slider_time
from host_tools.votes.vote_columns import candidate_columns, in_words, vote_columns, without_strangers
from probe.errors import InputError

log = logging.getLogger(__name__)

_MAX_QUESTION_ROWS = 2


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


def find_strips(
    table: Table, votes: Column | None, notes: list[str], *, rows: Rows | None, grades: GradeReader
) -> tuple[list[Strip], WordScale | None]:
    """The votes as numbers, and the scale whose words they were written in, if any.

    `votes` is the column of a table with one vote a row. Other tables have a column for each viewer or clip, and `rows`
    says which, if the user did.
    """
    if votes:
        viewers = _long_viewers(table)
        (votes,), scale = _in_numbers([votes], grades)
        return [Strip(votes, _stimuli(table, None), viewers)], scale
    if (
        not rows
        and table.find(*names.VIEWER)
        and table.find(*names.CLIP_FILE, *names.CLIP_TRANSLATED, *names.CONDITION)
    ):
        table.require(*names.VOTE)
    rows = rows or named_rows(table)
    table = _without_question_rows(table, grades)
    columns, scale = _in_numbers(vote_columns(table, _candidates(table, rows, grades, notes), grades, notes), grades)
    if rows is None and columns:
        _refuse_unnamed_long_table(table, columns)
        rows = likely_rows(table, columns, notes)
    if rows == "viewers":
        columns = without_strangers(table, columns, rows, notes)
        viewers, clips = _row_viewers(table, columns, notes), _clip_names(table, columns)
        return [Strip(c, [Stimulus(clip)] * len(table), viewers) for c, clip in zip(columns, clips, strict=True)], scale
    first = _unnamed_clips(table)
    columns = [column for column in columns if not first or column.position != first.position]
    columns = without_strangers(table, columns, "clips", notes)
    stimuli = _stimuli(table, first)
    return [Strip(column, stimuli, [column.name] * len(table)) for column in columns], scale


def vote_column(table: Table) -> Column | None:
    """The column of votes, if the table has one vote a row."""
    is_long = table.find(*names.VIEWER, *names.NAME) and table.find(*names.CLIP_FILE, *names.CLIP_TRANSLATED)
    translated = table.find(*names.VOTE_TRANSLATED) if is_long else None
    # Beside a column for each viewer, such a column holds remarks.
    has_series = sum(labels.is_numbered(column.name) for column in table.columns) > 1
    return table.find(*names.VOTE) or (None if has_series else translated)


def _long_viewers(table: Table) -> Sequence[str]:
    by_name = table.find(*names.NAME) if table.find(*names.CLIP_FILE, *names.CLIP_TRANSLATED) else None
    return (table.find(*names.VIEWER) or by_name or table.require(*names.VIEWER)).labels()


def _unnamed_clips(table: Table) -> Column | None:
    """Where no column says which clips the rows are, the first one does."""
    named = table.find(*names.CLIP, *names.CLIP_TRANSLATED, *names.SOURCE, *names.CONDITION) or slider_time(table)
    return None if named else table.columns[0]


def _candidates(table: Table, rows: Rows | None, grades: GradeReader, notes: list[str]) -> list[Column]:
    first = _unnamed_clips(table) if rows == "clips" else None
    return [column for column in candidate_columns(table, grades, notes) if column is not first]


def _in_numbers(columns: list[Column], grades: GradeReader) -> tuple[list[Column], WordScale | None]:
    """Among numbers a word is a slip, and is reported as one."""
    if not in_words(columns):
        return columns, None
    scale = grades.scale_of(columns)
    if scale:
        pairs = zip(scale.words, grades.values(scale), strict=True)
        log.info("%s: reading %s", columns[0].source, ", ".join(f"{word} as {vote:g}" for word, vote in pairs))
    return [grades.in_numbers(column, scale) for column in columns], scale


def _without_question_rows(table: Table, grades: GradeReader) -> Table:
    """Some survey tools write each question's text, and then its id, in full rows below the header."""

    def is_question_row(index: int) -> bool:
        cells = [column.cells[index] for column in table.columns]
        return not any(is_missing(cell) or is_number(cell) or grades.is_grade(cell) for cell in cells)

    if not any(map(labels.holds_timestamps, table.columns)):
        return table
    first = next((index for index in range(min(len(table), _MAX_QUESTION_ROWS + 1)) if not is_question_row(index)), 0)
    if first:
        log.info("%s: the answers start at row %d", table.source, table.columns[0].rows[first])
    return table.take(range(first, len(table))) if first else table


def _refuse_unnamed_long_table(table: Table, votes: list[Column]) -> None:
    repeating = [c for c in table.columns if c.position != votes[0].position and 1 < len(set(c.cells)) < len(table)]
    if len(votes) == 1 and len(repeating) > 1:
        advice = "name its columns viewer, clip and vote, or give --rows"
        raise InputError(f"{table.source} seems to have one vote a row; {advice}; {table.describe_columns()}")


def _row_viewers(table: Table, votes: list[Column], notes: list[str]) -> Sequence[str]:
    """The names of a form's viewers: from the likeliest column that tells them all apart, or else from their rows."""
    if named := table.find(*names.VIEWER):
        return named.labels()
    name, positions = table.find(*names.NAME), {column.position for column in votes}
    before = [c for c in table.columns if c.position < min(positions) and not labels.holds_timestamps(c)]
    texts = [column for column in before if not column.is_numeric()]
    first = [column for column in before[:1] if column is not table.find(*names.AGE)]
    for column in filter(None, (name, *texts, table.find("id"), *first)):
        if all(column.cells) and len(set(map(name_key, column.cells))) == len(table):
            return column.labels()
        if column is name and any(column.cells):
            notes.append(f"{table.source}: a name is missing or stands twice; each row counts as another viewer")
    return [f"row {row}" for row in table.columns[0].rows]


def _clip_names(table: Table, columns: list[Column]) -> list[str]:
    """A form heads the columns of a grid with one question and then each clip in brackets."""
    parts = [column.name.removesuffix("]").rpartition("[") for column in columns]
    is_grid = all(c.name.endswith("]") and clip.strip() for c, (_, _, clip) in zip(columns, parts, strict=True))
    is_form = any(map(labels.holds_timestamps, table.columns))
    if is_form and is_grid and len({question for question, _, _ in parts}) == 1:
        return [clip.strip() for _, _, clip in parts]
    return [column.name for column in columns]


def _clip_column(table: Table, unnamed: Column | None) -> Column | None:
    translated = table.find(*names.CLIP_TRANSLATED)
    return table.find(*names.CLIP_FILE) or translated or table.find(*names.CLIP) or unnamed


def _stimuli(table: Table, unnamed: Column | None) -> list[Stimulus]:
    columns = (_clip_column(table, unnamed), table.find(*names.SOURCE), table.find(*names.CONDITION))
    texts = [column.labels() if column and any(column.cells) else ("",) * len(table) for column in columns]
    rows = list(zip(*texts, strict=True))
    if not any(rows[0]) and not slider_time(table):
        raise InputError(f"{table.source} has no column 'clip' that names the clips; {table.describe_columns()}")
    if not rows[0][0] or len(set(texts[0])) < len(set(rows)):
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
