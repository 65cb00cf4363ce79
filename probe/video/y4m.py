"""The header and the frame lines of YUV4MPEG2."""

import re
from fractions import Fraction

from probe.errors import InputError
from probe.video.formats import LAYOUTS, check_rate, check_size
from probe.video.frame import FieldOrder, VideoFormat
from probe.video.stream import ByteStream, Waiting

SIGNATURE = b"YUV4MPEG2"
FRAME_LINE = b"FRAME\n"
MAX_LINE_BYTES = 16384

_FIELD_ORDERS: dict[str, FieldOrder] = {"t": "top-first", "b": "bottom-first"}
_COLOUR_SPACE = re.compile(r"(?P<family>420|422|444|411|mono)(?:jpeg|mpeg2|paldv|p?(?P<depth>[0-9]+))?")


def parse_header(line: bytes, name: str, default_rate: Fraction) -> VideoFormat:
    """Return the format that the first line of the stream `name` states, with `default_rate` if it states none."""
    words = line.decode("latin-1").split()[1:]
    tags = {word[0]: word[1:] for word in words}
    extensions = dict(word[1:].upper().split("=", 1) for word in words if word[0] == "X" and "=" in word)
    width, height = _dimension(tags, "W", "width", name), _dimension(tags, "H", "height", name)
    check_size(width, height, f"{name}: the picture size")
    return VideoFormat(
        width,
        height,
        _rate(tags.get("F", "0:0"), name) or default_rate,
        _pixel_format(tags.get("C") or extensions.get("YSCSS", "420"), name),
        _FIELD_ORDERS.get(tags.get("I", "p"), "progressive"),
        full_range=extensions.get("COLORRANGE") == "FULL",
    )


def finish_line(stream: ByteStream, start: bytes) -> Waiting[bytes]:
    """Read the rest of the line that begins with `start`. It lacks its newline if the stream ends first."""
    line = bytearray(start)
    # A byte at a time, since what follows the line belongs in the frame's buffer.
    while not line.endswith(b"\n") and (byte := (yield from stream.read(1))):
        line += byte
        if len(line) > MAX_LINE_BYTES:
            raise InputError(f"{stream.name}: a y4m header is longer than the limit of {MAX_LINE_BYTES:,} bytes")
    return bytes(line)


def _dimension(tags: dict[str, str], tag: str, what: str, name: str) -> int:
    if tag not in tags:
        raise InputError(f"{name}: the y4m header gives no {what}")
    if not re.fullmatch(r"[0-9]{1,30}", tags[tag]):
        raise InputError(f"{name}: the y4m header's {what}, {tags[tag][:40]!r}, is not a whole number")
    return int(tags[tag])


def _rate(text: str, name: str) -> Fraction | None:
    match = re.fullmatch(r"([0-9]{1,12})(?::([0-9]{1,12}))?", text)
    if match and int(match[1]) == 0:
        return None
    if not match or int(match[2] or 1) == 0:
        raise InputError(f"{name}: the y4m header's frame rate, {text[:40]!r}, is not a ratio such as 25:1")
    rate = Fraction(int(match[1]), int(match[2] or 1))
    check_rate(rate, f"{name}: the frame rate")
    return rate


def _pixel_format(colour_space: str, name: str) -> str:
    if colour_space.lower() == "444alpha":
        return "yuva444p"
    if match := _COLOUR_SPACE.fullmatch(colour_space.lower()):
        family = "gray" if match["family"] == "mono" else f"yuv{match['family']}p"
        pixel_format = family if match["depth"] in (None, "8") else f"{family}{match['depth']}le"
        if pixel_format in LAYOUTS:
            return pixel_format
    raise InputError(f"{name}: the y4m colour space {colour_space[:40]!r} is not supported")
