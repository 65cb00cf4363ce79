"""What tells one picture from another whatever its size, levels and coding: its 64 coarsest two-way frequencies."""

import numpy as np
from numpy.typing import NDArray

from probe.channel.grid import COLUMNS, ROWS, Grid, is_flat

# A signature is the signs of the coefficients, a bit each. That of a flat picture is all zeros.
SIGNATURE_BYTES = 8
Coefficients = NDArray[np.float32]

# From 1: bars and borders, which programmes share, have only the frequency 0 along their length.
_ORDERS = np.arange(1, 9)
_DOWN, _ACROSS = (
    np.cos(np.pi * np.outer(_ORDERS, np.arange(cells) + 0.5) / cells).astype(np.float32) for cells in (ROWS, COLUMNS)
)
# A picture's spectrum falls with frequency. Without this, a few coefficients would decide.
_WHITENING = (np.hypot(*np.meshgrid(_ORDERS, _ORDERS)) ** 1.5).astype(np.float32)
# Below this sum the coefficients are rounding and noise, as in a test pattern of bars.
_MIN_SUM = 64 * 100.0


def coefficients(grid: Grid) -> Coefficients | None:
    """Return the weighted cosine transform, with magnitudes that add up to 1; None if the picture has no features."""
    weighted: Coefficients = (_DOWN @ grid @ _ACROSS.T * _WHITENING).ravel()
    total = np.abs(weighted).sum()
    return None if total < _MIN_SUM or is_flat(grid) else weighted / total


def signature(grid: Grid) -> bytes:
    found = coefficients(grid)
    return bytes(SIGNATURE_BYTES) if found is None else np.packbits(found > 0).tobytes()


def mismatch(signatures: NDArray[np.uint8], pictures: Coefficients) -> NDArray[np.float32]:
    """For each signature and picture: the share of the picture's magnitudes that have the other sign.

    It is near 0 for one picture after any coding, and near 0.5 for two that have nothing to do with each other.
    """
    bits = np.unpackbits(signatures, axis=1).astype(np.float32)
    shares: NDArray[np.float32] = np.maximum(pictures, 0).sum(axis=1) - bits @ pictures.T
    return shares
