"""Each frame's spatial terms, from two kinds of sample.

The survey touches many blocks once. Its worst tenth gives two figures that follow the model's two terms as damage
comes and goes. The detail blocks give the terms and the figures of the same blocks, and so what the figures are worth.
"""

import numpy as np

from cy_kernels.sketch import worst_means
from probe.alignment.projections import BLOCK_UNIT, Values
from probe.bt1907.similarity import VARIANCE_FLOOR, Floats
from probe.sketch.details import group_terms
from probe.sketch.quantising import BLOCK_ROUNDING_VARIANCE
from probe.sketch.residuals import BlockResiduals, Errors

WORST_SHARE = 0.1
# A group is as few frames as hold this many detail blocks; or all that came together, if they hold the second number.
GROUP_BLOCKS = 70
MIN_GROUP_BLOCKS = 24
# A figure usually equals its term from this size on, and below it overstates the term by this power of the shortfall.
FULL_FIGURES = np.array([0.75, 12.0])
SHORTFALL_POWERS = np.array([0.25, 0.2])
# A group's worth leans on the window's, and that on 1, each as if it came from this many more blocks.
WINDOW_WORTH_BLOCKS = 150
USUAL_WORTH_BLOCKS = 20
MAX_WORTH = 3.0
# Terms smaller than these are mostly rounding, and count for less in the window's worth.
TELLING_TERMS = np.array([0.05, 1.5])
# Frames with a thin survey are smoothed over about this many samples.
SMOOTHING_SAMPLES = 160
# Sampling alone can explain a variance of this many times a figure's square, divided by the samples.
SAMPLING_NOISE = np.array([9.0, 4.5])

_SQUARES = np.maximum((np.arange(129) * BLOCK_UNIT) ** 2 - BLOCK_ROUNDING_VARIANCE, 0).astype(np.float32)
_SMALLEST_FIGURES = np.array([1e-3, 0.05])
_FIGURES, _WORTH, _GROUP_BLOCKS, _FRAME_BLOCKS, _SURVEY = slice(0, 2), slice(2, 4), slice(4, 5), 5, 6


class SpatialSampler:
    """Makes a row of samples for each frame. Detail blocks that are too few for a group wait for the next."""

    def __init__(self) -> None:
        self._ungrouped: BlockResiduals | None = None

    def sample(self, residuals: BlockResiduals) -> Floats:
        """Take the next frames."""
        rows = np.zeros((len(residuals.variances), _SURVEY + 1))
        rows[:, _FIGURES] = _figures(residuals.survey_errors, residuals.survey_variances)
        rows[:, _SURVEY] = residuals.survey_errors.shape[1]
        if self._ungrouped:
            residuals = residuals.after(self._ungrouped)
        self._ungrouped = residuals if residuals.variances.size < MIN_GROUP_BLOCKS else None
        if self._ungrouped is None:
            worth, blocks = _worth(residuals)
            rows[:, _WORTH], rows[:, _GROUP_BLOCKS] = worth[-len(rows) :], blocks
            rows[:, _FRAME_BLOCKS] = residuals.variances.size / len(rows)
        return rows


def estimate_terms(samples: Floats) -> Floats:
    """Return the two terms for each frame of a run. Each is estimated anew as its neighbours come in."""
    usual = _usual_terms(_smoothed(samples[:, _FIGURES], int(samples[-1, _SURVEY])))
    # A frame with no damage, such as a black one, says nothing of what a figure is worth.
    telling = np.minimum(usual / TELLING_TERMS, 1.0)
    worth, blocks = samples[:, _WORTH], samples[:, _GROUP_BLOCKS]
    weights = samples[:, _FRAME_BLOCKS, None] * telling
    overall = ((weights * worth).sum(axis=0) + USUAL_WORTH_BLOCKS) / (weights.sum(axis=0) + USUAL_WORTH_BLOCKS)
    terms: Floats = usual * (blocks * worth + WINDOW_WORTH_BLOCKS * overall) / (blocks + WINDOW_WORTH_BLOCKS)
    return terms


def _worth(residuals: BlockResiduals) -> tuple[Floats, int]:
    """For each frame, its group's terms over what the figures would usually give; and the blocks in a group."""
    frames, details = residuals.variances.shape
    length = min(frames, -(-GROUP_BLOCKS // details))
    # The last group reaches back, so that all are of one length.
    members = np.minimum(np.arange(0, frames, length), frames - length)[:, None] + np.arange(length)
    shape = len(members), length * details
    reference, picture = (part[members].reshape(shape) for part in (residuals.reference_variances, residuals.variances))
    errors = residuals.detail_errors[members].swapaxes(1, 2).reshape(len(members), -1, length * details)
    usual = _usual_terms(_figures_as_surveyed(errors, picture, residuals.survey_errors.shape[1]))
    worth = np.minimum(group_terms(reference, picture, errors) / usual, MAX_WORTH)
    return worth.repeat(length, axis=0)[:frames], length * details


def _figures(errors: Errors, variances: Values) -> Floats:
    """For each row of projections, the worst ones' mean: as a share of the variance, as S sees it, and plain, as D."""
    figures, worst = np.empty((len(errors), 2)), max(1, round(WORST_SHARE * errors.shape[1]))
    worst_means(errors, variances, _SQUARES, VARIANCE_FLOOR, worst, figures)
    figures += _SMALLEST_FIGURES
    return figures


def _usual_terms(figures: Floats) -> Floats:
    terms: Floats = figures * np.minimum(figures / FULL_FIGURES, 1.0) ** SHORTFALL_POWERS
    return terms


def _figures_as_surveyed(errors: Errors, variances: Values, survey: int) -> Floats:
    """Each group's figures. The worst of a few is milder than the worst of many, so they are taken in like rows."""
    groups, projections, blocks = errors.shape
    rows = max(1, blocks * projections // survey)
    length = blocks * projections // rows
    errors = errors.reshape(groups, -1)[:, : rows * length].reshape(-1, length)
    variances = np.tile(variances, projections)[:, : rows * length].reshape(-1, length)
    figures: Floats = _figures(errors, variances).reshape(groups, rows, 2).mean(axis=1)
    return figures


def _smoothed(figures: Floats, survey: int) -> Floats:
    """Lee's filter: a frame keeps as much of its difference from its neighbours as sampling cannot explain."""
    reach, frames = SMOOTHING_SAMPLES // (2 * survey), len(figures)
    if not reach:
        return figures
    totals = np.zeros((frames + 1, 4))
    np.cumsum(np.hstack((figures, figures**2)), axis=0, out=totals[1:])
    starts, ends = np.maximum(np.arange(frames) - reach, 0), np.minimum(np.arange(frames) + reach + 1, frames)
    means, squares = np.hsplit((totals[ends] - totals[starts]) / (ends - starts)[:, None], 2)
    kept = np.maximum(1 - SAMPLING_NOISE / survey * means**2 / np.maximum(squares - means**2, 1e-12), 0.0)
    result: Floats = means + kept * (figures - means)
    return result
