"""Tells what a receiver draws over the picture from damage, where both leave gross errors.

An overlay comes at once and then stands, whatever the original does; or it is a thin band of lettering. Damage starts
with a picture that fails to change, and moves with the picture.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from probe.alignment.projections import BLOCK_GRID, BLOCK_NORM, MEAN_COUNT, Flags, Numbers, Values, as_means
from probe.alignment.tuning import ALIKE_MEANS, DISTANCE_FLOOR, NEAR_FRAMES, SIGNIFICANCE, STILL_MOTION
from probe.bt1907.similarity import BLOCK_COUNT
from probe.presentation import tuning

# A grid of blocks, as they lie in the picture.
Grid = NDArray[np.bool_]
# A region is `adjoining` if it only lengthens an overlay, and `unknown` if it may be older than the pictures.
History = Literal["new", "adjoining", "unknown", "amid damage"]

_LAG = NEAR_FRAMES // 2


class Hits(NamedTuple):
    """Samples with a gross error, in levels: each one's picture and block, and whether it is the block's mean.

    A projection `adds` detail if it is larger in the picture than in the original.
    """

    rows: Numbers
    blocks: Numbers
    errors: Values
    of_mean: Flags
    adds: Flags

    def select(self, which: Flags) -> "Hits":
        return Hits._make(column[which] for column in self)


class Pictures(NamedTuple):
    """A row for each picture in turn: some projections of every block, and the sums of those that have a mean."""

    projections: NDArray[np.int16]
    sums: NDArray[np.uint16]

    def detail(self, rows: Numbers, blocks: Numbers, since: Numbers | None = None) -> Values:
        """The deviation inside these blocks in levels; or that of their change `since` other pictures."""
        values = self.projections[rows, :, blocks].astype(np.float32)
        if since is not None:
            values -= self.projections[since, :, blocks]
        return np.asarray(np.sqrt(np.square(values).mean(axis=-1)) / np.float32(BLOCK_NORM))


def as_grid(blocks: Numbers) -> Grid:
    """The grid with these blocks set."""
    flags = np.zeros(BLOCK_COUNT, bool)
    flags[blocks] = True
    return flags[BLOCK_GRID]


def grown(grid: Grid, blocks: int = 1) -> Grid:
    """The same with a margin."""
    for _ in range(blocks):
        wide = grid.copy()
        wide[:, 1:] |= grid[:, :-1]
        wide[:, :-1] |= grid[:, 1:]
        grid = wide.copy()
        grid[1:] |= wide[:-1]
        grid[:-1] |= wide[1:]
    return grid


def regions(hits: Hits) -> Iterator[tuple[Grid, Hits]]:
    """Yield the rectangle round each group of hits that lie close together, and those hits."""
    left = as_grid(hits.blocks)
    while left.any():
        group, size = np.zeros_like(left), 0
        group.flat[left.argmax()] = True
        while group.sum() > size:
            size = group.sum()
            rows, columns = np.flatnonzero(group.any(axis=1)), np.flatnonzero(group.any(axis=0))
            box = np.zeros_like(left)
            box[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1] = True
            # Only one block in four has a mean, and under a plain box only means are gross.
            group = left & grown(box, 3)
        left &= ~group
        yield box, hits.select(np.isin(hits.blocks, BLOCK_GRID[box]))


def densest_rows(hits: Hits) -> Hits:
    """The hits in the rows of blocks that have most, where lettering may lie amid damage."""
    rows = np.argsort(BLOCK_GRID, axis=None)[hits.blocks] // BLOCK_GRID.shape[1]
    counts = np.bincount(rows)
    return hits.select(3 * counts[rows] > counts.max(initial=0))


def is_overlay(box: Grid, hits: Hits, pictures: Pictures, rates: tuple[float, float], history: History) -> bool:
    """Judge one region. Each picture has so many projections and means, as `rates` for each block."""
    contrast = pictures.detail(hits.rows, hits.blocks)
    letters = contrast[~hits.of_mean]
    # Lettering adds detail, where damage takes away as much as it adds.
    lead = np.count_nonzero(hits.adds) - len(letters) / 2
    adds = lead >= max((tuning.ADDED_SHARES[history == "amid damage"] - 0.5) * len(letters), len(letters) ** 0.5, 1)
    lettered = bool(adds and np.median(letters) > tuning.LETTERING_CONTRAST)
    # Coding leaves a gross error here and there, and an overlay in most of its samples.
    samples = box.sum() * (np.ptp(hits.rows) + 1) * np.array(rates)
    counts = np.array((len(letters), np.count_nonzero(hits.of_mean)))
    dense = (counts >= tuning.GROSS_SHARES * samples) & (counts >= SIGNIFICANCE)
    if history == "adjoining":
        plain = np.median(contrast) < DISTANCE_FLOOR
        return lettered or bool((adds or plain or dense.any() or hits.of_mean.all()) and stands(hits, pictures))
    if not dense.any():
        return False
    rows, columns = box.any(axis=1).sum(), box.any(axis=0).sum()
    if lettered and rows <= tuning.LETTERING_ROWS and (columns > 2 * rows or stands(hits, pictures)):
        # A pale logo shows only once the picture behind it is dark. In a frozen picture, nothing new can show.
        return history == "unknown" or not np.array_equal(*pictures.sums[[max(0, hits.rows.min() - _LAG), -1]])
    if history == "amid damage":
        return False
    if history == "unknown":
        drawn = lettered or bool(np.median(contrast) < DISTANCE_FLOOR)
        return drawn and bool(np.median(_changes(hits, pictures)) < STILL_MOTION)
    # A new shift comes at once too, but leaves the means as they were.
    return bool(dense[1]) and stands(hits, pictures) and _came_at_once(box, hits, pictures)


def is_graphic(pictures: Pictures, foreign: Numbers) -> bool:
    """Whether most of the last picture stands, and has lettering on plain ground in the `foreign` blocks.

    A camera's picture is never so clean.
    """
    last, blocks = len(pictures.sums) - 1, np.arange(BLOCK_COUNT)
    rows = np.full(BLOCK_COUNT, last)
    detail, change = pictures.detail(rows, blocks), pictures.detail(rows, blocks, np.maximum(rows - _LAG, 0))
    lettered = detail > tuning.LETTERING_CONTRAST / 2
    drawn = (change < STILL_MOTION) & (lettered | (detail < ALIKE_MEANS))
    plain = np.mean(detail < DISTANCE_FLOOR) > tuning.MENU_SHARE / 5
    return bool(drawn.mean() > tuning.MENU_SHARE and plain and lettered[foreign].sum() > 2 * tuning.LETTERING_ROWS)


def stands(hits: Hits, pictures: Pictures) -> bool:
    """Whether most hits are in blocks that change by little of their error."""
    sizes = np.where(hits.of_mean, hits.errors, np.maximum(hits.errors, pictures.detail(hits.rows, hits.blocks)))
    return bool(np.median(_changes(hits, pictures) / sizes) < tuning.STANDING_SHARE)


def _changes(hits: Hits, pictures: Pictures) -> Values:
    """How much each hit's block changes in a few pictures: before it or after it, whichever is less."""
    means, changes = hits.blocks % MEAN_COUNT, []
    first, last = 0, len(pictures.sums) - 1
    for since in (hits.rows - _LAG, hits.rows + _LAG):
        # With no picture on one side, the other counts; but the newest pictures get the benefit of the doubt.
        since = np.where(since < first, hits.rows + _LAG, since).clip(max=last)
        level = np.abs(as_means(pictures.sums[hits.rows, means]) - as_means(pictures.sums[since, means]))
        changes.append(np.where(hits.of_mean, level, pictures.detail(hits.rows, hits.blocks, since)))
    return np.asarray(np.minimum(*changes))


