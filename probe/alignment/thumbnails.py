"""Thumbnails, by which a whole original is searched where its pictures are at hand."""

import numpy as np

from probe.alignment.original import byte_distances
from probe.alignment.projections import Bytes, Numbers, Values
from probe.bt1907.similarity import BLOCK_COUNT
from probe.video.frame import Plane

THUMBNAIL_SIZE = 24 * 32
# With whole pictures, every frame is compared by the same projections: two of each block.
FULL_SAMPLES = 2 * BLOCK_COUNT


def thumbnail(r3: Plane) -> Bytes:
    """Every fourth cell of every fourth row."""
    return r3[2::4, 2::4].ravel()


def as_steps(thumbnails: Bytes) -> Bytes:
    """The differences between neighbouring cells, modulo 256, which no offset changes."""
    return np.asarray(np.roll(thumbnails, 1, axis=-1) - thumbnails)


def thumbnail_distances(thumbnails: Bytes, steps: Bytes, rows: Numbers) -> Values:
    """Compare pictures' `thumbnails` with these `rows` of an original's `steps`."""
    return byte_distances(as_steps(thumbnails), steps, rows, np.zeros_like(rows))
