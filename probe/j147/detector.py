"""Finds and follows the markers in pictures of one size."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from probe.j147.grid import Grid
from probe.j147.profile import Profile
from probe.j147.search import GridSearch
from probe.j147.tally import LOCK_SIGNIFICANCE, Counts, FrameReading, Tally, significance
from probe.video.frame import Plane

# Intervals in a row that each show this much, as chance does once in 160 tries, add up their evidence.
HOLD_SIGNIFICANCE = 2.5
# An intra picture can show the markers that the rest have lost. Chance gets this far once in 4e10 pictures at most.
PICTURE_SIGNIFICANCE = 7.0
# What is left of the earlier evidence after each interval.
_FADE = 0.8
# Large chips still lock a pixel or two from their place, so such a rise of the FDR also starts a search.
_SUDDEN_RISE = 0.08


@dataclass(frozen=True)
class Detection:
    """What an interval showed, since the grid last moved."""

    locked: bool
    counts: Counts


class Detector:
    """Reads the markers where the search has found them."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._search = GridSearch(grid)
        self._tally = Tally(grid)
        self._locked, self._fdr = False, 0.0
        self._seen_clearly = False
        self._earlier: NDArray[np.floating] | float = 0.0

    @classmethod
    def for_size(cls, profile: Profile, width: int, height: int) -> "Detector | None":
        """Return a detector, or None if the picture is smaller than a block."""
        grid = Grid.lay_out(profile, width, height)
        return cls(grid) if len(grid) else None

    def observe(self, luma: Plane) -> FrameReading:
        """Read a frame."""
        self._search.observe(luma, locked=self._locked)
        if self._search.shift != self._tally.grid.shift:
            self._tally = Tally(self._grid.moved(self._search.shift))
            self._earlier, self._seen_clearly = 0.0, False
        reading = self._tally.add(luma)
        if not self._locked and self._grid.profile.bits == "random":
            self._seen_clearly |= (1 - 2 * reading.distance) * math.sqrt(reading.grid.witnesses) >= PICTURE_SIGNIFICANCE
        return reading

    def take(self) -> Detection | None:
        """Close the interval; None if it had no frame."""
        if not self._tally.frames:
            return None
        counts = self._tally.take()
        alone = significance(counts.scores)
        locked = alone >= HOLD_SIGNIFICANCE
        earlier, self._earlier = self._earlier, 0.0
        if locked and not (self._locked or self._seen_clearly or alone >= LOCK_SIGNIFICANCE):
            together = counts.scores + earlier
            locked, self._earlier = significance(together) >= LOCK_SIGNIFICANCE, _FADE * together
        self._seen_clearly = False
        if self._locked and (not locked or counts.fdr > self._fdr + _SUDDEN_RISE):
            self._search.doubt()
        self._locked, self._fdr = locked, counts.fdr
        return Detection(locked, counts)
