"""Opens a table of votes of any kind."""

from collections.abc import Sequence

import numpy as np

from host_tools.tables import Table, read_table
from host_tools.votes import names
from probe.errors import InputError
from probe.files import StrPath

_YES = ("true", "yes", "y", "x", "1", "1.0")
_NO = ("false", "no", "n", "", "0", "0.0")


def read_sheet(path: StrPath, encoding: str | None = None, *, ignore: Sequence[str] = ()) -> Table:
    """The table without the columns `ignore`, and without its training trials, whose votes do not count."""
    table = read_table(path, known=names.KNOWN, encoding=encoding)
    if not any(column.name for column in table.columns):
        raise InputError(f"{table.source} needs a header row, with 'clip' above the names of the clips")
    ignored = {table.require(name).position for name in ignore}
    if len(ignored) == len(table.columns):
        raise InputError(f"--ignore leaves no column of {table.source}")
    table = Table(table.source, tuple(column for column in table.columns if column.position not in ignored))
    training = table.find(*names.TRAINING)
    if training is None:
        return table
    answers = [cell.casefold() for cell in training.cells]
    training.refuse(~np.isin(answers, _YES + _NO), "is neither true nor false")
    counted = [row for row, answer in enumerate(answers) if answer in _NO]
    if not counted:
        raise InputError(f"{table.source} holds training trials only")
    return table.take(counted)
