"""The head-end's side: pictures in, sketch messages out."""

import math
import os
from contextlib import suppress
from fractions import Fraction

import numpy as np

from probe.bt1907.similarity import BLOCK_COUNT
from probe.errors import InputError
from probe.meter.scanner import Scanner
from probe.sketch import supplements, wire
from probe.sketch.colour import ColourEncoder
from probe.sketch.digest import Backlog
from probe.sketch.quantising import quantise
from probe.sketch.sampling import has_segments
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

    If a stream's first frame has chroma, supplements with colour follow the messages, within the same rate.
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
        self._info = plan_stream(video, kbps, int.from_bytes(os.urandom(4), "little"))
        self._colour: ColourEncoder | None = None
        if first.chroma is not None:
            colour = ColourEncoder(kbps, float(video.rate) / frames_per_message(self._info.rate))
            # Where the rate is too low for both, the MOS comes first.
            with suppress(InputError):
                self._info, self._colour = plan_stream(video, kbps - colour.kbps, self._info.identity), colour
        self._scanner = Scanner(video)
        self._waiting = Backlog(frames_per_message(self._info.rate))
        self._first = 0

    def takes(self, frame: Frame) -> bool:
        number = self._first + len(self._waiting) + frame.skipped
        return frame.format == self._video and number < wire.FRAME_NUMBER_LIMIT

    def add(self, frame: Frame) -> list[bytes]:
        messages = []
        if frame.skipped:
            messages = self.flush()
            self._first += frame.skipped
        if self._colour:
            self._colour.add(frame, self._first + len(self._waiting))
        self._waiting.add(self._scanner.scan(frame, (0, 0)))
        if len(self._waiting) < self._waiting.capacity:
            return messages
        extras = self._colour.after_message(self._info.identity) if self._colour else []
        return [*messages, *self.flush(), *map(supplements.pack, extras)]

    def flush(self) -> list[bytes]:
        count = len(self._waiting)
        if not count:
            return []
        numbers = np.arange(self._first, self._first + count, dtype=np.int64)
        message = wire.pack(
            Header(self._info, self._first, count), quantise(self._waiting.digests, numbers, self._info.layout)
        )
        self._waiting.remove(count)
        self._first += count
        return [message]
