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
    """A filled buffer. `rows` is its luma plane, or a JPEG as one row; None if the driver says that it is damaged.

    `memory` is the filled part of each of the buffer's planes.
    """

    rows: Plane | None
    sequence: int
    time_s: float
    bottom_field: bool
    memory: tuple[memoryview, ...] = ()


class BufferQueue:
    """Starts streaming."""

    def __init__(self, device: Device, capture: CaptureFormat) -> None:
        self._device = device
        self._capture = capture
        self._row_bytes = capture.layout.row_bytes(capture.video.width)
        self._compressed = capture.layout.packing == "jpeg"
        self._luma_bytes = 1 if self._compressed else (capture.rows - 1) * capture.stride + self._row_bytes
        self._planes = (abi.BufferPlane * abi.VIDEO_MAX_PLANES)()
        self._mappings: list[list[mmap.mmap]] = []

    def start(self) -> None:
        device = self._device
        request = abi.RequestBuffers(BUFFER_COUNT, device.buffer_type, abi.V4L2_MEMORY_MMAP)
        count = device.call(abi.VIDIOC_REQBUFS, request).count
        self._choose_calls()
        for index in range(count):
            self._buffer.index = index
            device.call(self._calls.query, self._buffer)
            planes = self._planes[: 1 + len(self._capture.chroma_strides)] if device.multi_planar else [self._buffer]
            if planes[0].length < self._luma_bytes:
                raise CaptureFault("the driver's buffers are smaller than its pictures")
            self._mappings.append(
                [mmap.mmap(device.descriptor, p.length, prot=mmap.PROT_READ, offset=p.m.offset) for p in planes]
            )
            self.give_back()
        device.call(abi.VIDIOC_STREAMON, ctypes.c_int32(device.buffer_type))

    def take(self) -> Captured:
        """Return the oldest filled buffer, or raise `BlockingIOError`. Let go of its rows before `close`."""
        buffer = self._device.call(self._calls.dequeue, self._buffer)
        mappings, filled = self._mappings[buffer.index], [slice(buffer.bytesused)]
        if self._device.multi_planar:
            filled = [slice(plane.data_offset, plane.bytesused) for plane in self._planes[: len(mappings)]]
        memory, rows = tuple(memoryview(mapping)[part] for mapping, part in zip(mappings, filled, strict=True)), None
        if not buffer.flags & abi.V4L2_BUF_FLAG_ERROR and self._luma_bytes <= len(memory[0]):
            shape = (1, len(memory[0])) if self._compressed else (self._capture.rows, self._row_bytes)
            rows = np.ndarray(shape, np.uint8, memory[0], 0, (self._capture.stride, 1))
        time_s = buffer.tv_sec + buffer.tv_usec / 1e6
        return Captured(rows, buffer.sequence, time_s, buffer.field == abi.V4L2_FIELD_BOTTOM, memory)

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
