"""Fits a geometry to the block means, for many trials at once. It reaches some 8 pixels of R2, and finds a tenth."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cy_kernels.presentation import box_means
from probe.alignment.original import Original
from probe.alignment.projections import BLOCK_CORNERS, BLOCK_SIDE, MEAN_COUNT, Flags, Numbers, Values
from probe.bt1907.similarity import Floats
from probe.presentation import tuning
from probe.presentation.presentation import EDGE_PIXELS
from probe.presentation.run import RunFrames
from probe.reference.reduced import R2_SHAPE
from probe.video.chroma import NEUTRAL, POINTS
from probe.video.frame import Plane

# A limit of work: the means that a trial goes by.
_SAMPLES = 400
_TRIALS_AT_ONCE = 24
# Each block's centre, across and down, from -1 to 1.
BLOCK_PLACES = ((2.0 * BLOCK_CORNERS + BLOCK_SIDE) / R2_SHAPE - 1).T[::-1].astype(np.float32)


class Blocks(NamedTuple):
    """Blocks' means as they were `sent` and `seen`, and a row of the `pixels` seen in each.

    `colours` are their Cb and Cr from neutral, roughly; 0 if there is no chroma.
    """

    sent: Values
    seen: Values
    pixels: Plane
    colours: Values

    def means_of(self, curves: NDArray[Any]) -> Floats:
        """A row of the blocks' means for each table of levels. The pixels say what a curve does to a block's spread."""
        levels, rough = np.arange(256), self.pixels.mean(axis=1)
        moves = [np.interp(self.seen, levels, curve) - np.interp(rough, levels, curve) for curve in curves]
        return np.asarray(curves[:, self.pixels].mean(axis=2) + moves)


class MeanFit(NamedTuple):
    """Each trial's geometry and misfit, and a function that gives a trial's blocks."""

    geometries: Floats
    misfits: Floats
    blocks: Callable[[int], Blocks]


def fit_means(original: Original, sequence: RunFrames, geometries: Floats, starts: Numbers, steps: int) -> MeanFit:
    """Take Gauss-Newton steps from each geometry, with the run starting at its frame of `starts`."""
    # A few trials at a time, which saves megabytes.
    parts = [slice(first, first + _TRIALS_AT_ONCE) for first in range(0, len(starts), _TRIALS_AT_ONCE)]
    fits, numbers = zip(*(_fit_some(original, sequence, geometries[p], starts[p], steps) for p in parts), strict=True)
    counts, misfits = np.concatenate(numbers), np.concatenate([fit.misfits for fit in fits])
    return MeanFit(
        np.concatenate([fit.geometries for fit in fits]),
        # A few means fit anything.
        np.where(2 * counts > counts.max(), misfits, np.inf),
        lambda trial: fits[trial // _TRIALS_AT_ONCE].blocks(trial % _TRIALS_AT_ONCE),
    )


def _fit_some(
    original: Original, sequence: RunFrames, geometries: Floats, starts: Numbers, steps: int
) -> tuple[MeanFit, Numbers]:
    """With how many means each trial used."""
    pictures, blocks, sent, held = _samples(original, sequence, starts)
    x, y = BLOCK_PLACES[:, blocks]
    weights = np.ones_like(sent)
    for step in range(steps + 1):
        (seen, across, down), inside = _boxes(sequence, pictures, geometries, x, y)
        used = held & inside
        level = seen / np.float32(128) - 1
        # A parabola stands for any tone curve.
        tone = np.stack((np.ones_like(level), level, level * level), axis=1)
        for _ in range(2):
            curve = _solve(tone, sent, weights * used)
            errors = sent - (curve[:, None] @ tone)[:, 0]
            weights = robust_weights(errors, used, tuning.MEAN_NOISE)
        if step < steps:
            slope = (curve[:, 1:2] + 2 * curve[:, 2:] * level) / np.float32(128)
            moves = slope * (across * x), slope * across, slope * (down * y), slope * down
            pixels = _solve(np.stack((*moves, *tone.swapaxes(0, 1)), axis=1), errors, weights)[:, :4]
            geometries = geometries + pixels.clip(-BLOCK_SIDE / 2, BLOCK_SIDE / 2) / EDGE_PIXELS
            geometries[:, ::2] = geometries[:, ::2].clip(*tuning.SCALE_RANGE)

    def blocks_of(trial: int) -> Blocks:
        which = used[trial]
        places = np.array((x[trial, which], y[trial, which]))
        where = sequence, pictures[: len(which)][which], geometries[trial], places
        return Blocks(sent[trial, which], seen[trial, which], _pixels(*where), _colours(*where))

    counts = used.sum(axis=1)
    misfits = (costs(errors, tuning.MEAN_NOISE) * used).sum(axis=1) / np.maximum(counts, 1)
    return MeanFit(geometries, misfits, blocks_of), counts


def costs(errors: Values, noise: float) -> Values:
    """Each error's part in a misfit."""
    return np.asarray(np.log1p(np.square(errors / np.float32(noise))) / 2)


