"""The pass over one picture's pixels, whatever its size."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from cy_kernels.pyramid import Pyramid
from host_tools.media.reader import Picture
from host_tools.score.converter import Converter
from probe.alignment.projections import BLOCK_GRID, BLOCK_SIDE
from probe.presentation.screens import GRID_CORNER
from probe.reference.reduced import R2_SHAPE
from probe.video.frame import Plane, VideoFormat
from probe.video.shift import NO_SHIFT, Shift


class Scanner:
    """Reduces pictures that may change in size. Shifts count in the pixels of `reference`.

    An `exact` one scales each picture to that size first, where the pyramid's own filter would round more coarsely.
    """

    def __init__(self, reference: VideoFormat, *, exact: bool = False) -> None:
        self._exact = exact
        self._shape = (reference.height, reference.width)
        self.covered_bands = b""
        self._convert = Converter(replace(reference, pixel_format="gray"))
        self._pyramid = Pyramid(reference.width, reference.height)
        self._pyramid_shape = self._shape
        self._scaled: tuple[Picture, Plane] | None = None

    def scan(self, picture: Picture, shift: Shift = NO_SHIFT, *, edges: bool = False) -> Pyramid:
        """Return the pyramid of `picture`, which is valid until the next scan."""
        luma = self.luma(picture) if self._exact or shift != NO_SHIFT else picture.luma8
        if luma.shape != self._pyramid_shape:
            self._pyramid_shape = height, width = luma.shape
            self._pyramid = Pyramid(width, height)
        self._pyramid.leave_out(self.covered_bands)
        self._pyramid.scan(luma, *shift, edges)
        return self._pyramid

    def luma(self, picture: Picture) -> Plane:
        """Return 8-bit luma at the reference's size."""
        if picture.luma8.shape == self._shape:
            return picture.luma8
        if not self._scaled or self._scaled[0] is not picture:
            self._scaled = picture, self._convert(luma_only(picture)).planes[0]
        return self._scaled[1]


@lru_cache(maxsize=64)
def whole_blocks(reference: VideoFormat, shift: Shift) -> NDArray[np.bool_]:
    """Select the blocks that a shifted picture still has. Only in a small picture does the gap reach any."""
    kept = []
    for axis, moved in enumerate((shift[1] / reference.height, shift[0] / reference.width)):
        starts = GRID_CORNER[axis] + BLOCK_SIDE * np.arange(BLOCK_GRID.shape[axis]) + moved * R2_SHAPE[axis]
        kept.append((starts >= 0) & (starts + BLOCK_SIDE <= R2_SHAPE[axis]))
    return np.outer(*kept).ravel()


def luma_only(picture: Picture) -> Picture:
    """The picture as 8-bit grey, sharing its memory."""
    return Picture([picture.luma8], replace(picture.format, pixel_format="gray"), picture.time_s)
