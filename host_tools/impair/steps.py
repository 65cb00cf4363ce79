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
    scaler: str = "bicubic"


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

    x: float = 0
    y: float = 0
    span: Span = WHOLE


@dataclass(frozen=True, slots=True)
class Level:
    """Multiplies luma by `gain` and adds `offset`, given on the 8-bit scale."""

    gain: float = 1.0
    offset: float = 0.0
    span: Span = WHOLE


@dataclass(frozen=True, slots=True)
class Deinterlace:
    """Makes a progressive picture of each field, or of each frame's first field."""

    field_rate: bool = True
    method: str = "yadif"


@dataclass(frozen=True, slots=True)
class Interlace:
    """Weaves each two pictures into a frame. A `segmented` frame has both its fields from one picture."""

    top_first: bool = True
    segmented: bool = False


@dataclass(frozen=True, slots=True)
class PullDown:
    """Shows pictures for three fields and two in turn; or, if `progressive`, for three pictures and two."""

    progressive: bool = False


@dataclass(frozen=True, slots=True)
class SwapFields:
    """Exchanges each line of the top field with the line below it."""

    span: Span = WHOLE


@dataclass(frozen=True, slots=True)
class WrongFieldOrder:
    """States the opposite field order, and leaves the pixels alone."""


@dataclass(frozen=True, slots=True)
class Zoom:
    """Scales the programme about its centre, in a picture of the same size. The rest is cut off, or black."""

    x: float = 1.0
    y: float = 1.0
    scaler: str = "bicubic"
    span: Span = WHOLE


@dataclass(frozen=True, slots=True)
class Pad:
    """Adds black lines at the bottom, up to `height`."""

    height: int


@dataclass(frozen=True, slots=True)
class Range:
    """Converts to full or limited range. Unless `tagged`, the output still states the old one."""

    full: bool
    tagged: bool = True


@dataclass(frozen=True, slots=True)
class Gamma:
    """Raises luma, from black to white, to the power 1 / `gamma`: above 1 brightens."""

    gamma: float
    span: Span = WHOLE


@dataclass(frozen=True, slots=True)
class Matrix:
    """Codes the same colours with BT.601's matrix in place of BT.709's, or the other way, without saying so."""

    to_bt601: bool
    span: Span = WHOLE


@dataclass(frozen=True, slots=True)
class Colour:
    """Spoils the chroma. A tint adds `cb` and `cr`, given on the 8-bit scale."""

    fault: str
    cb: float = 0.0
    cr: float = 0.0
    span: Span = WHOLE


@dataclass(frozen=True, slots=True)
class Black:
    """Shows no programme, but black that is `lift` levels too bright."""

    lift: float = 0.0
    span: Span = WHOLE


@dataclass(frozen=True, slots=True)
class Overlay:
    """Draws a logo, subtitles, a ticker, a banner or a menu."""

    kind: str
    opacity: float = 1.0
    span: Span = WHOLE


ScanStep = Deinterlace | Interlace | PullDown | SwapFields | WrongFieldOrder
GeometryStep = Scale | Shift | Zoom | Pad
ToneStep = Level | Range | Gamma | Matrix | Colour | Black
TimeStep = Freeze | Drop | Delay
Step = Coding | TimeStep | ScanStep | GeometryStep | ToneStep | Overlay


def start_times_s(step: Step) -> list[float]:
    """When `step` and each of its faults begin to act."""
    match step:
        case Scale() | Deinterlace() | Interlace() | PullDown() | WrongFieldOrder() | Pad() | Range():
            return []
        case Delay():
            return [step.start_s]
        case Coding():
            return [step.span.start_s, *(fault.span.start_s for fault in step.faults)]
    return [step.span.start_s]
