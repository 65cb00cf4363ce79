"""Raw video: frames with no header, which the user has to describe."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import PurePath

from probe.errors import InputError
from probe.video.formats import LAYOUTS, PixelLayout, names_full_range, parse_pixel_format, parse_rate, parse_size
from probe.video.frame import VideoFormat

DEFAULT_RATE = Fraction(25)
DEFAULT_PIXEL_FORMAT = "yuv420p"

_RAW_SUFFIXES = {".yuv", ".raw", ".uyvy", ".yuyv", ".yuy2", ".v210", ".nv12", ".i420", ".p010", ".gray", ".grey", ".y"}
_COMMON_SIZES = ((3840, 2160), (1920, 1080), (1280, 720), (720, 576), (720, 480), (640, 360), (352, 288))
_COMMON_PIXEL_FORMATS = ("yuv420p", "uyvy422", "v210")


@dataclass(frozen=True, slots=True)
class FormatOptions:
    """What the user said with `--size`, `--pix-fmt` and `--rate`."""

    size: tuple[int, int] | None = None
    layout: PixelLayout | None = None
    rate: Fraction | None = None
    full_range: bool = False


def parse_options(size: str | None, pix_fmt: str | None, rate: str | None) -> FormatOptions:
    return FormatOptions(
        None if size is None else parse_size(size),
        None if pix_fmt is None else parse_pixel_format(pix_fmt),
        None if rate is None else parse_rate(rate),
        pix_fmt is not None and names_full_range(pix_fmt),
    )


def has_raw_suffix(name: str) -> bool:
    return PurePath(name).suffix.lower() in _RAW_SUFFIXES


def raw_format(name: str, options: FormatOptions) -> VideoFormat:
    """Return the format of the stream `name`, which has no y4m header."""
    if options.size is None:
        if has_raw_suffix(name):
            raise InputError(f"{name} is raw video with no header: give its --size, --pix-fmt and --rate")
        raise InputError(f"{name} is not y4m video (no YUV4MPEG2 header); raw video needs --size, --pix-fmt and --rate")
    pixel_format = options.layout.name if options.layout else DEFAULT_PIXEL_FORMAT
    if pixel_format not in LAYOUTS:
        raise InputError(f"{name}: {pixel_format} is read only from capture devices; convert a file of it to y4m")
    return VideoFormat(*options.size, options.rate or DEFAULT_RATE, pixel_format, full_range=options.full_range)


def check_length(name: str, length: int, video: VideoFormat) -> None:
    """Refuse a raw file that is not whole frames: with a wrong size, every number measured on it would be wrong."""
    frame_bytes = LAYOUTS[video.pixel_format].frame_bytes(video.width, video.height)
    frames, extra = divmod(length, frame_bytes)
    if extra:
        raise InputError(
            f"{name}: its length does not fit {video.width}x{video.height} {video.pixel_format} "
            f"({frames:,} frames of {frame_bytes:,} bytes, and {extra:,} bytes over): "
            f"the size or pixel format is wrong, or the file is truncated{_suggestion(length, video)}"
        )


def _suggestion(length: int, video: VideoFormat) -> str:
    candidates = [
        *((width, height, video.pixel_format) for width, height in _COMMON_SIZES),
        *((video.width, video.height, pixel_format) for pixel_format in _COMMON_PIXEL_FORMATS),
    ]
    for width, height, pixel_format in candidates:
        if length % LAYOUTS[pixel_format].frame_bytes(width, height) == 0:
            return f"; {width}x{height} {pixel_format} would fit"
    return ""
