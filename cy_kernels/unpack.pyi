"""Each function fills `luma` from the stored bytes of as many `rows`. Either may have any row stride."""

import numpy as np
from numpy.typing import NDArray

_Plane = NDArray[np.uint8]

def every_other_byte(rows: _Plane, first: int, luma: _Plane) -> None:
    """Take YUYV (`first` is 0) or UYVY (1)."""

def round_words(rows: _Plane, depth: int, luma: _Plane) -> None:
    """Take little-endian words of `depth` bits, rounded halves up and held to 255. P010 counts as 16 bits."""

def v210(rows: _Plane, luma: _Plane) -> None:
    """Take v210, rounded in the same way."""

def xv(rows: _Plane, luma: _Plane) -> None:
    """Take the luma plane of XV15 or XV20, three 10-bit samples in each little-endian 32 bits, rounded likewise."""

def rgb(rows: _Plane, weights: tuple[float, ...], offset: int, luma: _Plane) -> None:
    """Take pixels of as many bytes as `weights`: their weighted sum plus `offset`, rounded and held to 255."""

def add_chroma(rows: _Plane, chroma: _Plane, weights: tuple[float, float], luma: _Plane) -> None:
    """Take 8-bit luma, and add Cb and Cr from neutral, each times its weight in steps of 1/128.

    `chroma` has a plane of each, with a sample for every two pixels, and any number of rows.
    """

def pick(plane: _Plane, top: int, rows: NDArray[np.int32], bits: NDArray[np.int32], depth: int, out: _Plane) -> None:
    """Take samples of `depth` bits, which start at these `bits` of each of the `rows`, rounded as words are.

    `plane` begins with row `top`. The rows of `out` that it does not hold stay as they are.
    """