def _came_at_once(box: Grid, hits: Hits, pictures: Pictures) -> bool:
    """Whether the region changed by about its error in one picture, before its first hit, and then grew quieter.

    What covers the picture damps its motion, and a piece of other video does not.
    """
    first_hit = int(np.quantile(hits.rows, 0.05))
    rows = np.arange(1, min(len(pictures.sums), first_hit + 1 + _LAG))
    blocks, means = np.unique(hits.blocks), BLOCK_GRID[box & (BLOCK_GRID < MEAN_COUNT)]
    motion = pictures.detail(rows[:, None], blocks, rows[:, None] - 1).mean(axis=1)
    measures = [motion]
    if len(means):
        measures.append(np.abs(np.diff(as_means(pictures.sums[: len(rows) + 1, means]), axis=0)).mean(axis=1))
    for changes in measures:
        for row in np.flatnonzero(changes[:first_hit] > np.median(hits.errors) / 2).tolist():
            before, after = slice(max(0, row - _LAG), row), motion[row + 1 : row + 1 + _LAG]
            if row and changes[row] > tuning.ONSET_RATIO * changes[before].max():
                return (
                    not len(after) or after.min() <= (1 - tuning.STANDING_SHARE) * motion[before].max() + STILL_MOTION
                )
    return False
