"""What scoring a pair gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from numpy.typing import NDArray

from probe.bt1907.pooling import Losses
from probe.evidence import Undone
from probe.video.frame import VideoFormat

EventKind = Literal["freeze", "drop", "replay", "unmatched", "shift"]


@dataclass(frozen=True)
class Event:
    """Something that happened `time_s` into the processed clip, at its frame number `frame`.

    A freeze lasts `frames` picture periods. `skipped_frames` of the reference were never shown: those of a drop,
    whose `duration_s` is the time that it lost, or those that went by during a freeze. A replay goes back by
    `frames`. Unmatched pictures show something else than their reference frames. During a shift, the picture lies
    elsewhere than it usually does.
    """

    kind: EventKind
    time_s: float
    duration_s: float
    frame: int
    frames: int
    skipped_frames: int = 0


@dataclass(frozen=True)
class WindowScore:
    """One stretch of about the length that the model was made for, `start_s` into the processed clip."""

    start_s: float
    duration_s: float
    mos: float
    psnr_db: float
    losses: Losses


@dataclass(frozen=True)
class ClipFacts:
    """A clip as its file describes it, and the frames that were read."""

    name: str
    format: VideoFormat
    frames: int
    duration_s: float
    programme: int | None


@dataclass(frozen=True)
class PairScore:
    """`mos` and `losses` are the means of the windows; `psnr_db` is that of luma's mean squared error.

    `offset_frames` is the reference frame that the first processed frame shows, negative if that comes before the
    reference begins. The shift is in the reference's pixels, right and down. processed = gain * reference + level.
    `metrics` holds the further measures that were asked for, and `per_frame` a column for each figure of each scored
    picture. `notes` say what was done, `warnings` why to doubt the result, and `input_error` why a clip broke off.
    `undone` is what a receiver has done on purpose. `colour_error` is the probe's figure, at its worst over about 2 s.
    """

    mos: float
    psnr_db: float
    losses: Losses
    offset_frames: int
    shift_x: int
    shift_y: int
    gain: float
    level: float
    same_programme: bool
    validated: bool
    windows: tuple[WindowScore, ...]
    events: tuple[Event, ...]
    metrics: Mapping[str, float]
    per_frame: Mapping[str, NDArray[Any]]
    reference: ClipFacts
    processed: ClipFacts
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    input_error: str | None
    undone: Undone = Undone()  # noqa: RUF009
    colour_error: float | None = None
