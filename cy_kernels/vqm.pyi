"""Planes may be read-only and have any row stride. They hold bytes at a `depth` of 8, and words up to 16.

Results are on the 8-bit scale. Clauses are those of NTIA Report 02-392.
"""

import numpy as np
from numpy.typing import NDArray

_Plane = NDArray[np.uint8] | NDArray[np.uint16]
_Blocks = NDArray[np.float32]

BLOCK: int
FILTER_REACH: int
MAX_PICTURES: int

class LumaSums:
    """Sums up one clip's pictures in `rows` by `columns` blocks of 8x8 pixels. It keeps just the last picture.

    A gradient of `least_gradient` or more is diagonal unless it is within `angle` radians of an axis.
    """

    def __init__(self, rows: int, columns: int, least_gradient: float, angle: float) -> None: ...
    def add(self, luma: _Plane, depth: int) -> None:
        """Take the blocks of the next picture with `FILTER_REACH` pixels all round. It is rounded to 10 bits."""

    def take(self) -> tuple[_Blocks, _Blocks, _Blocks, _Blocks, _Blocks]:
        """Return the statistics of the pictures since the last call, which are at most `MAX_PICTURES`.

        For each block: the deviation of the gradient's magnitude, and the means of its horizontal or vertical and of
        its diagonal part (4.2.2). For each 4x4 block: the deviations of luma (4.4) and of its absolute change (4.5).
        """

def chroma_differences(
    a: _Plane, b: _Plane, depth: int, subsampling: tuple[int, int], origin: tuple[int, int], out: _Blocks
) -> None:
    """Fill `out` with the mean of a - b over each block of 8x8 luma pixels, from the luma pixel `origin` on.

    `subsampling` and `origin` are across and then down. Each pixel has the chroma sample that covers it.
    """
