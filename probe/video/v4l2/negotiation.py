"""Agrees a pixel format with the driver, and reads back what it will deliver."""

import ctypes
import itertools
from dataclasses import dataclass
from fractions import Fraction

from probe.errors import InputError
from probe.video.formats import LAYOUTS, MAX_RATE, MIN_RATE, PixelLayout, check_size, nominal_rate
from probe.video.frame import FieldOrder, VideoFormat
from probe.video.raw import DEFAULT_RATE, FormatOptions
from probe.video.v4l2 import abi
from probe.video.v4l2.device import CaptureFault, Device

# The cheapest to read come first. Formats that differ only in their chroma share a name.
PIXEL_FORMATS = {
    abi.fourcc(code): name
    for name, codes in {
        "nv12": ("NV12", "NM12"),
        "nv21": ("NV21", "NM21"),
        "yuv420p": ("YU12", "YM12", "YV12", "YM21"),
        "nv16": ("NV16", "NM16", "NV61", "NM61"),
        "yuv422p": ("422P", "YM16"),
        "uyvy422": ("UYVY", "VYUY"),
        "yuyv422": ("YUYV",),
        "yvyu422": ("YVYU",),
        "nv24": ("NV24",),
        "yuv444p": ("YM24",),
        "p010le": ("P010",),
        "v210": ("v210", "V210"),
        "gray": ("GREY",),
        "gray10le": ("Y10 ",),
        "gray12le": ("Y12 ",),
        "gray16le": ("Y16 ",),
    }.items()
    for code in codes
}

_FIELD_ORDERS: dict[int, FieldOrder] = {
    abi.V4L2_FIELD_INTERLACED_TB: "top-first",
    abi.V4L2_FIELD_INTERLACED_BT: "bottom-first",
    abi.V4L2_FIELD_SEQ_TB: "top-first",
    abi.V4L2_FIELD_SEQ_BT: "bottom-first",
}
_NTSC_HEIGHTS = (480, 486)


@dataclass(frozen=True, slots=True)
class CaptureFormat:
    """`video` describes whole frames. A buffer has `rows` rows of luma, `stride` bytes apart, laid out as `field`."""

    video: VideoFormat
    layout: PixelLayout
    rows: int
    stride: int
    field: int


def negotiate(device: Device, options: FormatOptions) -> CaptureFormat:
    """Keep the driver's format where it can be read, and otherwise pick one; the user's `options` overrule both."""
    request = device.call(abi.VIDIOC_G_FMT, abi.Format(device.buffer_type))
    pixels = request.fmt.pix_mp if device.multi_planar else request.fmt.pix
    code = _choose_pixel_format(device, pixels.pixelformat, options.layout)
    if code != pixels.pixelformat or options.size:
        width, height = options.size or (pixels.width, pixels.height)
        if options.size and pixels.field == abi.V4L2_FIELD_ALTERNATE:
            height //= 2
        field = pixels.field
        # All else is zeroed, so that the driver works out its stride afresh.
        ctypes.memset(ctypes.byref(request.fmt), 0, ctypes.sizeof(request.fmt))
        pixels.width, pixels.height, pixels.pixelformat, pixels.field = width, height, code, field
        device.call(abi.VIDIOC_S_FMT, request)
    if pixels.pixelformat not in PIXEL_FORMATS:
        raise CaptureFault(f"the driver insists on the pixel format {_name(pixels.pixelformat)}")
    return _describe(pixels, device.multi_planar, _frame_rate(device, options.rate))


def _choose_pixel_format(device: Device, current: int, wanted: PixelLayout | None) -> int:
    offered = [current]
    for index in itertools.count():
        if not (entry := device.ask(abi.VIDIOC_ENUM_FMT, abi.FormatDescription(index, device.buffer_type))):
            break
        offered.append(entry.pixelformat)
    for code in (current, *PIXEL_FORMATS):
        if code in offered and code in PIXEL_FORMATS and (wanted is None or wanted.name == PIXEL_FORMATS[code]):
            return code
    lacking = wanted.name if wanted else "uncompressed YUV"
    raise CaptureFault(f"it offers no {lacking}, only {' '.join(map(_name, dict.fromkeys(offered)))[:100]}")


def _frame_rate(device: Device, wanted: Fraction | None) -> Fraction:
    if wanted:
        request = abi.CaptureParameters(device.buffer_type, 0, 0, wanted.denominator, wanted.numerator)
        device.ask(abi.VIDIOC_S_PARM, request)
    period = device.ask(abi.VIDIOC_G_PARM, abi.CaptureParameters(device.buffer_type))
    stated = nominal_rate(Fraction(period.denominator, period.numerator)) if period and period.numerator else None
    rates = (device.signal_rate, stated, wanted)
    return next((rate for rate in rates if rate and MIN_RATE <= rate <= MAX_RATE), DEFAULT_RATE)


def _describe(pixels: abi.PixelFormat | abi.MultiPlanarFormat, multi_planar: bool, rate: Fraction) -> CaptureFormat:
    layout = LAYOUTS[PIXEL_FORMATS[pixels.pixelformat]]
    height = 2 * pixels.height if pixels.field == abi.V4L2_FIELD_ALTERNATE else pixels.height
    try:
        check_size(pixels.width, height, "the picture size")
    except InputError as error:
        raise CaptureFault(str(error)) from None
    order = _FIELD_ORDERS.get(pixels.field, "progressive")
    if pixels.field in (abi.V4L2_FIELD_INTERLACED, abi.V4L2_FIELD_ALTERNATE):
        # These two leave the order to the television standard.
        order = "bottom-first" if height in _NTSC_HEIGHTS else "top-first"
    full_range = pixels.quantization == abi.V4L2_QUANTIZATION_FULL_RANGE or (
        pixels.quantization == abi.V4L2_QUANTIZATION_DEFAULT and pixels.colorspace == abi.V4L2_COLORSPACE_JPEG
    )
    stride = pixels.plane_fmt[0].bytesperline if multi_planar else pixels.bytesperline
    video = VideoFormat(pixels.width, height, rate, layout.name, order, full_range)
    return CaptureFormat(video, layout, pixels.height, max(stride, layout.row_bytes(pixels.width)), pixels.field)


def _name(code: int) -> str:
    return "".join(chr(byte) for byte in (code & 0x7FFFFFFF).to_bytes(4, "little") if 0x20 < byte < 0x7F)
