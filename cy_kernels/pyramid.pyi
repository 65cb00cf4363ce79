import numpy as np
from numpy.typing import NDArray

EDGE_BANDS: int

class Pyramid:
    """BT.1907's reduced pictures (clause 2.1) for one picture size. Each scan overwrites its arrays in place."""

    def __init__(self, width: int, height: int, *, keep_r1: bool = False, from_r1: bool = False) -> None:
        """With `from_r1` the pictures are R1 already, and are not filtered again."""

    def scan(self, luma: NDArray[np.uint8], shift_x: int = 0, shift_y: int = 0, edges: bool = True) -> None:
        """Reduce a picture that lies `shift_x` right of and `shift_y` below its place; its border fills the gap.

        Without `edges` that costs half or less. `edge_range` then stays as it was, and `r1` is undefined.
        """

    def scan_r2(self, r2: NDArray[np.uint8]) -> None:
        """The same without edges, for a picture that has been reduced already."""

    def scan_edges(self, luma: NDArray[np.uint8], shift_x: int = 0, shift_y: int = 0) -> None:
        """Take a picture's edges and nothing else."""

    def leave_out(self, bands: bytes) -> None:
        """From now on take no edges in the bands of rows that are not 0. There are `EDGE_BANDS` of them, or none."""

    def edge_range(self, period: int) -> tuple[float, float]:
        """Clause 2.6's `edge_max` and `edge_min`, for a block period of 2 or 3 R1 pixels."""

    @property
    def r1(self) -> NDArray[np.uint8]:
        """960x540; there only with `keep_r1`."""

    @property
    def r2(self) -> NDArray[np.uint8]:
        """480x270."""

    @property
    def r3(self) -> NDArray[np.uint8]:
        """128x96."""

    @property
    def motion(self) -> float:
        """The RMS change of R2 since the previous scan; 0 after the first."""

    @property
    def peak_change(self) -> int:
        """The largest change of an R3 cell since the previous scan; 0 after the first."""

    @property
    def mean_level(self) -> float:
        """The mean of R3."""

    @property
    def level_spread(self) -> float:
        """The standard deviation of R3."""
