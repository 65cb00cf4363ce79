"""The trailing stretch of video that a live MOS covers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from probe.alignment.projections import Flags
from probe.bt1907.features import TemporalFeatures
from probe.bt1907.pooling import pool_columns
from probe.bt1907.similarity import Floats

_ROUNDING_S = 1e-6
# A row for each picture. The evidence's spatial samples come last.
_END_S, _FRESH, _BLOCKINESS = range(3)
_TEMPORAL = slice(3, 3 + len(TemporalFeatures._fields))


@dataclass(frozen=True, slots=True)
class WindowScore:
    """What a window comes to, as the fields of a `Measurement`."""

    mos: float
    mos_window_s: float
    mos_uncertainty: float | None = None


class Window:
    """Keeps the pictures of the `window_s` up to the newest. Time that has no picture counts against coverage.

    `estimate` turns the spatial samples of a run of pictures into the model's two spatial terms for each.
    """

    def __init__(self, window_s: float, estimate: Callable[[Floats], Floats] = np.asarray) -> None:
        self._window_s = window_s
        self._estimate = estimate
        self._table: Floats = np.empty((0, 0))

    def __len__(self) -> int:
        return len(self._table)

    def add(self, ends_s: Floats, temporal: Floats, blockiness: Floats, fresh: Flags, samples: Floats | None) -> None:
        """Take pictures, each with a row of `TemporalFeatures`. Those that are not `fresh` equal the one before.

        Only fresh ones have a row of `samples`, and the first of all is fresh.
        """
        parts = [self._table[-1:, _TEMPORAL.stop :]] * bool(len(self)) + ([] if samples is None else [samples])
        rows = np.concatenate(parts)[np.cumsum(fresh) - (not len(self))]
        table = np.column_stack((ends_s, fresh, blockiness, temporal, rows))
        table = np.concatenate((self._table, table)) if len(self) else table
        start = table[:-1, _END_S].searchsorted(table[-1, _END_S] - self._window_s + _ROUNDING_S, side="right")
        self._table = table[start:]

    def withdraw(self, since_s: float) -> None:
        """Count the pictures from this time on as not measured."""
        if len(self):
            self._table = self._table[: self._table[:, _END_S].searchsorted(since_s)]

    @property
    def measured_s(self) -> float:
        return min(self._window_s, float(self._table[:, _TEMPORAL.start].sum()) / 1000.0)

    @property
    def coverage(self) -> float:
        """The share of the window, or of the time so far if that is shorter, that was measured."""
        return min(1.0, round(self.measured_s / min(self._window_s, float(self._table[-1, _END_S])), 9))

    def score(self) -> WindowScore:
        """Return the score of the pictures, of which there must be one."""
        table, fresh = self._table, self._table[:, _FRESH].astype(bool)
        fresh[0] = True
        dissimilarity, difference = self._estimate(table[fresh, _TEMPORAL.stop :])[np.cumsum(fresh) - 1].T
        pooled = pool_columns(dissimilarity, difference, table[:, _BLOCKINESS], table[:, _TEMPORAL])
        return WindowScore(pooled.mos, self.measured_s)
