"""The head-end's side: pictures in, sketch messages out."""

import math
import os
from contextlib import suppress
from fractions import Fraction

import numpy as np

from probe.bt1907.similarity import BLOCK_COUNT
from probe.errors import InputError
from probe.meter.scanner import Scanner
from probe.presentation.first_field import first_fields
from probe.presentation.restorer import Restorer
from probe.sketch import supplements, wire
from probe.sketch.colour import ColourEncoder
from probe.sketch.digest import Backlog
from probe.sketch.quantising import quantise
from probe.sketch.sampling import has_segments
from probe.sketch.supplements import Kind, Supplement
from probe.sketch.wire import DETAIL_SYMBOLS, SYMBOL_BITS, Header, Layout, StreamInfo
from probe.video.frame import Frame, VideoFormat

MIN_KBPS = 10
DEFAULT_KBPS = 56
MESSAGES_PER_S = 2

# How a frame's bits are shared out. The survey takes what is left.
_BITS_PER_SQUARED_MEAN = 11
# By bits a frame. The MOS gains little beyond a few thousand, so the PSNR then gets more.
_PIXEL_SHARES = {500: 0.12, 5000: 0.2}
_DETAIL_SHARE = 0.55
_MAX_MEANS = 60
_MAX_DETAILS = 240
_MAX_PIXELS = 512
_MIN_SURVEY = 4
_MAX_RATE_TERM = 0xFFFF
# Of an interlaced source's rate, this share goes to its first fields, if that is enough to give a MOS.
_FIRST_FIELD_SHARE = 0.4
_MIN_FIELD_KBPS = 8


def check_rate(kbps: float) -> None:
    """Raise `InputError` unless a sketch can have this rate."""
    if not MIN_KBPS <= kbps <= wire.MAX_KBPS:
        raise InputError(f"the sketch's rate must be from {MIN_KBPS} to {wire.MAX_KBPS} kb/s, not {kbps:g}")


