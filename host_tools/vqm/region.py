"""Where in the picture the model looks."""

from typing import NamedTuple

from cy_kernels.vqm import BLOCK, FILTER_REACH

# The pixels at each side and the lines at the top and bottom that NTIA's program takes as overscan, by picture size.
_OVERSCAN = {
    (720, 480): (22, 18),
    (720, 486): (22, 18),
    (720, 576): (22, 14),
    (1280, 720): (16, 6),
    (1920, 1080): (16, 6),
}
# Undoing a shift crops the picture. With any more missing, it may be another format, such as 704x576.
_MAX_CROP = 15


class Region(NamedTuple):
    """The spatial region of interest of clause 4.1.2: its first pixel, and its size in blocks."""

    left: int
    top: int
    columns: int
    rows: int

    @property
    def with_border(self) -> tuple[slice, slice]:
        """The rows and columns that the edge filter reads."""
        return (
            slice(self.top - FILTER_REACH, self.top + self.rows * BLOCK + FILTER_REACH),
            slice(self.left - FILTER_REACH, self.left + self.columns * BLOCK + FILTER_REACH),
        )


def region_of_interest(width: int, height: int) -> Region | None:
    """The most blocks that fit inside the overscan with room for the edge filter. None if not even one does."""
    overscan = next(
        (edges for (w, h), edges in _OVERSCAN.items() if 0 <= w - width <= _MAX_CROP and 0 <= h - height <= _MAX_CROP),
        (0, 0),
    )
    (left, columns), (top, rows) = map(_centred_blocks, (width, height), overscan)
    return Region(left, top, columns, rows) if min(columns, rows) > 0 else None


def _centred_blocks(length: int, overscan: int) -> tuple[int, int]:
    border = overscan + FILTER_REACH
    blocks, spare = divmod(length - 2 * border, BLOCK)
    # NTIA's results are those of a grid that lies just before the centre.
    return border + max(0, spare - 1) // 2, blocks
