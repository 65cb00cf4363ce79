"""V4L2's pixel formats that can be read, and which of those that a device offers is best."""

import itertools
import logging
from fractions import Fraction

from probe.video.formats import CAPTURE_LAYOUTS, MJPEG
from probe.video.raw import FormatOptions
from probe.video.v4l2 import abi
from probe.video.v4l2.device import CaptureFault, Device

# The cheapest to read come first. Formats that differ only in their chroma or alpha share a name.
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
        "xv15": ("XV15", "XM15"),
        "xv20": ("XV20", "XM20"),
        "gray": ("GREY",),
        "gray10le": ("Y10 ",),
        "gray12le": ("Y12 ",),
        "gray16le": ("Y16 ",),
        "rgb24": ("RGB3",),
        "bgr24": ("BGR3",),
        "bgr0": ("XR24", "AR24", "BGR4"),
        "rgb0": ("XB24", "AB24"),
        "0rgb": ("BX24", "BA24", "RGB4"),
        "0bgr": ("RX24", "RA24"),
        MJPEG: ("MJPG", "JPEG"),
    }.items()
    for code in codes
}
# These have Cr where the others of their name have Cb.
CR_FIRST = {abi.fourcc(code) for code in ("YV12", "YM21", "NV61", "NM61", "VYUY")}
_CONVERTED = {name for name, layout in CAPTURE_LAYOUTS.items() if layout.packing in ("rgb", "jpeg")}
_LOWEST_TELEVISION_RATE = Fraction(24000, 1001)

_log = logging.getLogger(__name__)


def choose_pixel_format(
    device: Device, current: int, size: tuple[int, int], options: FormatOptions, *, has_decoder: bool
) -> int:
    """Return the format that `options` names. Otherwise prefer YUV to RGB, and either to MJPEG if it is fast enough."""
    offered = _offered(device, current)
    # Behind a media controller, only the format that the integrator has set up along the pipeline will stream.
    keeps = device.has_media_controller or PIXEL_FORMATS.get(current) not in _CONVERTED
    usable = [code for code in (*[current] * keeps, *PIXEL_FORMATS) if code in offered and code in PIXEL_FORMATS]
    if options.layout:
        usable = [code for code in usable if PIXEL_FORMATS[code] == options.layout.name]
    if not usable:
        lacking = f"no {options.layout.name}" if options.layout else "nothing that can be read"
        raise CaptureFault(f"it offers {lacking}, only {' '.join(map(fourcc_name, offered))[:100]}")
    best, jpeg = usable[0], next((code for code in usable if PIXEL_FORMATS[code] == MJPEG), usable[0])
    if jpeg != best and (jpeg_rate := _top_rate(device, jpeg, size)):
        rate = _top_rate(device, best, size)
        if rate < min(jpeg_rate, options.rate or _LOWEST_TELEVISION_RATE):
            if has_decoder:
                return jpeg
            _log.warning("%s: for its full frame rate it needs MJPEG, and so FFmpeg or GStreamer", device.path)
    return best


def fourcc_name(code: int) -> str:
    return "".join(chr(byte) for byte in (code & 0x7FFFFFFF).to_bytes(4, "little") if 0x20 < byte < 0x7F)


def _offered(device: Device, current: int) -> list[int]:
    offered = [current]
    for index in itertools.count():
        if not (entry := device.ask(abi.VIDIOC_ENUM_FMT, abi.FormatDescription(index, device.buffer_type))):
            break
        offered.append(entry.pixelformat)
    return list(dict.fromkeys(offered))


def _top_rate(device: Device, code: int, size: tuple[int, int]) -> Fraction:
    """The most frames a second in this format and size, or 0. A range of intervals starts with its shortest."""
    top = Fraction(0)
    for index in itertools.count():
        if not (entry := device.ask(abi.VIDIOC_ENUM_FRAMEINTERVALS, abi.FrameInterval(index, code, *size))):
            break
        top = max(top, Fraction(entry.denominator, entry.numerator or 1))
    return top
