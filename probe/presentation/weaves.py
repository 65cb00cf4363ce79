"""The ways in which receivers turn frames into pictures, and which of them fit a pair of rates."""

from fractions import Fraction
from typing import NamedTuple

from probe.alignment.original import Original
from probe.alignment.tuning import RATE_TOLERANCE
from probe.measurement import Scan
from probe.presentation.presentation import Weave
from probe.video.frame import VideoFormat


class Cycle(NamedTuple):
    """In so many `pictures` come these `frames`, each given as the pictures that hold its first and second field.

    A field of None is not shown with the other, and its lines are interpolated.
    """

    pictures: int
    frames: tuple[tuple[int | None, int | None], ...]

    @property
    def rate(self) -> Fraction:
        """Frames for each picture."""
        return Fraction(len(self.frames), self.pictures)


CYCLES: dict[Scan, Cycle] = {
    # A deinterlacer keeps the lines that were sent, and makes up the others.
    "deinterlaced": Cycle(2, ((0, 1),)),
    "first_field": Cycle(1, ((0, None),)),
    "pull_down": Cycle(5, ((0, 0), (1, 1), (3, 2), (4, 4))),
    "interlaced": Cycle(1, ((0, None), (None, 0))),
}


def stays_interlaced(original: Original, video: VideoFormat) -> bool:
    return original.first_lines is not None and video.field_order != "progressive"


def likely_weaves(original: Original, video: VideoFormat) -> list[Weave | None]:
    """Return those to try, the likeliest first. None takes each picture for a frame."""

    def fits(scan: Scan) -> bool:
        return abs(video.rate * CYCLES[scan].rate / original.rate - 1) <= RATE_TOLERANCE

    first = int(video.field_order == "bottom-first")
    if original.first_lines is not None and video.field_order == "progressive":
        scan: Scan = "first_field" if original.by_field else "deinterlaced"
        if fits(scan):
            return [Weave(scan, phase, original.first_lines) for phase in range(CYCLES[scan].pictures)]
    if original.by_field:
        return []
    if fits("interlaced") and video.field_order != "progressive":
        return [Weave("interlaced", 0, first)]
    scans: tuple[Scan, ...] = ("deinterlaced", "pull_down")
    return [
        None,
        *(Weave(scan, phase, first) for scan in scans if fits(scan) for phase in range(CYCLES[scan].pictures)),
    ]
