"""Pixel layouts, and sizes and rates as users type them."""

import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from probe.errors import InputError
from probe.video.frame import MAX_HEIGHT, MAX_WIDTH

Packing = Literal["planar", "semi-planar", "uyvy", "yuyv", "v210", "xv", "rgb", "jpeg"]

MJPEG = "mjpeg"
MIN_RATE = Fraction(1, 10)
MAX_RATE = Fraction(1000)
_TELEVISION_RATES = (
    *(Fraction(whole) for whole in (24, 25, 30, 50, 60)),
    *(Fraction(1000 * whole, 1001) for whole in (24, 30, 48, 60, 120)),
)

# A row of v210 is whole groups of 48 pixels, in 128 bytes each.
_V210_GROUP_PIXELS = 48
_V210_GROUP_BYTES = 128


@dataclass(frozen=True, slots=True)
class PixelLayout:
    """How one frame lies in memory. Luma comes first, or is packed with chroma; 16-bit words are little-endian.

    `subsampling` is the luma pixels to a chroma sample, across and down; None for grey.
    `high_bits` says that a sample stands at the top of its word, as in P010.
    An RGB pixel holds `pixel_bytes`, such as "bgr0"; its luma is their sum with these `weights`, plus `luma_offset`.
    """

    name: str
    depth: int
    subsampling: tuple[int, int] | None
    packing: Packing = "planar"
    high_bits: bool = False
    alpha: bool = False
    pixel_bytes: str = ""
    weights: tuple[float, ...] = ()
    luma_offset: int = 0

    @property
    def sample_bytes(self) -> int:
        return 1 if self.depth == 8 else 2

    def row_bytes(self, width: int) -> int:
        """The length of a row that holds luma."""
        if self.packing == "v210":
            return _divide_up(width, _V210_GROUP_PIXELS) * _V210_GROUP_BYTES
        if self.packing in ("uyvy", "yuyv"):
            return _divide_up(width, 2) * 4
        if self.packing == "xv":
            return _divide_up(width, 3) * 4
        return width * (len(self.pixel_bytes) or self.sample_bytes)

    def plane_shapes(self, width: int, height: int) -> list[tuple[int, int]]:
        """The rows and the bytes a row of each plane, in stored order."""
        first = (height, self.row_bytes(width))
        if self.subsampling is None or self.packing not in ("planar", "semi-planar"):
            return [first]
        rows = _divide_up(height, self.subsampling[1])
        row_bytes = _divide_up(width, self.subsampling[0]) * self.sample_bytes
        if self.packing == "semi-planar":
            return [first, (rows, 2 * row_bytes)]
        return [first, (rows, row_bytes), (rows, row_bytes), *([first] if self.alpha else [])]

    def frame_bytes(self, width: int, height: int) -> int:
        return sum(rows * row_bytes for rows, row_bytes in self.plane_shapes(width, height))


