"""Luma on the 8-bit scale from any pixel layout."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from cy_kernels import unpack
from probe.video.formats import PixelLayout
from probe.video.frame import Plane

# Packed rows come in strips, which saves megabytes. Smaller ones cost more in calls than they gain in the cache.
_STRIP_BYTES = 1 << 20


def round_to_8_bits(samples: NDArray[np.uint16], depth: int, out: Plane) -> None:
    """Round samples of `depth` bits into `out`, halves up, as every source does for `Frame.luma`."""
    unpack.round_words(samples.view(np.uint8), depth, out)


def unpack_luma(rows: Plane, layout: PixelLayout, out: Plane) -> None:
    """Fill `out` with the luma of `rows`, the bytes of a frame's first plane."""
    if layout.packing == "v210":
        unpack.v210(rows, out)
    elif layout.packing in ("uyvy", "yuyv"):
        unpack.every_other_byte(rows, int(layout.packing == "uyvy"), out)
    elif layout.packing == "xv":
        unpack.xv(rows, out)
    elif layout.packing == "rgb":
        unpack.rgb(rows, layout.weights, layout.luma_offset, out)
    elif layout.depth > 8:
        unpack.round_words(rows, 16 if layout.high_bits else layout.depth, out)
    else:
        out[:] = rows[:, : out.shape[1]]


class LumaBuffer:
    """Takes in the stored rows of frames of one layout and size. `luma` is the last frame's, always in one array."""

    def __init__(self, layout: PixelLayout, width: int, height: int, stride: int | None = None) -> None:
        self.luma: Plane = np.empty((height, width), np.uint8)
        self._layout = layout
        row_bytes = stride or layout.row_bytes(width)
        self._plain = row_bytes == width and layout.packing in ("planar", "semi-planar")
        rows = self.luma if self._plain else np.empty((_STRIP_BYTES // row_bytes, row_bytes), np.uint8)
        strips = (self.luma[top : top + len(rows)] for top in range(0, height, len(rows)))
        self._strips = [(rows[: len(luma)].reshape(-1).data, rows[: len(luma)], luma) for luma in strips]

    def parts(self) -> Iterator[memoryview]:
        """Yield the places to fill with a frame's first plane. Each is unpacked when the next is asked for."""
        for part, rows, luma in self._strips:
            yield part
            if not self._plain:
                unpack_luma(rows, self._layout, luma)
