"""Reads the table of pairs for a batch."""

import os
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from host_tools.score.views import RAW_OPTIONS, Input
from host_tools.tables import Cell, Column, Table, read_table
from host_tools.tables.cells import could_be_thousands, is_number, plain
from probe.errors import InputError
from probe.files import StrPath

MAX_PAIRS = 100_000

_REFERENCE = ("reference", "ref", "original", "source", "src")
_PROCESSED = ("processed", "pvs", "distorted", "dist", "clip", "file")
_PROGRAMMES = (("ref_programme", "ref_program"), ("programme", "program"))


@dataclass(frozen=True)
class Pair:
    """One row: its number as a spreadsheet shows it, its cells, and the clips that they name."""

    row: int
    cells: tuple[Cell, ...]
    reference: Input
    processed: Input


@dataclass(frozen=True)
class PairTable:
    """The file, the names of its columns, and its rows."""

    path: StrPath
    header: tuple[str, ...]
    pairs: tuple[Pair, ...]


def read_pairs(path: StrPath, defaults: tuple[Input, Input], encoding: str | None) -> PairTable:
    """Paths count from the table's folder. An option with no cell is taken from `defaults`."""
    table = _with_names(read_table(path, known=(*_REFERENCE, *_PROCESSED), encoding=encoding))
    if len(table) > MAX_PAIRS:
        raise InputError(f"{table.source} has {len(table):,} rows; the limit is {MAX_PAIRS:,}")
    folder = Path() if path == "-" else Path(path).parent
    paths = table.require(*_REFERENCE), table.require(*_PROCESSED)
    options = [
        {name: [column for column in map(table.find, (prefix + name, name)) if column] for name in RAW_OPTIONS}
        for prefix in ("ref_", "")
    ]
    programmes = [_programmes(table.find(*names), len(table)) for names in _PROGRAMMES]
    pairs = []
    for index, row in enumerate(paths[0].rows):
        inputs = []
        for column, raw, numbers, default in zip(paths, options, programmes, defaults, strict=True):
            size, pix_fmt, rate = (_first_cell(raw[name], index) or getattr(default, name) for name in RAW_OPTIONS)
            clip = _locate(folder, column.cells[index])
            inputs.append(Input(clip, size, pix_fmt, rate, numbers[index] or default.programme))
        pairs.append(Pair(row, tuple(_copied(column, index) for column in table.columns), *inputs))
    return PairTable(path, tuple(column.name for column in table.columns), tuple(pairs))


def _first_cell(columns: list[Column], index: int) -> str:
    return next(filter(None, (column.cells[index] for column in columns)), "")


def _with_names(table: Table) -> Table:
    """Two columns with no header are the reference and the processed clip. Empty columns with no name go."""
    columns = [column for column in table.columns if column.name or any(column.cells)]
    if len(columns) == 2 and not any(column.name for column in columns):
        columns = [replace(columns[0], name=_REFERENCE[0]), replace(columns[1], name=_PROCESSED[0])]
    return Table(table.source, tuple(columns))


def _copied(column: Column, index: int) -> Cell:
    """A cell for the table of scores, where decimals have a point and a negative number is no formula."""
    text = column.cells[index]
    if not is_number(text) or (column.decimal_mark not in text and could_be_thousands(text)):
        return text
    number = plain(text).replace(",", ".")
    return float(number) if number[0] in "+-" else number


def _programmes(column: Column | None, count: int) -> list[int]:
    """Each row's programme number, or 0 for none."""
    if column is None:
        return [0] * count
    numbers = np.nan_to_num(column.numbers(allow_missing=True))
    column.refuse((numbers % 1 != 0) | (numbers < 0), "is not a programme number")
    return [int(number) for number in numbers]


def _locate(folder: Path, cell: str) -> str:
    """The file that a cell names, also if it was typed on Windows or with its accents composed another way."""
    if not cell:
        return ""
    spellings = [unicodedata.normalize(form, cell.replace("\\", "/")) for form in ("NFC", "NFD")]
    # Names on disk are taken to be UTF-8, whatever the locale says.
    names = (os.fsdecode(spelling.encode(errors="replace")) for spelling in (cell, *spellings))
    paths = [os.path.join(folder, name) for name in names]  # noqa: PTH118
    return next(filter(os.path.exists, paths), paths[0])
