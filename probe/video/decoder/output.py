"""Reads the luma of a decoder's pictures, and weaves those that are single fields into frames."""

import numpy as np

from probe.errors import InputError
from probe.video.decoder.header import Headers, PictureHeader
from probe.video.formats import LAYOUTS
from probe.video.frame import Plane, VideoFormat
from probe.video.luma import LumaBuffer
from probe.video.stream import ByteStream, Waiting


class DecoderOutput:
    """Follow each `next_frame` that gives a header with `read` or `skip`."""

    def __init__(self, stream: ByteStream, headers: Headers) -> None:
        self._stream = stream
        self._headers = headers
        self._buffer: LumaBuffer | None = None
        self._buffer_is_for: tuple[VideoFormat, int, bool] | None = None
        self._woven: Plane | None = None

    def next_frame(self) -> Waiting[PictureHeader | None]:
        """Wait for the next frame, which leaves the luma of the last one as it is. Return None at the end."""
        first: PictureHeader | None = None
        while header := (yield from self._headers.next()):
            if header.field is None:
                return header
            if header.video.field_order.startswith(header.field):
                first = header
                yield from self._read_rows(header)
            elif first and first.video == header.video:
                return header._replace(time_s=first.time_s)
            else:
                yield from self.skip(header)
        return None

    def read(self, header: PictureHeader) -> Waiting[Plane]:
        """Return the frame's luma, which is valid until the next call."""
        if header.field is None:
            return (yield from self._read_rows(header))
        assert self._buffer is not None
        shape, second = (header.video.height, header.video.width), int(header.field == "bottom")
        if self._woven is None or self._woven.shape != shape:
            self._woven = np.empty(shape, np.uint8)
        self._woven[1 - second :: 2] = self._buffer.luma
        self._woven[second::2] = yield from self._read_rows(header)
        return self._woven

    def skip(self, header: PictureHeader) -> Waiting[None]:
        """Pass over the picture."""
        self._check((yield from self._stream.skip(header.length)), header.length)

    def _read_rows(self, header: PictureHeader) -> Waiting[Plane]:
        video, purpose = header.video, (header.video, header.stride, header.field is None)
        rows = video.height if header.field is None else video.height // 2
        if rows * header.stride > header.length or (header.field and video.height % 2):
            raise InputError(f"{self._stream.name} has a picture that does not fit {video.width}x{video.height}")
        if self._buffer is None or purpose != self._buffer_is_for:
            self._buffer = LumaBuffer(LAYOUTS[video.pixel_format], video.width, rows, header.stride)
            self._buffer_is_for = purpose
        count = 0
        for part in self._buffer.parts():
            count += yield from self._stream.read_into(part)
        self._check(count + (yield from self._stream.skip(header.length - count)), header.length)
        return self._buffer.luma

    def _check(self, count: int, length: int) -> None:
        if count < length:
            raise InputError(f"{self._stream.name} ends in the middle of a picture")
