"""The trailing stretch of video that a live MOS covers."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from probe.alignment.damage import Damage
from probe.alignment.projections import Flags
from probe.alignment.uncertainty import alignment_error, sampling_error
from probe.bt1907.features import TemporalFeatures
from probe.bt1907.pooling import Score, pool_columns, spatial_transient_loss
from probe.bt1907.similarity import Floats

_ROUNDING_S = 1e-6
# A row for each picture. The evidence's spatial samples come last.
_END_S, _FRESH, _BLOCKINESS = range(3)
_TEMPORAL = slice(3, 3 + len(TemporalFeatures._fields))


@dataclass(frozen=True, slots=True)
class WindowScore:
    """What a window comes to, as the fields of a `Measurement`, and the `damage` behind it."""

    mos: float
    mos_window_s: float
    mos_uncertainty: float | None = None
    damage: Damage | None = field(default=None, compare=False)


class Window:
    """Keeps the pictures of the `window_s` up to the newest. Time that has no picture counts against coverage.

    `estimate` turns the spatial samples of a run of pictures into the model's two spatial terms for each. Where
    they are estimates, two more columns give their errors, as `sampling_error` takes them.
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
        table: Floats = np.column_stack((ends_s, fresh.astype(np.float64), blockiness, temporal, rows))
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
        estimates, rows = self._estimate(table[fresh, _TEMPORAL.stop :]), np.cumsum(fresh) - 1
        terms, temporal = estimates[rows, :2], table[:, _TEMPORAL]
        pooled = pool_columns(terms[:, 0], terms[:, 1], table[:, _BLOCKINESS], temporal)
        damage = _damage(pooled, table[:, _END_S], terms, temporal)
        sampling = sampling_error(pooled.mos, damage, estimates[:, 2:], rows) if estimates.shape[1] > 2 else 0.0
        return WindowScore(
            pooled.mos, self.measured_s, math.hypot(alignment_error(damage, self.coverage), sampling), damage
        )


def _damage(pooled: Score, ends_s: Floats, terms: Floats, temporal: Floats) -> Damage:
    display_ms, motion, repeated, missed_motion = temporal.T
    losses, burst_loss = pooled.losses, spatial_transient_loss(pooled, display_ms)
    return Damage(
        steady_loss=losses.coding + losses.blockiness,
        burst_loss=burst_loss,
        freeze_loss=losses.jerkiness + losses.transients - burst_loss,
        ends_s=ends_s,
        display_ms=display_ms,
        terms=terms,
        bursts=1.0 - pooled.spatial_steadiness,
        motion=motion,
        missed_motion=repeated * missed_motion,
    )
