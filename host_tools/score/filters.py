"""Small separable filters over whole planes, as matrix products, which are many times quicker than loops of taps."""

from typing import TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Real = TypeVar("Real", np.float32, np.float64)

_BAND_ROWS = 24


def windowed(plane: NDArray[Real], taps: NDArray[np.float64]) -> NDArray[Real]:
    """Weight every square window that lies inside `plane` by `taps` both ways. The result is transposed."""
    return _down(np.ascontiguousarray(_down(plane, taps).T), taps)


def _down(plane: NDArray[Real], taps: NDArray[np.float64]) -> NDArray[Real]:
    reach = len(taps) - 1
    padded = np.pad(taps, _BAND_ROWS - 1).astype(plane.dtype)
    band = np.ascontiguousarray(sliding_window_view(padded, _BAND_ROWS + reach)[::-1])
    out = np.empty((len(plane) - reach, plane.shape[1]), plane.dtype)
    for top in range(0, len(out), _BAND_ROWS):
        rows = min(_BAND_ROWS, len(out) - top)
        np.matmul(band[:rows, : rows + reach], plane[top : top + rows + reach], out=out[top : top + rows])
    return out


def sobel_magnitude(plane: NDArray[np.float32]) -> NDArray[np.float32]:
    """The size of the Sobel gradient at every pixel but those of the border."""
    down, across = plane[2:] - plane[:-2], plane[:, 2:] - plane[:, :-2]
    down = down[:, :-2] + 2 * down[:, 1:-1] + down[:, 2:]
    across = across[:-2] + 2 * across[1:-1] + across[2:]
    magnitude: NDArray[np.float32] = np.sqrt(down * down + across * across)
    return magnitude
