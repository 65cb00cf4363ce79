"""Tells a file that was cut short from one that ends, by the lengths that its container states.

FFmpeg reads both to their last whole packet, and says nothing.
"""

from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

_MAX_PARTS = 100_000
_MATROSKA_PARTS = (b"\x1a\x45\xdf\xa3", b"\x18\x53\x80\x67")
_MP4_PARTS = (b"ftyp", b"moov", b"moof", b"mdat", b"free", b"skip", b"wide", b"styp", b"sidx", b"uuid", b"meta")
_HEADER_BYTES = 16

# Takes the first bytes of a top-level part and returns its whole length, or 0 if that is not stated.
PartLength = Callable[[bytes], int]


def missing_bytes(path: Path, container: str) -> int:
    """How much shorter the file is than it says. It is 0 for containers that state no length, as MPEG-TS."""
    part_length = {"mov": _mp4_box, "matroska": _ebml_element, "avi": _riff_chunk}.get(container.split(",")[0])
    if part_length is None:
        return 0
    with path.open("rb") as file:
        return max(0, _stated_end(file, part_length) - path.stat().st_size)


def _stated_end(file: BinaryIO, part_length: PartLength) -> int:
    end = 0
    for _ in range(_MAX_PARTS):
        file.seek(min(end, 1 << 40))
        header = file.read(_HEADER_BYTES)
        if len(header) < _HEADER_BYTES or not (length := part_length(header)):
            break
        end += length
    return end


def _mp4_box(header: bytes) -> int:
    length = int.from_bytes(header[:4]) if header[4:8] in _MP4_PARTS else 0
    return int.from_bytes(header[8:16]) if length == 1 else length


def _ebml_element(header: bytes) -> int:
    if header[:4] not in _MATROSKA_PARTS or not header[4]:
        return 0
    width = 9 - header[4].bit_length()
    unknown = (1 << 7 * width) - 1
    length = int.from_bytes(header[4 : 4 + width]) & unknown
    return 0 if length == unknown else 4 + width + length


def _riff_chunk(header: bytes) -> int:
    length = int.from_bytes(header[4:8], "little")
    return 8 + length if header[:4] == b"RIFF" and length != 0xFFFFFFFF else 0
