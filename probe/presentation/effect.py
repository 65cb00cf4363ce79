"""Whether a change of presentation is large enough to move the MOS."""

import numpy as np

from cy_kernels.compare import block_moments
from cy_kernels.presentation import Resampler
from probe.alignment.projections import BLOCK_GRID, Flags
from probe.bt1907.pooling import spatial_terms
from probe.bt1907.similarity import BLOCK_COUNT, spatial_features
from probe.presentation import tuning
from probe.presentation.presentation import Presentation
from probe.reference.reduced import R2_SHAPE
from probe.video.frame import Plane


def moves_mos(old: Presentation, new: Presentation, picture: Plane, visible: Flags | bool) -> bool:
    """Restore a picture at R2 in both ways, and let the model compare their `visible` blocks."""
    if (old.weave, old.matrix) != (new.weave, new.matrix):
        return True
    moments = np.empty((3, BLOCK_COUNT))
    block_moments(_restored(picture, new), _restored(picture, old), moments)
    moments = moments[:, (new.geometry.blocks_shown() & visible)[BLOCK_GRID.ravel()]]
    # A mere gain is undone in any case.
    gain = float(np.sqrt((moments[1].sum() + 1) / (moments[0].sum() + 1)))
    terms = spatial_terms(np.array([spatial_features(*moments, gain=gain)]))
    return bool((terms > tuning.HARMLESS_TERMS).any())


def _restored(picture: Plane, presentation: Presentation) -> Plane:
    size, tone, plane = R2_SHAPE[::-1], presentation.tone, np.empty_like(picture)
    across, down = (axis.places(side, side) for axis, side in zip(presentation.geometry, size, strict=True))
    Resampler(size, size, across, down, tone.table if tone else None).resample(picture, plane)
    return plane
