"""Where and when a run of pictures resembles an original, from nothing: a grid of geometries against all its time.

A sketch has each block's mean only now and then, so both sides are taken as one picture over about half a second.
"""

import itertools
from functools import cache

import numpy as np
from numpy.typing import NDArray

from cy_kernels.presentation import grid_correlations
from probe.alignment.original import Original
from probe.alignment.projections import BLOCK_CORNERS, BLOCK_SIDE, MEAN_COUNT, Numbers, Values
from probe.presentation import tuning
from probe.presentation.presentation import Axis, Geometry
from probe.presentation.run import RunFrames
from probe.reference.reduced import R2_SHAPE

# Limits of work: the moments of the original that are compared, their least distance in seconds, and the trials kept.
_MAX_MOMENTS, _MOMENT_STEP_S, _TRIALS = 300, 0.25, 3
_AXES = [Axis(*pair) for pair in itertools.product(tuning.SCALES, tuning.OFFSETS)]
_CENTRED = np.flatnonzero([not axis.offset for axis in _AXES])


def resemblances(original: Original, sequence: RunFrames, near: int) -> list[tuple[Geometry, int]]:
    """Return likely geometries, each with the frame at the run's start. There are none for another programme."""
    middles, sent = _moments(original, near)
    if not len(middles):
        return []
    middle = int(sequence.places[-1]) // 2
    rows = np.flatnonzero(np.abs(sequence.places - middle) <= _MOMENT_STEP_S * original.rate)
    picture = np.zeros(R2_SHAPE, np.uint16)
    for row in rows:
        picture += sequence.frames[row]
    # Its clipping keeps a logo from deciding.
    scores = grid_correlations(picture, _edges(0), _edges(1), sent)
    plain = scores[(_AXES.index(Axis()),) * 2]
    trials = [(Geometry(), int(middles[plain.argmax()]) - middle)] if plain.max() >= tuning.RESEMBLANCE else []
    for trial in range(_TRIALS):
        # Beside the plain one, the first trial is centred, and the others are of different moments.
        allowed = scores if trial else scores[np.ix_(_CENTRED, _CENTRED)]
        down, across, moment = np.unravel_index(allowed.argmax(), allowed.shape)
        down, across = (down, across) if trial else _CENTRED[[down, across]]
        if scores[down, across, moment] >= tuning.RESEMBLANCE:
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


@cache
def _edges(axis: int) -> NDArray[np.int32]:
    """For each of `_AXES`, where each block begins and ends. One outside the picture counts as the nearest inside."""
    starts, side = BLOCK_CORNERS[:MEAN_COUNT, axis], R2_SHAPE[axis]
    scales, offsets = np.array(_AXES).T[..., None]
    lengths = np.rint(scales * BLOCK_SIDE)
    firsts = np.rint(side * (0.5 + offsets) + scales * (starts - side / 2)).clip(0, side - lengths)
    return np.stack((firsts, firsts + lengths), axis=2).astype(np.int32)
