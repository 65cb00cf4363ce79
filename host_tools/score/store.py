"""Arrays kept in a temporary file, so that memory does not grow with the length of a clip."""

import os
import tempfile
import weakref
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


class Store:
    """A growing one-dimensional array. Its file has no name, and goes when the store does."""

    def __init__(self, dtype: DTypeLike) -> None:
        self.size = 0
        self._dtype = np.dtype(dtype)
        self._file = tempfile.TemporaryFile(buffering=1 << 18)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, values: NDArray[Any]) -> None:
        self._file.write(np.ascontiguousarray(values, self._dtype).data)
        self.size += values.size

    def flush(self) -> None:
        self._file.flush()

    def read(self, start: int, count: int) -> NDArray[Any]:
        self.flush()
        values = np.empty(count, self._dtype)
        os.preadv(self._file.fileno(), [values.data], start * self._dtype.itemsize)
        return values


class Rows:
    """One row of bytes for each frame, all of one length. A forked process may fill it for this one."""

    def __init__(self, width: int) -> None:
        self._store = Store(np.uint8)
        self._width = width

    def append(self, row: NDArray[np.uint8]) -> None:
        self._store.append(row)

    def flush(self) -> None:
        self._store.flush()

    def __getitem__(self, number: int) -> NDArray[np.uint8]:
        return self._store.read(number * self._width, self._width)

    def take(self, numbers: NDArray[np.int64]) -> NDArray[np.uint8]:
        """Return these rows, of which there is at least one. Each run of neighbours is one read."""
        runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
        parts = [self._store.read(int(run[0]) * self._width, len(run) * self._width) for run in runs]
        return (np.concatenate(parts) if len(parts) > 1 else parts[0]).reshape(-1, self._width)
