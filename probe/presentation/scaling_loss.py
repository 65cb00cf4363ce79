"""What a receiver's scaler leaves in a picture once it is undone, which is no damage.

R2 is a mean of 4x4 pixels, so the finest detail folds over into it, and once a scaler has taken that away no filter
brings it back. A soft picture loses next to nothing; credits and small lights lose what would be a point of MOS. The
loss follows each block's curvature: the mean square of its second differences.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cy_kernels.compare import block_moments
from probe.bt1907.blockiness import UPSCALED_PERIOD, EdgeFigures
from probe.bt1907.pooling import spatial_terms
from probe.bt1907.similarity import BLOCK_COUNT, TAIL_SHARE, VARIANCE_FLOOR, Floats, distribution
from probe.presentation import tuning
from probe.presentation.presentation import Presentation
from probe.video.frame import Plane, VideoFormat


class ScalingLoss(NamedTuple):
    """The loss `across` and `down`: 1 for interpolation alone, and 0 for none.

    If it `beats`, it leaves a grid too. Pictures that are compared `by_field` show more of their coding noise.
    """

    across: float = 0.0
    down: float = 0.0
    beats: bool = False
    by_field: bool = False

    @classmethod
    def of(cls, presentation: Presentation, video: VideoFormat) -> "ScalingLoss":
        if not presentation.weave and presentation.geometry.as_shift(presentation.size) is not None:
            # A picture that only has another size may have been coded so, and the model counts that.
            return NO_LOSS
        sides = zip(presentation.geometry, (video.width, video.height), presentation.size, strict=True)
        (left, across), (top, down) = (axis.places(pixels, source) for axis, pixels, source in sides)
        scan = presentation.weave.scan if presentation.weave else None
        losses = [
            (first % 1 != 0 or step != 1) / min(1.0, max(step, tuning.LEAST_STEP)) ** 2
            for first, step in ((left, across), (top, down))
        ]
        if scan == "interlaced" or (scan == "first_field" and losses[1]):
            # One side of the comparison has every line, and the other has half of them.
            losses[1] = math.hypot(losses[1], tuning.FIELD_LOSS)
        # A scaler mixes a field's lines with those that were made up for it, at 720 lines in a cycle of three.
        beats = scan not in (None, "pull_down") and math.isclose(down * UPSCALED_PERIOD, 2, rel_tol=1e-3)
        return cls(losses[0], losses[1], beats, scan == "first_field")

    @property
    def scaled(self) -> bool:
        return bool(self.across or self.down)

    def without_grid(self, edges: EdgeFigures) -> EdgeFigures:
        return edges._replace(upscaled_delta=0.0) if self.beats else edges

    def terms(self, r2: Plane, visible: NDArray[np.bool_] | slice) -> Floats:
        """What it adds to the model's two terms in a picture. `visible` blocks are given row by row."""
        padded, moments = np.pad(r2, (0, 2)), np.empty((2, 2, 3, BLOCK_COUNT))
        for axis, lag in itertools.product((0, 1), (1, 2)):
            moved = np.roll((lag, 0), axis)
            block_moments(r2, padded[moved[1] :, moved[0] :][: len(r2), : r2.shape[1]], moments[axis, lag - 1])
        # The variances of the differences over one pixel and over two give that of the second difference.
        steps = moments[:, :, 0] + moments[:, :, 1] - 2 * moments[:, :, 2]
        curvatures, losses = np.maximum(4 * steps[:, 0] - steps[:, 1], 0), np.array((self.across, self.down))
        # Only very sharp blocks lose enough for the second term to matter, and in others this could hide damage.
        sharp = np.interp(np.sqrt(curvatures.sum(axis=0)), tuning.SHARP_CURVATURES, (0, 1))
        similarity = (1 - losses @ curvatures / (moments[0, 0, 0] + VARIANCE_FLOOR))[visible]
        difference = (sharp * np.sqrt(losses**2 @ curvatures))[visible]
        if not round(TAIL_SHARE * len(similarity)):
            return np.zeros(2)
        return np.asarray(spatial_terms(np.array([distribution(similarity, difference)]))[0] * tuning.SCALER_LOSS)

    def without(self, terms: Floats, losses: Floats) -> Floats:
        """Take rows of its `terms` out of rows of the model's.

        Up to the most that a scaler loses the second is scaled, since taking off a fixed part would leave a sketch's
        sampling error behind as damage.
        """
        scaled = terms[:, 1] / np.hypot(1, losses[:, 1] / tuning.HARMLESS_DIFFERENCE)
        difference = np.maximum(scaled, terms[:, 1] - tuning.MOST_LOSS * losses[:, 1])
        left = np.column_stack((np.maximum(terms[:, 0] - losses[:, 0], 0.0), difference))
        return left / tuning.FIELD_NOISE if self.by_field else left


NO_LOSS = ScalingLoss()
