"""The part of linux/videodev2.h that capture needs. ctypes lays the structures out for the CPU at hand."""

import ctypes
from ctypes import Structure, Union, c_char, c_int32, c_int64, c_long, c_ulong, c_void_p
from ctypes import c_uint8 as u8
from ctypes import c_uint16 as u16
from ctypes import c_uint32 as u32
from ctypes import c_uint64 as u64
from typing import NamedTuple

V4L2_BUF_TYPE_VIDEO_CAPTURE = 1
V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE = 9
V4L2_MEMORY_MMAP = 1
VIDEO_MAX_PLANES = 8

V4L2_CAP_VIDEO_CAPTURE = 0x1
V4L2_CAP_VIDEO_CAPTURE_MPLANE = 0x1000
V4L2_CAP_STREAMING = 0x4000000
V4L2_CAP_IO_MC = 0x20000000
V4L2_CAP_DEVICE_CAPS = 0x80000000

V4L2_IN_CAP_DV_TIMINGS = 0x2
V4L2_IN_CAP_STD = 0x4
V4L2_IN_ST_NO_POWER = 0x1
V4L2_IN_ST_NO_SIGNAL = 0x2
V4L2_IN_ST_NO_H_LOCK = 0x100
V4L2_IN_ST_NO_SYNC = 0x10000

V4L2_FIELD_INTERLACED = 4
V4L2_FIELD_SEQ_TB = 5
V4L2_FIELD_SEQ_BT = 6
V4L2_FIELD_ALTERNATE = 7
V4L2_FIELD_INTERLACED_TB = 8
V4L2_FIELD_INTERLACED_BT = 9
V4L2_FIELD_BOTTOM = 3

V4L2_COLORSPACE_JPEG = 7
V4L2_QUANTIZATION_DEFAULT = 0
V4L2_QUANTIZATION_FULL_RANGE = 1
V4L2_QUANTIZATION_LIM_RANGE = 2
V4L2_BUF_FLAG_ERROR = 0x40
V4L2_DV_FL_REDUCED_FPS = 0x4
V4L2_EVENT_SOURCE_CHANGE = 5


def _words(names: str) -> list[tuple[str, type]]:
    return [(name, u32) for name in names.split()]


class Capability(Structure):
    _fields_ = (
        ("driver", c_char * 16),
        ("card", c_char * 32),
        ("bus_info", c_char * 32),
        *_words("version capabilities device_caps"),
        ("reserved", u32 * 3),
    )


class VideoInput(Structure):
    _fields_ = (
        ("index", u32),
        ("name", c_char * 32),
        *_words("type audioset tuner"),
        ("std", u64),
        *_words("status capabilities"),
        ("reserved", u32 * 3),
    )


class FormatDescription(Structure):
    _fields_ = (*_words("index type flags"), ("description", c_char * 32), ("pixelformat", u32), ("reserved", u32 * 4))


class PixelFormat(Structure):
    _fields_ = _words(
        "width height pixelformat field bytesperline sizeimage colorspace priv flags ycbcr_enc quantization"
    )


class PlaneFormat(Structure):
    _fields_ = (*_words("sizeimage bytesperline"), ("reserved", u16 * 6))


class MultiPlanarFormat(Structure):
    _fields_ = (
        *_words("width height pixelformat field colorspace"),
        ("plane_fmt", PlaneFormat * VIDEO_MAX_PLANES),
        *((name, u8) for name in ("num_planes", "flags", "ycbcr_enc", "quantization")),
    )


class _AnyFormat(Union):
    # The overlay format, which is left out, holds pointers and so aligns the union.
    _fields_ = (("pix", PixelFormat), ("pix_mp", MultiPlanarFormat), ("raw_data", u8 * 200), ("win", c_void_p))


class Format(Structure):
    _fields_ = (("type", u32), ("fmt", _AnyFormat))


class CaptureParameters(Structure):
    _fields_ = (*_words("type capability capturemode numerator denominator"), ("rest", u8 * 184))


