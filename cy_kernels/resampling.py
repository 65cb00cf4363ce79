"""The filter that takes a picture of any size straight to R1."""

import numpy as np
from numpy.typing import NDArray


def filter_weights(source: int, target: int, bits: int) -> tuple[NDArray[np.int32], NDArray[np.int16]]:
    """Return each target pixel's first source pixel, which may lie outside the picture, and its weights.

    The filter is a Catmull-Rom scaling to twice `target`, and the mean of each pair, in one step.
    """
    step = source / (2 * target)
    stretch = max(1.0, step)
    centres = ((np.arange(2 * target) + 0.5) * step - 0.5).reshape(target, 2, 1)
    starts = np.floor(centres[:, 0, 0] - 2 * stretch).astype(np.int32) + 1
    taps = int(np.ceil(4 * stretch + step))
    distance = np.abs(starts[:, None, None] + np.arange(taps) - centres) / stretch
    near = (1.5 * distance - 2.5) * distance * distance + 1
    far = ((2.5 - 0.5 * distance) * distance - 4) * distance + 2
    exact = np.where(distance < 1, near, np.where(distance < 2, far, 0.0)).sum(axis=1)
    # Rounding the running sum makes every row add up exactly.
    running = np.rint(np.cumsum(exact, axis=1) / exact.sum(axis=1, keepdims=True) * (1 << bits))
    return starts, np.ascontiguousarray(np.diff(running, axis=1, prepend=0), np.int16)
