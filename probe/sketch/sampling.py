"""Where and how a picture is sampled. Head-end and probe must agree on all of it; docs/sketch-format.md defines it."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from probe.alignment.projections import PROJECTION_COUNT, Numbers, scramble
from probe.bt1907.similarity import BLOCK_COUNT
from probe.video.shift import MAX_SHIFT

PIXEL_COUNT = 2048
# Pixel projections keep this far from the edges, which a shifted picture has lost.
PIXEL_MARGIN = MAX_SHIFT
SEGMENT_WIDTH = 32
SEGMENTS_PER_PROJECTION = 64

_PIXEL_STRIDE = 33
_DITHER_PERIOD = 4099
_GOLDEN_16 = 40503


def _pixel_masks() -> NDArray[np.uint8]:
    """0 adds a pixel and 255 subtracts it. Each projection has as many of either, so that the mean drops out."""
    ranks = scramble(2, SEGMENTS_PER_PROJECTION * SEGMENT_WIDTH).reshape(-1, SEGMENT_WIDTH).argsort(0).argsort(0)
    return np.array(255 * (ranks >= SEGMENTS_PER_PROJECTION // 2), np.uint8)


PIXEL_MASKS = _pixel_masks()

# Divided by its norm, a projection of an error has the error's own variance.
PIXEL_NORM = math.sqrt(SEGMENTS_PER_PROJECTION)

_DITHER = (scramble(3, _DITHER_PERIOD) >> 29).astype(np.uint8)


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
