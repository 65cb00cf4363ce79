"""A presentation as one small value: the scan, the geometry and the tone curve."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from probe.alignment.projections import BLOCK_CORNERS, BLOCK_SIDE, Flags
from probe.evidence import Undone
from probe.measurement import Matrix, Scan, Tone
from probe.reference.reduced import R2_SHAPE
from probe.video.frame import VideoFormat
from probe.video.shift import Shift, within_reach

Size = tuple[int, int]

# As a row, a geometry is scale and offset across, and the same down. These turn each into pixels at the edge of R2.
EDGE_PIXELS = np.array([R2_SHAPE[1] / 2, R2_SHAPE[1], R2_SHAPE[0] / 2, R2_SHAPE[0]])


class Axis(NamedTuple):
    """The original fills `scale` of the picture, and its centre lies `offset` of the picture beyond the middle."""

    scale: float = 1.0
    offset: float = 0.0

    def places(self, pixels: int, source_pixels: int) -> tuple[float, float]:
        """Where the source's first pixel lies in the picture, and the step to the next, in the picture's pixels."""
        step = self.scale * pixels / source_pixels
        first = (0.5 + self.offset - self.scale / 2) * pixels + (step - 1) / 2
        # Whole pixels must come out whole, since they are then copied and not filtered.
        return round(first, 6), round(step, 9)

    @classmethod
    def from_places(cls, first: float, step: float, pixels: int, source_pixels: int) -> "Axis":
        scale = step * source_pixels / pixels
        return cls(round(scale, 12), round((first - (step - 1) / 2) / pixels + scale / 2 - 0.5, 12))


class Geometry(NamedTuple):
    across: Axis = Axis()
    down: Axis = Axis()

    def moved(self, shift: tuple[int, int], size: Size) -> "Geometry":
        """With a further `shift`, in pixels of a restored picture of this size."""
        moves = zip(self, shift, size, strict=True)
        return Geometry(*(Axis(axis.scale, axis.offset + axis.scale * by / side) for axis, by, side in moves))

    def as_shift(self, size: Size) -> Shift | None:
        """The same as whole pixels of a picture of this size, if it is that, and within the reach of every scan."""
        moves = [(axis.scale, axis.offset * side) for axis, side in zip(self, size, strict=True)]
        if any(scale != 1 or abs(by - round(by)) > 1e-6 for scale, by in moves):
            return None
        shift = round(moves[0][1]), round(moves[1][1])
        return shift if within_reach(*shift) == shift else None

    def apart(self, other: "Geometry") -> float:
        """In pixels of R2, at the picture's edge."""
        return float((np.abs(np.ravel(self) - np.ravel(other)) * EDGE_PIXELS).max())

    def blocks_shown(self) -> Flags:
        """Which of the model's blocks lie inside the picture, in the order in which they are sampled."""
        shown = np.ones(len(BLOCK_CORNERS), bool)
        for axis, starts, side in zip((self.down, self.across), BLOCK_CORNERS.T, R2_SHAPE, strict=True):
            centres = axis.scale * ((starts + BLOCK_SIDE / 2) / side - 0.5) + axis.offset
            shown &= np.abs(centres) + (axis.scale * BLOCK_SIDE / 2 + 0.5) / side <= 0.5
        return shown


class Weave(NamedTuple):
    """How pictures make frames. A cycle starts at picture number `phase`; the `first` field has lines 0 or lines 1."""

    scan: Scan
    phase: int = 0
    first: int = 0


def cadence(weave: Weave | None) -> tuple[Scan, int] | None:
    """Which pictures make each frame, whatever their field order."""
    return (weave.scan, weave.phase) if weave else None


class ToneCurve(NamedTuple):
    """`table` has the original's level for each level of the picture. It is made of the `factors` of `tone.py`."""

    kind: Tone
    table: bytes
    factors: tuple[float, ...] = ()


@dataclass(frozen=True, slots=True)
class Presentation:
    """Pictures are restored to `size`, the original's. If both are `interlaced`, that is done field by field.

    The receiver has converted the colours to the `matrix` from the other one, which moves luma too.
    """

    size: Size = (0, 0)
    geometry: Geometry = Geometry()  # noqa: RUF009
    weave: Weave | None = None
    tone: ToneCurve | None = None
    interlaced: bool = False
    matrix: Matrix | None = None

    @property
    def plain(self) -> bool:
        return not (self.weave or self.tone or self.matrix or self.interlaced) and self.geometry == Geometry()

    def resamples(self, video: VideoFormat, size: Size) -> bool:
        """Whether pictures of this format lack the very pixels of an original of this `size`."""
        sides = zip(self.geometry, (video.width, video.height), size, strict=True)
        moved = any(step != 1 or first % 1 for first, step in (axis.places(*both) for axis, *both in sides))
        return moved or bool(self.weave and self.weave.scan in ("first_field", "interlaced"))

    def as_shift(self, size: Size) -> Shift | None:
        """The shift, if that is all that pictures of this size have."""
        by_field = self.interlaced and size[1] != self.size[1]
        return None if self.weave or self.tone or self.matrix or by_field else self.geometry.as_shift(size)

    def undone(self) -> Undone:
        """As it is reported: offsets are in the original's pixels."""
        scan, tone = self.weave.scan if self.weave else None, self.tone.kind if self.tone else None
        if self.geometry == Geometry():
            return Undone(scan=scan, tone=tone, matrix=self.matrix)
        scale_x, scale_y = (round(axis.scale, 4) for axis in self.geometry)
        x, y = (round(axis.offset * side, 1) + 0.0 for axis, side in zip(self.geometry, self.size, strict=True))
        return Undone(scan, scale_x, scale_y, x, y, tone, matrix=self.matrix)


PLAIN = Presentation()
