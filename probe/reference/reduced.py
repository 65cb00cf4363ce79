"""What the probe keeps of an original, and what a store of such frames promises."""

from fractions import Fraction
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from cy_kernels.compare import dot_products
from cy_kernels.pyramid import Pyramid
from probe.bt1907.blockiness import edge_figures
from probe.video.frame import Plane

R2_SHAPE = (270, 480)
R3_SHAPE = (96, 128)
THUMBNAIL_SIZE = 24 * 32


class ReducedFrame(NamedTuple):
    """An original frame at R2 and R3, its `delta_edge` for both block periods, and the motion into it."""

    r2: Plane
    r3: Plane
    native_delta: float
    upscaled_delta: float
    motion: float


def reduce_scanned(pyramid: Pyramid) -> ReducedFrame:
    """Copy out the frame that `pyramid` last scanned."""
    edges = edge_figures(pyramid)
    return ReducedFrame(pyramid.r2.copy(), pyramid.r3.copy(), edges.native_delta, edges.upscaled_delta, pyramid.motion)


def thumbnail(r3: Plane) -> Plane:
    """Every fourth cell of every fourth row: enough to search thousands of frames by."""
    return r3[2::4, 2::4].ravel()


class Catalogue:
    """Thumbnails in numbered slots, searched all at once."""

    def __init__(self, slots: int) -> None:
        self._thumbnails = np.zeros((slots, THUMBNAIL_SIZE), np.uint8)
        self._means = np.zeros(slots)
        self._variances = np.zeros(slots)
        self._products = np.zeros(slots, np.int64)

    def put(self, slot: int, picture: Plane) -> None:
        """Keep the thumbnail `picture`."""
        self._thumbnails[slot] = picture
        self._means[slot], self._variances[slot] = _moments(picture)

    def errors(self, picture: Plane, gain: float) -> NDArray[np.float64]:
        """Return each slot's mean squared difference from the thumbnail `picture`, with means and `gain` removed."""
        dot_products(picture, self._thumbnails, self._products)
        mean, variance = _moments(picture)
        covariances = self._products / THUMBNAIL_SIZE - mean * self._means
        return np.maximum(self._variances + variance / gain**2 - 2.0 * covariances / gain, 0.0)


def _moments(picture: Plane) -> tuple[float, float]:
    values = picture.astype(np.float64)
    mean = float(values.sum()) / THUMBNAIL_SIZE
    return mean, float(values @ values) / THUMBNAIL_SIZE - mean**2


class Store(Protocol):
    """An original's frames by number."""

    @property
    def rate(self) -> Fraction | None:
        """Frames a second, once known."""

    def get(self, number: int) -> ReducedFrame | None:
        """Return a frame, or None if it is not at hand."""

    def search(self, picture: Plane, gain: float) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """Return the numbers of the frames at hand, rising, and the `Catalogue.errors` of the thumbnail `picture`."""

    def release(self, number: int) -> None:
        """Allow the frames before `number` to be forgotten."""

    def close(self) -> None: ...
