"""Turns captured buffers into frames: unpacks luma, weaves fields, and counts what the driver dropped."""

import numpy as np

from probe.video.frame import Frame
from probe.video.luma import unpack_luma
from probe.video.v4l2 import abi
from probe.video.v4l2.buffers import Captured
from probe.video.v4l2.negotiation import CaptureFormat

# Time stamps waver, so a frame counts as missing only once the gap is this near to holding it.
_JITTER_FRAMES = 0.25
_SEQUENCE_RANGE = 1 << 32


class Assembler:
    """Copies luma out of the driver's memory, which on ARM is often uncached and so is best read only once."""

    def __init__(self, capture: CaptureFormat) -> None:
        self._capture = capture
        self._rate = float(capture.video.rate)
        self._luma = np.empty((capture.video.height, capture.video.width), np.uint8)
        self._bottom_first = capture.video.field_order == "bottom-first"
        self._last_field: tuple[int, bool] | None = None
        self._previous: tuple[int, float] | None = None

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
        return Frame(luma, self._capture.video, self._count_skipped(captured))

    def restart_count(self) -> None:
        """The time up to the next frame has been reported as no signal, so it holds no skipped frames."""
        self._previous = None

    def _count_skipped(self, captured: Captured) -> int:
        previous, self._previous = self._previous, (captured.sequence, captured.time_s)
        if previous is None:
            return 0
        step = (captured.sequence - previous[0]) % _SEQUENCE_RANGE
        if 1 < step < _SEQUENCE_RANGE // 2:
            return step - 1
        # Many drivers number only the frames that they deliver.
        return max(0, int((captured.time_s - previous[1]) * self._rate + _JITTER_FRAMES) - 1)
