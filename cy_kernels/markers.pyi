"""A `mask` is [line, pixel] for a row of square blocks: 0 for the sign +1 and 255 for -1, in equal numbers a block.

A row of `runs` names blocks side by side: x and y in the picture, x in the mask, and their number. A block's lines
lie `line_step` lines apart.
"""

import numpy as np
from numpy.typing import NDArray

def project(
    luma: NDArray[np.uint8],
    mask: NDArray[np.uint8],
    runs: NDArray[np.int32],
    line_step: int,
    amplitudes: NDArray[np.int32],
    reach: int = 0,
) -> None:
    """Fill `amplitudes` with each block's sum of pixels times signs, at every shift up to `reach`: [y, x, block]."""

def project_chips(
    luma: NDArray[np.uint8],
    mask: NDArray[np.uint8],
    runs: NDArray[np.int32],
    line_step: int,
    amplitudes: NDArray[np.int32],
    reach: int,
    chip: int,
) -> None:
    """The same where each square of `chip` pixels has one sign. All the shifts then share one table of running sums."""

def tally(
    amplitudes: NDArray[np.int32],
    bits: NDArray[np.uint8],
    strength: int,
    origin: int,
    scores: NDArray[np.int16],
    errors: NDArray[np.int16],
) -> int:
    """Read a bit from each amplitude, in cells that are `strength` wide; one of bit 0 begins at `origin`.

    Add 1 to `errors` where it is not the one in `bits`. Add to `scores` from 127, in the middle of a right cell, to
    -127, in the middle of a wrong one, and return the sum of what was added to them.
    """

def roughness(luma: NDArray[np.uint8], first: int, spacing: int, line_step: int) -> float:
    """Return the mean of the absolute second differences along and across one line in `spacing`, the two added."""

def block_roughness(
    luma: NDArray[np.uint8], mask: NDArray[np.uint8], runs: NDArray[np.int32], line_step: int, sums: NDArray[np.int32]
) -> None:
    """Fill `sums` with each block's absolute second differences along two lines, a quarter from its top and bottom."""

def add_steps(lines: NDArray[np.uint8], means: NDArray[np.float64]) -> None:
    """Add to `means[x % 8]` the mean absolute difference between pixel x and the next, over whole groups of 8."""

def nudge(
    luma: NDArray[np.uint8],
    mask: NDArray[np.uint8],
    runs: NDArray[np.int32],
    line_step: int,
    changes: NDArray[np.int32],
    dither: NDArray[np.int16],
) -> None:
    """Add `changes` to the amplitudes, exactly unless a pixel would become 0 or 255.

    `dither` ranks a block's pixels from 0; the highest take one step more than the others.
    """

def follow(samples: NDArray[np.uint16], depth: int, before: NDArray[np.uint8], after: NDArray[np.uint8]) -> None:
    """Move `samples`, which round to `before`, by whole 8-bit steps so that they round to `after`."""
