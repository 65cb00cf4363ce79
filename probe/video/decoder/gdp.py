"""GStreamer's pictures, in the GStreamer Data Protocol that its gdppay element writes."""

import re
import struct
from fractions import Fraction

from probe.errors import InputError
from probe.video.decoder.commands import GSTREAMER_FORMATS
from probe.video.decoder.header import PictureHeader, interlaced_frame_rate
from probe.video.formats import LAYOUTS, check_rate, check_size, nominal_rate
from probe.video.frame import FieldOrder, VideoFormat
from probe.video.raw import DEFAULT_RATE
from probe.video.stream import ByteStream, Waiting

# Version, payload type, payload length, time stamp; 62 bytes in all.
_HEADER = struct.Struct("!B3xHIQ44x")
_BUFFER, _CAPS = 1, 2
_NO_TIME = (1 << 64) - 1
_MAX_CAPS_BYTES = 1 << 16
_ROW_ALIGNMENT = 4
_NTSC_HEIGHTS = (480, 486)


class GdpHeaders:
    """Reads the packets up to each picture's bytes."""

    def __init__(self, stream: ByteStream) -> None:
        self._stream = stream
        self._video: VideoFormat | None = None
        self._alternates = False
        self._first_field_s: float | None = None

    def next(self) -> Waiting[PictureHeader | None]:
        while len(data := (yield from self._stream.read(_HEADER.size))) == _HEADER.size:
            version, kind, length, time_ns = _HEADER.unpack(data)
            if version != 1 or (kind == _CAPS and length > _MAX_CAPS_BYTES):
                raise InputError(f"{self._stream.name} is not in GStreamer's data protocol")
            if kind == _CAPS:
                self._read_caps((yield from self._stream.read(length)).decode(errors="replace"))
            elif kind == _BUFFER and self._video:
                return self._header(self._video, length, None if time_ns == _NO_TIME else time_ns / 1e9)
            else:
                yield from self._stream.skip(length)
        return None

    def _header(self, video: VideoFormat, length: int, time_s: float | None) -> PictureHeader:
        row_bytes = LAYOUTS[video.pixel_format].row_bytes(video.width)
        header = PictureHeader(video, time_s, row_bytes + -row_bytes % _ROW_ALIGNMENT, length)
        if not self._alternates:
            return header
        # The protocol drops the flag that tells the two fields apart, so they are counted from the first.
        if self._first_field_s is None:
            self._first_field_s = time_s
        second = round(((time_s or 0.0) - (self._first_field_s or 0.0)) * 2 * video.rate) % 2 == 1
        return header._replace(field="bottom" if second == (video.field_order == "top-first") else "top")

    def _read_caps(self, text: str) -> None:
        caps = dict(re.findall(r'([\w-]+)=\(\w+\)"?([\w:/-]+)', text))
        try:
            width, height, pixel_format = int(caps["width"]), int(caps["height"]), GSTREAMER_FORMATS[caps["format"]]
            rate = nominal_rate(Fraction(caps.get("framerate", "0")) or DEFAULT_RATE)
        except (KeyError, ValueError, ZeroDivisionError):
            raise InputError(f"{self._stream.name} has a format that cannot be read: {text[:100]}") from None
        check_size(width, height, f"{self._stream.name}: the picture size")
        check_rate(rate, f"{self._stream.name}: the frame rate")
        mode = caps.get("interlace-mode", "progressive")
        order: FieldOrder = "progressive"
        if mode != "progressive":
            usual = "bottom-field-first" if height in _NTSC_HEIGHTS else "top-field-first"
            order = "bottom-first" if caps.get("field-order", usual) == "bottom-field-first" else "top-first"
        self._alternates = mode == "alternate"
        full_range = caps.get("colorimetry", "").startswith(("1:", "jpeg", "sRGB"))
        rate = interlaced_frame_rate(rate) if self._alternates else rate
        video = VideoFormat(width, height, rate, pixel_format, order, full_range)
        if video != self._video:
            self._video, self._first_field_s = video, None
