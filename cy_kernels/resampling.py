"""The filters that take a picture of any size straight to R1, and back to the place of its original."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

_LOBES = 3
_PHASES = 128


def filter_weights(source: int, target: int, bits: int) -> tuple[NDArray[np.int32], NDArray[np.int16], int]:
    """Return each target pixel's first source pixel, which may lie outside the picture, its weights and their number.

    The filter is a Catmull-Rom scaling to twice `target`, and the mean of each pair, in one step.
    Kernels take weights in pairs, so a zero follows an odd number of them.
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
    weights = np.pad(_rounded(exact, bits), ((0, 0), (0, taps % 2)))
    return starts, weights, taps


def interpolation_weights(
    first: float, step: float, count: int, bits: int
) -> tuple[NDArray[np.int32], NDArray[np.int16]]:
    """Return the same starts and weights for Lanczos interpolation at `count` places, `step` pixels apart.

    The filter does not widen with the step: what a receiver has scaled up has no finer detail to fold back.
    """
    whole, phases = np.divmod(np.rint((first + step * np.arange(count)) * _PHASES).astype(np.int32), _PHASES)
    return whole - np.int32(_LOBES - 1), _lanczos(bits)[phases]


@cache
def _lanczos(bits: int) -> NDArray[np.int16]:
    distance = np.arange(1 - _LOBES, 1 + _LOBES) - np.arange(_PHASES)[:, None] / _PHASES
    return _rounded(np.sinc(distance) * np.sinc(distance / _LOBES), bits)


def _rounded(exact: NDArray[np.floating], bits: int) -> NDArray[np.int16]:
    """Rounding the running sum makes every row add up exactly."""
    running = np.rint(np.cumsum(exact, axis=1) / exact.sum(axis=1, keepdims=True) * (1 << bits))
    return np.ascontiguousarray(np.diff(running, axis=1, prepend=0), np.int16)


def in_groups(weights: NDArray[np.int16], group: int) -> NDArray[np.int16]:
    """Reorder weights so that each pair of taps of `group` neighbouring pixels fills a vector."""
    return weights.reshape(len(weights) // group, group, -1, 2).swapaxes(1, 2).flatten()
