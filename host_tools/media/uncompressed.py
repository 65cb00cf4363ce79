"""y4m and raw video as a `Clip`."""

import itertools
import re
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.video.reformatter import ColorRange

from host_tools.media.clip import EVERY, Clip, Picture
from host_tools.media.planes import Samples, frame_of, planar_name, plane_arrays, to_planar
from probe.video.stream import wait_for
from probe.video.uncompressed import UncompressedVideo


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
        for number in itertools.count():
            data, planes = next(buffers) if number in only else (memoryview(bytearray(1)), [])
            if not wait_for(self._video.read_frame(data)):
                return
            if not planes:
                continue
            if unpack:
                frame = unpack(planes)
                frame.color_range = ColorRange.JPEG if self.format.full_range else ColorRange.MPEG
                yield Picture(plane_arrays(frame), self.format, number * period_s, frame)
            else:
                yield Picture(planes, self.format, number * period_s)

    def _buffer(self, *, whole: bool) -> tuple[memoryview, list[Samples]]:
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
