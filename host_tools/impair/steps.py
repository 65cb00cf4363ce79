"""The steps that a test chain is made of."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

Codec = Literal["mpeg2", "h264", "hevc"]


@dataclass(frozen=True, slots=True)
class Span:
    """The part of a step's input that it acts on, in seconds from the first picture."""

    start_s: float = 0.0
    end_s: float = math.inf

    def pictures(self, rate: Fraction) -> range:
        """The numbers of the pictures inside the span."""
        return range(round(self.start_s * rate), round(min(self.end_s * rate, 2**62)))


WHOLE = Span()


@dataclass(frozen=True, slots=True)
class PacketLoss:
    """Loses `share` of the 188-byte transport packets, in runs of `burst` packets on average."""

    share: float
    burst: float = 1.0
    span: Span = WHOLE


@dataclass(frozen=True, slots=True)
class BitErrors:
    """Flips each bit of the transport stream with the probability `ratio`: a Poisson process."""

    ratio: float
    span: Span = WHOLE


Fault = PacketLoss | BitErrors


@dataclass(frozen=True, slots=True)
class Coding:
    """An encoder, a transport stream with its faults, and a decoder. One of `bit_rate` and `quality` is set.

    `quality` is the CRF, or MPEG-2's quantiser. With `lines` the picture is coded at that height and scaled back.
    """

    codec: Codec
    bit_rate: int | None = None
    quality: float | None = None
    preset: str = "veryfast"
    gop: int | None = None
    b_frames: int = 2
    pixel_format: str = "yuv420p"
    lines: int | None = None
    span: Span = WHOLE
    faults: tuple[Fault, ...] = ()


@dataclass(frozen=True, slots=True)
class Scale:
    """Changes the picture size. Without a `width` the shape is kept."""

    height: int
    width: int | None = None


@dataclass(frozen=True, slots=True)
class Freeze:
    """Shows the picture before the span in place of those inside it."""

    span: Span


@dataclass(frozen=True, slots=True)
class Drop:
    """Removes the pictures inside the span, so that the rest comes earlier."""

    span: Span


@dataclass(frozen=True, slots=True)
class Delay:
    """Holds the picture at `start_s` for `duration_s` more, so that the rest comes later."""

    duration_s: float
    start_s: float = 0.0


@dataclass(frozen=True, slots=True)
class Shift:
    """Moves the picture right and down, in pixels; the edge fills the gap."""

    x: int = 0
    y: int = 0
    span: Span = WHOLE


@dataclass(frozen=True, slots=True)
class Level:
    """Multiplies luma by `gain` and adds `offset`, given on the 8-bit scale."""

    gain: float = 1.0
    offset: float = 0.0
    span: Span = WHOLE


Step = Coding | Scale | Freeze | Drop | Delay | Shift | Level


def start_times_s(step: Step) -> list[float]:
    """When `step` and each of its faults begin to act."""
    match step:
        case Scale():
            return []
        case Delay():
            return [step.start_s]
        case Coding():
            return [step.span.start_s, *(fault.span.start_s for fault in step.faults)]
    return [step.span.start_s]
