"""Finds the metrics and the viewers' scores in one table, or in two."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from host_tools.j149.joining import KEY_NAMES, join_rows
from host_tools.j149.scores import Scale, Scores, Spread
from host_tools.tables import Column, Table, read_table
from probe.errors import InputError
from probe.files import StrPath
from probe.j149.curves import Floats

MAX_CLIPS = 50_000

_SIX_COLUMNS = ("src", "hrc", "vqm", "viewers", "mos", "variance")
_METRIC = ("vqm", "metric", "objective")
_SCORE = ("mos", "dmos", "mean opinion score", "subjective", "preference")
_VIEWERS = ("viewers", "num_view", "num_viewers", "n_viewers", "observers", "subjects", "votes", "n")
_VARIANCE = ("variance", "var", "mos_var", "mos_variance")
_DEVIATION = ("std", "sd", "stdev", "stddev", "standard deviation", "mos_std")
_KNOWN = (*KEY_NAMES, *_METRIC, *_SCORE, *_VIEWERS, *_VARIANCE, *_DEVIATION, "ci95")
# Difference scores can pass the end of their scale a little; more than this means a wrong --best or --worst.
_OVERSHOOT = 0.25
_MAX_NOTES = 5


def load_scores(
    path: StrPath,
    *,
    best: float,
    worst: float,
    metrics: Sequence[str] = (),
    score: str | None = None,
    votes: StrPath | None = None,
    encoding: str | None = None,
) -> Scores:
    """Read the columns `metrics` of a table, and the viewers' scores from it or from the table `votes`.

    A row that lacks one of the values is left out, with a note.
    """
    if best == worst or not math.isfinite(best - worst):
        raise InputError("--best and --worst must be two different numbers")
    known = (*_KNOWN, *metrics, *filter(None, [score]))
    notes: list[str] = []
    table = _name_six_columns(read_table(path, known=known, encoding=encoding), metrics, notes)
    if len(table) > MAX_CLIPS:
        raise InputError(f"{table.source} has {len(table):,} rows; the limit is {MAX_CLIPS:,}")
    panel = table
    if votes is not None:
        table, panel = join_rows(table, read_table(votes, known=known, encoding=encoding), notes)

    scale = Scale(best, worst)
    score_column = panel.require(score) if score else _score_column(panel)
    metric_columns = [table.require(name) for name in metrics] or [_only_metric(table, score_column)]
    if score_column in metric_columns:
        raise InputError(f"the column {score_column.name!r} cannot be both the metric and the viewers' score")
    viewers, variance = panel.find(*_VIEWERS), panel.find(*_VARIANCE, *_DEVIATION)
    needed = [score_column, *metric_columns, *([viewers, variance] if viewers and variance else [])]
    complete = _complete_rows(needed, notes)

    spread = None
    if viewers and variance:
        spread = Spread(_variances(variance, panel)[complete] / scale.span**2, _counts(viewers)[complete])
    else:
        notes.append(f"{panel.source} needs columns 'viewers' and 'variance' for resolving power and outliers")
    values = {column.name: column.numbers(allow_missing=True)[complete] for column in metric_columns}
    return Scores(scale, _common_scores(score_column, scale)[complete], spread, values, tuple(notes))


def _name_six_columns(table: Table, metrics: Sequence[str], notes: list[str]) -> Table:
    """Name the columns of Appendix II's layout, where it has no header or one that we do not understand."""
    columns = [column for column in table.columns if any(column.cells)]
    has_header = any(column.name for column in columns)
    if has_header and (metrics or table.find(*_SCORE)):
        return table
    if len(columns) != len(_SIX_COLUMNS):
        if has_header:
            return table
        raise InputError(f"{table.source} has no header row, so it needs six columns: {', '.join(_SIX_COLUMNS)}")
    if has_header:
        notes.append(f"{table.source}: taking the columns to be {', '.join(_SIX_COLUMNS)}")
    return Table(table.source, tuple(replace(c, name=name) for c, name in zip(columns, _SIX_COLUMNS, strict=True)))


def _score_column(table: Table) -> Column:
    found = [column for name in _SCORE if (column := table.find(name))]
    if len(found) != 1:
        advice = "name the viewers' scores with --score, or give their table with --votes"
        problem = "more than one column of scores" if found else "no column named 'mos' or 'dmos'"
        raise InputError(f"{table.source} has {problem}; {advice}; {table.describe_columns()}")
    return found[0]


def _only_metric(table: Table, score_column: Column) -> Column:
    if named := table.find(*_METRIC):
        return named
    taken = [score_column, *map(table.find, _KNOWN)]
    others = [column for column in table.columns if column.name and column not in taken and column.is_numeric()]
    if len(others) != 1:
        raise InputError(f"name the metric's column in {table.source} with --metric; {table.describe_columns()}")
    return others[0]


def _complete_rows(columns: list[Column], notes: list[str]) -> NDArray[np.intp]:
    missing = np.isnan([column.numbers(allow_missing=True) for column in columns])
    incomplete = np.flatnonzero(missing.any(axis=0))
    if incomplete.size == missing.shape[1]:
        raise columns[int(missing.sum(axis=1).argmax())].error(0, "no row has all the values that a fit needs")
    for row in incomplete[:_MAX_NOTES]:
        notes.append(str(columns[missing[:, row].argmax()].error(row, "no value, so the row is left out")))
    if incomplete.size > _MAX_NOTES:
        notes.append(f"{incomplete.size - _MAX_NOTES} more rows without a value are left out")
    return np.flatnonzero(~missing.any(axis=0))


def _common_scores(column: Column, scale: Scale) -> Floats:
    common = scale.to_common(column.numbers(allow_missing=True))
    column.refuse(
        np.abs(common - 0.5) > 0.5 + _OVERSHOOT, f"is far outside --best {scale.best:g} --worst {scale.worst:g}"
    )
    return common


def _variances(column: Column, table: Table) -> Floats:
    values = column.numbers(allow_missing=True)
    column.refuse(values < 0, "is negative")
    return values if table.find(*_VARIANCE) else values**2


def _counts(column: Column) -> Floats:
    values = column.numbers(allow_missing=True)
    column.refuse(values < 1, "is not a number of viewers")
    return values
