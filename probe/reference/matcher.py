"""Scores each picture against its frame of the original."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cy_kernels.compare import block_moments
from probe.alignment.backlog import Backlog
from probe.alignment.follower import Follower
from probe.alignment.pairs import Pairs
from probe.alignment.projections import BLOCK_GRID, MEAN_COUNT, Flags, project
from probe.alignment.thumbnails import FULL_SAMPLES, THUMBNAIL_SIZE, thumbnail
from probe.bt1907.blockiness import blockiness_column
from probe.bt1907.pooling import spatial_terms
from probe.bt1907.similarity import BLOCK_COUNT, Floats, spatial_features
from probe.evidence import MatchReading, Picture
from probe.meter.colour import MatchedColours
from probe.presentation.regions import Region
from probe.reference.original import ReducedOriginal
from probe.reference.reduced import R2_SHAPE, FrameStore
from probe.video.shift import Shift

# Pictures wait at R2, in 130 kB each: for a batch, and for a live original that runs a little behind.
MAX_WAIT_S = 2.0
MAX_WAITING_PICTURES = 128
# The frames behind the picture that stay at hand, for a passage that plays twice, and the most behind a freeze's clock.
HISTORY_FRAMES = 100
PAUSE_FRAMES = 200


class _Backlog(Backlog):
    def __init__(self) -> None:
        fields = [
            ("projections", np.int16, FULL_SAMPLES),
            ("sums", np.uint16, MEAN_COUNT),
            ("thumbnail", np.uint8, THUMBNAIL_SIZE),
            ("r2", np.uint8, R2_SHAPE),
        ]
        super().__init__(MAX_WAITING_PICTURES, fields)

    def _sample(self, picture: Picture, shift: Shift, row: int) -> None:
        r2 = picture.pyramid.r2
        projections, sums = project(r2)
        values = projections[:FULL_SAMPLES], sums, thumbnail(picture.pyramid.r3), r2
        for field, value in zip(self._fields, values, strict=True):
            field[row] = value


class ReferenceMatcher(Follower[ReducedOriginal]):
    """The `Matcher` for an original in `store`, which it takes over."""

    def __init__(self, store: FrameStore, window_s: float, masked: tuple[Region, ...] = ()) -> None:
        super().__init__(window_s, _Backlog(), MAX_WAIT_S, masked)
        self._original, self._fields = ReducedOriginal(store), ReducedOriginal(store, by_field=True)
        self._moments = np.empty((3, BLOCK_COUNT))
        self._colours = MatchedColours()

    def observe(self, picture: Picture) -> None:
        super().observe(picture)
        elapsed = round(self._now_s * self._original.rate) - 1
        self._original.store.check(self._followed[1].tracker.due(self._now_s) if self._followed else elapsed)

    def read(self) -> MatchReading:
        return replace(super().read(), colours=self._colours.read(self._now_s))

    def close(self) -> None:
        self._original.store.close()

    def _update(self) -> None:
        tracker = self._followed[1].tracker if self._followed else None
        for original in (self._original, self._fields):
            original.keep_near(*((tracker.shown, tracker.due(tracker.time_s)) if tracker else ()))
        if tracker is None:
            return
        self._original.store.release(max(tracker.due(self._now_s) - PAUSE_FRAMES, tracker.shown - HISTORY_FRAMES))

    def _originals(self) -> Iterator[ReducedOriginal]:
        if len(self._original.searchable(0)):
            yield self._original

    def _horizon(self, original: ReducedOriginal, due: int) -> tuple[float, bool]:
        return original.store.horizon(due)

    def _first_fields(self, original: ReducedOriginal) -> ReducedOriginal | None:
        return None if original.first_lines is None else self._fields

    def _measure(self, original: ReducedOriginal, pairs: Pairs, fresh: Flags) -> tuple[Floats, Floats | None]:
        frames = [self._compared(original).reduced(number) for number in pairs.numbers.tolist()]
        self._colours.add(pairs, [frame.colour for frame in frames])
        spatial, r2, visible = [], pairs.digests["r2"], pairs.frames.visible
        blocks = slice(None) if visible is None else visible[BLOCK_GRID.ravel()]
        for index in np.flatnonzero(fresh).tolist():
            block_moments(frames[index].r2, r2[pairs.rows[index]], self._moments)
            spatial.append(spatial_features(*self._moments[:, blocks], gain=pairs.levels.gain))
        deltas = np.array([(frame.native_delta, frame.upscaled_delta) for frame in frames])
        return blockiness_column(pairs.figure("edges"), deltas), spatial_terms(np.array(spatial)) if spatial else None
