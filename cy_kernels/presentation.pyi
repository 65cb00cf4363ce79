import numpy as np
from numpy.typing import NDArray

class Resampler:
    """Makes pictures of `out_size` (width, height) from pictures of `size`, whose edges count as repeated.

    `across` and `down` each give where the first output pixel lies, in input pixels, and the step to the next.
    `tone` has the output level for each level. If `reduced`, one filter goes straight to the R2 of such pictures,
    and the tone is applied to that.
    """

    def __init__(
        self,
        size: tuple[int, int],
        out_size: tuple[int, int],
        across: tuple[float, float],
        down: tuple[float, float],
        tone: bytes | None = None,
        *,
        reduced: bool = False,
    ) -> None: ...
    def resample(self, luma: NDArray[np.uint8], out: NDArray[np.uint8], first_row: int = 0, row_step: int = 1) -> None:
        """Fill these rows of `out`."""

def box_means(
    pictures: NDArray[np.uint8], which: NDArray[np.int64], boxes: NDArray[np.float32], out: NDArray[np.float32]
) -> None:
    """Give `out` three rows: each box's mean in its picture, and how that grows as the box moves right and down.

    The rows of `boxes` are the left, right, top and bottom edges, which may cut pixels. A box outside gives 0.
    """
