"""Scores each picture against its frame of the original."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from cy_kernels.compare import block_moments, squared_error
from cy_kernels.pyramid import Pyramid
from probe.bt1907.blockiness import blockiness, edge_figures
from probe.bt1907.features import FrameFeatures, TemporalFeatures
from probe.bt1907.jerkiness import SOURCE_STILL_MOTION
from probe.bt1907.levels import LevelSample, sample_levels, typical_levels
from probe.bt1907.similarity import BLOCK_COUNT, spatial_features
from probe.bt1907.window import Window
from probe.evidence import MatchReading, Picture
from probe.reference.drift import is_real_shift
from probe.reference.likeness import Likeness
from probe.reference.reduced import Store
from probe.reference.shift import better_placement, looks_shifted
from probe.reference.tracker import LOCK_CORRELATION, Match, Tracker

# Shift and levels are looked at on the first picture of a lock, and then at this spacing.
CHECK_EVERY_FRAMES = 12
LEVEL_SAMPLES = 20
FIT_SAMPLES = 8
# Dark or flat pictures can hide a small shift. One found this early in a lock has been there all along.
EARLY_FRAMES = 50
# With no lock, a picture that nearly fits a frame is tried at other shifts at this spacing.
LOOK_EVERY_FRAMES = 25


class ReferenceMatcher:
    """The `Matcher` for an original in `store`, which it takes over."""

    def __init__(self, store: Store, window_s: float) -> None:
        self.shift = (0, 0)
        self._store = store
        self._tracker = Tracker(store)
        self._window = Window(window_s)
        self._moments = np.empty((3, BLOCK_COUNT))
        self._levels: deque[LevelSample | None] = deque(maxlen=LEVEL_SAMPLES)
        self._fits: deque[float] = deque(maxlen=FIT_SAMPLES)
        self._matched = self._look_in = 0
        self._measured = False
        self._source_still = self._source_black = True

    def observe(self, picture: Picture) -> None:
        if picture.frame.skipped:
            self._window.add_gap(picture.frame.skipped * picture.display_time_ms)
        match = self._tracker.follow(picture)
        if self._matched and not self._tracker.locked:
            self._window.clear()
            self._levels.clear()
            self._fits.clear()
            self._matched = 0
        self._look_in = max(0, self._look_in - 1)
        if self._tracker.near_miss is not None and not self._look_in:
            self._look_in = LOOK_EVERY_FRAMES
            picture, match = self._placed(picture, self._tracker.near_miss) or (picture, None)
        if match is None:
            self._window.add_gap(picture.display_time_ms)
            return
        if self._matched % CHECK_EVERY_FRAMES == 0 and match.shown.likeness.correlation >= LOCK_CORRELATION:
            picture, match = self._register(picture, match)
        self._matched += 1
        self._measured = True
        features = self._features(picture, match)
        self._window.add(features)
        self._source_still &= max(match.due.motion, features.temporal.missed_motion) < SOURCE_STILL_MOTION
        self._source_black &= picture.black and match.due is match.shown.frame and match.shown.likeness.flat

    def read(self) -> MatchReading:
        reading = MatchReading(self._tracker.locked)
        if self._tracker.locked and self._measured:
            reading = MatchReading(
                locked=True,
                coverage=self._window.coverage,
                mos=self._window.mos(),
                source_still=self._source_still,
                source_black=self._source_black,
            )
        self._measured = False
        self._source_still = self._source_black = True
        return reading

    def close(self) -> None:
        self._store.close()

    def _register(self, picture: Picture, match: Match) -> tuple[Picture, Match]:
        """Bring shift and gain up to date; return the picture and its match as they are then."""
        on_time = match.due is match.shown.frame
        if on_time and (not self._matched or looks_shifted(picture, match.shown.frame.r2)):
            picture, match = self._placed(picture, match.shown.number) or (picture, match)
        if not match.shown.likeness.flat:
            self._fits.append(match.shown.likeness.unexplained)
        self._levels.append(sample_levels(match.shown.frame.r3, picture.pyramid.r3))
        self._tracker.gain = typical_levels(self._levels).gain
        return picture, match

    def _placed(self, picture: Picture, number: int) -> tuple[Picture, Match] | None:
        """Take up another shift if it makes the picture fit frame `number`, or one near it, clearly better."""
        placement = better_placement(picture, self._store, number, self.shift, settled=self._matched > 0)
        if placement is None:
            return None
        pyramid = Pyramid(picture.frame.format.width, picture.frame.format.height)
        pyramid.scan(picture.frame.luma, *placement.shift)
        if any(placement.shift) and not self._is_real((number, picture.pyramid), (placement.number, pyramid)):
            return None
        moved = replace(picture, pyramid=pyramid, edges=edge_figures(pyramid))
        match = self._tracker.jump_to(placement.number, moved)
        if match is None:
            return None
        self.shift = placement.shift
        if any(self.shift) and self._matched < EARLY_FRAMES:
            self._window.withdraw()
        return moved, match

    def _is_real(self, *before_and_after: tuple[int, Pyramid]) -> bool:
        """Whether a shift is more than drift. Each side is a frame's number and the picture as scanned for it."""
        before, after = (
            Likeness.of(frame.r3, pyramid.r3).unexplained if (frame := self._store.get(number)) else 1.0
            for number, pyramid in before_and_after
        )
        return is_real_shift(before, after, min(self._fits, default=math.inf))

    def _features(self, picture: Picture, match: Match) -> FrameFeatures:
        shown = match.shown.frame
        block_moments(shown.r2, picture.pyramid.r2, self._moments)
        repeated = match.due is not shown
        missed_motion = math.sqrt(squared_error(shown.r2, match.due.r2) / shown.r2.size) if repeated else 0.0
        return FrameFeatures(
            spatial_features(*self._moments, gain=self._tracker.gain),
            blockiness(picture.edges, shown.native_delta, shown.upscaled_delta),
            TemporalFeatures(picture.display_time_ms, picture.motion, match.due.motion, repeated, missed_motion),
        )
