"""Reads the table of pairs for a batch."""

import logging
import os
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from host_tools.score.views import RAW_OPTIONS, Input
from host_tools.tables import Cell, Column, Table, read_table
from host_tools.tables.cells import could_be_thousands, is_missing, is_number, plain
from probe.errors import InputError
from probe.files import StrPath
from probe.video.raw import has_raw_suffix, parse_options

log = logging.getLogger(__name__)

MAX_PAIRS = 100_000

_REFERENCE = ("reference", "ref", "original", "source", "src")
_PROCESSED = ("processed", "pvs", "distorted", "dist", "clip", "file")
_PROGRAMMES = (("ref_programme", "ref_program"), ("programme", "program"))
_PATHS_TRIED = 20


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
    paths = _path_column(table, _REFERENCE, folder), _path_column(table, _PROCESSED, folder)
    found = {prefix + name: _option(table.find(prefix + name), name) for prefix in ("ref_", "") for name in RAW_OPTIONS}
    options = [
        {name: [option for option in (found[prefix + name], found[name]) if option] for name in RAW_OPTIONS}
        for prefix in ("ref_", "")
    ]
    programmes = [_programmes(table.find(*names), len(table)) for names in _PROGRAMMES]
    pairs = []
    for index, row in enumerate(paths[0].rows):
        inputs = []
        for column, raw, numbers, default in zip(paths, options, programmes, defaults, strict=True):
            clip = _locate(folder, column.cells[index])
            size, pix_fmt, rate = (
                _first_cell(raw[name], index, clip) or getattr(default, name) for name in RAW_OPTIONS
            )
            inputs.append(Input(clip, size, pix_fmt, rate, numbers[index] or default.programme))
        pairs.append(Pair(row, tuple(_copied(column, index) for column in table.columns), *inputs))
    return PairTable(path, tuple(column.name for column in table.columns), tuple(pairs))


class _Option(NamedTuple):
    """A column that describes raw video. It is `sound` if every cell is a value of that option."""

    column: Column
    sound: bool


def _path_column(table: Table, names: tuple[str, ...], folder: Path) -> Column:
    """The first column of these names that names a file. The others, such as `clip` beside `file`, may be titles."""
    columns = filter(None, map(table.find, names))
    with_files = (c for c in columns if any(_is_file(folder, cell) for cell in c.cells[:_PATHS_TRIED]))
    return next(with_files, None) or table.require(*names)


def _is_file(folder: Path, cell: str) -> bool:
    return os.path.isfile(_locate(folder, cell))  # noqa: PTH113  (pathlib raises for a name that is too long)


def _option(column: Column | None, name: str) -> _Option | None:
    """None if the column is the user's own, such as a size in megabytes."""
    if column is None:
        return None
    fits = [_is_value(name, cell) for cell in column.cells if cell]
    if 2 * sum(fits) < len(fits):
        _note_own_column(column, f"--{name.replace('_', '-')}")
        return None
    return _Option(column, all(fits))


def _is_value(name: str, cell: str) -> bool:
    try:
        parse_options(*(cell if option == name else None for option in RAW_OPTIONS))
    except InputError:
        return False
    return True


def _note_own_column(column: Column, option: str) -> None:
    log.info("%s: column %r does not hold values of %s, so it is only copied", column.source, column.name, option)


def _first_cell(options: list[_Option], index: int, clip: str) -> str:
    """A bad cell is an error for raw video only. Other clips describe themselves."""
    cells = (column.cells[index] for column, sound in options if sound or has_raw_suffix(clip))
    return next(filter(None, cells), "")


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
    if column is None or all(map(is_missing, column.cells)):
        return [0] * count
    if not column.is_numeric():
        _note_own_column(column, "--programme")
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
