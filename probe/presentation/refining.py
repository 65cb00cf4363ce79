"""Finds what is left of a geometry in pictures that have had it undone.

Fine detail folds over at R2, so a fit that moves R2 by parts of a pixel can be a tenth out. Near nothing, it cannot.
"""

from dataclasses import replace

import numpy as np

from probe.alignment.original import Original
from probe.alignment.tuning import SIGNIFICANCE
from probe.presentation import tuning
from probe.presentation.presentation import EDGE_PIXELS, Axis, Geometry, Presentation
from probe.presentation.projection_fit import ProjectionFit
from probe.presentation.run import RunFrames
from probe.presentation.tone import ToneFit
from probe.video.frame import VideoFormat


def refined(
    original: Original, restored: RunFrames, start: int, present: Presentation, gain: float, video: VideoFormat
) -> Presentation | None:
    """Return a better presentation of `video`, if any. The frames begin with frame `start`, and have this `gain`."""
    fit = ProjectionFit(original, restored, start, ToneFit(None, gain), present.geometry.blocks_shown())
    step = fit.step(Geometry())
    left = np.ravel(step.geometry) - np.ravel(Geometry())
    left *= np.abs(left) * EDGE_PIXELS > SIGNIFICANCE * step.doubts
    # Whole pixels keep the markers and the PSNR, so it takes more to leave them.
    whole = not present.resamples(video, present.size)
    if not left.any() or step.gain < tuning.MARGIN * (1 if whole else 0.5) + SIGNIFICANCE**2 / fit.samples:
        return None
    parts = zip(present.geometry, left.reshape(2, 2).tolist(), strict=True)
    axes = (Axis(axis.scale * (1 + scale), axis.offset + axis.scale * offset) for axis, (scale, offset) in parts)
    return replace(present, geometry=Geometry(*axes))
