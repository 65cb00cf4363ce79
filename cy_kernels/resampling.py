"""The filters that take a picture of any size straight to R1 or R2, and back to the place of its original."""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# What each pixel's weights add up to. With so few steps, sums fit 16 bits, and a vector takes twice as many.
UNITY = 128
_LOBES = 3
_PHASES = 128
_GOLDEN_RATIO = (5**0.5 - 1) / 2


class Taps(NamedTuple):
    """Each output pixel's first source pixel, which may lie outside the picture, and its row of weights."""

    starts: NDArray[np.int32]
    weights: NDArray[np.int16]


@lru_cache(maxsize=8)
def reducing_taps(source: int, target: int, merged: int) -> Taps:
    """A Catmull-Rom scaling to `merged` times `target` pixels, and the mean of each `merged` of them, in one step."""
    return _dithered(*_reduction(source, target, merged))


def restoring_taps(first: float, step: float, count: int, target: int) -> Taps:
    """The interpolation of `interpolating_taps` and the reduction of its `count` pixels to R2, in one step."""
    starts, shares = _reduction(count, target, 4)
    restored = (starts[:, None] + np.arange(shares.shape[1])).clip(0, count - 1)
    whole, phases = _places(first + step * restored)
    starts, taps = whole[:, 0], int((whole[:, -1] - whole[:, 0]).max()) + 2 * _LOBES
    columns = (whole - starts[:, None] + taps * np.arange(target)[:, None])[..., None] + np.arange(2 * _LOBES)
    parts = shares[..., None] * _lanczos()[phases]
    sums = np.bincount(columns.ravel(), parts.ravel(), target * taps).reshape(target, taps)
    exact = sums / sums.sum(axis=1, keepdims=True)
    # The outer taps are left out, as far as they come to less than one step of weight.
    middles, sizes = exact @ np.arange(taps), np.abs(exact)
    for kept in range(2, taps + 2, 2):
        lefts = np.floor(middles + 1 - kept / 2).astype(np.int32).clip(0, max(0, taps - kept))
        window = np.arange(target)[:, None], lefts[:, None] + np.arange(min(kept, taps))
        if sizes.sum() - sizes[window].sum() < target / UNITY:
            break
    return _dithered(np.maximum.accumulate(starts + lefts) - np.int32(_LOBES - 1), exact[window])


def interpolating_taps(first: float, step: float, count: int) -> Taps:
    """Lanczos interpolation at `count` places, `step` pixels apart. Whole pixels take one tap.

    The filter does not widen with the step: what a receiver has scaled up has no finer detail to fold back.
    """
    whole, phases = _places(first + step * np.arange(count))
    if not phases.any():
        return Taps(whole, np.full((count, 1), UNITY, np.int16))
    return Taps(whole - np.int32(_LOBES - 1), _rounded_lanczos()[phases])


def _reduction(source: int, target: int, merged: int) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
    step = source / (merged * target)
    stretch = max(1.0, step)
    centres = ((np.arange(merged * target) + 0.5) * step - 0.5).reshape(target, merged, 1)
    starts = np.floor(centres[:, 0, 0] - 2 * stretch).astype(np.int32) + 1
    taps = int(np.ceil(4 * stretch + (merged - 1) * step))
    distance = np.abs(starts[:, None, None] + np.arange(taps) - centres) / stretch
    near = (1.5 * distance - 2.5) * distance * distance + 1
    far = ((2.5 - 0.5 * distance) * distance - 4) * distance + 2
    return starts, np.where(distance < 1, near, np.where(distance < 2, far, 0.0)).sum(axis=1)


def _places(exact: NDArray[np.float64]) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """The pixel before each place, and the phase beyond it."""
    return np.divmod(np.rint(exact * _PHASES).astype(np.int32), _PHASES)


@cache
def _lanczos() -> NDArray[np.float64]:
    distance = np.arange(1 - _LOBES, 1 + _LOBES) - np.arange(_PHASES)[:, None] / _PHASES
    return np.sinc(distance) * np.sinc(distance / _LOBES)


@cache
def _rounded_lanczos() -> NDArray[np.int16]:
    return _rounded(_lanczos(), 0.5)


def _dithered(starts: NDArray[np.int32], exact: NDArray[np.float64]) -> Taps:
    """Each pixel rounds at a threshold of its own, so that the filter is exact on average.

    One threshold for all would change the gain of the very detail that the model compares, and could pass for a grid.
    """
    return Taps(starts, _rounded(exact, (0.5 + _GOLDEN_RATIO * np.arange(len(starts))[:, None]) % 1))


def _rounded(exact: NDArray[np.float64], thresholds: NDArray[np.float64] | float) -> NDArray[np.int16]:
    """Rounding the running sums makes every row add up exactly. Their last digits differ between machines."""
    sums = np.cumsum(np.insert(exact, 0, 0, axis=1), axis=1)
    return np.diff(np.floor(np.round(UNITY * sums / sums[:, -1:], 6) + thresholds), axis=1).astype(np.int16)
