"""FFmpeg's pictures: raw video on its output, each described beforehand by the showinfo filter in its log."""

import queue
import re
from fractions import Fraction

from probe.errors import InputError
from probe.video.decoder.header import PictureHeader, interlaced_frame_rate
from probe.video.formats import check_rate, check_size, parse_pixel_format
from probe.video.frame import FieldOrder, VideoFormat
from probe.video.raw import DEFAULT_RATE
from probe.video.stream import TICK_S, ByteStream, Waiting

# FFmpeg's threads may write into each other's lines, so none of these is tied to a line's start.
_PICTURE = re.compile(
    rb"n: *[0-9]+ pts: *(?P<pts>-?[0-9]+|NOPTS) .*? fmt:(?P<format>\w+) "
    rb".*?s:(?P<width>[0-9]+)x(?P<height>[0-9]+) i:(?P<scan>[PTB])"
)
_RATE = re.compile(rb"config in time_base: \S+, frame_rate: ([1-9][0-9]*)/([1-9][0-9]*)")
_FIELD_ORDERS: dict[bytes, FieldOrder] = {b"P": "progressive", b"T": "top-first", b"B": "bottom-first"}
_MICROSECONDS = 1_000_000


class ShowinfoHeaders:
    """`note` takes each line of the log, on the thread that reads it."""

    def __init__(self, stream: ByteStream) -> None:
        self._stream = stream
        self._logged: queue.SimpleQueue[tuple[re.Match[bytes], bool, bool]] = queue.SimpleQueue()
        self._picture: re.Match[bytes] | None = None
        self._rate = DEFAULT_RATE
        self._codes_fields = False
        self._has_signal = True
        self._first: tuple[str, bool] | None = None
        self._shape: tuple[bytes, bytes, bool] | None = None
        self._header: PictureHeader | None = None

    def note(self, line: bytes) -> bool:
        """Say whether the line was about a picture."""
        if self._picture and b"color_range:" in line:
            self._logged.put((self._picture, b"color_range:pc" in line, self._has_signal))
            self._picture = None
        elif picture := _PICTURE.search(line):
            self._picture = picture
        else:
            if rate := _RATE.search(line):
                self._rate = Fraction(int(rate[1]), int(rate[2]))
            elif b"-> #0:0 (hevc (native)" in line:
                self._codes_fields = True
            # With no input, a DeckLink card goes on giving pictures. Only these two messages tell.
            elif b"- No input signal detected" in line or b"- Input returned" in line:
                self._has_signal = b"returned" in line
            return False
        return True

    def next(self) -> Waiting[PictureHeader | None]:
        if not (yield from self._stream.peek(1)):
            return None
        while True:
            try:
                picture, full_range, has_signal = self._logged.get(timeout=TICK_S)
                break
            except queue.Empty:
                yield
        is_field = self._codes_fields and picture["scan"] != b"P"
        shape = (picture["width"], picture["height"], is_field)
        if self._header is None or shape != self._shape:
            self._shape, self._header = shape, self._describe(picture, full_range, is_field)
        return self._header._replace(
            time_s=None if picture["pts"] == b"NOPTS" else int(picture["pts"]) / _MICROSECONDS,
            field=None if not is_field else "top" if picture["scan"] == b"T" else "bottom",
            has_signal=has_signal,
        )

    def _describe(self, picture: re.Match[bytes], full_range: bool, is_field: bool) -> PictureHeader:
        # FFmpeg converts all later pictures to the first one's pixel format, after showinfo has seen them.
        self._first = self._first or (picture["format"].decode(), full_range or b"yuvj" in picture["format"])
        layout, width, height = parse_pixel_format(self._first[0]), int(picture["width"]), int(picture["height"])
        rate = interlaced_frame_rate(self._rate) if is_field else self._rate
        try:
            check_size(width, height * (1 + is_field), "the picture size")
            check_rate(rate, "the frame rate")
        except InputError as error:
            raise InputError(f"{self._stream.name}: {error}") from None
        order = _FIELD_ORDERS[picture["scan"]]
        video = VideoFormat(width, height * (1 + is_field), rate, layout.name, order, self._first[1])
        return PictureHeader(video, None, layout.row_bytes(width), layout.frame_bytes(width, height))
