"""Where a profile's markers lie in pictures of one size, and their amplitudes (J.147 I.1 and I.2)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from cy_kernels import markers
from probe.j147 import pattern
from probe.j147.profile import Profile
from probe.video.frame import Plane
from probe.video.shift import Shift

# Its multiples spread a sample evenly, whatever the width of the grid.
GOLDEN_RATIO = (5**0.5 - 1) / 2
# With no more chips across a block, their corners are quicker to add up at every shift than their pixels.
_FEW_CHIPS = 2


@dataclass(frozen=True, eq=False)
class Grid:
    """The marked blocks. `left` and `top` are their corners as inserted, and `shift` is how far they have moved since.

    `bits` is [marker, block] and `masks` is [marker, line, pixel].
    """

    profile: Profile
    width: int
    height: int
    masks: NDArray[np.uint8]
    left: NDArray[np.int32]
    top: NDArray[np.int32]
    bits: NDArray[np.uint8]
    shift: Shift = (0, 0)

    @classmethod
    def lay_out(cls, profile: Profile, width: int, height: int) -> Self:
        """Tile the picture from its top left corner. In field mode the rows of blocks alternate between the fields."""
        size, step = profile.block_size, _line_step(profile)
        columns, rows = width // size, height // (size * step) * step
        row, column = np.divmod(pattern.marked_blocks(profile, columns * rows), max(columns, 1))
        top = row // step * size * step + row % step
        bits = pattern.inserted_bits(profile, len(top))
        return cls(profile, width, height, pattern.sign_masks(profile, max(columns, 1)), column * size, top, bits)

    def __len__(self) -> int:
        return len(self.left)

    @cached_property
    def line_step(self) -> int:
        """How many lines of the frame lie between two lines of a block."""
        return _line_step(self.profile)

    @cached_property
    def runs(self) -> NDArray[np.int32]:
        """The blocks as the kernels take them, neighbours together: x and y in the picture, x in the masks, count."""
        apart = (np.diff(self.left, prepend=-1) != self.profile.block_size) | (np.diff(self.top, prepend=-1) != 0)
        starts = np.flatnonzero(apart)
        left, top = self.left[starts], self.top[starts]
        columns = (left + self.shift[0], top + self.shift[1], left, np.diff(starts, append=len(self)))
        return np.stack(columns, axis=1).astype(np.int32)

    @property
    def witnesses(self) -> int:
        """How many independent tests a lock can rest on. With equal bits a column, which has one pattern, is one."""
        return self.bits.size if self.profile.bits == "random" else len(np.unique(self.left))

    def points(self, marker: int) -> NDArray[np.int32]:
        """Return, for each block, an amplitude that carries its bit. The others lie whole multiples of 2 M from it."""
        strength = self.profile.strengths[marker]
        bits: NDArray[np.int32] = self.bits[marker].astype(np.int32)
        return lattice_origin(self.profile, strength) + strength // 2 + strength * bits

    def select(self, blocks: NDArray[np.intp]) -> Self:
        """Return the grid of some of the blocks."""
        return replace(self, left=self.left[blocks], top=self.top[blocks], bits=self.bits.take(blocks, axis=1))

    def moved(self, shift: Shift, margin: int = 0) -> Self:
        """Return the grid at `shift`, with the blocks that are then at least `margin` pixels inside the picture."""
        size = self.profile.block_size
        x, y = self.left + shift[0], self.top + shift[1]
        inside = (x >= margin) & (x + size <= self.width - margin)
        inside &= (y >= margin) & (y + (size - 1) * self.line_step < self.height - margin)
        return replace(self.select(np.flatnonzero(inside)), shift=shift)

    def project(self, luma: Plane, marker: int, amplitudes: NDArray[np.int32], reach: int = 0) -> None:
        """Fill `amplitudes` with each block's A, its pixels times that marker's signs, at each shift up to `reach`."""
        if reach and self.profile.block_size <= _FEW_CHIPS * self.profile.chip_size:
            markers.project_chips(
                luma, self.masks[marker], self.runs, self.line_step, amplitudes, reach, self.profile.chip_size
            )
        else:
            markers.project(luma, self.masks[marker], self.runs, self.line_step, amplitudes, reach)


def lattice_origin(profile: Profile, strength: int) -> int:
    """Return the amplitude at which a cell of bit 0 begins. Cells are `strength` wide, with a point in the middle."""
    return 0 if profile.table == "I.1" else -strength // 2


def _line_step(profile: Profile) -> int:
    return 2 if profile.scan == "field" else 1
