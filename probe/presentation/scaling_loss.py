"""What a receiver's scaler leaves in a picture once it is undone, which is no damage.

R2 is a mean of 4x4 pixels, so the finest detail folds over into it. A camera's picture has little such detail. Captions
and credits have much, and once a scaler has taken it away no filter brings it back.
"""

import math
from typing import NamedTuple

import numpy as np

from probe.alignment.projections import Flags, Values
from probe.bt1907.blockiness import UPSCALED_PERIOD, EdgeFigures
from probe.bt1907.pooling import TAIL_WEIGHT
from probe.bt1907.similarity import TAIL_SHARE, Floats
from probe.presentation import tuning
from probe.presentation.presentation import Presentation
from probe.video.frame import VideoFormat


class ScalingLoss(NamedTuple):
    """Lettering is out by this `share` of its deviation. If it `beats`, the scaling leaves a grid of its own."""

    share: float = 0.0
    beats: bool = False

    @classmethod
    def of(cls, presentation: Presentation, video: VideoFormat) -> "ScalingLoss":
        if not presentation.weave and presentation.geometry.as_shift(presentation.size) is not None:
            # A picture that only has another size may have been coded so, and the model counts that.
            return cls()
        sides = zip(presentation.geometry, (video.width, video.height), presentation.size, strict=True)
        (left, across), (top, down) = (axis.places(pixels, source) for axis, pixels, source in sides)
        scan = presentation.weave.scan if presentation.weave else None
        moved = bool(left % 1) or across != 1, bool(top % 1) or down != 1 or scan == "interlaced"
        # A scaler mixes a field's lines with those that were made up for it, at 720 lines in a cycle of three.
        fields = scan not in (None, "pull_down")
        steps = across, down * (tuning.FIELD_LINES if fields else 1.0)
        shares = (each / min(1.0, max(step, tuning.LEAST_STEP)) ** 2 for each, step in zip(moved, steps, strict=True))
        beats = fields and math.isclose(down * UPSCALED_PERIOD, 2, rel_tol=1e-3)
        return cls(tuning.SCALER_LOSS * math.hypot(*shares), beats)

    def without_grid(self, edges: EdgeFigures) -> EdgeFigures:
        return edges._replace(upscaled_delta=0.0) if self.beats else edges

    def difference(self, variances: Values | Floats, visible: Flags | None = None) -> float:
        """What it adds to the model's difference term, in a picture whose blocks have these variances."""
        deviations = np.sqrt(variances if visible is None else variances[visible])
        errors = np.sort(self.share * deviations * np.interp(deviations, tuning.LETTERING_DEVIATIONS, (0, 1)))
        if not (tail := round(TAIL_SHARE * len(errors))):
            return 0.0
        return float(TAIL_WEIGHT * errors[-tail:].mean() + (1 - TAIL_WEIGHT) * errors[tail:-tail].mean())


def without_loss(terms: Floats, differences: Floats) -> Floats:
    """Take a scaler's part out of rows of the model's two terms. Its errors and the coding's are independent."""
    dissimilarity = np.maximum(terms[:, 0] - tuning.DISSIMILARITY_PER_LEVEL * differences, 0.0)
    return np.column_stack((dissimilarity, np.sqrt(np.maximum(np.square(terms[:, 1]) - np.square(differences), 0.0))))
