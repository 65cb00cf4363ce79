import numpy as np
from numpy.typing import NDArray

class Resampler:
    """Makes pictures of `out_size` (width, height) from pictures of `size`, whose edges count as repeated.

    `across` and `down` each give where the first output pixel lies, in input pixels, and the step to the next.
    `tone` has the output level for each level.
    """

    def __init__(
        self,
        size: tuple[int, int],
        out_size: tuple[int, int],
        across: tuple[float, float],
        down: tuple[float, float],
        tone: bytes | None = None,
    ) -> None: ...
    def resample(self, luma: NDArray[np.uint8], out: NDArray[np.uint8], first_row: int = 0, row_step: int = 1) -> None:
        """Fill these rows of `out`."""

class Reducer:
    """Makes the R2 of what such a `Resampler` would make, with one filter.

    The tone is applied first: a curve on the mean of bright lights and their dark ground would be far out.
    """

    def __init__(
        self,
        size: tuple[int, int],
        out_size: tuple[int, int],
        across: tuple[float, float],
        down: tuple[float, float],
        tone: bytes | None = None,
    ) -> None: ...
    def reduce(self, luma: NDArray[np.uint8], r2: NDArray[np.uint8]) -> None: ...

def box_means(
    pictures: NDArray[np.uint8], which: NDArray[np.int64], boxes: NDArray[np.float32], out: NDArray[np.float32]
) -> None:
    """Give `out` three rows: each box's mean in its picture, and how that grows as the box moves right and down.

    The rows of `boxes` are the left, right, top and bottom edges, which may cut pixels. A box gives 0 if it is
    outside, or over 31 pixels wide or 256 high.
    """

def grid_correlations(
    picture: NDArray[np.uint16], rows: NDArray[np.int32], columns: NDArray[np.int32], sent: NDArray[np.float32]
) -> NDArray[np.float32]:
    """Return [down, across, n]: how the sums of some blocks of `picture` correlate with row n of `sent`.

    `rows[down]` has each block's top and bottom edge, and `columns[across]` its left and right one. Both sides are
    first clipped at two deviations from their mean, and rounded to 1/64 of one. What is flat correlates by 0.
    """
