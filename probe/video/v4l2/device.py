"""An open capture device, and the signal at its input."""

import ctypes
import errno
import fcntl
import os
from contextlib import suppress
from fractions import Fraction
from typing import TypeVar

from probe.errors import InputError
from probe.video.formats import nominal_rate
from probe.video.v4l2 import abi

S = TypeVar("S", bound="ctypes.Structure | ctypes.c_int32 | ctypes.c_uint64")

_NO_SIGNAL = abi.V4L2_IN_ST_NO_POWER | abi.V4L2_IN_ST_NO_SIGNAL
_NO_LOCK = abi.V4L2_IN_ST_NO_H_LOCK | abi.V4L2_IN_ST_NO_SYNC
_TIMING_FAULTS = {
    errno.ENOLINK: "no signal at the input",
    errno.ENOLCK: "the signal is unstable",
    errno.ERANGE: "the signal is outside what the card can capture",
}
# A receiver's reading of the pixel clock wavers by less than this.
_RATE_TOLERANCE = 0.01


class CaptureFault(Exception):
    """Capture cannot go on for now; the message says why, in plain words."""


class Device:
    """Opens `path`. `buffer_type` says whether the driver is single- or multi-planar."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.descriptor = os.open(path, os.O_RDWR | os.O_NONBLOCK | os.O_NOCTTY)
        self._timings: abi.Timings | None = None
        try:
            able = self._capabilities()
            self.buffer_type = _capture_type(able)
        except BaseException:
            self.close()
            raise
        self.has_media_controller = bool(able & abi.V4L2_CAP_IO_MC)
        index = self.ask(abi.VIDIOC_G_INPUT, ctypes.c_int32())
        self._input_index = index.value if index else 0

    @property
    def multi_planar(self) -> bool:
        return self.buffer_type == abi.V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE

    @property
    def signal_rate(self) -> Fraction | None:
        """The frame rate of the digital signal that `follow_signal` found."""
        return _frame_rate(self._timings) if self._timings else None

    def call(self, request: int, argument: S) -> S:
        fcntl.ioctl(self.descriptor, request, argument)
        return argument

    def ask(self, request: int, argument: S) -> S | None:
        """Make a call that a driver need not support; None if it fails."""
        with suppress(OSError):
            return self.call(request, argument)
        return None

    def follow_signal(self) -> None:
        """Set the receiver to the signal that it has now, which drivers never do by themselves."""
        capabilities = self._input().capabilities
        if capabilities & abi.V4L2_IN_CAP_DV_TIMINGS:
            self._timings = self._detect_timings()
            if self._timings:
                # Some drivers follow the signal in hardware, and refuse this.
                self.ask(abi.VIDIOC_S_DV_TIMINGS, self._timings)
        elif capabilities & abi.V4L2_IN_CAP_STD:
            detected = self.ask(abi.VIDIOC_QUERYSTD, ctypes.c_uint64())
            current = self.ask(abi.VIDIOC_G_STD, ctypes.c_uint64())
            if detected and current and not detected.value & current.value:
                self.ask(abi.VIDIOC_S_STD, detected)
        self.check_signal()
        self.ask(abi.VIDIOC_SUBSCRIBE_EVENT, abi.EventSubscription(abi.V4L2_EVENT_SOURCE_CHANGE, self._input_index))

    def check_signal(self) -> None:
        """Raise `CaptureFault` if the signal has gone or changed. Many cards go on giving frames when it has."""
        if self._timings and (now := self._detect_timings()) and not _same_picture(now, self._timings):
            raise CaptureFault("the signal's format has changed")
        status = self._input().status
        if status & _NO_SIGNAL:
            raise CaptureFault("no signal at the input")
        if status & _NO_LOCK:
            raise CaptureFault("the card cannot lock to the signal")

    def close(self) -> None:
        os.close(self.descriptor)

    def _capabilities(self) -> int:
        try:
            info = self.call(abi.VIDIOC_QUERYCAP, abi.Capability())
        except OSError as error:
            if error.errno in (errno.ENOTTY, errno.EINVAL):
                raise InputError(f"{self.path} is not a V4L2 device") from None
            raise
        return int(info.device_caps if info.capabilities & abi.V4L2_CAP_DEVICE_CAPS else info.capabilities)

    def _input(self) -> abi.VideoInput:
        return self.ask(abi.VIDIOC_ENUMINPUT, abi.VideoInput(self._input_index)) or abi.VideoInput()

    def _detect_timings(self) -> abi.Timings | None:
        try:
            return self.call(abi.VIDIOC_QUERY_DV_TIMINGS, abi.Timings())
        except OSError as error:
            if error.errno in _TIMING_FAULTS:
                raise CaptureFault(_TIMING_FAULTS[error.errno]) from None
            return None


def _capture_type(able: int) -> int:
    if able & abi.V4L2_CAP_STREAMING and able & abi.V4L2_CAP_VIDEO_CAPTURE:
        return abi.V4L2_BUF_TYPE_VIDEO_CAPTURE
    if able & abi.V4L2_CAP_STREAMING and able & abi.V4L2_CAP_VIDEO_CAPTURE_MPLANE:
        return abi.V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE
    raise CaptureFault("it is not a video capture device")


def _frame_rate(timings: abi.Timings) -> Fraction | None:
    width = timings.width + timings.hfrontporch + timings.hsync + timings.hbackporch
    height = timings.height + timings.vfrontporch + timings.vsync + timings.vbackporch
    if timings.interlaced:
        height += timings.il_vfrontporch + timings.il_vsync + timings.il_vbackporch
    if not (width and height and timings.pixelclock):
        return None
    rate = Fraction(timings.pixelclock, width * height)
    return nominal_rate(rate * Fraction(1000, 1001) if timings.flags & abi.V4L2_DV_FL_REDUCED_FPS else rate)


def _same_picture(one: abi.Timings, other: abi.Timings) -> bool:
    if (one.width, one.height, one.interlaced) != (other.width, other.height, other.interlaced):
        return False
    rate, other_rate = _frame_rate(one), _frame_rate(other)
    return not (rate and other_rate) or abs(rate / other_rate - 1) < _RATE_TOLERANCE
