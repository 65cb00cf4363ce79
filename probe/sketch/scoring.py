"""From matched pictures to what is reported: the window's MOS, the interval's PSNR, and the state of the source."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from probe.bt1907.blockiness import EdgeFigures, blockiness
from probe.bt1907.features import FrameFeatures, TemporalFeatures
from probe.bt1907.jerkiness import SOURCE_STILL_MOTION
from probe.bt1907.pooling import pool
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


class _Entry(NamedTuple):
    """A scored picture. `sample` counts the pictures before it that brought samples, less one if it brought none."""

    end_s: float
    sample: int
    blockiness: float
    temporal: TemporalFeatures


class Scorer:
    """Scores one programme. Time that it is not given counts against coverage."""

    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        self._entries: deque[_Entry] = deque()
        self._estimator = SpatialEstimator()
        self._samples = 0
        self._shown = -1
        self._squared_errors: list[float] = []
        self._motion_since_freeze = 0.0
        self._measured = False
        self._source_still = self._source_black = False

    def add(self, pairs: Pairs, due: Numbers) -> None:
        """Score pictures against the frames that they show, when the frames `due` should be showing."""
        temporal = self._temporal(pairs, due)
        fresh = (np.diff(pairs.numbers, prepend=self._shown) != 0) | (pairs.figure("motion") >= REPEAT_MOTION)
        self._shown = int(pairs.numbers[-1])
        if fresh.any():
            self._estimator.add((pairs if fresh.all() else pairs.select(fresh)).blocks())
        samples = (self._samples - 1 + np.cumsum(fresh)).tolist()
        self._samples = samples[-1] + 1
        edges = zip(pairs.figure("edges").tolist(), pairs.sent("deltas").tolist(), strict=True)
        edge_losses = [blockiness(EdgeFigures._make(seen), *sent) for seen, sent in edges]
        self._entries.extend(map(_Entry, pairs.figure("time_s").tolist(), samples, edge_losses, temporal))
        while (
            self._entries[0].end_s <= self._entries[-1].end_s - self._window_s + _ROUNDING_S < self._entries[-1].end_s
        ):
            self._entries.popleft()
        self._estimator.keep_last(self._samples - self._entries[0].sample)
        self._squared_errors += pairs.squared_errors().tolist()

        stream = pairs.stream
        still = all(max(frame.reference_motion, frame.missed_motion) < SOURCE_STILL_MOTION for frame in temporal)
        black = bool(stream.holds(due).all() and stream.records["black"][stream.slots(due)].all())
        self._source_still = still and (self._source_still or not self._measured)
        self._source_black = black and (self._source_black or not self._measured)
        self._measured = True

    def read(self) -> MatchReading:
        """Close the interval."""
        if not self._entries:
            return MatchReading(locked=True)
        psnr_db = None
        if errors := self._squared_errors:
            least = _PEAK**2 * 10 ** (-MAX_PSNR_DB / 10)
            psnr_db = 10 * math.log10(_PEAK**2 / max(sum(errors) / len(errors), least))
        self._squared_errors, self._measured = [], False
        spatial, first = self._estimator.features(), self._entries[0].sample
        frames = [
            FrameFeatures(spatial[sample - first], edges, temporal) for _, sample, edges, temporal in self._entries
        ]
        measured_s = sum(frame.temporal.display_time_ms for frame in frames) / 1000.0
        coverage = min(1.0, measured_s / min(self._window_s, self._entries[-1].end_s))
        return MatchReading(True, coverage, pool(frames).mos, psnr_db, self._source_still, self._source_black)

    def _temporal(self, pairs: Pairs, due: Numbers) -> list[TemporalFeatures]:
        stream = pairs.stream
        known, repeats = stream.holds(due), pairs.numbers != due
        distances = np.zeros(len(due))
        if (frozen := known & repeats).any():
            distances[frozen] = pairs.select(frozen, due).distances()
        reference_motions = stream.records["motion"][stream.slots(due)]
        columns = pairs.figure("display_time_ms"), pairs.figure("motion"), reference_motions, repeats, known, distances
        last = self._entries[-1].temporal if self._entries else TemporalFeatures(0.0, 0.0, 0.0)
        features = []
        for display_ms, motion, reference_motion, repeated, due_is_known, distance in zip(
            *(column.tolist() for column in columns), strict=True
        ):
            if due_is_known:
                # The source cannot have gone further than the sum of its steps, however noisy the distance.
                self._motion_since_freeze = self._motion_since_freeze + reference_motion if repeated else 0.0
                missed_motion = min(distance, self._motion_since_freeze)
            else:
                reference_motion, missed_motion = last.reference_motion, last.missed_motion
            last = TemporalFeatures(display_ms, motion, reference_motion, repeated, missed_motion)
            features.append(last)
        return features
