"""What is measured of each picture. A digest does not depend on which frame the picture turns out to be."""

import struct
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from cy_kernels.sketch import BlockSampler, PixelSampler
from probe.bt1907.similarity import BLOCK_COUNT
from probe.evidence import Picture
from probe.sketch import sampling
from probe.video.frame import Plane

Digests = NDArray[np.void]

_FIGURES = np.dtype(
    [
        ("time_s", np.float64),
        ("display_time_ms", np.float64),
        ("motion", np.float64),
        ("edges", np.float64, 4),
        ("width", np.uint16),
        ("height", np.uint16),
        ("still", np.bool_),
        ("black", np.bool_),
    ]
)
# Packing the figures in one go costs a fraction of setting each field.
_PACK_FIGURES = struct.Struct("=7d2H2?").pack_into
DIGEST = np.dtype(
    [
        *_FIGURES.descr,
        ("variances", np.float32, BLOCK_COUNT),
        ("projections", np.int16, sampling.PROJECTION_COUNT),
        ("sums", np.uint16, sampling.MEAN_COUNT),
        ("pixels", np.int16, sampling.PIXEL_COUNT),
    ],
    align=True,
)
_BLOCKS = BlockSampler(sampling.BLOCK_CORNERS, sampling.BLOCK_WEIGHTS, sampling.BLOCK_CORNERS[: sampling.MEAN_COUNT])


class Backlog:
    """The digests of up to `capacity` pictures, oldest first. Memory that is never needed is never touched."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        # The spare room saves moving everything along for each picture that leaves.
        self._spare = capacity // 16
        self._array = np.empty(capacity + self._spare, DIGEST)
        self._bytes = self._array.view(np.uint8).data
        self._outputs = [self._array[name] for name in ("projections", "variances", "sums", "pixels")]
        self._start = self._end = 0

    def __len__(self) -> int:
        return self._end - self._start

    @property
    def digests(self) -> Digests:
        """A view, valid until the next picture is added."""
        return self._array[self._start : self._end]

    def add(self, picture: Picture, time_s: float = 0.0, shift: tuple[int, int] = (0, 0)) -> None:
        """Measure a picture that was scanned with `shift` undone. If there is no room, the oldest one goes."""
        if self._end - self._start == self.capacity:
            self._start += 1
        if self._start and self._start >= min(len(self), self._spare):
            size = DIGEST.itemsize
            self._bytes[: len(self) * size] = self._bytes[self._start * size : self._end * size]
            self._start, self._end = 0, len(self)
        row, luma = self._end, picture.frame.luma
        self._end += 1
        projections, variances, sums, pixels = self._outputs
        _BLOCKS.sample(picture.pyramid.r2, projections[row], variances[row], sums[row])
        height, width = luma.shape
        if sampler := _pixel_sampler(width, height):
            sampler.sample(luma[sampling.PIXEL_MARGIN + shift[1] :, sampling.PIXEL_MARGIN + shift[0] :], pixels[row])
        figures = time_s, picture.display_time_ms, picture.motion, *picture.edges, width, height
        _PACK_FIGURES(self._bytes, row * DIGEST.itemsize, *figures, picture.still, picture.black)

    def remove(self, count: int) -> None:
        """Forget the oldest `count` pictures."""
        self._start += count


@lru_cache(maxsize=4)
def _pixel_sampler(width: int, height: int) -> PixelSampler | None:
    if not sampling.has_segments(width, height):
        return None
    return PixelSampler(sampling.segment_corners(width, height), sampling.PIXEL_MASKS)


def project(r2: Plane) -> NDArray[np.int16]:
    """Return the block projections alone."""
    projections = np.empty(sampling.PROJECTION_COUNT, np.int16)
    _BLOCKS.sample(r2, projections, np.empty(BLOCK_COUNT, np.float32), np.empty(sampling.MEAN_COUNT, np.uint16))
    return projections


def block_means(digests: Digests) -> NDArray[np.float32]:
    """Return each picture's sampled block means, in levels."""
    means: NDArray[np.float32] = digests["sums"] * np.float32(sampling.BLOCK_SIDE**-2)
    return means
