"""BT.1907 clause 2.7: seconds of viewing lost to pictures that stay up too long and then jump."""

import math
from collections.abc import Sequence

import numpy as np

from probe.bt1907.features import TemporalFeatures
from probe.bt1907.similarity import Floats

# The clause's p, a, b, aT and bT. The value of a is an assumption: see docs/model.md.
REPEAT_MOTION = 0.01
MOTION_SLOPE = 0.9
MOTION_OFFSET = 5.0
TIME_SLOPE_PER_S = 40.0
TIME_OFFSET = 5.0

_NEGLIGIBLE = 1e-9


def jerkiness(frames: Sequence[TemporalFeatures] | Floats) -> list[float]:
    """Return each frame's jerkiness in seconds. A held picture is charged to the frame that replaces it.

    A hold that lasts to the end is closed with the motion that it has missed. A table may stand for the frames.
    """
    if not len(frames):
        return []
    display_ms, motion, repeated, missed_motion = np.asarray(frames, np.float64).T
    new = 1.0 - repeated
    new[0] = 1.0
    new, jumps = np.append(new, 1.0), np.append(motion, missed_motion[-1])
    # A certain repeat only lengthens the picture before it.
    pictures = np.flatnonzero(new)
    holds = _holds_before(new[pictures], np.add.reduceat(display_ms / 1000.0, pictures[:-1]))
    costs = np.zeros(len(new))
    costs[pictures] = new[pictures] * holds * _ramp(MOTION_SLOPE * jumps[pictures], MOTION_OFFSET)
    costs[-2] += costs[-1]
    result: list[float] = costs[:-1].tolist()
    return result


def repeat_probability(motion: Floats) -> Floats:
    """The clause's own rule, which goes by the processed clip alone."""
    return np.asarray(1.0 - np.clip(motion / REPEAT_MOTION - 0.5, 0.0, 1.0))


def _holds_before(new: Floats, display_s: Floats) -> Floats:
    """For each picture and for the end, the felt length of the runs of repeats that may lead up to it.

    `new` is each one's probability of being new, which is 1 for the end. All runs grow together, a picture at a time.
    """
    holds = np.zeros(len(new))
    last, chances, held_s = np.arange(len(display_s)), new[:-1].copy(), display_s
    while len(last):
        following = last + 1
        holds[following] += chances * held_s * _ramp(TIME_SLOPE_PER_S * held_s, TIME_OFFSET)
        chances *= 1.0 - new[following]
        going_on = chances > _NEGLIGIBLE
        last, chances = following[going_on], chances[going_on]
        held_s = held_s[going_on] + display_s[last]
    return holds


def _ramp(x: Floats, offset: float) -> Floats:
    """A logistic curve scaled to run from 0, at x = 0, to 1."""
    decay = np.exp(-x)
    return (1.0 - decay) / (1.0 + math.exp(offset) * decay)
