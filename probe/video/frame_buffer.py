"""Takes in a frame from a stream of bytes: all of its luma, and now and then a sample of its chroma."""

from collections.abc import Iterator

import numpy as np

from probe.video.chroma import ChromaSampler, WholeChroma, has_chroma
from probe.video.formats import PixelLayout
from probe.video.frame import Chroma
from probe.video.luma import LumaBuffer

# Chroma planes pass through a strip of this size, so that they take little memory and few calls.
_STRIP_BYTES = 1 << 18


class FrameBuffer:
    """For frames of one layout and size. `shapes` are the rows and the stride of each stored plane that may be read.

    `luma` is the last frame's, always in one array. `chroma` is its sample, if one was asked for and there is any.
    """

    def __init__(self, layout: PixelLayout, width: int, shapes: list[tuple[int, int]]) -> None:
        height, stride = shapes[0]
        self._luma = LumaBuffer(layout, width, height, stride)
        self.luma = self._luma.luma
        self.chroma: Chroma | None = None
        sampler = ChromaSampler(layout, width, height) if has_chroma(layout) else None
        self._sampler = sampler if sampler and sampler.planes[-1] < len(shapes) else None
        self.whole_chroma = WholeChroma(layout, width, height) if self._sampler else None
        self._shapes = shapes

    def parts(self, *, with_chroma: bool) -> Iterator[memoryview]:
        """Yield the places to fill with the frame's bytes, from its start and for as far as they are needed."""
        self.chroma = None
        whole = self.whole_chroma.next_frame() if self.whole_chroma else None
        sparse = self._sampler if with_chroma else None
        if not (taking := {sampler: sampler.begin() for sampler in (sparse, whole) if sampler}):
            yield from self._luma.parts()
            return
        planes = next(iter(taking)).planes
        for plane, (rows, stride) in enumerate(self._shapes[: planes[-1] + 1]):
            top = 0
            for part in _strips(rows, stride) if plane else self._luma.parts():
                yield part
                for sampler, samples in taking.items() if plane in planes else ():
                    sampler.take_strip(samples, plane, np.frombuffer(part, np.uint8).reshape(-1, stride), top)
                top += len(part) // stride
        if sparse:
            self.chroma = sparse.finish(taking[sparse])
        if whole and self.whole_chroma:
            self.whole_chroma.planes = whole.finish(taking[whole])


def _strips(rows: int, stride: int) -> Iterator[memoryview]:
    each = max(1, _STRIP_BYTES // stride)
    strip = np.empty(each * stride, np.uint8).data
    return (strip[: min(each, rows - top) * stride] for top in range(0, rows, each))
