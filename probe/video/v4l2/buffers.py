"""The driver's queue of memory-mapped buffers."""

import ctypes
import errno
import mmap
from typing import NamedTuple

import numpy as np

from probe.video.frame import Plane
from probe.video.v4l2 import abi
from probe.video.v4l2.device import CaptureFault, Device
from probe.video.v4l2.negotiation import CaptureFormat

# All that can wait for the probe. With none free, the driver drops frames.
BUFFER_COUNT = 4


class Captured(NamedTuple):
    """A filled buffer. `rows` is its luma plane, or a JPEG as one row; None if the driver says that it is damaged."""

    rows: Plane | None
    sequence: int
    time_s: float
    bottom_field: bool


class BufferQueue:
    """Starts streaming. Only each buffer's first plane, which has the luma, is mapped."""

    def __init__(self, device: Device, capture: CaptureFormat) -> None:
        self._device = device
        self._capture = capture
        self._row_bytes = capture.layout.row_bytes(capture.video.width)
        self._compressed = capture.layout.packing == "jpeg"
        self._luma_bytes = 1 if self._compressed else (capture.rows - 1) * capture.stride + self._row_bytes
        self._planes = (abi.BufferPlane * abi.VIDEO_MAX_PLANES)()
        self._mappings: list[mmap.mmap] = []

    def start(self) -> None:
        device = self._device
        request = abi.RequestBuffers(BUFFER_COUNT, device.buffer_type, abi.V4L2_MEMORY_MMAP)
        count = device.call(abi.VIDIOC_REQBUFS, request).count
        self._choose_calls()
        for index in range(count):
            self._buffer.index = index
            device.call(self._calls.query, self._buffer)
            plane = self._planes[0] if device.multi_planar else self._buffer
            if plane.length < self._luma_bytes:
                raise CaptureFault("the driver's buffers are smaller than its pictures")
            mapping = mmap.mmap(device.descriptor, plane.length, prot=mmap.PROT_READ, offset=plane.m.offset)
            self._mappings.append(mapping)
            self.give_back()
        device.call(abi.VIDIOC_STREAMON, ctypes.c_int32(device.buffer_type))

    def take(self) -> Captured:
        """Return the oldest filled buffer, or raise `BlockingIOError`. Let go of its rows before `close`."""
        buffer = self._device.call(self._calls.dequeue, self._buffer)
        start, end = 0, buffer.bytesused
        if self._device.multi_planar:
            start, end = self._planes[0].data_offset, self._planes[0].bytesused
        mapping, rows = self._mappings[buffer.index], None
        if not buffer.flags & abi.V4L2_BUF_FLAG_ERROR and start + self._luma_bytes <= min(end, len(mapping)):
            shape = (1, min(end, len(mapping)) - start) if self._compressed else (self._capture.rows, self._row_bytes)
            rows = np.ndarray(shape, np.uint8, mapping, start, (self._capture.stride, 1))
        return Captured(
            rows, buffer.sequence, buffer.tv_sec + buffer.tv_usec / 1e6, buffer.field == abi.V4L2_FIELD_BOTTOM
        )

    def give_back(self) -> None:
        """Hand the buffer last taken back to the driver."""
        self._device.call(self._calls.queue, self._buffer)

    def close(self) -> None:
        """Drop the mappings, each of which keeps the device open and busy."""
        self._mappings.clear()

    def _choose_calls(self) -> None:
        for self._calls in abi.BUFFER_CALLS:
            self._buffer = self._calls.structure(type=self._device.buffer_type, memory=abi.V4L2_MEMORY_MMAP)
            if self._device.multi_planar:
                self._buffer.m.planes, self._buffer.length = ctypes.addressof(self._planes), len(self._planes)
            try:
                self._device.call(self._calls.query, self._buffer)
                return
            except OSError as error:
                if error.errno != errno.ENOTTY:
                    raise
