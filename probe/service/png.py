"""Writes 8-bit greyscale PNG, with zlib alone."""

import struct
import zlib

import numpy as np

from probe.video.frame import Plane

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_BIT_DEPTH, _GREYSCALE = 8, 0
_FILTER_SUB = 1


def grey_png(grey: Plane) -> bytes:
    """Return the picture as a PNG file. Each pixel is stored as its difference from the one to its left."""
    height, width = grey.shape
    lines = np.full((height, 1 + width), _FILTER_SUB, np.uint8)
    lines[:, 1:] = grey
    lines[:, 2:] -= grey[:, :-1]
    header = struct.pack(">IIBB3x", width, height, _BIT_DEPTH, _GREYSCALE)
    return _SIGNATURE + _chunk(b"IHDR", header) + _chunk(b"IDAT", zlib.compress(lines.tobytes())) + _chunk(b"IEND", b"")


def _chunk(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
