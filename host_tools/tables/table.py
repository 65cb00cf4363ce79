"""A table that has been read: columns of text that know where each cell came from."""

import logging
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from host_tools.tables.cells import could_be_thousands, is_missing, is_number, name_key, plain
from probe.errors import InputError

log = logging.getLogger(__name__)

_WHOLE_WITH_POINT = re.compile(r"(\d+)[.,]0+")
_MAX_QUOTED = 60
_MAX_LISTED = 12


@dataclass(frozen=True)
class Column:
    """One column. `cells` are trimmed; `rows` and `position` count from 1, as a spreadsheet shows them."""

    source: str
    name: str
    position: int
    cells: tuple[str, ...]
    rows: tuple[int, ...]
    decimal_mark: str

    def error(self, index: int, problem: str) -> InputError:
        """An error about the cell at `index`, with its row and column."""
        name = f" ({self.name})" if self.name else ""
        return InputError(f"{self.source}, row {self.rows[index]}, column {self.position}{name}: {problem}")

    def refuse(self, bad: NDArray[np.bool_], problem: str) -> None:
        """Raise an error about the first `bad` cell, if there is one; `problem` follows its quoted text."""
        if bad.any():
            index = int(np.argmax(bad))
            raise self.error(index, f"{_quote(self.cells[index])} {problem}")

    def texts(self) -> tuple[str, ...]:
        """The cells, none of which may be empty."""
        if "" in self.cells:
            raise self.error(self.cells.index(""), "the cell is empty")
        return self.cells

    def labels(self) -> tuple[str, ...]:
        """The cells as names of things: 7.0 is 7, and the first spelling stands for "ANA" and "Ana." too."""
        first_spelling: dict[str, str] = {}
        label_of: dict[str, str] = {}
        for cell in dict.fromkeys(self.texts()):
            whole = _WHOLE_WITH_POINT.fullmatch(plain(cell))
            label = whole[1] if whole else unicodedata.normalize("NFC", cell)
            label_of[cell] = first_spelling.setdefault(plain(label).casefold().removesuffix("."), label)
            if label_of[cell] != label:
                log.warning("%s: taking %r and %r to be the same", self.source, label, label_of[cell])
        return tuple(label_of[cell] for cell in self.cells)

    def numbers(self, *, allow_missing: bool = False) -> NDArray[np.float64]:
        """The cells as finite numbers. With `allow_missing`, an empty or "n/a" cell gives NaN."""
        values = np.full(len(self.cells), np.nan)
        for index, cell in enumerate(self.cells):
            if not (allow_missing and is_missing(cell)):
                values[index] = self._number(index)
        return values

    def is_numeric(self) -> bool:
        """Whether most of the cells that have a value hold a number."""
        values = [cell for cell in self.cells if not is_missing(cell)]
        return 2 * sum(map(is_number, values)) > len(values)

    def _number(self, index: int) -> float:
        text = plain(self.cells[index])
        if not is_number(text):
            raise self.error(index, f"{_quote(text)} is not a number" if text else "the cell is empty")
        if self.decimal_mark not in text and could_be_thousands(text):
            raise self.error(index, f"{text} is ambiguous; use one decimal mark and no thousands separator")
        value = float(text.replace(",", "."))
        if not math.isfinite(value):
            raise self.error(index, f"{_quote(text)} is too large")
        return value


@dataclass(frozen=True)
class Table:
    """Columns of equal length, with at least one row. Without a header row, their names are empty."""

    source: str
    columns: tuple[Column, ...]

    def __len__(self) -> int:
        return len(self.columns[0].cells)

    def find(self, *names: str) -> Column | None:
        """The column with the first of `names` that the table has, whatever its case, spaces and punctuation."""
        for name in names:
            found = [column for column in self.columns if column.name and name_key(column.name) == name_key(name)]
            exact = [column for column in found if column.name == name]
            if len(found) > 1 and len(exact) != 1:
                positions = f"{found[0].position} and {found[1].position}"
                raise InputError(f"{self.source}: columns {positions} are both named {name!r}")
            if found:
                return (exact or found)[0]
        return None

    def require(self, *names: str) -> Column:
        """Like `find`, but the column must be there."""
        column = self.find(*names)
        if column is None:
            raise InputError(f"{self.source} has no column named {names[0]!r}; {self.describe_columns()}")
        return column

    def take(self, indices: Sequence[int]) -> "Table":
        """The rows at `indices`, which keep their numbers."""
        columns = (
            replace(column, cells=tuple(column.cells[i] for i in indices), rows=tuple(column.rows[i] for i in indices))
            for column in self.columns
        )
        return Table(self.source, tuple(columns))

    def describe_columns(self) -> str:
        """A clause that lists the columns, for error messages."""
        names = [_quote(column.name) for column in self.columns if column.name]
        if not names:
            return "it has no header row"
        return "its columns are " + ", ".join(names[:_MAX_LISTED]) + (", ..." if len(names) > _MAX_LISTED else "")


def _quote(text: str) -> str:
    return repr(text if len(text) <= _MAX_QUOTED else f"{text[:_MAX_QUOTED]}...")
