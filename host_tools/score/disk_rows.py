"""Rows kept in a temporary file, so that memory does not grow with the length of a clip."""

import os
import tempfile
import weakref
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from probe.alignment.projections import Numbers


class Rows:
    """A row of one `dtype` for each frame. The file has no name, and a forked process may fill it for this one."""

    def __init__(self, dtype: DTypeLike) -> None:
        self._dtype = np.dtype(dtype)
        self._file = tempfile.TemporaryFile(buffering=1 << 18)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, row: NDArray[Any]) -> None:
        self._file.write(row.tobytes())

    def flush(self) -> None:
        self._file.flush()

    def __getitem__(self, number: int) -> NDArray[Any]:
        return np.asarray(self.take(np.array([number]))[0])

    def take(self, numbers: Numbers) -> NDArray[Any]:
        """Return these rows. Each run of neighbours is one read."""
        self.flush()
        rows, size = np.empty(len(numbers), self._dtype), self._dtype.itemsize
        target = rows.reshape(-1).view(np.uint8).data
        starts = np.flatnonzero(np.diff(numbers, prepend=-2) != 1).tolist()
        for start, stop in zip(starts, [*starts[1:], len(numbers)], strict=False):
            os.preadv(self._file.fileno(), [target[start * size : stop * size]], int(numbers[start]) * size)
        return rows
