"""Turns the bytes of a text file or a workbook into rows of trimmed cells."""

import csv
import io
import logging
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from host_tools.tables.cells import is_number, unguard_formula
from host_tools.tables.code_pages import guess_code_page
from probe.errors import InputError
from probe.files import decode_text, detect_encoding

log = logging.getLogger(__name__)

MAX_CELLS = 5_000_000
MAX_UNPACKED_BYTES = 256 << 20

_ZIP_MAGIC = b"PK\x03\x04"
_OLD_EXCEL_MAGIC = b"\xd0\xcf\x11\xe0"
_SEPARATORS = "\t;,"  # in order of preference: a comma may be a decimal mark
_SAMPLE_LINES = 200
_MAX_EXAMPLE = 60
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_CODE_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
_INVISIBLE = "\0\ufeff\u200b "


class Row(NamedTuple):
    """A row that is not empty, and its number in the file."""

    number: int
    cells: list[str]


@dataclass(frozen=True)
class Grid:
    """A text file, or one sheet of a workbook, which has no `separator`."""

    source: str
    rows: list[Row]
    separator: str | None


def read_grids(data: bytes, source: str, encoding: str | None) -> list[Grid]:
    """Split a file by its content, whatever its name says."""
    if data.startswith(_ZIP_MAGIC):
        return _workbook_grids(data, source)
    if data.startswith(_OLD_EXCEL_MAGIC):
        raise InputError(f"{source} is an old or password-protected Excel file; save it as .xlsx or CSV")
    try:
        text = decode_text(data, source)
    except InputError:
        if encoding is None:
            return [_code_page_grid(data, source)]
        text = decode_text(data, source, encoding=encoding)
    return [_text_grid(text, source)]


def _code_page_grid(data: bytes, source: str) -> Grid:
    encoding = guess_code_page(data)
    if encoding is None:
        _refuse_undecodable_cell(data, source)
    grid = _text_grid(decode_text(data, source, encoding=encoding), source)
    example = next((cell for row in grid.rows for cell in row.cells if not cell.isascii()), "")[:_MAX_EXAMPLE]
    log.warning(
        "%s is not UTF-8: reading it as %s, which gives %r; if that is wrong, give --encoding",
        source,
        encoding,
        example,
    )
    return grid


def _refuse_undecodable_cell(data: bytes, source: str) -> None:
    lossy = decode_text(data.decode(detect_encoding(data), "replace").encode(), source)
    for row in _text_grid(lossy, source).rows:
        for column, cell in enumerate(row.cells, start=1):
            if "\N{REPLACEMENT CHARACTER}" in cell:
                advice = "save it as UTF-8, or name its code page, such as --encoding cp1252"
                raise InputError(f"{source}, row {row.number}, column {column}: not UTF-8 text; {advice}")


def _text_grid(text: str, source: str) -> Grid:
    text = _CODE_FENCE.sub("", text)
    declared = _SEPARATOR_LINE.match(text)
    if declared:
        text = "\n" + text[declared.end() :]
    separator = declared[1] if declared else _find_separator(text)
    return Grid(source, _filled_rows(_split(text, separator, source), source), separator)


def _find_separator(text: str) -> str:
    sample = "".join(islice(filter(str.strip, io.StringIO(text)), _SAMPLE_LINES))
    lines = _QUOTED.sub("text", sample).splitlines()
    only_numbers = sum(" " in line.strip() and all(map(is_number, line.split())) for line in lines)
    if 2 * only_numbers > len(lines):
        return " "
    best = max(_SEPARATORS, key=lambda separator: _evenness(lines, separator))
    if _evenness(lines, best):
        return best
    # Words with spaces between them are columns only if numbers are among them; else they are one column of names.
    return " " if lines and any(map(is_number, lines[-1].split()[1:])) else ","


def _evenness(lines: list[str], separator: str) -> int:
    """Counts the lines that `separator` splits, and again those that it splits into the usual number of cells."""
    counts = Counter(line.count(separator) for line in lines if separator in line)
    return counts.total() + max(counts.values(), default=0)


def _split(text: str, separator: str, source: str) -> Iterator[list[str]]:
    if separator == " ":
        yield from ([] if line.lstrip().startswith(("%", "#")) else line.split() for line in io.StringIO(text))
        return
    # A quote that never closes swallows the rest of the file, and with it this last row.
    end = "end of the file"
    reader = csv.reader(io.StringIO(f"{text}\n{end}"), delimiter=separator, skipinitialspace=True)
    row = 0
    try:
        for row, cells in enumerate(reader, start=1):
            if cells and cells[-1].endswith(f"\n{end}"):
                raise InputError(f"{source}, row {row}, column {len(cells)}: a quotation mark is never closed")
            yield [] if cells == [end] else cells
    except csv.Error:
        raise InputError(f"{source}, row {row + 1}: a cell is too long, or a quotation mark is never closed") from None


def _workbook_grids(data: bytes, source: str) -> list[Grid]:
    import openpyxl  # slow to import, and most tables are text

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"{source} unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which we do not read
            sheets = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
            grids = []
            for sheet in sheets:
                sheet.reset_dimensions()  # some writers state them wrongly
                name = f"{source}, sheet {sheet.title}" if len(sheets) > 1 else source
                grids.append(Grid(name, _filled_rows(sheet.iter_rows(values_only=True), name), None))
            return grids
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"{source} is not a readable .xlsx workbook; save it as .xlsx or CSV") from None


def _filled_rows(records: Iterable[Sequence[object]], source: str) -> list[Row]:
    rows = []
    widest = 0
    for number, values in enumerate(records, start=1):
        widest = max(widest, len(values))
        if widest * number > MAX_CELLS:
            raise InputError(f"{source} has more than the limit of {MAX_CELLS:,} cells")
        cells = ["" if value is None else unguard_formula(str(value).strip().strip(_INVISIBLE)) for value in values]
        if any(cells):
            rows.append(Row(number, cells))
    return rows
