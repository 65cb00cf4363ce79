"""Agrees a pixel format with the driver, and reads back what it will deliver."""

import ctypes
from dataclasses import dataclass, replace
from fractions import Fraction

from probe.errors import InputError
from probe.video.formats import MAX_RATE, MIN_RATE, PixelLayout, check_size, nominal_rate, parse_pixel_format
from probe.video.frame import FieldOrder, VideoFormat
from probe.video.raw import DEFAULT_RATE, FormatOptions
from probe.video.v4l2 import abi
from probe.video.v4l2.device import CaptureFault, Device
from probe.video.v4l2.pixel_formats import CR_FIRST, PIXEL_FORMATS, choose_pixel_format, fourcc_name

_FIELD_ORDERS: dict[int, FieldOrder] = {
    abi.V4L2_FIELD_INTERLACED_TB: "top-first",
    abi.V4L2_FIELD_INTERLACED_BT: "bottom-first",
    abi.V4L2_FIELD_SEQ_TB: "top-first",
    abi.V4L2_FIELD_SEQ_BT: "bottom-first",
}
_NTSC_HEIGHTS = (480, 486)
_MAX_SD_HEIGHT = 576
_BT709_RED_BLUE, _BT601_RED_BLUE = (0.2126, 0.0722), (0.299, 0.114)
_VIDEO_BLACK, _VIDEO_WHITE = 16, 235


@dataclass(frozen=True, slots=True)
class CaptureFormat:
    """`video` describes whole frames. A buffer has `rows` rows of luma, `stride` bytes apart, laid out as `field`.

    Unless the driver or the user `states_rate`, the rate in `video` is a guess. Chroma planes follow the luma, unless
    they have memory of their own, and `chroma_strides`.
    """

    video: VideoFormat
    layout: PixelLayout
    rows: int
    stride: int
    field: int
    states_rate: bool = True
    cr_first: bool = False
    chroma_strides: tuple[int, ...] = ()


def negotiate(device: Device, options: FormatOptions, *, has_decoder: bool) -> CaptureFormat:
    """Keep the driver's format where it is good to read, and otherwise pick one; the user's `options` overrule both."""
    request = device.call(abi.VIDIOC_G_FMT, abi.Format(device.buffer_type))
    pixels = request.fmt.pix_mp if device.multi_planar else request.fmt.pix
    width, height = options.size or (pixels.width, pixels.height)
    if options.size and pixels.field == abi.V4L2_FIELD_ALTERNATE:
        height //= 2
    code = choose_pixel_format(device, pixels.pixelformat, (width, height), options, has_decoder=has_decoder)
    wanted_rate = options.rate
    if code != pixels.pixelformat or options.size:
        field = pixels.field
        # All else is zeroed, so that the driver works out its stride afresh.
        ctypes.memset(ctypes.byref(request.fmt), 0, ctypes.sizeof(request.fmt))
        pixels.width, pixels.height, pixels.pixelformat, pixels.field = width, height, code, field
        device.call(abi.VIDIOC_S_FMT, request)
    else:
        # Some drivers only propose a format until it is set. Setting it makes a USB device forget its rate.
        wanted_rate = wanted_rate or _stated_rate(device)
        device.ask(abi.VIDIOC_S_FMT, request)
    if pixels.pixelformat not in PIXEL_FORMATS:
        raise CaptureFault(f"the driver insists on the pixel format {fourcc_name(pixels.pixelformat)}")
    return _describe(pixels, device.multi_planar, _frame_rate(device, wanted_rate))


def _frame_rate(device: Device, wanted: Fraction | None) -> Fraction | None:
    if wanted and wanted != _stated_rate(device):
        request = abi.CaptureParameters(device.buffer_type, 0, 0, wanted.denominator, wanted.numerator)
        device.ask(abi.VIDIOC_S_PARM, request)
    rates = (device.signal_rate, _stated_rate(device), wanted)
    return next((rate for rate in rates if rate and MIN_RATE <= rate <= MAX_RATE), None)


def _stated_rate(device: Device) -> Fraction | None:
    period = device.ask(abi.VIDIOC_G_PARM, abi.CaptureParameters(device.buffer_type))
    return nominal_rate(Fraction(period.denominator, period.numerator)) if period and period.numerator else None


def _describe(
    pixels: abi.PixelFormat | abi.MultiPlanarFormat, multi_planar: bool, rate: Fraction | None
) -> CaptureFormat:
    layout = parse_pixel_format(PIXEL_FORMATS[pixels.pixelformat])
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
    if layout.packing == "rgb":
        layout = _weighing(layout, height, limited_range=pixels.quantization == abi.V4L2_QUANTIZATION_LIM_RANGE)
        full_range = False
    stride = pixels.plane_fmt[0].bytesperline if multi_planar else pixels.bytesperline
    video = VideoFormat(pixels.width, height, rate or DEFAULT_RATE, layout.name, order, full_range)
    stride = max(stride, layout.row_bytes(pixels.width))
    apart = tuple(plane.bytesperline for plane in pixels.plane_fmt[1 : pixels.num_planes]) if multi_planar else ()
    cr_first = pixels.pixelformat in CR_FIRST
    return CaptureFormat(video, layout, pixels.height, stride, pixels.field, rate is not None, cr_first, apart)


def _weighing(layout: PixelLayout, height: int, *, limited_range: bool) -> PixelLayout:
    """Undo what the receiver did to make RGB: by the matrix of HD or of SD, and back to video levels."""
    red, blue = _BT709_RED_BLUE if height > _MAX_SD_HEIGHT else _BT601_RED_BLUE
    gain, black = (1.0, 0) if limited_range else ((_VIDEO_WHITE - _VIDEO_BLACK) / 255, _VIDEO_BLACK)
    shares = {"r": red, "g": 1 - red - blue, "b": blue, "0": 0.0}
    return replace(layout, weights=tuple(gain * shares[byte] for byte in layout.pixel_bytes), luma_offset=black)
