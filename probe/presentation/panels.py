"""What marks a panel, such as a banner: straight edges, and one colour through which the original may show.

The smear that conceals a lost slice runs on from its neighbours, and so has no edge. A piece of another picture has
edges, but not one colour.
"""

from typing import NamedTuple

import numpy as np

from probe.alignment.projections import BLOCK_GRID, BLOCK_SIDE, Flags
from probe.alignment.tuning import ALIKE_MEANS, NOISE_PEAK, SIGNIFICANCE
from probe.presentation import tuning
from probe.presentation.samples import Samples
from probe.presentation.screens import GRID_CORNER, Grid
from probe.video.frame import Plane

# Pixels to each side that an edge is held against, and over which a scaler may spread it.
_BESIDE, _SPREAD = 6, 2
# A block has one mean for about this many projections, and it tells as much as they do.
_MEAN_WEIGHT = 4
_THROUGH = np.arange(0, tuning.MOST_SHOWN_THROUGH, 0.05, dtype=np.float32)[:, None]


class Outline(NamedTuple):
    """A rectangle's pixels, the blocks that it `touches` and those that it `fills`, and how many sides are `edges`.

    The others lie on the picture's border. It is `level` if its top or bottom is an edge.
    """

    pixels: Plane
    touches: Grid
    fills: Grid
    edges: int
    level: bool

    @property
    def plain_share(self) -> float:
        """The share of the pixels that have about the commonest level."""
        counts = np.bincount(self.pixels.ravel(), minlength=256)
        return float(np.convolve(counts, np.ones(4 * NOISE_PEAK + 1)).max() / max(1, self.pixels.size))


def outline_round(pixels: Plane, box: Grid) -> Outline:
    """Go outwards from a box of blocks to the nearest straight edges."""
    used = np.flatnonzero(box.any(axis=1)), np.flatnonzero(box.any(axis=0))
    rows, columns = (
        slice(corner + BLOCK_SIDE * blocks[0], corner + BLOCK_SIDE * (blocks[-1] + 1))
        for corner, blocks in zip(GRID_CORNER, used, strict=True)
    )
    rows, level_edges = _sides(pixels[:, columns], rows)
    columns, upright_edges = _sides(pixels[rows].T, columns)
    touches, fills = (
        np.outer(_blocks_within(0, rows, margin), _blocks_within(1, columns, margin))
        for margin in (BLOCK_SIDE, -_SPREAD)
    )
    return Outline(pixels[rows, columns], touches, fills, level_edges + upright_edges, bool(level_edges))


def painted_share(projections: Samples, means: Samples) -> float:
    """The share of the samples that are one colour over the original, at the opacity that suits most.

    Those that fit the bare original as well say nothing, and so do a few alone.
    """
    slack = ALIKE_MEANS / 2 + _THROUGH * (ALIKE_MEANS + np.abs(projections.sent) / 4)
    tests = [(1, projections, np.abs(projections.seen - _THROUGH * projections.sent) < slack)]
    if means.size:
        colours = means.seen - _THROUGH * means.sent
        middle = np.sort(colours, axis=1)[:, means.size // 2, None]
        tests.append((_MEAN_WEIGHT, means, np.abs(colours - middle) < 2 * ALIKE_MEANS))
    painted = sum(weight * (fits & (samples.errors > 2 * ALIKE_MEANS)).sum(axis=1) for weight, samples, fits in tests)
    other = sum(weight * (~fits).sum(axis=1) for weight, _, fits in tests)
    return float(np.max(painted / (painted + other + SIGNIFICANCE)))


def _sides(strip: Plane, span: slice) -> tuple[slice, int]:
    """The rows from the edge at or before a span to that at or after it, and how many of the two there are."""
    steps = np.maximum(strip[_SPREAD:], strip[:-_SPREAD]) - np.minimum(strip[_SPREAD:], strip[:-_SPREAD])
    # An edge runs along most of the strip, where lettering and the scene leave gaps.
    rank = steps.shape[1] * 2 // 5
    heights = np.pad(np.sort(steps, axis=1, kind="stable")[:, rank], _BESIDE + _SPREAD // 2, mode="reflect")
    beside = np.lib.stride_tricks.sliding_window_view(heights, 2 * _BESIDE + 1)
    usual = np.sort(beside, axis=1)[:, _BESIDE - _SPREAD]
    edges = np.flatnonzero(beside[:, _BESIDE] > SIGNIFICANCE * usual + NOISE_PEAK).tolist()
    # The span's own outer blocks may hold the edges, and then their outermost counts.
    inner = [row for row in edges if span.start <= row < span.start + BLOCK_SIDE]
    first = min(inner, default=max((row for row in edges if row < span.start), default=0))
    edges = [row for row in edges if row > first + _BESIDE]
    inner = [row for row in edges if span.stop - BLOCK_SIDE <= row < span.stop]
    last = max(inner, default=min((row for row in edges if row >= span.stop), default=len(strip)))
    return slice(first, last), (first > 0) + (last < len(strip))


def _blocks_within(axis: int, span: slice, margin: int) -> Flags:
    starts = GRID_CORNER[axis] + BLOCK_SIDE * np.arange(BLOCK_GRID.shape[axis])
    return np.asarray((starts >= span.start - margin) & (starts + BLOCK_SIDE <= span.stop + margin))
