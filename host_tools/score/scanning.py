"""The pass over one picture's pixels, whatever its size."""

from dataclasses import replace

import numpy as np

from cy_kernels.pyramid import Pyramid
from host_tools.media.reader import Picture
from host_tools.score.views import Converter
from probe.video.frame import Plane, VideoFormat

Shift = tuple[int, int]
NO_SHIFT = (0, 0)


class Scanner:
    """Reduces pictures that may change in size. Shifts count in the pixels of `reference`."""

    def __init__(self, reference: VideoFormat) -> None:
        self._shape = (reference.height, reference.width)
        self._reference = reference
        self._convert = Converter(replace(reference, pixel_format="gray"))
        self._pyramid = Pyramid(reference.width, reference.height)
        self._pyramid_shape = self._shape

    def scan(self, picture: Picture, shift: Shift = NO_SHIFT) -> Pyramid:
        """Return the pyramid of `picture`, which is valid until the next scan."""
        luma = picture.luma8 if shift == NO_SHIFT else self.luma(picture)
        if luma.shape != self._pyramid_shape:
            self._pyramid_shape = height, width = luma.shape
            self._pyramid = Pyramid(width, height)
        self._pyramid.scan(luma, *shift)
        return self._pyramid

    def luma(self, picture: Picture) -> Plane:
        """Return 8-bit luma at the reference's size."""
        if picture.luma8.shape == self._shape:
            return picture.luma8
        return self._convert(luma_only(picture)).planes[0].astype(np.uint8, copy=False)


def luma_only(picture: Picture) -> Picture:
    """The picture as 8-bit grey, sharing its memory."""
    return Picture([picture.luma8], replace(picture.format, pixel_format="gray"), picture.time_s)
