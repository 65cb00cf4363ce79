"""Reference packs: a known clip at reduced resolution, read at any position. docs/probe.md specifies the file."""

import math
import os
import struct
import zlib
from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path

import numpy as np

from probe.alignment.projections import Bytes, Numbers, Values
from probe.alignment.thumbnails import THUMBNAIL_SIZE, as_steps, thumbnail, thumbnail_distances
from probe.errors import InputError
from probe.files import StrPath
from probe.meter.colour import GRID
from probe.reference.reduced import R2_SHAPE, R3_SHAPE, ReducedFrame

MAGIC = b"VQPPACK\n"
VERSION = 1
MAX_FRAMES = 18_000

_HEADER = struct.Struct("<8sIIII")
_FIGURES = struct.Struct("<3d")
_CHECKSUM = struct.Struct("<I")
_R2_SIZE = R2_SHAPE[0] * R2_SHAPE[1]
_R3_SIZE = R3_SHAPE[0] * R3_SHAPE[1]
_FRAME_SIZE = _R2_SIZE + _R3_SIZE + _FIGURES.size + _CHECKSUM.size
_FIRST_FRAME = _HEADER.size + _CHECKSUM.size
# Colour comes after the index, where a release that does not know of it never looks.
_COLOUR_MAGIC = b"VQCOLOUR"
_COLOUR_HEADER = struct.Struct("<8sI")
_COLOUR = np.dtype([("number", "<u4"), ("cells", np.uint8, (2, *GRID))])


def is_pack(path: StrPath) -> bool:
    """Whether `path` is a regular file that begins as a pack does."""
    if not Path(path).is_file():
        return False
    with Path(path).open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def write_pack(path: Path, frames: Iterable[ReducedFrame], rate: Fraction) -> int:
    """Write a pack and return how many frames it holds."""
    thumbnails: list[bytes] = []
    colours = []
    with path.open("wb") as file:
        file.seek(_FIRST_FRAME)
        for frame in frames:
            if len(thumbnails) == MAX_FRAMES:
                raise InputError(f"a pack holds at most {MAX_FRAMES:,} frames; use a shorter clip")
            figures = _FIGURES.pack(frame.native_delta, frame.upscaled_delta, frame.motion)
            file.write(_sealed(frame.r2.tobytes() + frame.r3.tobytes() + figures))
            if frame.colour is not None:
                colours.append((len(thumbnails), frame.colour))
            thumbnails.append(thumbnail(frame.r3).tobytes())
        file.write(_sealed(b"".join(thumbnails)))
        if colours:
            file.write(_sealed(_COLOUR_HEADER.pack(_COLOUR_MAGIC, len(colours))))
            file.write(_sealed(np.array(colours, _COLOUR).tobytes()))
        file.seek(0)
        file.write(_sealed(_HEADER.pack(MAGIC, VERSION, len(thumbnails), rate.numerator, rate.denominator)))
    return len(thumbnails)


def _sealed(data: bytes) -> bytes:
    return data + _CHECKSUM.pack(zlib.crc32(data))


class Pack:
    """A `FrameStore` whose frame numbers wrap round, since test content is played in a loop."""

    size = first_lines = None

    def __init__(self, path: StrPath) -> None:
        self._path = path
        self._descriptor = os.open(path, os.O_RDONLY)
        try:
            self._count, self.rate = self._read_header()
            self._steps = self._read_index()
            self._colour_numbers, self._colour_cells = self._read_colours()
        except InputError:
            self.close()
            raise

    def get(self, number: int) -> ReducedFrame:
        return self._read_frame(number % self._count)

    def searchable(self, near: int) -> Numbers:
        return np.arange(self._count, dtype=np.int64) + near - self._count // 2

    def distances(self, thumbnails: Bytes, numbers: Numbers) -> Values:
        return thumbnail_distances(thumbnails, self._steps, numbers % self._count)

    def horizon(self, due: int) -> tuple[float, bool]:
        return math.inf, False

    def check(self, due: int) -> None:
        """A damaged frame is found when it is read."""

    def release(self, number: int) -> None:
        """Every frame stays at hand."""

    def close(self) -> None:
        os.close(self._descriptor)

    def _read_header(self) -> tuple[int, Fraction]:
        # The version is looked at first, as a later one may lay out the rest differently.
        version = int.from_bytes(os.pread(self._descriptor, 4, len(MAGIC)), "little")
        if version > VERSION:
            raise InputError(f"{self._path} is a version {version} pack; this release reads up to version {VERSION}")
        _, _, count, numerator, denominator = _HEADER.unpack(self._read(0, _HEADER.size, "header"))
        if not (0 < count <= MAX_FRAMES and numerator and denominator):
            raise InputError(f"{self._path}: the pack claims {count} frames at {numerator}/{denominator} a second")
        return count, Fraction(numerator, denominator)

    def _read_index(self) -> Bytes:
        data = self._read(_FIRST_FRAME + self._count * _FRAME_SIZE, self._count * THUMBNAIL_SIZE, "index")
        steps = np.empty((self._count, THUMBNAIL_SIZE), np.uint8)
        for row, picture in zip(steps, np.frombuffer(data, np.uint8).reshape(steps.shape), strict=True):
            row[:] = as_steps(picture)
        return steps

    def _read_colours(self) -> tuple[Numbers, Bytes]:
        offset, table = (
            _FIRST_FRAME + self._count * (_FRAME_SIZE + THUMBNAIL_SIZE) + _CHECKSUM.size,
            np.empty(0, _COLOUR),
        )
        if os.pread(self._descriptor, len(_COLOUR_MAGIC), offset) == _COLOUR_MAGIC:
            _, count = _COLOUR_HEADER.unpack(self._read(offset, _COLOUR_HEADER.size, "colour"))
            if count > self._count:
                raise InputError(f"{self._path}: the pack claims colour for {count} of its {self._count} frames")
            data = self._read(offset + _COLOUR_HEADER.size + _CHECKSUM.size, count * _COLOUR.itemsize, "colour")
            table = np.frombuffer(data, _COLOUR)
        return table["number"].astype(np.int64), table["cells"]

    def _read_frame(self, number: int) -> ReducedFrame:
        data = self._read(_FIRST_FRAME + number * _FRAME_SIZE, _FRAME_SIZE - _CHECKSUM.size, f"frame {number}")
        r2 = np.frombuffer(data, np.uint8, _R2_SIZE).reshape(R2_SHAPE)
        r3 = np.frombuffer(data, np.uint8, _R3_SIZE, _R2_SIZE).reshape(R3_SHAPE)
        native_delta, upscaled_delta, motion = _FIGURES.unpack_from(data, _R2_SIZE + _R3_SIZE)
        row = int(self._colour_numbers.searchsorted(number))
        colour = self._colour_cells[row] if number in self._colour_numbers[row : row + 1] else None
        return ReducedFrame(r2, r3, native_delta, upscaled_delta, motion, colour)

    def _read(self, offset: int, size: int, part: str) -> memoryview:
        data = memoryview(os.pread(self._descriptor, size + _CHECKSUM.size, offset))
        if len(data) < size + _CHECKSUM.size:
            raise InputError(f"{self._path} is truncated: the pack's {part} is cut off")
        if _CHECKSUM.unpack_from(data, size)[0] != zlib.crc32(data[:size]):
            raise InputError(f"{self._path} is damaged: the pack's {part} fails its checksum")
        return data[:size]