def robust_weights(errors: Values, used: Flags, noise: float) -> Values:
    """Cauchy's weights for each row, so that overlays and damage do not pull a fit."""
    typical = np.exp((costs(errors, noise) * used).sum(axis=-1) / np.maximum(used.sum(axis=-1), 1))
    return np.asarray(used / (1 + np.square(errors / (1.5 * noise * typical[..., None]))), np.float32)


def _samples(original: Original, sequence: RunFrames, starts: Numbers) -> tuple[Numbers, Numbers, Values, Flags]:
    """For each trial's samples: the picture, the block, its mean in the original, and whether that can be used."""
    numbers = starts[:, None] + sequence.places
    frames = original.frames(np.unique(numbers))
    carried = frames.means.shape[1]
    count = min(carried, -(-_SAMPLES // len(sequence.places)))
    pictures = np.arange(len(sequence.places), dtype=np.int64).repeat(count)
    columns = np.arange(len(pictures)) % carried
    rows, held = frames.find(numbers.ravel())
    rows, held = rows.reshape(numbers.shape)[:, pictures], held.reshape(numbers.shape)[:, pictures]
    sent = frames.means[rows, columns] if len(frames.numbers) else np.zeros(rows.shape, np.float32)
    blocks = (numbers[:, pictures] * carried + columns) % MEAN_COUNT
    return (
        np.tile(pictures, len(starts)),
        blocks,
        sent,
        held if frames.visible is None else held & frames.visible[blocks],
    )


def _boxes(sequence: RunFrames, pictures: Numbers, geometries: Floats, x: Values, y: Values) -> tuple[Values, Flags]:
    edges, inside = np.empty((2, 2, *x.shape), np.float32), np.ones(x.shape, bool)
    for axis, (places, side) in enumerate(zip((x, y), R2_SHAPE[::-1], strict=True)):
        scales, offsets = geometries[:, 2 * axis : 2 * axis + 2].T[..., None].astype(np.float32)
        centres = side * (0.5 + offsets + scales * places / 2)
        edges[axis] = centres - scales * (BLOCK_SIDE / 2), centres + scales * (BLOCK_SIDE / 2)
        inside &= (edges[axis, 0] >= 0) & (edges[axis, 1] < side)
    out = np.empty((3, *x.shape), np.float32)
    box_means(sequence.frames, pictures, edges.reshape(4, -1), out.reshape(3, -1))
    return out, inside


def _pixels(sequence: RunFrames, pictures: Numbers, geometry: Floats, places: Values) -> Plane:
    """Every second pixel of every second row of each block."""
    scales, offsets, sides = (
        geometry[::2, None, None],
        geometry[1::2, None, None],
        np.array(R2_SHAPE[::-1])[:, None, None],
    )
    steps = np.arange(0, BLOCK_SIDE, 2) - BLOCK_SIDE // 2
    x, y = (
        (sides * (0.5 + offsets + scales * places[..., None] / 2) + scales * steps).astype(np.int64).clip(0, sides - 1)
    )
    return np.asarray(sequence.frames[pictures[:, None, None], y[:, :, None], x[:, None]]).reshape(-1, len(steps) ** 2)


def _colours(sequence: RunFrames, pictures: Numbers, geometry: Floats, places: Values) -> Values:
    if sequence.chroma is None:
        return np.zeros((2, len(pictures)), np.float32)
    points, scales = np.array(POINTS[::-1])[:, None], geometry[::2, None]
    centres = 0.5 + geometry[1::2, None] + scales * places / 2
    reach = scales * BLOCK_SIDE / 2 / np.array(R2_SHAPE[::-1])[:, None]
    edges = (points[:, None] * np.stack((centres - reach, centres + reach), axis=1).clip(0, 0.9999)).astype(np.float32)
    means = np.empty((2, 3, len(pictures)), np.float32)
    for plane, out in enumerate(means):
        box_means(sequence.chroma.reshape(-1, *POINTS), 2 * pictures + plane, edges.reshape(4, -1), out)
    return np.asarray(means[:, 0] - np.float32(NEUTRAL))


def _solve(columns: Values, targets: Values, weights: Values) -> Values:
    """Weighted least squares for each trial. A term that the samples say nothing about stays near 0."""
    weighted = columns * weights[:, None]
    normal = (weighted @ columns.swapaxes(1, 2)).astype(np.float64) + 0.05 * np.eye(columns.shape[1])
    return np.asarray(np.linalg.solve(normal, weighted @ targets[..., None])[..., 0], np.float32)
