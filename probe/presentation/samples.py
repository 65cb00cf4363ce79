"""The samples of a batch of pairs, each with its place in the picture."""

from typing import Any, NamedTuple

import numpy as np

from probe.alignment.pairs import Pairs
from probe.alignment.projections import BLOCK_GRID, BLOCK_NORM, BLOCK_UNIT, MEAN_COUNT, Flags, Numbers, Values, in_turn
from probe.bt1907.similarity import BLOCK_COUNT, Floats
from probe.presentation.screens import Grid

# Each block's cell: its place in the grid, read row by row.
_CELLS = np.argsort(BLOCK_GRID, axis=None)
# A limit of work.
_MOST_REGIONS = 6


class Samples(NamedTuple):
    """Projections, or block means, in levels. A projection's `sent` and `errors` wrap round at 48 levels."""

    times_s: Floats
    cells: Numbers
    sent: Values
    seen: Values
    errors: Values

    @classmethod
    def projections(cls, pairs: Pairs) -> "Samples":
        sent = pairs.frames.projections[pairs.frame_rows].view(np.int8) * np.float32(BLOCK_UNIT)
        seen = in_turn(pairs.digests["projections"], pairs.rows, pairs.numbers, sent.shape[1])
        return cls._of(pairs, BLOCK_COUNT, sent, seen / np.float32(BLOCK_NORM * pairs.levels.gain), pairs.differences)

    @classmethod
    def means(cls, pairs: Pairs) -> "Samples":
        errors = pairs.mean_differences
        return cls._of(pairs, MEAN_COUNT, pairs.sent_means, pairs.sent_means + errors, errors)

    @classmethod
    def _of(cls, pairs: Pairs, cycle: int, sent: Values, seen: Values, errors: Values) -> "Samples":
        count = sent.shape[1]
        cells = _CELLS[(pairs.numbers[:, None] * count + np.arange(count)) % cycle]
        values = (each.ravel() for each in (sent, seen, np.abs(errors)))
        return cls(pairs.figure("time_s").repeat(count), cells.ravel(), *values)

    @property
    def size(self) -> int:
        return len(self.cells)

    @property
    def adds(self) -> Flags:
        """Whether each projection's error is detail that the original does not have."""
        return np.asarray(np.abs(self.sent) < np.minimum(np.abs(self.seen), self.errors))

    def select(self, which: Flags) -> "Samples":
        rows = np.flatnonzero(which)
        return Samples._make(column[rows] for column in self)

    def joined(self, other: "Samples") -> "Samples":
        pairs: list[tuple[Any, Any]] = list(zip(self, other, strict=True))
        return Samples._make(np.concatenate(pair) for pair in pairs)

    def inside(self, area: Grid) -> "Samples":
        return self.select(area.ravel()[self.cells])

    def above(self, error: float) -> "Samples":
        return self.select(self.errors > error)

    def during(self, start_s: float, end_s: float) -> "Samples":
        """They must be in the order of time."""
        rows = slice(self.times_s.searchsorted(start_s), self.times_s.searchsorted(end_s, side="right"))
        return Samples._make(column[rows] for column in self)

    def share_above(self, error: float) -> float:
        return np.count_nonzero(self.errors > error) / max(1, self.size)

    def regions(self, down: int, across: int) -> list[tuple[Grid, "Samples"]]:
        """The largest groups that lie within so many blocks of one another: each one's rectangle and samples."""
        left, found = as_grid(self.cells), []
        while left.any():
            (top, first), ends = np.unravel_index(left.argmax(), left.shape), None
            reach = top, top, first, first
            while reach != ends:
                ends, corner = reach, (max(0, reach[0] - down), max(0, reach[2] - across))
                rows, columns = np.nonzero(left[corner[0] : ends[1] + down + 1, corner[1] : ends[3] + across + 1])
                reach = rows[0] + corner[0], rows[-1] + corner[0], columns.min() + corner[1], columns.max() + corner[1]
            box = np.zeros_like(left)
            box[reach[0] : reach[1] + 1, reach[2] : reach[3] + 1] = True
            found.append((box, self.inside(box & left)))
            left &= ~box
        return sorted(found, key=lambda region: -region[1].size)[:_MOST_REGIONS]


def as_grid(cells: Numbers) -> Grid:
    """The grid with these cells set."""
    grid = np.zeros(BLOCK_GRID.shape, bool)
    grid.flat[cells] = True
    return grid


def grown(grid: Grid, down: int, across: int) -> Grid:
    """The same with a margin of so many blocks."""
    for blocks in (down, across):
        source, grid = grid, grid.copy()
        for step in range(1, blocks + 1):
            grid[step:] |= source[:-step]
            grid[:-step] |= source[step:]
        grid = grid.T
    return grid


def row_count(grid: Grid) -> int:
    return int(np.count_nonzero(grid.any(axis=1)))
