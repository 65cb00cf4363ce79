"""Where and when a run of pictures resembles an original, from nothing: a grid of geometries against all its time.

A sketch has each block's mean only now and then, so both sides are taken as one picture over about half a second.
"""

import itertools

import numpy as np
from numpy.typing import NDArray

from probe.alignment.original import Original
from probe.alignment.projections import BLOCK_CORNERS, BLOCK_SIDE, MEAN_COUNT, Numbers, Values
from probe.presentation import tuning
from probe.presentation.presentation import Axis, Geometry
from probe.presentation.run import RunFrames

# Limits of work: the moments of the original that are compared, their least distance in seconds, and the trials kept.
_MAX_MOMENTS, _MOMENT_STEP_S, _TRIALS = 300, 0.25, 3
_AXES = [Axis(*pair) for pair in itertools.product(tuning.SCALES, tuning.OFFSETS)]
_CENTRED = np.array([not axis.offset for axis in _AXES])


def resemblances(original: Original, sequence: RunFrames, near: int) -> list[tuple[Geometry, int]]:
    """Return likely geometries, each with the frame at the run's start. There are none for another programme."""
    middles, sent = _moments(original, near)
    if not len(middles):
        return []
    middle = int(sequence.places[-1]) // 2
    rows = np.flatnonzero(np.abs(sequence.places - middle) <= _MOMENT_STEP_S * original.rate)
    picture = np.zeros(sequence.frames.shape[1:], np.float32)
    for row in rows:
        picture += sequence.frames[row]
    scores = (_standardised(_block_means(picture)) @ _standardised(sent).T).reshape(len(_AXES), len(_AXES), -1)
    plain = scores[(_AXES.index(Axis()),) * 2]
    trials = [(Geometry(), int(middles[plain.argmax()]) - middle)] if plain.max() >= tuning.RESEMBLANCE else []
    for trial in range(_TRIALS):
        # Beside the plain one, the first trial is centred, and the others are of different moments.
        allowed = scores if trial else scores * np.outer(_CENTRED, _CENTRED)[..., None]
        down, across, moment = np.unravel_index(allowed.argmax(), scores.shape)
        if allowed[down, across, moment] >= tuning.RESEMBLANCE:
            trials.append((Geometry(_AXES[across], _AXES[down]), int(middles[moment]) - middle))
        scores[down, across, moment] = 0
        if trial:
            scores[..., np.abs(middles - middles[moment]) < tuning.DELAY_REACH_S * original.rate] = 0
    return trials


def _moments(original: Original, near: int) -> tuple[Numbers, Values]:
    """Frames at even steps, each with every block's mean from the frames round it."""
    numbers = original.searchable(near)
    if not len(numbers):
        return numbers, np.empty((0, MEAN_COUNT), np.float32)
    step = max(1, round(_MOMENT_STEP_S * original.rate), len(numbers) // _MAX_MOMENTS)
    count = original.frames(numbers[-1:]).means.shape[1]
    span = -(-MEAN_COUNT // count)
    starts = np.minimum(np.arange(numbers[0], numbers[-1] + 1, step), max(numbers[0], numbers[-1] + 1 - span))
    wanted = starts[:, None] + np.arange(span)
    frames = original.frames(np.unique(wanted))
    rows, held = frames.find(wanted.ravel())
    whole = held.reshape(wanted.shape).all(axis=1)
    in_turn = frames.means[rows].reshape(len(starts), -1)[whole] if len(frames.numbers) else np.empty((0, MEAN_COUNT))
    columns = (np.arange(MEAN_COUNT) - starts[whole, None] * count) % MEAN_COUNT
    return starts[whole] + span // 2, np.take_along_axis(in_turn, columns, axis=1).astype(np.float32)


def _block_means(picture: Values) -> Values:
    """A row of block means for each pair of axes, down first."""
    strips, rows = _strip_means(picture, BLOCK_CORNERS[:MEAN_COUNT, 0])
    blocks, columns = _strip_means(strips.T, BLOCK_CORNERS[:MEAN_COUNT, 1])
    return np.asarray(blocks[columns[None], rows[:, None]].reshape(-1, MEAN_COUNT))


def _strip_means(picture: Values, corners: NDArray[np.uint16]) -> tuple[Values, Numbers]:
    """The mean of each strip of rows that a block may lie on, and for each axis and block, which strip that is.

    A strip outside the picture counts as the nearest inside.
    """
    (starts, which), side = np.unique(corners, return_inverse=True), len(picture)
    scales, offsets = np.array(_AXES).T[..., None]
    lengths = np.rint(scales * BLOCK_SIDE).astype(np.int64)
    firsts = np.rint(side * (0.5 + offsets) + scales * (starts - side / 2)).astype(np.int64).clip(0, side - lengths)
    sums = np.zeros((side + 1, picture.shape[1]), np.float32)
    np.cumsum(picture, axis=0, out=sums[1:])
    # An axis at a time, which saves megabytes.
    means = np.empty((*firsts.shape, picture.shape[1]), np.float32)
    for out, first, length in zip(means, firsts, lengths, strict=True):
        np.divide(sums[first + length] - sums[first], np.float32(length[0]), out=out)
    return means.reshape(-1, picture.shape[1]), np.arange(len(_AXES))[:, None] * len(starts) + which


def _standardised(means: Values) -> Values:
    """Rows whose products are correlations. Clipping at two deviations keeps a logo from deciding."""
    reach = np.float32(2 / MEAN_COUNT**0.5)
    return _normalised(_normalised(means).clip(-reach, reach))


def _normalised(means: Values) -> Values:
    centred = means - means.mean(axis=1, keepdims=True)
    return np.asarray(centred / (np.sqrt(np.einsum("ij,ij->i", centred, centred))[:, None] + np.float32(1e-6)))
