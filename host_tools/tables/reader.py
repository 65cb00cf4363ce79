"""Finds the table in a file: its sheet, its header, and the rows that are data."""

import logging
import re
import sys
from collections.abc import Iterable
from statistics import median_high

from host_tools.tables.cells import could_be_thousands, is_number, name_key
from host_tools.tables.grids import Grid, Row, read_grids
from host_tools.tables.table import Column, Table
from probe.errors import InputError
from probe.files import StrPath, read_bytes

log = logging.getLogger(__name__)

MAX_BYTES = 64 << 20

_HEADER_SEARCH_ROWS = 50
_UNIT = re.compile(r"|-|%|db|m?s|[km]b(it)?[/p]s|\(.*\)|\[.*\]", re.IGNORECASE)
_SUMMARIES = frozenset({"total", "totals", "grandtotal", "sum", "mean", "average"})


def read_table(path: StrPath, *, known: Iterable[str] = (), encoding: str | None = None) -> Table:
    """Read CSV, tab- or space-separated text, or an .xlsx workbook; `-` is standard input.

    `known` holds the column names that the caller looks for. They tell the header from the titles above it, and the
    sheet with the data from the others. `encoding` is for text that is not in UTF-8, UTF-16 or UTF-32; without it, the
    code page is guessed, with a warning.
    """
    source = "standard input" if path == "-" else str(path)
    data = read_bytes(f"/dev/fd/{sys.stdin.fileno()}" if path == "-" else path, max_bytes=MAX_BYTES)
    grids = [grid for grid in read_grids(data, source, encoding) if grid.rows]
    if not grids:
        raise InputError(f"{source} is empty")
    keys = frozenset(key for key in map(name_key, known) if len(key) > 1)  # one letter is as likely a value
    grid = max(grids, key=lambda grid: (max(_known_counts(grid, keys)), len(grid.rows)))
    if len(grids) > 1:
        log.info("reading %s", grid.source)
    header, rows = _split_header(grid, keys)
    rows = _without_units_and_totals(rows, grid.source)
    if not rows:
        raise InputError(f"{grid.source} has no rows below its header")
    if header and grid.separator:
        _refuse_long_rows(rows, len(header), grid.source)
    return Table(grid.source, _columns(grid, header, rows))


def _known_counts(grid: Grid, keys: frozenset[str]) -> list[int]:
    return [len(keys.intersection(map(name_key, row.cells))) for row in grid.rows[:_HEADER_SEARCH_ROWS]]


def _split_header(grid: Grid, keys: frozenset[str]) -> tuple[list[str], list[Row]]:
    """The header, which is empty if the first row looks like the second, and the rows below it."""
    top = grid.rows[:_HEADER_SEARCH_ROWS]
    filled = [sum(map(bool, row.cells)) for row in top]
    # Titles and export details fill few cells.
    usual = median_high(filled)
    candidates = [index for index, count in enumerate(filled) if 2 * count > usual]
    counts = _known_counts(grid, keys)
    # Once the numbers or repeated answers have begun, a single known word is a value and not a column's name.
    first_data = next((index for index in candidates[1:] if _has_number(top[index]) or _repeats(top[index])), len(top))
    start = max((i for i in candidates if i < first_data or counts[i] > 1), key=lambda i: counts[i])
    header, below = top[start], grid.rows[start + 1 :]
    if not counts[start] and below and _looks_like_data(header, below[0]):
        return [], [header, *below]
    return header.cells, below


def _looks_like_data(first: Row, second: Row) -> bool:
    """Even if one of the two has a bad cell, which must be reported and not taken for a column's name."""
    ours, theirs = _kinds(first), _kinds(second)
    # Viewers may be named by numbers, but then the corner above the clips is empty.
    mostly_numbers = 2 * sum(ours.values()) > len(ours) and min(ours) <= min(theirs)
    return mostly_numbers or (_has_number(first) and ours == theirs)


def _kinds(row: Row) -> dict[int, bool]:
    """Whether each filled cell is a number."""
    return {index: is_number(cell) for index, cell in enumerate(row.cells) if cell}


def _has_number(row: Row) -> bool:
    return any(map(is_number, row.cells))


def _repeats(row: Row) -> bool:
    filled = list(filter(None, row.cells))
    return len(set(filled)) < len(filled)


def _without_units_and_totals(rows: list[Row], source: str) -> list[Row]:
    if rows and all(map(_UNIT.fullmatch, rows[0].cells)):
        rows = rows[1:]
    while rows and _has_number(rows[-1]):
        words = [cell for cell in rows[-1].cells if cell and not is_number(cell)]
        if len(words) != 1 or name_key(words[0]) not in _SUMMARIES:
            break
        log.warning("%s: leaving out row %d, %r, as a summary", source, rows[-1].number, words[0])
        rows = rows[:-1]
    return rows


def _refuse_long_rows(rows: list[Row], width: int, source: str) -> None:
    for row in rows:
        if any(row.cells[width:]):
            advice = "put quotes around cells that hold the separator"
            raise InputError(f"{source}, row {row.number}, column {width + 1}: more cells than the header; {advice}")


def _columns(grid: Grid, header: list[str], rows: list[Row]) -> tuple[Column, ...]:
    numbers = tuple(row.number for row in rows)
    decimal_mark = _decimal_mark(rows, grid.separator)
    columns = []
    for index in range(max(len(header), *(len(row.cells) for row in rows))):
        name = header[index] if index < len(header) else ""
        cells = tuple(row.cells[index] if index < len(row.cells) else "" for row in rows)
        if name or any(cells):
            columns.append(Column(grid.source, name, index + 1, cells, numbers, decimal_mark))
    return tuple(columns)


def _decimal_mark(rows: list[Row], separator: str | None) -> str:
    with_comma = [cell for row in rows for cell in row.cells if "," in cell and is_number(cell)]
    certain = any(separator == ";" or not could_be_thousands(cell) for cell in with_comma)
    return "," if certain else "."