def frames_per_message(rate: Fraction) -> int:
    return max(1, round(rate) // MESSAGES_PER_S)


def plan_stream(video: VideoFormat, kbps: float, identity: int) -> StreamInfo:
    """Return the richest stream that stays within `kbps`, headers and checksums included."""
    if not wire.MIN_FRAME_RATE <= video.rate <= wire.MAX_FRAME_RATE:
        limits = f"{wire.MIN_FRAME_RATE} to {wire.MAX_FRAME_RATE}"
        raise InputError(f"a sketch needs {limits} frames a second, not {float(video.rate):g}")
    rate = 1 / (1 / video.rate).limit_denominator(_MAX_RATE_TERM)
    # Each message saves up for a second header, so that a clip's short last message cannot break the limit.
    bits = int(1000 * kbps / video.rate - 2 * 8 * (wire.OVERHEAD_BYTES + 1) / frames_per_message(rate))
    means = min(_MAX_MEANS, max(wire.MIN_MEANS, round(math.sqrt(max(bits, 0) / _BITS_PER_SQUARED_MEAN))))
    pixel_share = float(np.interp(bits, list(_PIXEL_SHARES), list(_PIXEL_SHARES.values())))
    pixels = min(_MAX_PIXELS, int(pixel_share * bits / 8)) if has_segments(video.width, video.height) else 0
    symbols = (bits - Layout(means, 0, 0, pixels).frame_bits) // SYMBOL_BITS
    detail_symbols = max(_DETAIL_SHARE * symbols, symbols - BLOCK_COUNT)
    details = min(_MAX_DETAILS, max(1, int(detail_symbols / DETAIL_SYMBOLS)))
    survey = min(BLOCK_COUNT, symbols - details * DETAIL_SYMBOLS)
    if survey < _MIN_SURVEY:
        raise InputError(f"{kbps:g} kb/s is too little for {float(video.rate):g} frames a second; use a higher rate")
    return StreamInfo(identity, video.width, video.height, rate, Layout(means, survey, details, pixels))


class SketchEncoder:
    """Makes about two messages for each second of video. A change of format starts a new stream.

    If a stream's first frame has chroma, supplements with colour follow the messages, within the same rate. So do
    those with the first fields of an interlaced source.
    """

    def __init__(self, kbps: float = DEFAULT_KBPS) -> None:
        check_rate(kbps)
        self._kbps = kbps
        self._stream: _StreamEncoder | None = None

    def add(self, frame: Frame) -> list[bytes]:
        """Take the next frame of the source, and return the messages that are complete."""
        messages = []
        if self._stream is None or not self._stream.takes(frame):
            messages = self.flush()
            self._stream = _StreamEncoder(frame, self._kbps)
        return messages + self._stream.add(frame)

    def flush(self) -> list[bytes]:
        """Return the message for the frames that still wait, at the end of the source."""
        return self._stream.flush() if self._stream else []


class _StreamEncoder:
    def __init__(self, first: Frame, kbps: float) -> None:
        self._video = video = first.format
        info = plan_stream(video, kbps, int.from_bytes(os.urandom(4), "little"))
        messages_per_s = float(video.rate) / frames_per_message(info.rate)
        self._colour: ColourEncoder | None = None
        self._fields: tuple[Restorer, _Messages] | None = None
        # Where the rate is too low for more, the MOS of whole frames comes first.
        with suppress(InputError):
            if first.chroma is not None:
                colour = ColourEncoder(kbps, messages_per_s)
                info, self._colour = plan_stream(video, kbps - colour.kbps, info.identity), colour
                kbps -= colour.kbps
            if (fields := first_fields(video)) and (field_kbps := _FIRST_FIELD_SHARE * kbps) >= _MIN_FIELD_KBPS:
                wrapping_kbps = 2 * 8 * (supplements.OVERHEAD_BYTES + 1) * messages_per_s / 1000
                own = plan_stream(video, field_kbps - wrapping_kbps, info.identity)
                info = plan_stream(video, kbps - field_kbps, info.identity)
                self._fields = Restorer(fields, video), _Messages(video, own)
        self._frames = _Messages(video, info)

    def takes(self, frame: Frame) -> bool:
        return frame.format == self._video and self._frames.count + frame.skipped < wire.FRAME_NUMBER_LIMIT

    def add(self, frame: Frame) -> list[bytes]:
        messages = self.flush() if frame.skipped else []
        number = self._frames.count + frame.skipped
        if self._colour:
            self._colour.add(frame, number)
        self._frames.add(frame, number)
        if self._fields:
            restorer, fields = self._fields
            fields.add(next(restorer.restore(frame, number)), number)
        if not self._frames.full:
            return messages
        extras = self._colour.after_message(self._frames.info.identity) if self._colour else []
        return [*messages, *self.flush(), *map(supplements.pack, extras)]

    def flush(self) -> list[bytes]:
        first, messages = self._frames.first, self._frames.flush()
        lines = bytes([self._video.field_order == "bottom-first"])
        for message in self._fields[1].flush() if self._fields else ():
            messages.append(
                supplements.pack(Supplement(Kind.FIRST_FIELDS, self._frames.info.identity, first, lines + message))
            )
        return messages


class _Messages:
    """Gathers the frames for one message, from number `first` up to `count`."""

    def __init__(self, video: VideoFormat, info: StreamInfo) -> None:
        self.info = info
        self.count = 0
        self._scanner = Scanner(video)
        self._waiting = Backlog(frames_per_message(info.rate))

    @property
    def first(self) -> int:
        return self.count - len(self._waiting)

    @property
    def full(self) -> bool:
        return len(self._waiting) == self._waiting.capacity

    def add(self, frame: Frame, number: int) -> None:
        self._waiting.add(self._scanner.scan(frame, (0, 0)))
        self.count = number + 1

    def flush(self) -> list[bytes]:
        if not len(self._waiting):
            return []
        numbers = np.arange(self.first, self.count, dtype=np.int64)
        codes = quantise(self._waiting.digests, numbers, self.info.layout)
        message = wire.pack(Header(self.info, self.first, len(numbers)), codes)
        self._waiting.remove(len(numbers))
        return [message]
