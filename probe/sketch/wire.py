"""A sketch message as bytes: header, checksum and limits. docs/sketch-format.md specifies it."""

import math
import struct
import zlib
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from probe.alignment.projections import BUCKETS, MEAN_COUNT
from probe.bt1907.similarity import BLOCK_COUNT
from probe.errors import InputError
from probe.sketch.sampling import PIXEL_COUNT, has_segments
from probe.video.frame import MAX_HEIGHT, MAX_WIDTH

MAGIC = b"VQSK"
VERSION = 1
MAX_KBPS = 256
MIN_FRAME_RATE = 1
MAX_FRAME_RATE = 120
MAX_MESSAGE_BYTES = 32_768
FRAME_NUMBER_LIMIT = 2**32

SYMBOL_BITS = 5
# Motion with the black flag, and the two edge figures.
FIGURE_BYTES = 3
# A detail block has all its projections, and its variance in two symbols.
DETAIL_SYMBOLS = 2 + BUCKETS
MIN_MEANS = 2

_HEADER = struct.Struct("<4sBBIIHHHHBHBH")
_CHECKSUM = struct.Struct("<I")
HEADER_BYTES = _HEADER.size
OVERHEAD_BYTES = _HEADER.size + _CHECKSUM.size
_BIT_VALUES = (1 << np.arange(SYMBOL_BITS, dtype=np.uint8))[:, None].astype(np.uint8)


class NewerVersionError(InputError):
    """The message may be sound, but this release cannot tell."""


class Layout(NamedTuple):
    """How many values of each kind a frame carries."""

    means: int
    survey: int
    details: int
    pixels: int

    @property
    def frame_bytes(self) -> int:
        return FIGURE_BYTES + self.means + self.pixels

    @property
    def projections(self) -> int:
        return self.survey + self.details * BUCKETS

    @property
    def frame_symbols(self) -> int:
        return self.survey + self.details * DETAIL_SYMBOLS

    @property
    def frame_bits(self) -> int:
        return 8 * self.frame_bytes + SYMBOL_BITS * self.frame_symbols


class StreamInfo(NamedTuple):
    """What stays the same from a head-end's start until it stops or its format changes."""

    identity: int
    width: int
    height: int
    rate: Fraction
    layout: Layout


class Header(NamedTuple):
    """A message holds `frames` frames of a stream, numbered from `first`."""

    info: StreamInfo
    first: int
    frames: int

    @property
    def message_bytes(self) -> int:
        return OVERHEAD_BYTES + math.ceil(self.frames * self.info.layout.frame_bits / 8)


@dataclass(frozen=True, slots=True)
class Codes:
    """Quantised values, one row a frame: whole bytes, and symbols of `SYMBOL_BITS`."""

    octets: NDArray[np.uint8]
    symbols: NDArray[np.uint8]


def pack(header: Header, codes: Codes) -> bytes:
    """Return the message."""
    info = header.info
    video = (info.width, info.height, info.rate.numerator, info.rate.denominator)
    start = _HEADER.pack(MAGIC, VERSION, header.frames, info.identity, header.first, *video, *info.layout)
    planes = np.packbits(codes.symbols.ravel() & _BIT_VALUES)
    content = start + codes.octets.tobytes() + planes.tobytes()
    return content + _CHECKSUM.pack(zlib.crc32(content))


def read_header(data: bytes) -> Header:
    """Return the header at the start of `data`, or raise `InputError`. It says how long the message is."""
    if not data.startswith(MAGIC):
        raise InputError("not a sketch")
    if len(data) > len(MAGIC) and (version := data[len(MAGIC)]) > VERSION:
        raise NewerVersionError(f"a version {version} sketch; this release reads up to version {VERSION}")
    if len(data) < HEADER_BYTES:
        raise InputError("a sketch that is cut short")
    _, version, count, identity, first, width, height, numerator, denominator, *counts = _HEADER.unpack_from(data)
    rate = Fraction(numerator, denominator) if denominator else Fraction(0)
    header = Header(StreamInfo(identity, width, height, rate, Layout(*counts)), first, count)
    if version != VERSION or not _within_limits(header):
        raise InputError("a sketch with a damaged header")
    return header


def check(message: bytes) -> Header:
    """Return the header of a whole and sound message, or raise `InputError`."""
    header = read_header(message)
    if len(message) != header.message_bytes:
        raise InputError("a sketch that is cut short" if len(message) < header.message_bytes else "too long a message")
    if zlib.crc32(message[: -_CHECKSUM.size]) != _CHECKSUM.unpack(message[-_CHECKSUM.size :])[0]:
        raise InputError("a sketch that fails its checksum")
    return header


def unpack(header: Header, message: bytes) -> Codes:
    """Return the content of a message that passed `check`."""
    count, layout = header.frames, header.info.layout
    body = np.frombuffer(message, np.uint8)[HEADER_BYTES:]
    split = count * layout.frame_bytes
    planes = np.unpackbits(body[split:], count=SYMBOL_BITS * count * layout.frame_symbols).reshape(SYMBOL_BITS, -1)
    symbols = (planes * _BIT_VALUES).sum(axis=0, dtype=np.uint8)
    return Codes(body[:split].reshape(count, -1), symbols.reshape(count, -1))


def _within_limits(header: Header) -> bool:
    """These limits bound the memory and the work that any message can ask of a probe."""
    info, layout = header.info, header.info.layout
    return (
        0 < info.width <= MAX_WIDTH
        and 0 < info.height <= MAX_HEIGHT
        and MIN_FRAME_RATE <= info.rate <= MAX_FRAME_RATE
        and MIN_MEANS <= layout.means <= MEAN_COUNT
        and 0 < layout.survey <= BLOCK_COUNT
        and layout.details > 0
        and layout.pixels <= PIXEL_COUNT * has_segments(info.width, info.height)
        and layout.frame_bits * info.rate <= 1000 * MAX_KBPS
        and 0 < header.frames <= info.rate
        and header.first + header.frames <= FRAME_NUMBER_LIMIT
    )
