"""What a profile's key decides: the patterns, the marked blocks and their bits (J.147 II.2, II.5 and II.6).

Marked video depends on every detail here. docs/markers.md is the specification.
"""

import hashlib

import numpy as np
from numpy.typing import NDArray

from probe.j147.profile import Profile

# Small pictures are marked more densely than the profile says, to keep about this many blocks for the lock.
ENOUGH_BLOCKS = 200
NEGATIVE = 255


def sign_masks(profile: Profile, columns: int) -> NDArray[np.uint8]:
    """Return [marker, line, pixel] for a row of `columns` blocks: 0 where the pattern is +1, `NEGATIVE` where -1.

    A block's patterns are Walsh rows over its chips in a shuffled order, so they are orthogonal and have zero mean.
    """
    side = profile.block_size // profile.chip_size
    draws = _words(profile, "chips", columns * side * side).reshape(columns, side * side)
    ranks = draws.argsort(axis=1, kind="stable").argsort(axis=1).reshape(columns, side, side)
    walsh_rows = np.stack((ranks, ranks >> 1, ranks ^ (ranks >> 1)))[: len(profile.strengths)] & 1
    chips = (walsh_rows * NEGATIVE).astype(np.uint8).transpose(0, 2, 1, 3).reshape(-1, side, columns * side)
    return chips.repeat(profile.chip_size, axis=1).repeat(profile.chip_size, axis=2)


def marked_blocks(profile: Profile, total: int) -> NDArray[np.int32]:
    """Return the numbers of the blocks that carry markers, out of `total` in raster order: one from each group."""
    spacing = max(1, min(profile.spacing, (total + ENOUGH_BLOCKS // 2) // ENOUGH_BLOCKS))
    groups = total // spacing
    return (np.arange(groups) * spacing + _words(profile, "blocks", groups) % spacing).astype(np.int32)


def inserted_bits(profile: Profile, blocks: int) -> NDArray[np.uint8]:
    """Return [marker, block], each 0 or 1."""
    markers = len(profile.strengths)
    if profile.bits != "random":
        return np.full((markers, blocks), profile.bits == "ones", np.uint8)
    return np.stack([_words(profile, f"bits{marker}", blocks) & 1 for marker in range(markers)]).astype(np.uint8)


def _words(profile: Profile, purpose: str, count: int) -> NDArray[np.uint32]:
    seed = "\n".join(("vqprobe-j147-1", profile.key, profile.geometry, purpose))
    return np.frombuffer(hashlib.shake_256(seed.encode()).digest(4 * count), "<u4")
