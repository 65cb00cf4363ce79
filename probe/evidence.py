"""What the meter hands to each kind of evidence (reference, sketch, marker), and what it gets back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol

from cy_kernels.pyramid import Pyramid
from probe.alignment.window import WindowScore
from probe.bt1907.blockiness import EdgeFigures
from probe.measurement import Matrix, Scan, Tone, Withheld
from probe.video.frame import Chroma, Frame, Plane, VideoFormat

if TYPE_CHECKING:
    from probe.presentation.presentation import Presentation


# Nothing changes it, but a frozen one would take four times as long to make.
@dataclass(slots=True)
class Picture:
    """A frame after the one pass over its pixels. Its arrays are valid until the next frame is scanned.

    `motion` is the RMS change from the previous frame at R2 (0 for the first). `still` says that the picture
    repeats the previous one, capture noise aside; it cannot tell a freeze from a still in the programme.
    With `edges_held`, the `edges` are those of an earlier picture. With `restore`, so is the frame's luma until
    that is called, which is costly: the picture was reduced without undoing its geometry at full size.
    """

    frame: Frame
    pyramid: Pyramid
    edges: EdgeFigures
    motion: float
    display_time_ms: float
    still: bool
    black: bool
    edges_held: bool = False
    restore: Callable[[], None] | None = None


@dataclass(frozen=True, slots=True)
class Undone:
    """What the receiver does on purpose, as the fields of a `Measurement`. What it does not do is None."""

    scan: Scan | None = None
    scale_x: float | None = None
    scale_y: float | None = None
    offset_x: float | None = None
    offset_y: float | None = None
    tone: Tone | None = None
    masked_share: float | None = None
    mos_withheld: Withheld | None = None
    matrix: Matrix | None = None


class SourceColour(NamedTuple):
    """The original's mean Cb and Cr in a few `cells`, for the picture that was shown `age_s` before the reading."""

    age_s: float
    cells: Chroma


@dataclass(frozen=True, slots=True)
class Supply:
    """Whether a sketch is `arriving`, and `covers_delay`: it reaches as far back as the video may lag.

    The video may also be `lead_s` ahead of it. The last picture that matched was shown `unmatched_s` ago.
    """

    arriving: bool = False
    covers_delay: bool = False
    lead_s: float = 0.0
    unmatched_s: float = 0.0


@dataclass(frozen=True, slots=True)
class MatchReading:
    """What matching against the original, or its sketch, gave. What was not measured is None.

    `score` covers the trailing window, of which `coverage` (0 to 1) was matched. `psnr_db` covers the interval.
    `source_still` and `source_black` say that the original itself is so now, which is then no fault.
    A `resampled` picture does not have the original's own pixels. `size` is the original's.
    `colours` are of the pictures matched since the last reading. Only a sketch has a `supply`.
    `frozen_share` of them stood while the original moved, whatever their overlays did.
    """

    locked: bool
    coverage: float = 0.0
    score: WindowScore | None = None
    psnr_db: float | None = None
    psnr_uncertainty_db: float | None = None
    source_still: bool = False
    source_black: bool = False
    undone: Undone = Undone()
    resampled: bool = False
    size: tuple[int, int] | None = None
    colours: tuple[SourceColour, ...] = ()
    supply: Supply = Supply()
    frozen_share: float = 0.0

    @property
    def mos(self) -> float | None:
        return self.score.mos if self.score else None


class Matcher(Protocol):
    """Finds each picture in the original, or its sketch, and scores it. It lives across format changes."""

    @property
    def shift(self) -> tuple[int, int]:
        """How far the picture lies right of and below the original, in its own pixels; the next scan undoes it."""

    @property
    def covered_bands(self) -> bytes:
        """The rows that overlays cover, whose edges the next scan leaves out: see `Pyramid.leave_out`."""

    def presentation_of(self, video: VideoFormat) -> "Presentation":
        """What the receiver does to pictures of this format, as far as is known; the next one has it undone."""

    def glimpse(self, frame: Frame, number: int, r2: Plane | None) -> None:
        """Take picture `number` of the input as it was shown but for its matrix, with its `r2` if that is at hand."""

    def observe(self, picture: Picture) -> None:
        """Take the next picture."""

    def read(self) -> MatchReading:
        """Close the interval."""

    def close(self) -> None:
        """Release what it holds open."""
