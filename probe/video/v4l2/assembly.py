"""Turns captured buffers into frames: unpacks luma, and weaves fields."""

import numpy as np

from probe.video.frame import Frame
from probe.video.luma import unpack_luma
from probe.video.v4l2 import abi
from probe.video.v4l2.buffers import Captured
from probe.video.v4l2.negotiation import CaptureFormat
from probe.video.v4l2.timing import FrameTiming


class Assembler:
    """Copies luma out of the driver's memory, which on ARM is often uncached and so is best read only once."""

    def __init__(self, capture: CaptureFormat) -> None:
        self.timing = FrameTiming(capture.video, measure=not capture.states_rate)
        self._capture = capture
        self._luma = np.empty((capture.video.height, capture.video.width), np.uint8)
        self._bottom_first = capture.video.field_order == "bottom-first"
        self._last_field: tuple[int, bool] | None = None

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
        elif self._capture.field in (abi.V4L2_FIELD_SEQ_TB, abi.V4L2_FIELD_SEQ_BT):
            first, second = luma[self._bottom_first :: 2], luma[not self._bottom_first :: 2]
            unpack_luma(rows[: len(first)], layout, first)
            unpack_luma(rows[len(first) :], layout, second)
        else:
            unpack_luma(rows, layout, luma)
        self.timing.count(captured)
        return self.timing.frame(luma)
