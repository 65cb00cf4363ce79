"""Planes may be read-only and have any row stride; the samples of a row lie side by side."""

import numpy as np
from numpy.typing import NDArray

_Plane = NDArray[np.uint8]

def squared_error(a: _Plane | NDArray[np.uint16], b: _Plane | NDArray[np.uint16]) -> int:
    """The sum of squared differences of two planes of one size and type."""

def pair_sums(a: _Plane, b: _Plane) -> tuple[int, int, int, int, int]:
    """The sums of a, b, a*a, b*b and a*b."""

def block_moments(reference: _Plane, processed: _Plane, out: NDArray[np.float64]) -> None:
    """Fill the 3 rows of `out` with each R2 block's reference variance, processed variance and covariance."""

def dot_products(query: _Plane, bank: _Plane, out: NDArray[np.int64]) -> None:
    """Fill `out` with the product of the vector `query` and each row of `bank`."""
