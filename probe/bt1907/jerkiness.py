"""BT.1907 clause 2.7: seconds of viewing lost to pictures that stay up too long and then jump."""

import math
from collections.abc import Sequence
from itertools import groupby

from probe.bt1907.features import TemporalFeatures

# The clause's p, a, b, aT and bT. The value of a is an assumption: see docs/model.md.
REPEAT_MOTION = 0.01
MOTION_SLOPE = 0.9
MOTION_OFFSET = 5.0
TIME_SLOPE_PER_S = 40.0
TIME_OFFSET = 5.0

# A reference that moves less than this, for at least this long, shows a still on purpose.
SOURCE_STILL_MOTION = 0.25
SOURCE_STILL_MS = 250.0

_NEGLIGIBLE = 1e-9


def jerkiness(frames: Sequence[TemporalFeatures]) -> list[float]:
    """Return each frame's jerkiness in seconds. A held picture is charged to the frame that replaces it.

    A hold that lasts to the end is closed with the motion that it has missed.
    """
    result = []
    # Each run of repeats that may be open: its probability, and how long it has been showing, in seconds.
    holds: list[tuple[float, float]] = []
    for frame, new in zip(frames, _new_frame_probabilities(frames), strict=True):
        result.append(new * _cost(holds, frame.motion) if new else 0.0)
        display_s = frame.display_time_ms / 1000.0
        holds = [(p * (1.0 - new), held_s + display_s) for p, held_s in holds if p * (1.0 - new) > _NEGLIGIBLE]
        if new:
            holds.append((new, display_s))
    if frames:
        result[-1] += _cost(holds, frames[-1].missed_motion)
    return result


def _new_frame_probabilities(frames: Sequence[TemporalFeatures]) -> list[float]:
    probabilities: list[float] = []
    for still, group in groupby(frames, lambda frame: frame.reference_motion < SOURCE_STILL_MOTION):
        run = list(group)
        # A caption or a slate is no freeze, unless the picture had already stuck when it began.
        if still and sum(frame.display_time_ms for frame in run) >= SOURCE_STILL_MS:
            probabilities += [0.0 if frame.missed_motion >= SOURCE_STILL_MOTION else 1.0 for frame in run]
        else:
            probabilities += [_new_frame_probability(frame) for frame in run]
    return [1.0, *probabilities[1:]] if probabilities else []


def _new_frame_probability(frame: TemporalFeatures) -> float:
    return 0.0 if frame.repeated else min(1.0, max(0.0, frame.motion / REPEAT_MOTION - 0.5))


def _cost(holds: list[tuple[float, float]], jump: float) -> float:
    held = sum(p * held_s * _ramp(TIME_SLOPE_PER_S * held_s, TIME_OFFSET) for p, held_s in holds)
    return held * _ramp(MOTION_SLOPE * jump, MOTION_OFFSET)


def _ramp(x: float, offset: float) -> float:
    """A logistic curve scaled to run from 0, at x = 0, to 1."""
    decay = math.exp(-x)
    return (1.0 - decay) / (1.0 + math.exp(offset) * decay)