def _divide_up(count: int, group: int) -> int:
    return -(-count // group)


def _planar_layouts() -> list[PixelLayout]:
    families = {"yuv420p": (2, 2), "yuv422p": (2, 1), "yuv444p": (1, 1), "gray": None}
    return [
        PixelLayout(name if depth == 8 else f"{name}{depth}le", depth, subsampling)
        for name, subsampling in families.items()
        for depth in (8, 9, 10, 12, 14, 16)
    ]


LAYOUTS = {
    layout.name: layout
    for layout in (
        *_planar_layouts(),
        PixelLayout("yuv411p", 8, (4, 1)),
        PixelLayout("yuva444p", 8, (1, 1), alpha=True),
        PixelLayout("nv12", 8, (2, 2), "semi-planar"),
        PixelLayout("nv21", 8, (2, 2), "semi-planar"),
        PixelLayout("nv16", 8, (2, 1), "semi-planar"),
        PixelLayout("nv24", 8, (1, 1), "semi-planar"),
        PixelLayout("p010le", 10, (2, 2), "semi-planar", high_bits=True),
        PixelLayout("p210le", 10, (2, 1), "semi-planar", high_bits=True),
        PixelLayout("p016le", 16, (2, 2), "semi-planar"),
        PixelLayout("uyvy422", 8, (2, 1), "uyvy"),
        PixelLayout("yuyv422", 8, (2, 1), "yuyv"),
        PixelLayout("yvyu422", 8, (2, 1), "yuyv"),
        PixelLayout("v210", 10, (2, 1), "v210"),
    )
}

# These are read only from capture devices.
CAPTURE_LAYOUTS = {
    layout.name: layout
    for layout in (
        PixelLayout("xv15", 10, (2, 2), "xv"),
        PixelLayout("xv20", 10, (2, 1), "xv"),
        *(
            PixelLayout(name, 8, None, "rgb", pixel_bytes=name.removesuffix("24"))
            for name in ("rgb24", "bgr24", "rgb0", "bgr0", "0rgb", "0bgr")
        ),
        PixelLayout(MJPEG, 8, None, "jpeg"),
    )
}

# FFmpeg's names for full range, and the names that capture cards and GStreamer use.
_FULL_RANGE_NAMES = {"yuvj420p": "yuv420p", "yuvj422p": "yuv422p", "yuvj444p": "yuv444p"}
_OTHER_NAMES = {
    "i420": "yuv420p",
    "iyuv": "yuv420p",
    "yu12": "yuv420p",
    "i422": "yuv422p",
    "i444": "yuv444p",
    "uyvy": "uyvy422",
    "2vuy": "uyvy422",
    "yuyv": "yuyv422",
    "yuy2": "yuyv422",
    "yvyu": "yvyu422",
    "grey": "gray",
    "gray8": "gray",
    "y800": "gray",
    "mjpg": MJPEG,
    "rgb3": "rgb24",
    "bgr3": "bgr24",
}


def parse_pixel_format(text: str) -> PixelLayout:
    """Return the layout with this name, in any letter case; `le` may be left off."""
    name = text.strip().lower()
    name = _OTHER_NAMES.get(name) or _FULL_RANGE_NAMES.get(name, name)
    if layout := LAYOUTS.get(name) or LAYOUTS.get(f"{name}le") or CAPTURE_LAYOUTS.get(name):
        return layout
    raise InputError(
        f"unknown pixel format {text!r}; use one such as yuv420p, yuv422p10le, uyvy422, yuyv422, v210, nv12, p010, gray"
    )


def names_full_range(pixel_format: str) -> bool:
    """Whether the name, such as yuvj420p, says that black is 0."""
    return pixel_format.strip().lower() in _FULL_RANGE_NAMES


def parse_size(text: str) -> tuple[int, int]:
    """Return the width and height of `1920x1080`."""
    match = re.fullmatch(r"\s*([0-9]{1,18})\s*[xX*\N{MULTIPLICATION SIGN}]\s*([0-9]{1,18})\s*", text)
    if not match:
        raise InputError(f"the size {text!r} is not WIDTHxHEIGHT, such as 1920x1080")
    width, height = int(match[1]), int(match[2])
    check_size(width, height, "the size")
    return width, height


def check_size(width: int, height: int, what: str) -> None:
    """Refuse a picture with no pixels or too many. `what` starts the message."""
    if width < 1 or height < 1:
        raise InputError(f"{what} {width}x{height} has no pixels")
    if width > MAX_WIDTH or height > MAX_HEIGHT:
        raise InputError(f"{what} {width}x{height} is larger than the limit of {MAX_WIDTH}x{MAX_HEIGHT}")


def parse_rate(text: str) -> Fraction:
    """Return the frames a second of `25`, `30000/1001` or `29.97`, which stands for the same."""
    match = re.fullmatch(r"\s*([0-9]{1,12}(?:[.,][0-9]{1,18})?)\s*(?:[/:]\s*([1-9][0-9]{0,11})\s*)?", text)
    if not match:
        raise InputError(f"the frame rate {text!r} is not a number or a ratio, such as 25, 29.97 or 30000/1001")
    rate = Fraction(match[1].replace(",", ".")) / int(match[2] or 1)
    check_rate(rate, "the frame rate")
    return rate if match[2] else nominal_rate(rate)


def check_rate(rate: Fraction, what: str) -> None:
    """Refuse a rate that no video has. `what` starts the message."""
    if not MIN_RATE <= rate <= MAX_RATE:
        raise InputError(f"{what} {float(rate):g} is outside {float(MIN_RATE):g} to {MAX_RATE} frames a second")


def nominal_rate(rate: Fraction, tolerance: float = 2e-4) -> Fraction:
    """Return the television rate that a rounded or measured one stands for, or else `rate` itself."""
    nearest = min(_TELEVISION_RATES, key=lambda nominal: abs(rate / nominal - 1))
    return nearest if abs(rate / nearest - 1) < tolerance else rate
