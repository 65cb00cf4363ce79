"""Planes may be read-only and have any row stride. Corners are pairs of row and column."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_Bytes = NDArray[np.uint8]
_Corners = NDArray[np.uint16]
_Floats = NDArray[np.float32]
_Numbers = NDArray[np.int64]
_Words = NDArray[np.int16]

class BlockSampler:
    """Projects the 13x13 blocks at `corners`. Three more columns must follow each.

    The blocks take the tables of `weights` (13 rows of 16, each -1, 0 or 1) in turn.
    """

    def __init__(self, corners: _Corners, weights: NDArray[np.int8]) -> None: ...
    def sample(self, plane: _Bytes, projections: _Words, variances: _Floats, sums: NDArray[np.uint16]) -> None:
        """Add each weighted pixel, less 128, to its block's bucket (column + 3 row) % 8.

        With B blocks, `projections[k * B + b]` is row k of the Hadamard matrix times the buckets of block b.
        The first blocks also give their `sums`.
        """

class PixelSampler:
    """Projects groups of 64 segments of 32 pixels. With G groups, corner `s * G + g` is segment s of group g.

    `masks` has a row for each of the 64 segments: 0 adds a pixel and 255 subtracts it.
    """

    def __init__(self, corners: _Corners, masks: _Bytes) -> None: ...
    def sample(self, plane: _Bytes, out: _Words) -> None:
        """Fill `out` with 32 sums for each group, one for each place in a segment."""

def wrap(values: _Words, factor: float, out: _Bytes) -> None:
    """Fill the rows of `out` with those of `values` times `factor` (taken to 15 bits), rounded, modulo 256."""

def circular_distances(
    pictures: _Bytes, frames: _Bytes, rows: _Numbers, starts: _Numbers, cap: int, out: _Floats, paired: bool = False
) -> None:
    """Set `out[p, i]` to the mean distance, modulo 256 and at most `cap`, of `frames[rows[i]]` from `pictures[p]`.

    The picture is read from `starts[i]` on, and from its beginning again after its end. If `paired`, only picture
    i meets frame i, and `out` has one column.
    """

def fold_diagonals(values: _Floats, places: _Numbers, numbers: _Numbers, sums: _Floats, counts: _Floats) -> None:
    """Add each `values[p, i]` to `sums[numbers[i] - places[p]]`, where there is such an entry, and count it."""

def take_turns(table: NDArray[Any], rows: _Numbers, numbers: _Numbers, count: int) -> NDArray[Any]:
    """Return `count` values of each of the `rows`, from `numbers[i] * count` on, going round the row."""

def worst_means(
    errors: NDArray[np.int8],
    variances: _Floats,
    squares: _Floats,
    least_variance: float,
    worst: int,
    out: NDArray[np.float64],
) -> None:
    """Give each row two means: of its `worst` largest s / (s + variance + least_variance), and largest roots of s.

    s is `squares[abs(error)]`, a table that must not fall.
    """
