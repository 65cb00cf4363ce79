"""Each frame's spatial terms, from two kinds of sample.

The survey touches many blocks once, and so shows how damage comes and goes. The detail blocks are too few for one
frame, but over a group of frames they say what the survey's figures are worth in the model's terms.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from probe.bt1907.features import SpatialFeatures
from probe.bt1907.similarity import VARIANCE_FLOOR, Floats
from probe.sketch.details import MIN_BLOCKS, pooled_terms
from probe.sketch.quantising import BLOCK_ROUNDING_VARIANCE, BLOCK_UNIT
from probe.sketch.residuals import BlockResiduals

GROUP_BLOCKS = 300
# What the survey's two figures are usually worth, and how many detail blocks that experience counts for.
USUAL_WORTH = np.array([3.0, 1.7])
USUAL_WORTH_BLOCKS = np.array([30.0, 60.0])
# One block's share of the dissimilarity cannot grow without limit, as its squared error can.
SATURATION = 0.25
# A frame's figures are weighed against those of as many neighbours as hold this many samples.
SMOOTHING_SAMPLES = 600
MIN_NEIGHBOURS = 2
NOISE_FACTOR = 1.0

_SMALLEST_FIGURES = np.array([1e-3, 0.1])


@dataclass(slots=True)
class _Group:
    frames: int
    worth: Floats


class SpatialEstimator:
    """Holds the samples of a run of frames, each of which is estimated anew as its neighbours come in."""

    def __init__(self) -> None:
        # For each frame: the two figures, their sampling variances, and the number of samples.
        self._figures = np.empty((0, 5))
        self._groups: deque[_Group] = deque()
        # The frames that are in no group yet, and those of the last one, which lend them their blocks.
        self._open: list[tuple[NDArray[np.float32], Floats]] = []
        self._lent: list[tuple[NDArray[np.float32], Floats]] = []

    def __len__(self) -> int:
        return len(self._figures)

    def add(self, residuals: BlockResiduals) -> None:
        """Take the next frames."""
        figures = _survey_figures(residuals)
        self._figures = np.concatenate((self._figures, figures))
        errors = np.einsum("fbk,fbk->fb", *[residuals.bucket_errors.astype(np.float32)] * 2)
        errors *= BLOCK_UNIT**2 / residuals.bucket_errors.shape[2]
        blocks = np.stack((residuals.reference_variances, residuals.variances, errors), axis=1)
        for frame in zip(blocks, figures, strict=True):
            self._open.append(frame)
            if len(self._open) * errors.shape[1] >= GROUP_BLOCKS:
                self._groups.append(_Group(len(self._open), _worth(self._open)))
                self._lent, self._open = self._open, []

    def keep_last(self, count: int) -> None:
        """Forget all but the last `count` frames."""
        self._figures = self._figures[max(0, len(self) - count) :]
        grouped = sum(group.frames for group in self._groups) + len(self._open)
        while self._groups and grouped - self._groups[0].frames >= len(self):
            grouped -= self._groups.popleft().frames

    def features(self) -> list[SpatialFeatures]:
        """Return every frame's features. The tails are counted in the means, which is all the same to the model."""
        groups = list(self._groups)
        if self._open:
            groups.append(_Group(len(self._open), _worth(self._lent[len(self._open) :] + self._open)))
        worth = np.repeat([group.worth for group in groups], [group.frames for group in groups], axis=0)
        terms = worth[len(worth) - len(self) :] * _sized(_smoothed(self._figures))
        return [
            SpatialFeatures(1 - dissimilarity, 0.0, difference, 0.0) for dissimilarity, difference in terms.tolist()
        ]


def _survey_figures(residuals: BlockResiduals) -> Floats:
    """Each frame's mean squared error: as a share of the block's variance, as S sees it, and plain, as D does."""
    squares = np.square(residuals.survey_errors * np.float32(BLOCK_UNIT))
    excess = squares - np.float32(BLOCK_ROUNDING_VARIANCE)
    shares = excess / (residuals.survey_variances + np.float32(VARIANCE_FLOOR) + np.float32(SATURATION) * squares)
    samples = np.stack((shares, excess), axis=1)
    count = samples.shape[2]
    means = samples.sum(axis=2) / count
    variances = (np.einsum("fks,fks->fk", samples, samples) / count - means**2) / max(1, count - 1)
    return np.column_stack((means, variances, np.full(len(means), float(count))))


def _sized(figures: Floats) -> Floats:
    """Make the two figures proportional to the two terms."""
    sized: Floats = np.maximum(figures, 0.0) + _SMALLEST_FIGURES
    sized[..., 1] **= 0.5
    return sized


def _worth(frames: list[tuple[NDArray[np.float32], Floats]]) -> Floats:
    blocks = np.concatenate([blocks for blocks, _ in frames], axis=1)
    count = blocks.shape[1]
    if count < MIN_BLOCKS:
        return USUAL_WORTH
    surveyed = _sized(np.mean([figures[:2] for _, figures in frames], axis=0))
    trust = count / (count + USUAL_WORTH_BLOCKS)
    worth: Floats = USUAL_WORTH + trust * (np.array(pooled_terms(blocks)) / surveyed - USUAL_WORTH)
    return worth


def _smoothed(figures: Floats) -> Floats:
    """Lee's filter: a frame keeps as much of its difference from its neighbours as sampling cannot explain."""
    values, noise, frames = figures[:, :2], figures[:, 2:4], len(figures)
    reach = max(MIN_NEIGHBOURS, round(SMOOTHING_SAMPLES / figures[-1, 4] / 2))
    totals = np.zeros((frames + 1, 6))
    np.cumsum(np.hstack((values, values**2, noise)), axis=0, out=totals[1:])
    starts, ends = np.maximum(np.arange(frames) - reach, 0), np.minimum(np.arange(frames) + reach + 1, frames)
    means, squares, noise = np.hsplit((totals[ends] - totals[starts]) / (ends - starts)[:, None], 3)
    kept = np.maximum(1 - NOISE_FACTOR * noise / np.maximum(squares - means**2, 1e-12), 0.0)
    result: Floats = means + kept * (values - means)
    return result
