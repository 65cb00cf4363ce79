"""A coarse copy of a picture, the same for any size, at the cost of reading a few thousand pixels."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from probe.video.frame import Plane

Grid = NDArray[np.float32]

ROWS, COLUMNS = 18, 32
_SAMPLES_A_SIDE = 4
# In shares of the picture. It leaves out the edges, and the bottom third, where a box lays its banner after a change.
_TOP, _BOTTOM, _LEFT, _RIGHT = 0.1, 0.65, 0.1, 0.9
# In levels. A cell is the mean of 16 pixels, so capture noise stays well below this.
_FLAT_SPREAD = 1.0


def sample_grid(luma: Plane) -> Grid:
    """Return the levels of `ROWS` by `COLUMNS` cells."""
    rows, columns = _places(*luma.shape)
    samples = luma[rows].take(columns, axis=1).reshape(ROWS, _SAMPLES_A_SIDE, -1).sum(axis=1, dtype=np.float32)
    grid: Grid = samples.reshape(ROWS, COLUMNS, -1).sum(axis=2) / np.float32(_SAMPLES_A_SIDE**2)
    return grid


def is_flat(grid: Grid) -> bool:
    """Say whether the picture is black, or of any one colour."""
    return bool(grid.std() < _FLAT_SPREAD)


@lru_cache(maxsize=4)
def _places(height: int, width: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    def centres(start: float, end: float, cells: int) -> NDArray[np.intp]:
        count = cells * _SAMPLES_A_SIDE
        return (start + (np.arange(count) + 0.5) * (end - start) / count).astype(np.intp)

    return centres(_TOP * height, _BOTTOM * height, ROWS), centres(_LEFT * width, _RIGHT * width, COLUMNS)
