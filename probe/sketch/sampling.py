"""Where and how a picture is sampled. Head-end and probe must agree on all of it; docs/sketch-format.md defines it."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from probe.bt1907.similarity import BLOCK_COUNT
from probe.video.shift import MAX_SHIFT

Numbers = NDArray[np.int64]

BLOCK_SIDE = 13
# A block's pixels fall into buckets, whose weighted sums are combined into as many projections.
BUCKETS = 8
PROJECTION_COUNT = BUCKETS * BLOCK_COUNT
MEAN_COUNT = 180
PIXEL_COUNT = 2048
# Pixel projections keep this far from the edges, which a shifted picture has lost.
PIXEL_MARGIN = MAX_SHIFT
SEGMENT_WIDTH = 32
SEGMENTS_PER_PROJECTION = 64

_GRID_COLUMNS = 36
_GRID_CORNER = (5, 6)
# Any run of blocks taken at this stride is spread evenly over the picture.
_BLOCK_STRIDE = 283
_PIXEL_STRIDE = 33
_WEIGHT_TABLES = 48
_WEIGHT_ROW = 16
_DITHER_PERIOD = 4099
_GOLDEN_16 = 40503


def _scramble(stream: int, count: int) -> NDArray[np.uint32]:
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
    ranks = _scramble(1, _WEIGHT_TABLES * BLOCK_SIDE**2).reshape(_WEIGHT_TABLES, BLOCK_SIDE, BLOCK_SIDE)
    weights = np.zeros((_WEIGHT_TABLES, BLOCK_SIDE, _WEIGHT_ROW), np.int8)
    row, column = np.indices((BLOCK_SIDE, BLOCK_SIDE))
    for bucket in range(BUCKETS):
        rows, columns = np.nonzero((column + 3 * row) % BUCKETS == bucket)
        half = len(rows) // 2
        signs = np.array([1] * half + [-1] * half + [0], np.int8)
        weights[:, rows, columns] = signs[ranks[:, rows, columns].argsort().argsort()]
    return weights


def _pixel_masks() -> NDArray[np.uint8]:
    """0 adds a pixel and 255 subtracts it. Each projection has as many of either, so that the mean drops out."""
    ranks = _scramble(2, SEGMENTS_PER_PROJECTION * SEGMENT_WIDTH).reshape(-1, SEGMENT_WIDTH).argsort(0).argsort(0)
    return np.array(255 * (ranks >= SEGMENTS_PER_PROJECTION // 2), np.uint8)


BLOCK_CORNERS = _block_corners()
BLOCK_WEIGHTS = _block_weights()
PIXEL_MASKS = _pixel_masks()

# Divided by its norm, a projection of an error has the error's own variance.
BLOCK_NORM = math.sqrt(np.count_nonzero(BLOCK_WEIGHTS[0]))
PIXEL_NORM = math.sqrt(SEGMENTS_PER_PROJECTION)

_DITHER = (_scramble(3, _DITHER_PERIOD) >> 29).astype(np.uint8)


def has_segments(width: int, height: int) -> bool:
    """Whether a picture is large enough for full-resolution projections."""
    return width >= 2 * PIXEL_MARGIN + SEGMENT_WIDTH and height > 2 * PIXEL_MARGIN


def segment_corners(width: int, height: int) -> NDArray[np.uint16]:
    """Return where the full-resolution segments start, inside the margin."""
    rows, columns = height - 2 * PIXEL_MARGIN, width - 2 * PIXEL_MARGIN - SEGMENT_WIDTH + 1
    count = PIXEL_COUNT // SEGMENT_WIDTH * SEGMENTS_PER_PROJECTION
    index = np.arange(count, dtype=np.int64)
    return np.stack((index * rows // count, (index * _GOLDEN_16 & 0xFFFF) * columns >> 16), axis=1).astype(np.uint16)


def turns(numbers: Numbers, count: int, population: int) -> Numbers:
    """Return, for each frame, which `count` of `population` values it carries: each frame goes on from the last."""
    which: Numbers = _cycle(population, count)[(numbers * count % population)[:, None] + np.arange(count)]
    return which


def block_turns(numbers: Numbers, survey: int, details: int) -> Numbers:
    """The same for block projections: those of the survey, and then each of all the detail blocks."""
    blocks = turns(numbers, details, BLOCK_COUNT)[:, None] + np.arange(0, PROJECTION_COUNT, BLOCK_COUNT)[:, None]
    return np.hstack((turns(numbers, survey, PROJECTION_COUNT), blocks.reshape(len(numbers), -1)))


def pixel_turns(numbers: Numbers, count: int) -> Numbers:
    """The same for pixel projections, in an order that puts neighbours in different segments."""
    return turns(numbers, count, PIXEL_COUNT) * _PIXEL_STRIDE & (PIXEL_COUNT - 1)


def dither(numbers: Numbers, count: int) -> NDArray[np.uint8]:
    """Return `count` numbers from 0 to 7 for each frame. They make rounding errors independent of the picture."""
    return _DITHER[turns(numbers, count, _DITHER_PERIOD)]


@lru_cache(maxsize=16)
def _cycle(population: int, count: int) -> Numbers:
    # Looking a remainder up is much cheaper than dividing, on 32-bit ARM above all.
    return np.arange(population + count, dtype=np.int64) % population