class FrameInterval(Structure):
    _fields_ = (*_words("index pixel_format width height type numerator denominator"), ("rest", u32 * 6))


class Timings(Structure):
    """v4l2_dv_timings with its BT.656/1120 member spelled out."""

    _layout_ = "ms"
    _pack_ = 1
    _fields_ = (
        *_words("type width height interlaced polarities"),
        ("pixelclock", u64),
        *_words("hfrontporch hsync hbackporch vfrontporch vsync vbackporch il_vfrontporch il_vsync il_vbackporch"),
        *_words("standards flags"),
        ("rest", u8 * 60),
    )


class EventSubscription(Structure):
    _fields_ = (*_words("type id flags"), ("reserved", u32 * 5))


class RequestBuffers(Structure):
    _fields_ = _words("count type memory capabilities reserved")


class _Location(Union):
    _fields_ = (("offset", u32), ("userptr", c_ulong), ("planes", c_void_p))


class BufferPlane(Structure):
    _fields_ = (*_words("bytesused length"), ("m", _Location), ("data_offset", u32), ("reserved", u32 * 11))


def _buffer_fields(time_type: type) -> list[tuple[str, type]]:
    return [
        *_words("index type bytesused flags field"),
        ("tv_sec", time_type),
        ("tv_usec", time_type),
        ("timecode", u32 * 4),
        *_words("sequence memory"),
        ("m", _Location),
        *_words("length reserved2 request_fd"),
    ]


class Buffer(Structure):
    """With 64-bit time: every 64-bit kernel, and 32-bit ones from Linux 5.6."""

    _fields_ = _buffer_fields(c_int64)


class OldBuffer(Structure):
    """With time in a long, as older 32-bit kernels have it."""

    _fields_ = _buffer_fields(c_long)


_WRITE, _READ = 1, 2


def _request(direction: int, number: int, argument: type) -> int:
    return direction << 30 | ctypes.sizeof(argument) << 16 | ord("V") << 8 | number


VIDIOC_QUERYCAP = _request(_READ, 0, Capability)
VIDIOC_ENUM_FMT = _request(_READ | _WRITE, 2, FormatDescription)
VIDIOC_G_FMT = _request(_READ | _WRITE, 4, Format)
VIDIOC_S_FMT = _request(_READ | _WRITE, 5, Format)
VIDIOC_REQBUFS = _request(_READ | _WRITE, 8, RequestBuffers)
VIDIOC_STREAMON = _request(_WRITE, 18, c_int32)
VIDIOC_G_PARM = _request(_READ | _WRITE, 21, CaptureParameters)
VIDIOC_S_PARM = _request(_READ | _WRITE, 22, CaptureParameters)
VIDIOC_G_STD = _request(_READ, 23, u64)
VIDIOC_S_STD = _request(_WRITE, 24, u64)
VIDIOC_ENUMINPUT = _request(_READ | _WRITE, 26, VideoInput)
VIDIOC_G_INPUT = _request(_READ, 38, c_int32)
VIDIOC_QUERYSTD = _request(_READ, 63, u64)
VIDIOC_ENUM_FRAMEINTERVALS = _request(_READ | _WRITE, 75, FrameInterval)
VIDIOC_S_DV_TIMINGS = _request(_READ | _WRITE, 87, Timings)
VIDIOC_SUBSCRIBE_EVENT = _request(_WRITE, 90, EventSubscription)
VIDIOC_QUERY_DV_TIMINGS = _request(_READ, 99, Timings)


class BufferCalls(NamedTuple):
    """One layout of v4l2_buffer, and the requests that carry its size."""

    structure: type[Structure]
    query: int
    queue: int
    dequeue: int


BUFFER_CALLS = tuple(
    BufferCalls(structure, *(_request(_READ | _WRITE, number, structure) for number in (9, 15, 17)))
    for structure in (Buffer, OldBuffer)
)


def fourcc(code: str) -> int:
    return int.from_bytes(code.encode("ascii"), "little")
