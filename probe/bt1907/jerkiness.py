"""BT.1907 clause 2.7: seconds of viewing lost to pictures that stay up too long and then jump."""

from collections.abc import Sequence

import numpy as np

from cy_kernels.series import held_time
from probe.bt1907.features import TemporalFeatures
from probe.bt1907.similarity import Floats

# The clause's p, a, b, aT and bT. The value of a is an assumption: see docs/model.md.
REPEAT_MOTION = 0.01
MOTION_SLOPE = 0.9
MOTION_OFFSET = 5.0
TIME_SLOPE_PER_S = 40.0
TIME_OFFSET = 5.0


def jerkiness(frames: Sequence[TemporalFeatures] | Floats) -> list[float]:
    """Return each frame's jerkiness in seconds. A held picture is charged to the frame that replaces it.

    A hold that lasts to the end is closed with the motion that it has missed. A table may stand for the frames.
    """
    if not len(frames):
        return []
    display_ms, motion, repeated, missed_motion = np.asarray(frames, np.float64).T
    ramps = (TIME_SLOPE_PER_S, TIME_OFFSET), (MOTION_SLOPE, MOTION_OFFSET)
    result: list[float] = held_time(display_ms / 1000.0, motion, repeated, missed_motion[-1], *ramps).tolist()
    return result


def repeat_probability(motion: Floats) -> Floats:
    """The clause's own rule, which goes by the processed clip alone."""
    return np.asarray(1.0 - np.clip(motion / REPEAT_MOTION - 0.5, 0.0, 1.0))
