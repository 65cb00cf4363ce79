"""Reads a decoder's pictures, and weaves those that are single fields into frames."""

import numpy as np

from probe.errors import InputError
from probe.video.chroma import ChromaClock, WholeChroma
from probe.video.decoder.header import Headers, PictureHeader
from probe.video.formats import LAYOUTS
from probe.video.frame import Chroma, Plane, VideoFormat
from probe.video.frame_buffer import FrameBuffer
from probe.video.stream import ByteStream, Waiting


class DecoderOutput:
    """Follow each `next_frame` that gives a header with `read` or `skip`."""

    def __init__(self, stream: ByteStream, headers: Headers) -> None:
        self._stream = stream
        self._headers = headers
        self._clock = ChromaClock()
        self._buffer: FrameBuffer | None = None
        self._buffer_is_for: tuple[VideoFormat, int, bool] | None = None
        self._woven: Plane | None = None

    @property
    def chroma(self) -> Chroma | None:
        """The sample of the frame that has just been read, if one was due."""
        return self._buffer.chroma if self._buffer else None

    @property
    def whole_chroma(self) -> WholeChroma | None:
        """Not for pictures that come field by field."""
        return self._buffer.whole_chroma if self._buffer and self._buffer_is_for and self._buffer_is_for[2] else None

    def next_frame(self) -> Waiting[PictureHeader | None]:
        """Wait for the next frame, which leaves the luma of the last one as it is. Return None at the end."""
        first: PictureHeader | None = None
        while header := (yield from self._headers.next()):
            if header.field is None:
                return header
            if header.video.field_order.startswith(header.field):
                first = header
                yield from self._read_rows(header, with_chroma=False)
            elif first and first.video == header.video:
                return header._replace(time_s=first.time_s)
            else:
                yield from self.skip(header)
        return None

    def read(self, header: PictureHeader) -> Waiting[Plane]:
        """Return the frame's luma, which is valid until the next call."""
        with_chroma = self._clock.is_due(header.video.rate)
        if header.field is None:
            return (yield from self._read_rows(header, with_chroma=with_chroma))
        assert self._buffer is not None
        shape, second = (header.video.height, header.video.width), int(header.field == "bottom")
        if self._woven is None or self._woven.shape != shape:
            self._woven = np.empty(shape, np.uint8)
        self._woven[1 - second :: 2] = self._buffer.luma
        self._woven[second::2] = yield from self._read_rows(header, with_chroma=with_chroma)
        return self._woven

    def skip(self, header: PictureHeader) -> Waiting[None]:
        """Pass over the picture."""
        self._check((yield from self._stream.skip(header.length)), header.length)

    def _read_rows(self, header: PictureHeader, *, with_chroma: bool) -> Waiting[Plane]:
        video, purpose = header.video, (header.video, header.stride, header.field is None)
        rows = video.height if header.field is None else video.height // 2
        if rows * header.stride > header.length or (header.field and video.height % 2):
            raise InputError(f"{self._stream.name} has a picture that does not fit {video.width}x{video.height}")
        if self._buffer is None or purpose != self._buffer_is_for:
            self._buffer = FrameBuffer(LAYOUTS[video.pixel_format], video.width, _plane_shapes(header, rows))
            self._buffer_is_for = purpose
        count = 0
        for part in self._buffer.parts(with_chroma=with_chroma):
            count += yield from self._stream.read_into(part)
        self._check(count + (yield from self._stream.skip(header.length - count)), header.length)
        return self._buffer.luma

    def _check(self, count: int, length: int) -> None:
        if count < length:
            raise InputError(f"{self._stream.name} ends in the middle of a picture")


def _plane_shapes(header: PictureHeader, rows: int) -> list[tuple[int, int]]:
    """FFmpeg pads no row, and GStreamer each to four bytes. Chroma that lies in any other way is left alone."""
    _, *chroma = LAYOUTS[header.video.pixel_format].plane_shapes(header.video.width, rows)
    for alignment in (1, 4):
        shapes = [(rows, header.stride), *((count, size + -size % alignment) for count, size in chroma)]
        if sum(count * stride for count, stride in shapes) == header.length:
            return shapes
    return [(rows, header.stride)]
