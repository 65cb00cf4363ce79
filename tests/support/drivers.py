"""Stand-ins for V4L2 drivers that vivid cannot imitate. Each answers the calls as the driver's source does."""

import ctypes
import errno
import mmap
import os
from collections import deque
from fractions import Fraction
from types import SimpleNamespace

from probe.video.sources import open_source
from probe.video.v4l2 import abi

BUFFER_BYTES = 16 * mmap.ALLOCATIONGRANULARITY
CALLS = abi.BUFFER_CALLS[0]
NAMES = {number: name[7:].lower() for name, number in vars(abi).items() if name.startswith("VIDIOC_")}
NAMES |= {CALLS.query: "querybuf", CALLS.queue: "qbuf", CALLS.dequeue: "dqbuf"}


def refuse(number):
    raise OSError(number, os.strerror(number))


class Driver:
    """Has no timings and no G_PARM, as rp1-cfe and xilinx-dma. Its memory is a file; `picture(n)` fills a buffer."""

    capabilities = abi.V4L2_CAP_STREAMING | abi.V4L2_CAP_VIDEO_CAPTURE

    def __init__(self, codes, size, picture, *, time_s=lambda number: number / 25, stride=0):
        self.codes, self.size, self.picture, self.time_s, self.stride = codes, size, picture, time_s, stride
        self.code, self.delivered, self.queued = codes[0], 0, deque()

    def open(self, folder, monkeypatch, **options):
        self.path = folder / "video0"
        source = open_source(f"v4l2:{self.path}", **options)
        self.path.write_bytes(bytes(4 * BUFFER_BYTES))
        monkeypatch.setattr("probe.video.v4l2.device.fcntl", SimpleNamespace(ioctl=self.ioctl))
        return source

    def ioctl(self, _descriptor, request, argument):
        getattr(self, NAMES[request], lambda _: refuse(errno.ENOTTY))(argument)

    def querycap(self, answer):
        answer.capabilities = self.capabilities

    def enum_fmt(self, entry):
        entry.pixelformat = abi.fourcc(
            self.codes[entry.index] if entry.index < len(self.codes) else refuse(errno.EINVAL)
        )

    def g_fmt(self, answer):
        multi_planar = answer.type == abi.V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE
        pixels = answer.fmt.pix_mp if multi_planar else answer.fmt.pix
        pixels.width, pixels.height, pixels.pixelformat, pixels.field = *self.size, abi.fourcc(self.code), 1
        (pixels.plane_fmt[0] if multi_planar else pixels).bytesperline = self.stride

    def s_fmt(self, request):
        self.code = request.fmt.pix.pixelformat.to_bytes(4, "little").decode()
        self.g_fmt(request)

    def reqbufs(self, _request):
        self.queued.clear()

    def streamon(self, _type):
        pass

    def querybuf(self, buffer):
        plane = self.first_plane(buffer)
        plane.length, plane.m.offset = BUFFER_BYTES, buffer.index * BUFFER_BYTES

    def qbuf(self, buffer):
        self.queued.append(buffer.index)

    def dqbuf(self, buffer):
        data, buffer.index = self.picture(self.delivered), self.queued.popleft()
        with self.path.open("r+b") as memory:
            os.pwrite(memory.fileno(), data, buffer.index * BUFFER_BYTES)
        self.first_plane(buffer).bytesused, buffer.sequence = len(data), self.delivered
        buffer.tv_sec, buffer.tv_usec = divmod(round(1e6 * self.time_s(self.delivered)), 10**6)
        self.delivered += 1

    def first_plane(self, buffer):
        if buffer.type != abi.V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE:
            return buffer
        return ctypes.cast(buffer.m.planes, ctypes.POINTER(abi.BufferPlane))[0]


class RaspberryPiFrontEnd(Driver):
    """rp1-cfe lists every format, but streams only the one that media-ctl has set on its links."""

    capabilities = Driver.capabilities | abi.V4L2_CAP_IO_MC

    def streamon(self, _type):
        if self.code != self.codes[0]:
            refuse(errno.EINVAL)


class SynopsysHdmiReceiver(Driver):
    """snps_hdmirx offers only what the source sends. G_FMT does not apply it: until S_FMT, chroma lands on luma."""

    capabilities = abi.V4L2_CAP_STREAMING | abi.V4L2_CAP_VIDEO_CAPTURE_MPLANE

    def __init__(self, code, size, data, stride):
        super().__init__([code], size, lambda _: data if self.applied else b"\x80" * len(data), stride=stride)
        self.applied = False

    def s_fmt(self, request):
        self.applied = True
        super().s_fmt(request)


class UsbDongle(Driver):
    """uvcvideo, with `rates` for each format. S_FMT goes back to the format's first rate."""

    def __init__(self, rates, size, picture):
        super().__init__(list(rates), size, picture, time_s=lambda number: number / self.rate)
        self.rates, self.rate = rates, rates[self.code][0]

    def s_fmt(self, request):
        super().s_fmt(request)
        self.rate = self.rates[self.code][0]

    def enum_frameintervals(self, entry):
        rates = self.rates[entry.pixel_format.to_bytes(4, "little").decode()]
        entry.numerator, entry.denominator = 1, rates[entry.index] if entry.index < len(rates) else refuse(errno.EINVAL)

    def g_parm(self, answer):
        answer.numerator, answer.denominator = 1, self.rate

    def s_parm(self, request):
        wanted = Fraction(request.denominator, request.numerator)
        self.rate = min(self.rates[self.code], key=lambda rate: abs(rate - wanted))
