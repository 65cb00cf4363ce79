"""Counts false detections (J.147 I.2 and I.3), and weighs the evidence that the markers are there at all."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cy_kernels import markers
from probe.j147.grid import Grid, lattice_origin
from probe.video.frame import Plane

# Significance that gives a lock. Chance reaches it less than once in 60 million tries, by Hoeffding's bound.
LOCK_SIGNIFICANCE = 6.0
FEWEST_WITNESSES = int(LOCK_SIGNIFICANCE**2) + 1
REGIONS_PER_SIDE = 3

# A marker scores from nearly this, on its point, to nearly minus this, on the other bit's point.
_FULL_SCORE = 128
# Scores this small say nothing, even if they all have one sign.
_SCORE_FLOOR = 4.0
# The kernel adds scores in 16 bits.
_MAX_PENDING_FRAMES = 256


class FrameReading(NamedTuple):
    """What one frame showed. `distance` is the markers' mean distance from their points, in M: 0.5 once they are gone.

    `amplitudes` are those of each block's last marker, and valid until the next frame is read.
    """

    grid: Grid
    distance: float
    amplitudes: NDArray[np.int32]


@dataclass(frozen=True)
class Counts:
    """What some frames showed. `errors` counts each block's false detections, over all its markers.

    `scores` holds the mean score of each of the grid's witnesses.
    """

    grid: Grid
    frames: int
    errors: NDArray[np.float32]
    scores: NDArray[np.floating]

    @property
    def fdr(self) -> float:
        """The false detection rate of clause I.3."""
        return float(self.errors.sum(dtype=np.float64)) / (self.frames * self.grid.bits.size)

    def region_fdr(self) -> tuple[float | None, ...]:
        """Return the FDR of each ninth of the picture, in reading order; None for one with no markers."""
        grid, side = self.grid, REGIONS_PER_SIDE
        half = grid.profile.block_size // 2
        row = (grid.top + half * grid.line_step) * side // grid.height
        region = row * side + (grid.left + half) * side // grid.width
        errors = np.bincount(region, self.errors, side * side).tolist()
        readings = (np.bincount(region, minlength=side * side) * self.frames * len(grid.bits)).tolist()
        return tuple(wrong / count if count else None for wrong, count in zip(errors, readings, strict=True))


class Tally:
    """Reads every marker of a grid, frame after frame.

    With equal bits a featureless block can read as a perfect marker. It then does so with any pattern, so only what
    the real patterns score above the decoys, those of the next column, counts towards a lock.
    """

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.frames = 0
        self._sums = _Sums(grid)
        self._decoy = None
        if grid.profile.bits != "random":
            self._decoy = _Sums(replace(grid, masks=np.roll(grid.masks, grid.profile.block_size, axis=2)))

    def add(self, luma: Plane) -> FrameReading:
        """Read one frame."""
        self.frames += 1
        flush = self.frames % _MAX_PENDING_FRAMES == 0
        if self._decoy:
            self._decoy.add(luma, flush)
        distance = 0.5 - self._sums.add(luma, flush) / (2 * _FULL_SCORE * self.grid.bits.size)
        return FrameReading(self.grid, distance, self._sums.amplitudes)

    def take(self) -> Counts:
        """Return the counts of the frames since the last call, of which there must be one at least."""
        scores, errors = self._sums.take()
        if self._decoy:
            column = np.unique(self.grid.left, return_inverse=True)[1]
            scores = np.bincount(column, (scores - self._decoy.take()[0]).mean(axis=0)) / np.bincount(column)
        counts = Counts(self.grid, self.frames, errors.sum(axis=0), scores.ravel() / self.frames)
        self.frames = 0
        return counts


class _Sums:
    """Each marker's scores and false detections so far."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.amplitudes = np.empty(len(grid), np.int32)
        self._pending = np.zeros((2, *grid.bits.shape), np.int16)
        self._flushed = np.zeros(self._pending.shape, np.float32)
        self._arguments = [
            (bits, strength, lattice_origin(grid.profile, strength), scores, errors)
            for bits, strength, scores, errors in zip(grid.bits, grid.profile.strengths, *self._pending, strict=True)
        ]

    def add(self, luma: Plane, flush: bool) -> int:
        total = 0
        for marker, arguments in enumerate(self._arguments):
            self._grid.project(luma, marker, self.amplitudes)
            total += markers.tally(self.amplitudes, *arguments)
        if flush:
            self._flushed += self._pending
            self._pending.fill(0)
        return total

    def take(self) -> NDArray[np.float32]:
        """Return [scores or errors, marker, block], and start again."""
        sums: NDArray[np.float32] = self._flushed + self._pending
        self._flushed.fill(0)
        self._pending.fill(0)
        return sums


def significance(scores: NDArray[np.floating]) -> float:
    """Return the sum of the markers' scores in standard deviations of chance.

    In a picture without these markers each score is as likely to be negative as positive, whatever it shows. One
    score for each marker, over however many frames, keeps a still picture from counting again and again.
    """
    return significance_of_sums(float(scores.sum()), float(np.square(scores).sum()), len(scores))


def significance_of_sums(total: float, squares: float, count: int) -> float:
    """The same from the sum of `count` scores and the sum of their squares."""
    return total / math.sqrt(squares + count * _SCORE_FLOOR**2)
