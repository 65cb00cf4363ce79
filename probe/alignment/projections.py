"""Random projections of R2's blocks, and some of their means: what all evidence compares pictures by.

They are part of the sketch's format, which docs/sketch-format.md defines, and so cannot change.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cy_kernels.sketch import BlockSampler, take_turns, wrap
from probe.bt1907.similarity import BLOCK_COUNT
from probe.video.frame import Plane

Numbers = NDArray[np.int64]
Bytes = NDArray[np.uint8]
Values = NDArray[np.float32]
Flags = NDArray[np.bool_]

BLOCK_SIDE = 13
# A block's pixels fall into buckets, whose weighted sums are combined into as many projections.
BUCKETS = 8
PROJECTION_COUNT = BUCKETS * BLOCK_COUNT
MEAN_COUNT = 180
# Projections are compared as bytes, modulo 256, so that only their difference has to fit. Levels for each step:
BLOCK_UNIT = 0.375

_GRID_COLUMNS = 36
_GRID_CORNER = (5, 6)
# Any run of blocks taken at this stride is spread evenly over the picture.
_BLOCK_STRIDE = 283
_WEIGHT_TABLES = 48
_WEIGHT_ROW = 16


def scramble(stream: int, count: int) -> NDArray[np.uint32]:
    """Pseudo-random numbers that no library release can change: MurmurHash3's finaliser on a counter."""
    x = np.arange(count, dtype=np.uint32) + np.uint32(stream << 24)
    for shift, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35)):
        x = (x ^ (x >> shift)) * np.uint32(factor)
    return (x ^ (x >> 16)).astype(np.uint32)


def _block_corners() -> NDArray[np.uint16]:
    rows, columns = np.divmod(np.arange(BLOCK_COUNT) * _BLOCK_STRIDE % BLOCK_COUNT, _GRID_COLUMNS)
    return np.array(np.stack((rows, columns), axis=1) * BLOCK_SIDE + _GRID_CORNER, np.uint16)


def _block_weights() -> NDArray[np.int8]:
    """Each bucket has as many +1 as -1, so that a block's mean drops out."""
    ranks = scramble(1, _WEIGHT_TABLES * BLOCK_SIDE**2).reshape(_WEIGHT_TABLES, BLOCK_SIDE, BLOCK_SIDE)
    weights = np.zeros((_WEIGHT_TABLES, BLOCK_SIDE, _WEIGHT_ROW), np.int8)
    row, column = np.indices((BLOCK_SIDE, BLOCK_SIDE))
    for bucket in range(BUCKETS):
        rows, columns = np.nonzero((column + 3 * row) % BUCKETS == bucket)
        half = len(rows) // 2
        signs = np.array([1] * half + [-1] * half + [0], np.int8)
        weights[:, rows, columns] = signs[ranks[:, rows, columns].argsort().argsort()]
    return weights


BLOCK_CORNERS = _block_corners()
# Each block's place in the order of sampling, in rows and columns as the blocks lie.
BLOCK_GRID = np.lexsort(BLOCK_CORNERS.T[::-1]).reshape(-1, _GRID_COLUMNS)
BLOCK_WEIGHTS = _block_weights()
# Divided by its norm, a projection of an error has the error's own variance.
BLOCK_NORM = math.sqrt(np.count_nonzero(BLOCK_WEIGHTS[0]))
BLOCKS = BlockSampler(BLOCK_CORNERS, BLOCK_WEIGHTS)


def project(r2: Plane) -> tuple[NDArray[np.int16], NDArray[np.uint16]]:
    """Return the block projections, and the sums of the blocks that have a mean."""
    projections, sums = np.empty(PROJECTION_COUNT, np.int16), np.empty(MEAN_COUNT, np.uint16)
    BLOCKS.sample(r2, projections, np.empty(BLOCK_COUNT, np.float32), sums)
    return projections, sums


def as_bytes(projections: NDArray[np.int16], gain: float = 1.0) -> Bytes:
    """Return rows of projections in `BLOCK_UNIT`s, modulo 256, with the picture's `gain` undone."""
    result = np.empty(projections.shape, np.uint8)
    wrap(projections, 1 / (BLOCK_NORM * BLOCK_UNIT * gain), result)
    return result


def as_means(sums: NDArray[np.uint16]) -> Values:
    """Return block sums in levels."""
    return sums * np.float32(BLOCK_SIDE**-2)


def in_turn(table: NDArray[Any], rows: Numbers, numbers: Numbers, count: int) -> NDArray[Any]:
    """From each of the `rows`, the values that frame `numbers` carries if each frame takes the next `count` in turn."""
    return take_turns(table, rows.astype(np.int64, copy=False), numbers, count)


def stand_ins(visible: Flags, numbers: Numbers, count: int, cycle: int = BLOCK_COUNT) -> Numbers:
    """For the `count` samples that each frame takes in turn: each one's flat index, or if masked, a visible one's."""
    places = np.arange(len(numbers) * count).reshape(-1, count)
    kept = in_turn(visible[None, :cycle], 0 * numbers, numbers, count) if count <= cycle else visible[places % cycle]
    if not kept.any():
        return places
    return np.maximum.accumulate(np.where(kept, places, kept.argmax()).ravel()).reshape(-1, count)
