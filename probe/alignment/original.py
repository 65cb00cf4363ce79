"""What each kind of evidence supplies: the frames of an original, and their distances from pictures."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from cy_kernels.sketch import circular_distances
from probe.alignment.projections import BLOCK_UNIT, Bytes, Flags, Numbers, Values, in_turn
from probe.alignment.tuning import DISTANCE_CAP, DISTANCE_FLOOR
from probe.bt1907.similarity import Floats

# A record for each picture. The engine reads these fields; each kind of evidence adds its own:
# time_s, motion, still, black, projections and sums. See `probe.evidence.Picture` and `projections.project`.
Digests = NDArray[np.void]

_CAP = round(DISTANCE_CAP / BLOCK_UNIT)


class Frames(NamedTuple):
    """Frames of an original, with rising `numbers`. `motion` is the RMS change into each at R2.

    A frame that has fewer `means` or `projections` than a picture has the next ones in turn (see `in_turn`).
    Only the `visible` blocks are compared, if that is given.
    """

    numbers: Numbers
    motion: Values | Floats
    black: Flags
    means: Values
    projections: Bytes
    visible: Flags | None = None

    def find(self, numbers: Numbers) -> tuple[Numbers, Flags]:
        """Return the row of each frame, and whether it is there at all."""
        if not len(self.numbers):
            return np.zeros_like(numbers), np.zeros(len(numbers), bool)
        rows = np.minimum(self.numbers.searchsorted(numbers), len(self.numbers) - 1).astype(np.int64)
        return rows, self.numbers[rows] == numbers

    def distances(self, pictures: Bytes, rows: Numbers | None = None) -> Values:
        """Return the distance of each picture (rows) from each frame, or from its own one of `rows` alone."""
        which = np.arange(len(self.numbers), dtype=np.int64) if rows is None else rows
        table, paired, shares = self.projections, rows is not None, None
        if self.visible is not None:
            # What is masked is 0 on both sides.
            kept = np.resize(self.visible, (1, pictures.shape[1]))
            turned = in_turn(kept, 0 * self.numbers, self.numbers, table.shape[1])
            pictures, table, shares = pictures * kept, table * turned, turned.mean(axis=1, dtype=np.float32)[which]
        steps = byte_distances(pictures, table, which, self.numbers[which], paired=paired)
        if shares is not None:
            steps /= np.maximum(shares[:, None] if paired else shares, np.float32(1 / table.shape[1]))
        return in_levels(steps if rows is None else steps[:, 0])


class Original(Protocol):
    """A programme as it was sent, of which some frames are at hand.

    Each frame has `samples` projections, which the frames take in turn from the first `cycle` of a picture's.
    """

    @property
    def rate(self) -> float: ...

    @property
    def size(self) -> tuple[int, int] | None:
        """The frames' width and height, if known."""

    @property
    def first_lines(self) -> int | None:
        """If the frames are known to be interlaced: whether the first field has lines 0 or lines 1."""

    @property
    def by_field(self) -> bool:
        """Whether each frame stands for its first field alone."""

    @property
    def samples(self) -> int: ...

    @property
    def cycle(self) -> int: ...

    def frames(self, numbers: Numbers) -> Frames:
        """Return those of the rising `numbers` that are at hand."""

    def searchable(self, near: int) -> Numbers:
        """Return the frames to search, rising, when the picture is expected `near` a frame."""

    def rough_distances(self, digests: Digests, numbers: Numbers) -> Iterator[Values]:
        """Yield tables of each picture's distance from each of those frames, in any unit, that are quick to make.

        The first must bear a shift and a change of levels.
        """


def byte_distances(
    pictures: Bytes, table: Bytes, rows: Numbers, numbers: Numbers, *, turn: int | None = None, paired: bool = False
) -> Values:
    """The mean capped difference modulo 256 from the `rows` of `table`, whose frames move on by `turn` values each."""
    result = np.empty((len(pictures), 1 if paired else len(rows)), np.float32)
    starts = numbers * (turn or table.shape[1]) % pictures.shape[1]
    circular_distances(pictures, table, rows, starts, _CAP, result, paired)
    return result


def in_levels(steps: Values) -> Values:
    """Turn distances between projections as bytes into levels."""
    levels: Values = np.sqrt(np.square(steps * np.float32(BLOCK_UNIT)) + np.float32(DISTANCE_FLOOR**2))
    return levels
