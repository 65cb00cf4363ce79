"""Turns captured buffers into frames: unpacks luma, samples chroma, and weaves fields."""

import numpy as np

from probe.video.chroma import ChromaClock, ChromaSampler, WholeChroma, has_chroma
from probe.video.frame import Chroma, Frame, Plane
from probe.video.luma import unpack_luma
from probe.video.v4l2 import abi
from probe.video.v4l2.buffers import Captured
from probe.video.v4l2.negotiation import CaptureFormat
from probe.video.v4l2.timing import FrameTiming

_SEQUENTIAL = (abi.V4L2_FIELD_SEQ_TB, abi.V4L2_FIELD_SEQ_BT)


class Assembler:
    """Copies luma out of the driver's memory, which on ARM is often uncached and so is best read only once."""

    def __init__(self, capture: CaptureFormat) -> None:
        self.timing = FrameTiming(capture.video, measure=not capture.states_rate)
        self._capture = capture
        self._luma = np.empty((capture.video.height, capture.video.width), np.uint8)
        self._bottom_first = capture.video.field_order == "bottom-first"
        self._last_field: tuple[int, bool] | None = None
        self._clock = ChromaClock()
        self._sampler: ChromaSampler | None = None
        self._whole: WholeChroma | None = None
        if has_chroma(capture.layout):
            # Where one field follows the other, the first stands for the frame.
            rows = capture.rows // 2 if capture.field in _SEQUENTIAL else capture.rows
            self._sampler = ChromaSampler(capture.layout, capture.video.width, rows, cr_first=capture.cr_first)
            self._whole = WholeChroma(capture.layout, capture.video.width, rows, cr_first=capture.cr_first)

    def add(self, captured: Captured) -> Frame | None:
        """Take a buffer, and return the frame that it completes."""
        rows, layout, luma = captured.rows, self._capture.layout, self._luma
        if rows is None:
            return None
        if self._capture.field == abi.V4L2_FIELD_ALTERNATE:
            unpack_luma(rows, layout, luma[captured.bottom_field :: 2])
            # The two fields of a frame have one sequence number, whichever comes first.
            previous, self._last_field = self._last_field, (captured.sequence, captured.bottom_field)
            if previous != (captured.sequence, not captured.bottom_field):
                return None
        elif self._capture.field in _SEQUENTIAL:
            first, second = luma[self._bottom_first :: 2], luma[not self._bottom_first :: 2]
            unpack_luma(rows[: len(first)], layout, first)
            unpack_luma(rows[len(first) :], layout, second)
        else:
            unpack_luma(rows, layout, luma)
        self.timing.count(captured)
        if self._whole:
            self._whole.planes = self._chroma(self._whole.next_frame(), rows, captured.memory)
        sparse = self._sampler if self._clock.is_due(self.timing.video.rate) else None
        return self.timing.frame(luma, self._chroma(sparse, rows, captured.memory), self._whole)

    def _chroma(self, sampler: ChromaSampler | None, rows: Plane, memory: tuple[memoryview, ...]) -> Chroma | None:
        planes = _chroma_planes(self._capture, memory, sampler.planes[-1]) if sampler else None
        return None if sampler is None or planes is None else sampler.sample([rows, *planes])


def _chroma_planes(capture: CaptureFormat, memory: tuple[memoryview, ...], count: int) -> list[Plane] | None:
    """Return views of the `count` planes after the luma, or None if the driver has not filled them."""
    layout, planes = capture.layout, []
    across, down = layout.subsampling or (1, 1)
    rows, samples = -(-capture.rows // down), -(-capture.video.width // across)
    # One plane holds Cb and Cr in turn, and two hold one each.
    each_row = 2 if count == 1 else 1
    start = capture.rows * capture.stride
    for number in range(count):
        if number < len(capture.chroma_strides):
            data, stride = memory[number + 1 : number + 2], capture.chroma_strides[number]
        else:
            stride = capture.stride * each_row // across
            data, start = tuple(part[start:] for part in memory[:1]), start + rows * stride
        if not data or len(data[0]) < rows * stride or stride < layout.row_bytes(each_row * samples):
            return None
        planes.append(np.frombuffer(data[0], np.uint8, rows * stride).reshape(rows, stride))
    return planes
