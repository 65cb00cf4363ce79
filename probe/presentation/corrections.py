"""All that a live probe undoes before it compares pictures: the presentation, the shift and the mask."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from probe.alignment.lock import Lock, Matches
from probe.alignment.original import Digests, Original
from probe.alignment.projections import BLOCK_GRID
from probe.alignment.shift_watch import ShiftWatch
from probe.alignment.tuning import CADENCE_S, NEAR_FRAMES
from probe.bt1907.similarity import Floats
from probe.evidence import MatchReading, Picture, Undone
from probe.presentation.mask import Mask, shows_menu
from probe.presentation.presentation import Geometry
from probe.presentation.regions import Region, blocks_under
from probe.presentation.scaling_loss import NO_LOSS, ScalingLoss
from probe.presentation.screens import LiveScreens
from probe.presentation.tone import is_limited_range
from probe.presentation.watch import PresentationWatch
from probe.video.frame import VideoFormat
from probe.video.shift import NO_SHIFT, Shift


class Corrections:
    """Keeps the three in step. The `named` regions are always masked.

    `menu_s` is when a menu was last seen with no lock.
    """

    def __init__(self, window_s: float, max_wait_s: float, named: tuple[Region, ...]) -> None:
        self._window_s, self._max_wait_s, self._named = window_s, max_wait_s, named
        self.watch = PresentationWatch(VideoFormat(0, 0, Fraction(1)), max_wait_s)
        self.menu_s = self._covered_s = self._frozen_s = -math.inf
        self._blockiness = 0.0
        self._screens = LiveScreens()
        self._mask_anew()
        self._restart(NO_SHIFT)

    @property
    def by_field(self) -> bool:
        """Whether the receiver shows only each frame's first field."""
        weave = self.watch.presentation.weave
        return bool(weave and weave.scan == "first_field")

    def take_format(self, video: VideoFormat) -> bool:
        """Return whether this input format has done away with a presentation."""
        if video is self.watch.video or video == self.watch.video:
            return False
        plain, self.watch = self.watch.presentation.plain, PresentationWatch(video, self._max_wait_s)
        if not plain:
            self._restart(NO_SHIFT)
        return not plain

    def observe(self, picture: Picture, end_s: float) -> None:
        self.watch.observe(picture, self.shifts.shift, end_s - picture.display_time_ms / 1000.0)
        self.shifts.observe(picture, end_s)
        self._screens.add(picture.pyramid.r2, picture.motion, end_s)

    def follow(self, lock: Lock, digests: Digests, now_s: float, *, astray: bool) -> Matches:
        """Match pictures, and learn from how they fit."""
        covered = self.mask.covered_bands.count(1)
        self._screens.forget_before(lock.tracker.time_s)
        matches = lock.follow(digests)
        if self.mask.menu or self.mask.had_menu:
            self.watch.discard()
        if self.mask.covered_bands.count(1) > covered:
            self._covered_s = now_s
        if (matches.repeated & (matches.missed > matches.fit.distance)).sum() > NEAR_FRAMES // 2:
            # The jump at its end is part of a freeze.
            self._frozen_s = float(matches.pairs.figure("time_s")[matches.repeated][-1]) + CADENCE_S
        troubled = lock.tracker.troubled or astray
        self.shifts.note(matches, troubled=troubled)
        self.watch.schedule.note(now_s, troubled=troubled or lock.levels_vary)
        return matches

    def note_no_lock(self, digests: Digests, now_s: float) -> None:
        """Take the pictures that have found no match."""
        if shows_menu(digests, self._screens.between):
            self.menu_s = now_s
        self._screens.forget_before(now_s)

    @property
    def missed_since_s(self) -> float:
        """Since when an overlay that the last pictures have brought to light was taken for damage."""
        return max(self.mask.missed_since_s, self._frozen_s)

    def look(self, originals: list[Original], lock: Lock | None, now_s: float) -> float | None:
        """Look for a presentation, if it is time. On a change, return since when the last one has been wrong."""
        if not lock:
            self.watch.schedule.note(now_s, troubled=True)
        known = not self.watch.pending
        if changed := self.watch.look(
            [self.mask.over(each) if lock else each for each in originals], lock, self.shifts, now_s
        ):
            self._restart(changed[1])
        # A freeze is a freeze under any presentation, and stays in the window.
        return None if not changed else max(changed[0], self._frozen_s if known and lock else -math.inf)

    def without_overlays(self, blockiness: Floats, times_s: Floats) -> Floats:
        """Pictures that were scanned before an overlay was known have its edges, and are held to the last without."""
        tainted = times_s <= self._covered_s
        blockiness = np.where(tainted, np.minimum(blockiness, self._blockiness), blockiness)
        self._blockiness = self._blockiness if tainted[-1] else float(blockiness[-1])
        return blockiness

    def scaling_losses(self, times_s: Floats) -> Floats:
        """How much of the model's two terms the receiver's scaler explains, in the pictures just matched."""
        if not self.loss.scaled:
            return np.zeros((len(times_s), 2))
        visible = slice(None) if self.mask.visible is None else self.mask.visible[BLOCK_GRID.ravel()]
        screens = self._screens.between(times_s[0], times_s[-1])
        return screens.each(times_s, lambda screen: self.loss.terms(screen.pixels, visible))

    def reading(self, lock: Lock) -> MatchReading:
        """What there is to say of them under a lock."""
        watch, size = self.watch, lock.tracker.original.size
        undone: Undone = replace(watch.presentation.undone(), masked_share=round(self.mask.covered_share, 3) or None)
        if not undone.tone and is_limited_range(lock.levels):
            undone = replace(undone, tone="limited_range")
        if self.mask.menu:
            undone = replace(undone, mos_withheld="menu")
        # A scan that the pictures so far could not tell shows as trouble when they start to move.
        elif watch.pending or (watch.scan_open and lock.tracker.troubled):
            undone = replace(undone, mos_withheld="presentation")
        resampled = watch.presentation.resamples(watch.video, size or (watch.video.width, watch.video.height))
        return MatchReading(True, undone=undone, resampled=resampled, size=size)

    def _restart(self, shift: Shift) -> None:
        self.shifts = ShiftWatch(self._window_s, shift)
        presentation = self.watch.presentation
        self.loss: ScalingLoss = NO_LOSS if presentation.plain else ScalingLoss.of(presentation, self.watch.video)
        # A new mask would have to find its overlays again, and the blocks have hardly moved.
        if presentation.geometry.apart(self._masked_geometry) > 1:
            self._mask_anew()

    def _mask_anew(self) -> None:
        self._masked_geometry: Geometry = self.watch.presentation.geometry
        self.mask: Mask = Mask(
            self._screens.between,
            self._masked_geometry.blocks_shown(),
            blocks_under(self._named, self._masked_geometry),
        )
