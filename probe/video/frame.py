"""The frame type, and what a source of frames promises."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

Plane = NDArray[np.uint8]
# Cb and then Cr, each as rows and columns, on the 8-bit scale.
Chroma = NDArray[np.uint8]
FieldOrder = Literal["progressive", "top-first", "bottom-first"]

MAX_WIDTH = 8192
MAX_HEIGHT = 4320


@dataclass(frozen=True, slots=True)
class VideoFormat:
    """What stays the same from frame to frame. `pixel_format` is FFmpeg's name; `rate` counts frames, not fields."""

    width: int
    height: int
    rate: Fraction
    pixel_format: str = "yuv420p"
    field_order: FieldOrder = "progressive"
    full_range: bool = False


@dataclass(frozen=True, slots=True)
class Frame:
    """One picture. `luma` is on the 8-bit scale, has any row stride, and is valid until the next frame is read.

    `skipped` counts the frames just before this one that the probe left out because it could not keep up.
    `chroma` is a sparse sample (see `probe.video.chroma`), which lasts. A source takes one of only a few frames.
    `whole_chroma` gives all of it, from the frame after the first that it was called for: see `WholeChroma`.
    """

    luma: Plane
    format: VideoFormat
    skipped: int = 0
    chroma: Chroma | None = None
    whole_chroma: Callable[[], Chroma | None] | None = None


@dataclass(frozen=True, slots=True)
class NoSignal:
    """`duration_s` more seconds have passed with no picture; `reason` says why, in plain words."""

    duration_s: float
    reason: str


class Source(Protocol):
    """Frames in display order. Bad input raises `InputError`, after the good frames before it.

    Iteration never blocks for long: a source that has no picture yields `NoSignal` several times a second.
    A `live` source keeps its own time, and skips frames for a reader that falls behind.
    """

    @property
    def live(self) -> bool: ...

    def __iter__(self) -> Iterator[Frame | NoSignal]: ...

    def close(self) -> None: ...
