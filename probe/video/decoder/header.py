"""What a decoder says of each picture that it writes."""

from fractions import Fraction
from typing import Literal, NamedTuple, Protocol

from probe.video.frame import VideoFormat
from probe.video.stream import Waiting

# No interlaced television has more frames a second than this.
_MAX_INTERLACED_RATE = 30


class PictureHeader(NamedTuple):
    """`length` bytes follow, which start with luma rows `stride` bytes apart. `video` is the whole frame's format.

    A picture may be one `field` of its frame. Without `has_signal` it is a card's filler.
    """

    video: VideoFormat
    time_s: float | None
    stride: int
    length: int
    field: Literal["top", "bottom"] | None = None
    has_signal: bool = True


class Headers(Protocol):
    """One decoder's way of describing its output."""

    def next(self) -> Waiting[PictureHeader | None]:
        """Wait for the next picture, and leave the stream at its first byte. Return None at the end."""


def interlaced_frame_rate(stated: Fraction) -> Fraction:
    """Where fields are coded as pictures, some decoders state the rate of fields and some that of frames."""
    return stated / 2 if stated > _MAX_INTERLACED_RATE else stated
