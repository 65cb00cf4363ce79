"""A sparse sample of a picture's chroma, or all of it on demand, from any pixel layout."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cy_kernels.unpack import pick
from probe.video.formats import LAYOUTS, PixelLayout
from probe.video.frame import Chroma, Plane, VideoFormat

# Rows and columns of points, each in the middle of its share of the picture.
POINTS = (36, 64)
SAMPLES_PER_S = 5
NEUTRAL = 128

_CR_FIRST = ("nv21", "yvyu422")
_CHROMA_PER_LUMA_LEVEL = 224 / 219


class _Component(NamedTuple):
    """Samples of `depth` bits, which start at these `bits` of a row of this stored `plane`."""

    plane: int
    bits: NDArray[np.int32]
    depth: int


class ChromaSampler:
    """For pictures of one layout and size. It needs only the `rows` of each of its `planes`, as they are stored.

    A `whole` one takes every row, and a sample for every two pixels.
    """

    def __init__(
        self, layout: PixelLayout, width: int, height: int, *, cr_first: bool = False, whole: bool = False
    ) -> None:
        across, down = layout.subsampling or (1, 1)
        self._layout = layout
        columns = np.arange(0, width, 2, dtype=np.int32) if whole else _points(width, POINTS[1])
        self._components = _components(layout, columns // across)
        if cr_first or layout.name in _CR_FIRST:
            self._components.reverse()
        self.planes = sorted({component.plane for component in self._components})
        self.rows = np.arange(-(-height // down), dtype=np.int32) if whole else _points(height, POINTS[0]) // down
        self._shape = len(self._components), len(self.rows), len(columns)

    def sample(self, planes: Sequence[Plane]) -> Chroma:
        """Take the bytes of each stored plane, the first one included."""
        samples = self.begin()
        for plane in self.planes:
            self.take_strip(samples, plane, planes[plane], 0)
        return self.finish(samples)

    def begin(self) -> Chroma:
        """Return room for the samples of a picture that comes in strips."""
        return np.empty(self._shape, np.uint8)

    def take_strip(self, samples: Chroma, plane: int, strip: Plane, top: int) -> None:
        """Take some of a stored plane, from row `top` on."""
        for index, component in enumerate(self._components):
            if component.plane == plane:
                pick(strip, top, self.rows, component.bits, component.depth, samples[index])

    def finish(self, samples: Chroma) -> Chroma:
        """Return the sample, once every strip has been taken."""
        return np.array(_from_rgb(samples, self._layout), np.uint8) if self._layout.packing == "rgb" else samples


class WholeChroma:
    """A source's offer of all the chroma, which it reads only for a frame that follows one that was asked for it."""

    def __init__(self, layout: PixelLayout, width: int, height: int, *, cr_first: bool = False) -> None:
        self._make = partial(ChromaSampler, layout, width, height, cr_first=cr_first, whole=True)
        self._sampler: ChromaSampler | None = None
        self._asked = False
        self.planes: Chroma | None = None

    def __call__(self) -> Chroma | None:
        self._asked = True
        return self.planes

    def next_frame(self) -> ChromaSampler | None:
        """Return what is to read the next frame's `planes`, if they are wanted."""
        self._sampler = (self._sampler or self._make()) if self._asked else None
        self._asked, self.planes = False, None
        return self._sampler


class ChromaClock:
    """Says which frames of a source are sampled: the first, and then `SAMPLES_PER_S`."""

    def __init__(self) -> None:
        self._wait = 0

    def is_due(self, rate: Fraction) -> bool:
        """Count one frame."""
        if self._wait:
            self._wait -= 1
            return False
        self._wait = max(1, round(float(rate) / SAMPLES_PER_S)) - 1
        return True


def has_chroma(layout: PixelLayout) -> bool:
    return layout.subsampling is not None or layout.packing == "rgb"


def sample_chroma(planes: Sequence[NDArray[Any]], video: VideoFormat) -> Chroma | None:
    """Sample a picture whose stored planes are all at hand. A grey one gives None."""
    sampler = _sampler(video.pixel_format, video.width, video.height)
    if sampler is None or len(planes) <= sampler.planes[-1]:
        return None
    return sampler.sample([plane.view(np.uint8) for plane in planes])


@lru_cache(maxsize=4)
def _sampler(pixel_format: str, width: int, height: int) -> ChromaSampler | None:
    layout = LAYOUTS[pixel_format]
    return ChromaSampler(layout, width, height) if has_chroma(layout) else None


def _points(size: int, count: int) -> NDArray[np.int32]:
    return (2 * np.arange(count, dtype=np.int32) + 1) * size // (2 * count)


def _components(layout: PixelLayout, columns: NDArray[np.int32]) -> list[_Component]:
    """Cb and Cr; or red, green and blue."""
    word, depth = 8 * layout.sample_bytes, 16 if layout.high_bits else layout.depth
    match layout.packing:
        case "planar":
            return [_Component(plane, word * columns, depth) for plane in (1, 2)]
        case "semi-planar":
            return [_Component(1, word * (2 * columns + place), depth) for place in (0, 1)]
        case "uyvy" | "yuyv":
            return [_Component(0, 8 * (4 * columns + place + (layout.packing == "yuyv")), 8) for place in (0, 2)]
        case "v210":
            return [_Component(0, _three_a_word(4 * columns + place), depth) for place in (0, 2)]
        case "xv":
            return [_Component(1, _three_a_word(2 * columns + place), depth) for place in (0, 1)]
    order = layout.pixel_bytes
    return [_Component(0, 8 * (len(order) * columns + order.index(primary)), 8) for primary in "rgb"]


def _three_a_word(samples: NDArray[np.int32]) -> NDArray[np.int32]:
    return 32 * (samples // 3) + 10 * (samples % 3)


def _from_rgb(primaries: Chroma, layout: PixelLayout) -> list[NDArray[Any]]:
    """By the matrix and the range that the layout's luma has."""
    weights = [layout.weights[layout.pixel_bytes.index(primary)] for primary in "rgb"]
    gain, luma = sum(weights), sum(weight * primary for weight, primary in zip(weights, primaries, strict=True))
    differences = ((gain * primaries[n] - luma) / (2 - 2 * weights[n] / gain) for n in (2, 0))
    return [np.clip(np.rint(NEUTRAL + _CHROMA_PER_LUMA_LEVEL * difference), 0, 255) for difference in differences]
