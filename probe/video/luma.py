"""Luma on the 8-bit scale from any pixel layout."""

import numpy as np
from numpy.typing import NDArray

from cy_kernels import unpack
from probe.video.formats import PixelLayout
from probe.video.frame import Plane


def round_to_8_bits(samples: NDArray[np.uint16], depth: int, out: Plane) -> None:
    """Round samples of `depth` bits into `out`, halves up, as every source does for `Frame.luma`."""
    unpack.round_words(samples.view(np.uint8), depth, out)


def unpack_luma(rows: Plane, layout: PixelLayout, out: Plane) -> None:
    """Fill `out` with the luma of `rows`, the bytes of a frame's first plane."""
    if layout.packing == "v210":
        unpack.v210(rows, out)
    elif layout.packing in ("uyvy", "yuyv"):
        unpack.every_other_byte(rows, int(layout.packing == "uyvy"), out)
    elif layout.depth > 8:
        unpack.round_words(rows, 16 if layout.high_bits else layout.depth, out)
    else:
        out[:] = rows[:, : out.shape[1]]


class LumaUnpacker:
    """Unpacks frames of one layout and size into one buffer, or not at all if they hold 8-bit luma as it is."""

    def __init__(self, layout: PixelLayout, width: int, height: int) -> None:
        self._layout = layout
        plain = layout.depth == 8 and layout.packing in ("planar", "semi-planar")
        self._luma = None if plain else np.empty((height, width), np.uint8)

    def unpack(self, rows: Plane) -> Plane:
        """Return the luma of `rows`, the bytes of a frame's first plane. It is valid until the next call."""
        if self._luma is None:
            return rows
        unpack_luma(rows, self._layout, self._luma)
        return self._luma
