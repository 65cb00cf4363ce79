"""What a calibration is given of each interval. Calibrations depend on every detail; docs/markers.md has them."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from cy_kernels import markers
from probe.j147.grid import GOLDEN_RATIO, Grid
from probe.j147.tally import FrameReading
from probe.video.frame import Plane, VideoFormat

# The best picture is sought this far back, while the seconds before read no better than this than the last one.
MEMORY_S = 10
STEADY_DISTANCE = 0.03
# Roughness and steps are taken on one line in so many; the stride between frames visits each of them in turn.
_LINE_SPACING = 32
_LINE_STRIDE = 13
# The busy blocks are this share of a sample of the marked ones.
_BUSY_SHARE = 0.3
_SAMPLED_BLOCKS = 512

_LEAST_FDR = 1e-4
_LEAST_DISTANCE = 0.01
_MOST_DISTANCE = 0.49
_FLOOR = 0.1


class Features(NamedTuple):
    """The readings of an interval.

    `best_distance` is the markers' mean distance from their points in the best recent picture, as a rule an intra
    picture. It shows the quantiser, while the FDR also shows how much the encoder skips. `busy_distance` is that
    distance in the roughest blocks, where most of the error lies; a flat block can lose its marker at no cost in PSNR.
    `roughness` is the mean absolute second difference, along plus across the lines: how much detail there was to lose.
    `grid_step` is how much larger the steps between pixels are at the edges of the coding blocks than inside them.
    """

    fdr: float
    best_distance: float
    busy_distance: float
    roughness: float
    grid_step: float

    def terms(self) -> tuple[float, ...]:
        """Return each on the scale on which PSNR follows it. The first is that of clause II.7."""
        return (
            math.log10(-math.log(min(max(self.fdr, _LEAST_FDR), 0.5))),
            math.log10(max(self.best_distance, _LEAST_DISTANCE)),
            math.log10(-math.log(1 - 2 * min(max(self.busy_distance, _LEAST_DISTANCE), _MOST_DISTANCE))),
            math.log10(self.roughness + _FLOOR),
            math.log10(self.grid_step + _FLOOR),
        )


class FeatureTracker:
    """Gathers the features of pictures of one format, interval after interval."""

    def __init__(self, video: VideoFormat) -> None:
        self._second = max(1, round(video.rate))
        # Between two fields, motion would pass for detail.
        self._line_step = 1 if video.field_order == "progressive" else 2
        self._busy: _BusyBlocks | None = None
        self._distances: deque[float] = deque(maxlen=MEMORY_S * self._second)
        self._frames = self._line = 0
        self._roughness = self._busy_distance = 0.0
        self._steps = np.zeros(8)
        self._best = math.inf

    def observe(self, luma: Plane, reading: FrameReading) -> None:
        """Take a picture and what its markers showed."""
        self._line = (self._line + _LINE_STRIDE) % min(_LINE_SPACING, len(luma) - 2 * self._line_step)
        first = self._line_step + self._line
        self._roughness += markers.roughness(luma, first, _LINE_SPACING, self._line_step)
        if luma.shape[1] > len(self._steps):
            markers.add_steps(luma[first::_LINE_SPACING], self._steps)
        if self._busy is None or self._busy.grid is not reading.grid:
            self._busy = _BusyBlocks(reading.grid)
        self._busy_distance += self._busy.distance(luma, reading)
        self._distances.append(reading.distance)
        self._best = min(self._best, reading.distance)
        self._frames += 1

    def take(self, fdr: float) -> Features | None:
        """Close the interval; None if it had no picture."""
        if not self._frames:
            return None
        best = min(self._best, self._best_remembered())
        steps = self._steps.tolist()
        sums = (self._busy_distance, self._roughness, max(steps) - _median(steps))
        features = Features(fdr, best, *(total / self._frames for total in sums))
        self._steps.fill(0.0)
        self._frames, self._busy_distance, self._roughness, self._best = 0, 0.0, 0.0, math.inf
        return features

    def _best_remembered(self) -> float:
        """Intra pictures can be seconds apart, but one from before the link got worse must not count."""
        recent = list(reversed(self._distances))
        seconds = [recent[start : start + self._second] for start in range(0, len(recent), self._second)]
        best, now = math.inf, _median(seconds[0])
        for distances in seconds:
            if _median(distances) < now - STEADY_DISTANCE:
                break
            best = min(best, *distances)
        return best


class _BusyBlocks:
    """Finds the roughest of a sample of a grid's blocks."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self._blocks = np.arange(len(grid))
        if len(grid) > _SAMPLED_BLOCKS:
            places = np.arange(_SAMPLED_BLOCKS) * GOLDEN_RATIO % 1.0
            self._blocks = np.unique((places * len(grid)).astype(np.intp))
        self._sample = grid.select(self._blocks)
        self._strength = grid.profile.strengths[-1]
        self._wrong_points = self._sample.points(-1) - self._strength
        self._roughness = np.empty(len(self._blocks), np.int32)
        self._quiet = int((1 - _BUSY_SHARE) * len(self._blocks))

    def distance(self, luma: Plane, reading: FrameReading) -> float:
        """Return the mean distance of the roughest ones from their points, in M."""
        sample, strength = self._sample, self._strength
        markers.block_roughness(luma, sample.masks[-1], sample.runs, sample.line_step, self._roughness)
        busy = self._roughness >= np.partition(self._roughness, self._quiet)[self._quiet]
        phases = (reading.amplitudes[self._blocks] - self._wrong_points)[busy] % (2 * strength)
        return int(np.abs(phases - strength).sum()) / (len(phases) * strength)


def _median(values: list[float]) -> float:
    return sorted(values)[len(values) // 2]
