"""What each kind of evidence supplies: the frames of an original, and their distances from pictures."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from cy_kernels.sketch import circular_distances
from probe.alignment.projections import BLOCK_UNIT, Bytes, Flags, Numbers, Values
from probe.alignment.tuning import DISTANCE_CAP, DISTANCE_FLOOR
from probe.bt1907.similarity import Floats

# A record for each picture. The engine reads these fields; each kind of evidence adds its own:
# time_s, motion, still, black, projections and sums. See `probe.evidence.Picture` and `projections.project`.
Digests = NDArray[np.void]

_CAP = round(DISTANCE_CAP / BLOCK_UNIT)


class Frames(NamedTuple):
    """Frames of an original, with rising `numbers`. `motion` is the RMS change into each at R2.

    A frame that has fewer `means` or `projections` than a picture has the next ones in turn (see `in_turn`).
    """

    numbers: Numbers
    motion: Values | Floats
    black: Flags
    means: Values
    projections: Bytes

    def find(self, numbers: Numbers) -> tuple[Numbers, Flags]:
        """Return the row of each frame, and whether it is there at all."""
        if not len(self.numbers):
            return np.zeros_like(numbers), np.zeros(len(numbers), bool)
        rows = np.minimum(self.numbers.searchsorted(numbers), len(self.numbers) - 1).astype(np.int64)
        return rows, self.numbers[rows] == numbers

    def distances(self, pictures: Bytes, rows: Numbers | None = None) -> Values:
        """Return the distance of each picture (rows) from each frame, or from its own one of `rows` alone."""
        which = np.arange(len(self.numbers), dtype=np.int64) if rows is None else rows
        steps = byte_distances(pictures, self.projections, which, self.numbers[which], paired=rows is not None)
        return in_levels(steps if rows is None else steps[:, 0])


class Original(Protocol):
    """A programme as it was sent, of which some frames are at hand.

    Each frame has `samples` projections, which the frames take in turn from the first `cycle` of a picture's.
    """

    @property
    def rate(self) -> float: ...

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
