"""From matched pictures to what is reported: the window's MOS, the interval's PSNR, and the state of the source."""

import math

import numpy as np

from probe.bt1907.blockiness import EdgeFigures, blockiness
from probe.bt1907.jerkiness import SOURCE_STILL_MOTION
from probe.bt1907.pooling import pool_columns
from probe.bt1907.similarity import Floats
from probe.evidence import MatchReading
from probe.sketch.estimator import SpatialEstimator
from probe.sketch.residuals import Pairs
from probe.sketch.sampling import Numbers

# Smaller errors are lost in the sketch's own rounding.
MAX_PSNR_DB = 60.0
# A picture that shows the same frame again, and moves less than this, brings no new samples.
REPEAT_MOTION = 0.5
_PEAK = 255.0
_ROUNDING_S = 1e-6

# A row for each scored picture. Its sample counts the pictures before it that brought samples, less one if it brought
# none. The last columns are those of `TemporalFeatures`.
_END_S, _SAMPLE, _BLOCKINESS, _DISPLAY_MS, _, _REFERENCE_MOTION, _, _MISSED_MOTION = range(8)


class Scorer:
    """Scores one programme. Time that it is not given counts against coverage."""

    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        self._table = np.empty((0, _MISSED_MOTION + 1))
        self._estimator = SpatialEstimator()
        self._samples = 0
        self._shown = -1
        self._squared_errors: list[float] = []
        self._motion_since_freeze = 0.0
        self._last_motions = 0.0, 0.0
        self._measured = False
        self._source_still = self._source_black = False

    def add(self, pairs: Pairs, due: Numbers) -> None:
        """Score pictures against the frames that they show, when the frames `due` should be showing."""
        temporal = self._temporal(pairs, due)
        fresh = (np.diff(pairs.numbers, prepend=self._shown) != 0) | (pairs.figure("motion") >= REPEAT_MOTION)
        self._shown = int(pairs.numbers[-1])
        if fresh.any():
            self._estimator.add((pairs if fresh.all() else pairs.select(fresh)).blocks())
        samples = self._samples - 1 + np.cumsum(fresh)
        self._samples = int(samples[-1]) + 1
        edges = zip(pairs.figure("edges").tolist(), pairs.sent("deltas").tolist(), strict=True)
        edge_losses = [blockiness(EdgeFigures._make(seen), *sent) for seen, sent in edges]
        table = np.concatenate((self._table, np.column_stack((pairs.figure("time_s"), samples, edge_losses, temporal))))
        start = table[:-1, _END_S].searchsorted(table[-1, _END_S] - self._window_s + _ROUNDING_S, side="right")
        self._table = table[start:]
        self._estimator.keep_last(self._samples - int(self._table[0, _SAMPLE]))
        self._squared_errors += pairs.squared_errors().tolist()

        stream = pairs.stream
        still = bool(self._table[-len(due) :, [_REFERENCE_MOTION, _MISSED_MOTION]].max() < SOURCE_STILL_MOTION)
        black = bool(stream.holds(due).all() and stream.records["black"][stream.slots(due)].all())
        self._source_still = still and (self._source_still or not self._measured)
        self._source_black = black and (self._source_black or not self._measured)
        self._measured = True

    def read(self) -> MatchReading:
        """Close the interval."""
        if not len(table := self._table):
            return MatchReading(locked=True)
        psnr_db = None
        if errors := self._squared_errors:
            least = _PEAK**2 * 10 ** (-MAX_PSNR_DB / 10)
            psnr_db = 10 * math.log10(_PEAK**2 / max(sum(errors) / len(errors), least))
        self._squared_errors, self._measured = [], False
        dissimilarity, difference = self._estimator.terms()[(table[:, _SAMPLE] - table[0, _SAMPLE]).astype(np.intp)].T
        mos = pool_columns(dissimilarity, difference, table[:, _BLOCKINESS], table[:, _DISPLAY_MS:]).mos
        coverage = min(1.0, float(table[:, _DISPLAY_MS].sum() / 1000.0 / min(self._window_s, table[-1, _END_S])))
        return MatchReading(True, coverage, mos, psnr_db, self._source_still, self._source_black)

    def _temporal(self, pairs: Pairs, due: Numbers) -> Floats:
        stream = pairs.stream
        known, repeats = stream.holds(due), pairs.numbers != due
        distances = np.zeros(len(due))
        if (frozen := known & repeats).any():
            distances[frozen] = pairs.select(frozen, due).distances()
        columns = stream.records["motion"][stream.slots(due)], repeats, known, distances
        source_motion, missed_motion = self._last_motions
        rows = []
        for motion, repeated, due_is_known, distance in zip(*(column.tolist() for column in columns), strict=True):
            if due_is_known:
                # The source cannot have gone further than the sum of its steps, however noisy the distance.
                self._motion_since_freeze = self._motion_since_freeze + motion if repeated else 0.0
                source_motion, missed_motion = motion, min(distance, self._motion_since_freeze)
            rows.append((source_motion, repeated, missed_motion))
        self._last_motions = source_motion, missed_motion
        return np.column_stack((pairs.figure("display_time_ms"), pairs.figure("motion"), rows))
