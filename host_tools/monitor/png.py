"""Checks that bytes are the one kind of PNG that probes send: 8-bit greyscale, not interlaced."""

import struct
import zlib

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_FILTER_TYPES = 5


def check_png(data: bytes, width: int, height: int) -> None:
    """Raise `ValueError` unless `data` is a whole picture of this size. No more than its pixels are inflated."""
    if not data.startswith(_SIGNATURE):
        raise ValueError("it has no PNG signature")
    chunks = _chunks(data)
    if chunks[:1] != [(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0))]:
        raise ValueError(f"it is not {width}x{height} in 8-bit greyscale")
    if chunks[-1] != (b"IEND", b""):
        raise ValueError("it is cut short")
    size, inflater = (1 + width) * height, zlib.decompressobj()
    try:
        lines = inflater.decompress(b"".join(body for kind, body in chunks if kind == b"IDAT"), size + 1)
    except zlib.error:
        lines = b""
    if len(lines) != size or not inflater.eof or max(lines[:: 1 + width]) >= _FILTER_TYPES:
        raise ValueError("its pixels are damaged")


def _chunks(data: bytes) -> list[tuple[bytes, bytes]]:
    chunks, start = [], len(_SIGNATURE)
    while start < len(data):
        end = start + 8 + int.from_bytes(data[start : start + 4])
        if zlib.crc32(data[start + 4 : end]).to_bytes(4) != data[end : end + 4]:
            raise ValueError("a checksum is wrong")
        chunks.append((data[start + 4 : start + 8], data[start + 8 : end]))
        start = end + 4
    return chunks
