"""Each frame's spatial terms, from two kinds of sample.

The survey touches many blocks once. Its worst tenth gives two figures that follow the model's two terms as damage
comes and goes. The detail blocks give the terms and the figures of the same blocks, and so what the figures are worth.
That differs from scene to scene: the figures overstate even damage, as in grain, and understate that of text.
"""

import numpy as np

from cy_kernels.series import lee_filter, scene_bounds, scene_means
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
# A group's worth leans on its scene's, that on the window's, and that on 1, as if these came from so many blocks.
GROUP_PRIOR_BLOCKS = 200
SCENE_PRIOR_BLOCKS = 20
WINDOW_PRIOR_BLOCKS = 50
# A cut must explain this much of the signatures' squared deviations, and the second number over the survey's size.
CUT_GAIN = 0.04
CUT_GAIN_SAMPLES = 31
MAX_WORTH = 3.0
# Terms smaller than these are mostly rounding, and count for less in a scene's worth.
TELLING_TERMS = np.array([0.05, 1.5])
# Among this many frames to either side, a spread of this many figures over the survey's size is taken for noise.
# That is less than all the noise of a rich survey: the model is not linear, so evening out real changes biases it.
SMOOTHING_REACH = 4
SMOOTHED_NOISE = np.array([20.0, 9.0])
# The relative variance of the terms that one detail block gives.
USUAL_BLOCK_VARIANCES = np.array([2.5, 0.7])

_SQUARES = np.maximum((np.arange(129) * BLOCK_UNIT) ** 2 - BLOCK_ROUNDING_VARIANCE, 0).astype(np.float32)
_SMALLEST_FIGURES = np.array([1e-3, 0.05])
_FIGURES, _WORTH, _GROUP_BLOCKS, _FRAME_BLOCKS, _SURVEY = slice(0, 2), slice(2, 4), slice(4, 5), 5, 6
_SIGNATURE = slice(7, 9)


class SpatialSampler:
    """Makes a row of samples for each frame. Detail blocks that are too few for a group wait for the next."""

    def __init__(self) -> None:
        self._ungrouped: BlockResiduals | None = None

    def sample(self, residuals: BlockResiduals) -> Floats:
        """Take the next frames."""
        rows = np.zeros((len(residuals.variances), _SIGNATURE.stop))
        rows[:, _FIGURES] = _figures(residuals.survey_errors, residuals.survey_variances)
        rows[:, _SURVEY] = residuals.survey_errors.shape[1]
        # How detailed the picture is, and how evenly, tells one scene from the next.
        details = np.log(residuals.survey_variances + np.float32(VARIANCE_FLOOR))
        rows[:, _SIGNATURE.start] = means = np.einsum("ij->i", details) / details.shape[1]
        details -= means[:, None]
        rows[:, _SIGNATURE.start + 1] = np.sqrt(np.einsum("ij,ij->i", details, details) / details.shape[1])
        if self._ungrouped:
            residuals = residuals.after(self._ungrouped)
        self._ungrouped = residuals if residuals.variances.size < MIN_GROUP_BLOCKS else None
        if self._ungrouped is None:
            worth, blocks = _worth(residuals)
            rows[:, _WORTH], rows[:, _GROUP_BLOCKS] = worth[-len(rows) :], blocks
            rows[:, _FRAME_BLOCKS] = residuals.variances.size / len(rows)
        return rows


def estimate_terms(samples: Floats) -> Floats:
    """Return the two terms for each frame of a run, and then its independent share of their relative errors.

    Each is estimated anew as its neighbours come in.
    """
    survey = int(samples[-1, _SURVEY])
    usual = _usual_terms(lee_filter(samples[:, _FIGURES], SMOOTHING_REACH, SMOOTHED_NOISE / survey))
    worth, blocks, frame_blocks = samples[:, _WORTH], samples[:, _GROUP_BLOCKS], samples[:, _FRAME_BLOCKS, None]
    # A frame with no damage, such as a black one, says nothing of what a figure is worth.
    weights = frame_blocks * np.minimum(usual / TELLING_TERMS, 1.0)
    _, ends = scene_bounds(samples[:, _SIGNATURE], CUT_GAIN + CUT_GAIN_SAMPLES / survey)
    priors = SCENE_PRIOR_BLOCKS, WINDOW_PRIOR_BLOCKS
    scene_worth = scene_means(worth, weights, ends, np.ones(2), *priors)
    terms = usual * (blocks * worth + GROUP_PRIOR_BLOCKS * scene_worth) / (blocks + GROUP_PRIOR_BLOCKS)
    # The groups of a scene would agree but for sampling, so their scatter shows what one block tells.
    block_variances = scene_means(
        blocks * (worth / scene_worth - 1) ** 2, weights, ends, USUAL_BLOCK_VARIANCES, *priors
    )
    level_errors = np.sqrt(block_variances / max(frame_blocks.mean(), 1.0))
    return np.hstack((terms, level_errors))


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
