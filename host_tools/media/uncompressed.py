"""y4m and raw video as a `Clip`."""

import itertools
import os
import re
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path

import av
import numpy as np
from av.video.reformatter import ColorRange

from host_tools.media.clip import EVERY, Clip, Picture
from host_tools.media.planes import Samples, frame_of, planar_name, plane_arrays, to_planar
from probe.video.stream import wait_for
from probe.video.uncompressed import UncompressedVideo
from probe.video.y4m import FRAME_LINE

_Buffer = tuple[memoryview, list[Samples]]


class UncompressedClip(Clip):
    """Planar pictures are read straight into one buffer; packed ones are then unpacked by FFmpeg."""

    def __init__(self, video: UncompressedVideo, name: str, path: Path | None) -> None:
        self.name, self.path, self.frame_count = name, path, video.frame_count
        self._video = video
        self.raw = video.header is None
        self.states_rate = not self.raw
        stored = video.format.pixel_format
        planar = "yuv422p10le" if stored == "v210" else planar_name(av.VideoFrame(4, 4, stored))
        self.format = replace(video.format, pixel_format=planar)
        if aspect := re.search(rb" A([1-9][0-9]{0,8}):([1-9][0-9]{0,8})\s", video.header or b""):
            self.sample_aspect_ratio = Fraction(int(aspect[1]), int(aspect[2]))

    def pictures(self, *, chroma: bool = True, keep: int = 1, only: Container[int] = EVERY) -> Iterator[Picture]:
        unpack = None if self._video.layout.packing == "planar" else self._unpacker()
        whole = chroma or unpack is not None
        buffers = itertools.cycle([self._buffer(whole=whole) for _ in range(1 if unpack else keep)])
        period_s = float(1 / self.format.rate)
        for number, planes in self._read(buffers, only):
            if unpack:
                frame = unpack(planes)
                frame.color_range = ColorRange.JPEG if self.format.full_range else ColorRange.MPEG
                yield Picture(plane_arrays(frame), self.format, number * period_s, frame)
            else:
                picture = Picture(planes, self.format, number * period_s)
                if not whole and self.path and self.frame_count:
                    picture.whole = partial(self._whole, picture, number)
                yield picture

    def _whole(self, luma: Picture, number: int) -> Picture:
        """Read a file's frame again, unless it does not lie where it should."""
        assert self.path
        data, planes = self._buffer(whole=True)
        with self.path.open("rb", buffering=0) as file:
            found = self._read_at(file.fileno(), number, data)
        return Picture(planes if found else luma.planes, self.format, luma.time_s)

    def _read_at(self, descriptor: int, number: int, data: memoryview) -> bool:
        header = self._video.header or b""
        line = FRAME_LINE if header else b""
        found, step = bytearray(len(line)), len(line) + self._video.frame_bytes
        count = os.preadv(descriptor, [found, data], len(header) + number * step)
        return count == len(line) + len(data) and found == line

    def _read(self, buffers: Iterator[_Buffer], only: Container[int]) -> Iterator[tuple[int, list[Samples]]]:
        """Take a plain file's frames by their places. The stream's reader does the rest, and names any fault."""
        done = 0
        data, planes = next(buffers)
        if self.path and self.frame_count:
            with self.path.open("rb", buffering=0) as file:
                for number in filter(only.__contains__, range(self.frame_count)):
                    if not self._read_at(file.fileno(), number, data):
                        break
                    yield number, planes
                    done, (data, planes) = number + 1, next(buffers)
        for number in itertools.count():
            wanted = number >= done and number in only
            if not wait_for(self._video.read_frame(data if wanted else memoryview(bytearray(1)))):
                return
            if wanted:
                yield number, planes
                data, planes = next(buffers)

    def _buffer(self, *, whole: bool) -> _Buffer:
        data = np.empty(self._video.frame_bytes, np.uint8)
        planes = self._video.planes(data)
        return (data.data, planes) if whole else (data.data[: planes[0].nbytes], planes[:1])

    def _unpacker(self) -> Callable[[Sequence[Samples]], av.VideoFrame]:
        stored = self._video.format
        if stored.pixel_format != "v210":
            return lambda planes: to_planar(frame_of(planes, stored.width, stored.pixel_format))
        decoder = av.CodecContext.create("v210", "r")
        assert isinstance(decoder, av.VideoCodecContext)
        decoder.width, decoder.height, decoder.thread_count = stored.width, stored.height, 1
        return lambda planes: decoder.decode(av.Packet(planes[0].tobytes()))[0]
