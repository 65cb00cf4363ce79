"""BT.1907 clause 2.6: how much more a block grid shows in the processed picture than in the reference."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cy_kernels.pyramid import Pyramid

# Block periods in R1 pixels: 2 for coding at 1080 lines, 3 for 720-line blocks after upscaling.
NATIVE_PERIOD = 2
UPSCALED_PERIOD = 3


class EdgeFigures(NamedTuple):
    """The clause's `edge_max` and `delta_edge`, for each block period."""

    native_max: float
    native_delta: float
    upscaled_max: float
    upscaled_delta: float


def edge_figures(pyramid: Pyramid) -> EdgeFigures:
    """Return the figures of the picture that `pyramid` last scanned."""
    native_max, native_min = pyramid.edge_range(NATIVE_PERIOD)
    upscaled_max, upscaled_min = pyramid.edge_range(UPSCALED_PERIOD)
    return EdgeFigures(native_max, native_max - native_min, upscaled_max, upscaled_max - upscaled_min)


def blockiness(processed: EdgeFigures, reference_native_delta: float, reference_upscaled_delta: float) -> float:
    """Return the clause's x, from 0 to 1, for the period that shows most. It is used with no further transform."""
    return max(
        0.0,
        (processed.native_delta - reference_native_delta) / (1.0 + processed.native_max),
        (processed.upscaled_delta - reference_upscaled_delta) / (1.0 + processed.upscaled_max),
    )


def blockiness_column(processed: NDArray[np.floating], reference_deltas: NDArray[np.floating]) -> NDArray[np.float64]:
    """The same for rows of `EdgeFigures` and of the reference's two deltas."""
    return np.asarray(((processed[:, 1::2] - reference_deltas) / (1.0 + processed[:, ::2])).max(axis=1, initial=0.0))
