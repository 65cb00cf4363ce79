"""Writes CSV in which text stays text."""

import csv
import io
import math
from collections.abc import Iterable, Sequence

from host_tools.tables.cells import guard_formula

Cell = str | int | float | bool | None


def csv_line(cells: Iterable[Cell]) -> str:
    """One row with its line end. `None` and NaN become empty cells."""
    line = io.StringIO()
    # With both characters in the terminator, the csv module quotes a cell that holds either.
    csv.writer(line, lineterminator="\r\n").writerow(map(_text, cells))
    return line.getvalue().removesuffix("\r\n") + "\n"


def format_csv(header: Sequence[str], rows: Iterable[Iterable[Cell]]) -> str:
    """A whole table, ready for `probe.files.write_text`."""
    return csv_line(header) + "".join(map(csv_line, rows))


def _text(cell: Cell) -> str:
    if isinstance(cell, str):
        return guard_formula(cell)
    if isinstance(cell, bool):
        return "true" if cell else "false"
    if cell is None or math.isnan(cell):
        return ""
    return str(cell)
