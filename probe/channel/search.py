"""Says which channel's index holds a run of pictures."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from probe.channel.index import STEP_S, Index
from probe.channel.signature import Coefficients, mismatch

# A run is compared with this many signatures, in their order and at their spacing.
RUN_STEPS = 5
RUN_S = RUN_STEPS * STEP_S
# Mean mismatches: the most for the right channel, and by how much every other one must be worse.
_MAX_MISMATCH = 0.05
_MIN_MARGIN = 0.05
# Unrelated pictures lie at 0.5, with a standard deviation of about 0.08. This is four of those below.
ALIKE = 0.18


class Match(NamedTuple):
    """The index's own clock is `lead_s` ahead of the pictures' times."""

    channel: str
    mismatch: float
    lead_s: float


def find_channel(indexes: Mapping[str, Index], times_s: NDArray[np.float64], pictures: Coefficients) -> Match | None:
    """Return the one channel that showed the `pictures`, which cover `RUN_S`. Two that show the same give None."""
    # One of the pictures in the last step is that of a signature. For each, find those that go with the steps before.
    lasts = np.flatnonzero(times_s > times_s[-1] - STEP_S)
    wanted_s = times_s[lasts, None] - STEP_S * np.arange(RUN_STEPS - 1, -1, -1)
    nearest = np.abs(wanted_s[:, :, None] - times_s).argmin(axis=2)
    matches = []
    for name, index in indexes.items():
        if len(index.signatures) >= RUN_STEPS and mismatch(index.signatures, pictures[lasts]).min() < ALIKE:
            means = _run_mismatches(mismatch(index.signatures, pictures), nearest)
            start, last = np.unravel_index(means.argmin(), means.shape)
            number = index.end - len(index.signatures) + int(start) + RUN_STEPS - 1
            matches.append(Match(name, float(means[start, last]), number * STEP_S - times_s[lasts[last]]))
    if not matches:
        return None
    best, *others = sorted(matches, key=lambda match: match.mismatch)
    is_alone = all(other.mismatch >= best.mismatch + _MIN_MARGIN for other in others)
    return best if best.mismatch <= _MAX_MISMATCH and is_alone else None


def _run_mismatches(each: NDArray[np.float32], nearest: NDArray[np.intp]) -> NDArray[np.float32]:
    """The mean mismatch for each first signature and each row of `nearest` pictures."""
    # A signature's time is rounded to a frame at both ends, so its picture may be a neighbour of the nearest.
    padded = np.pad(each, ((0, 0), (1, 1)), mode="edge")
    each = np.minimum(each, np.minimum(padded[:, :-2], padded[:, 2:]))
    starts = len(each) - RUN_STEPS + 1
    means: NDArray[np.float32] = np.mean([each[step:][:starts, nearest[:, step]] for step in range(RUN_STEPS)], axis=0)
    return means
