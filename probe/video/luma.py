"""Luma on the 8-bit scale from any pixel layout."""

import numpy as np
from numpy.typing import NDArray

from probe.video.formats import PixelLayout
from probe.video.frame import Plane


def round_to_8_bits(samples: NDArray[np.uint16], depth: int, out: Plane) -> None:
    """Round samples of `depth` bits into `out`, halves up, as every source does for `Frame.luma`."""
    out[:] = np.minimum(((samples >> (depth - 9)).astype(np.uint32) + 1) >> 1, 255)


def unpack_luma(rows: Plane, layout: PixelLayout, out: Plane) -> None:
    """Fill `out` with the luma of `rows`, the bytes of a frame's first plane."""
    width = out.shape[1]
    if layout.packing == "v210":
        words = rows.view("<u4")
        samples = np.stack([words & 1023, words >> 10 & 1023, words >> 20 & 1023], 2).reshape(len(rows), -1)
        round_to_8_bits(samples[:, 1::2][:, :width].astype(np.uint16), 10, out)
    elif layout.packing in ("uyvy", "yuyv"):
        out[:] = rows[:, int(layout.packing == "uyvy") :: 2][:, :width]
    elif layout.depth > 8:
        round_to_8_bits(rows.view("<u2")[:, :width], 16 if layout.high_bits else layout.depth, out)
    else:
        out[:] = rows[:, :width]


class LumaUnpacker:
    """Unpacks frames of one layout and size into one buffer, or not at all if they hold 8-bit luma as it is."""

    def __init__(self, layout: PixelLayout, width: int, height: int) -> None:
        self._layout = layout
        self._width = width
        plain = layout.depth == 8 and layout.packing in ("planar", "semi-planar")
        self._luma = None if plain else np.empty((height, width), np.uint8)

    def unpack(self, rows: Plane) -> Plane:
        """Return the luma of `rows`, the bytes of a frame's first plane. It is valid until the next call."""
        if self._luma is None:
            return rows[:, : self._width]
        unpack_luma(rows, self._layout, self._luma)
        return self._luma
