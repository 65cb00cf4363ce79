"""Shift, gain and offset, by least squares on block means.

A block's mean changes almost linearly with a shift of a few pixels, and the picture itself gives the slopes.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from probe.bt1907.levels import MIN_VARIANCE, LevelSample
from probe.sketch.digest import Digests
from probe.sketch.quantising import MEAN_ROUNDING_VARIANCE
from probe.sketch.sampling import BLOCK_SIDE, MEAN_COUNT, PIXEL_MARGIN, Numbers, turns
from probe.sketch.store import Stream

Slopes = NDArray[np.float32]

MAX_SHIFT = PIXEL_MARGIN
# On a pan a shift looks like a delay, so the frames this near are tried too.
NEIGHBOUR_FRAMES = 12
MIN_SAMPLES = 36
MAX_SAMPLES = 3 * MEAN_COUNT
# An estimate must reach this many pixels to be looked into, and the second number to be acted on.
SUSPECT_PIXELS = 0.35
MOVE_PIXELS = 0.6
# The likelihood ratio, as a chi-square, by which a shift must beat every delay without one.
MOVE_EVIDENCE = 30.0

_R2_WIDTH, _R2_HEIGHT = 480, 270
_RIDGE = 1e-4 * np.eye(3)


class Registration(NamedTuple):
    """`move` is the shift that is still to be undone. `levels` compares the block means once it has been."""

    move: tuple[int, int]
    levels: LevelSample


class _Fits(NamedTuple):
    """One row for each delay tried. Moments are of the reference's mean, the picture's, and its two slopes."""

    samples: NDArray[np.float64]
    centres: NDArray[np.float64]
    covariances: NDArray[np.float64]
    shifts: NDArray[np.float64]
    shifted_residuals: NDArray[np.float64]
    residuals: NDArray[np.float64]


def means_and_slopes(digests: Digests, rows: Numbers) -> Slopes:
    """Return the block means of the pictures `rows`, and their change for a pixel to the right and a pixel down."""
    centre, right, left, below, above = (
        digests["sums"][rows].reshape(len(rows), 5, -1).swapaxes(0, 1).astype(np.float32)
    )
    across = (right - left) * (0.5 * _R2_WIDTH / digests["width"][rows, None].astype(np.float32))
    down = (below - above) * (0.5 * _R2_HEIGHT / digests["height"][rows, None].astype(np.float32))
    return np.stack((centre, across, down), axis=1) * np.float32(BLOCK_SIDE**-2)


def register(stream: Stream, slopes: Slopes, numbers: Numbers, *, roughly: bool = False) -> Registration | None:
    """Compare pictures with their frames `numbers`, which may be `roughly` right. None if they are flat or too few."""
    count = math.ceil(MAX_SAMPLES / stream.info.layout.means)
    slopes, numbers = slopes[-count:], numbers[-count:]
    fits = None if roughly else _fit(stream, slopes, numbers, 0)
    if roughly or (fits and np.abs(fits.shifts).max() >= SUSPECT_PIXELS):
        fits = _fit(stream, slopes, numbers, NEIGHBOUR_FRAMES)
    if fits is None:
        return None
    best, unshifted = int(fits.shifted_residuals.argmin()), int(fits.residuals.argmin())
    gained = math.log(fits.residuals[unshifted] / fits.shifted_residuals[best])
    move_x, move_y = (round(pixels) if abs(pixels) >= MOVE_PIXELS else 0 for pixels in fits.shifts[best].tolist())
    if (move_x or move_y) and gained * min(fits.samples[best], MEAN_COUNT) >= MOVE_EVIDENCE:
        return _registration(fits, best, (move_x, move_y), fits.shifted_residuals[best])
    return _registration(fits, unshifted, (0, 0), fits.residuals[unshifted])


def moved(shift: tuple[int, int], move: tuple[int, int]) -> tuple[int, int]:
    """Return `shift` after `move`, within the limit."""
    x, y = (max(-MAX_SHIFT, min(MAX_SHIFT, old + step)) for old, step in zip(shift, move, strict=True))
    return x, y


def _registration(fits: _Fits, row: int, move: tuple[int, int], residual: float) -> Registration:
    reference_variance, picture_variance = fits.covariances[row].diagonal()[:2].tolist()
    misfit = math.sqrt(residual / reference_variance)
    gain = math.sqrt(picture_variance / (reference_variance - MEAN_ROUNDING_VARIANCE))
    return Registration(move, LevelSample(gain, misfit, *fits.centres[row, :2].tolist()))


def _fit(stream: Stream, slopes: Slopes, numbers: Numbers, reach: int) -> _Fits | None:
    per_frame = stream.info.layout.means
    frames = (np.arange(-reach, reach + 1)[:, None] + numbers).ravel()
    rows = np.tile(np.arange(len(numbers)), 2 * reach + 1)[:, None]
    which = (rows * MEAN_COUNT + turns(frames, per_frame, MEAN_COUNT)).reshape(2 * reach + 1, -1)
    values = np.empty((len(which), 4, which.shape[1]))
    values[:, 0] = stream.records["means"][stream.slots(frames)].reshape(which.shape)
    values[:, 1:] = slopes.swapaxes(0, 1).reshape(3, -1).take(which, axis=1).swapaxes(0, 1)
    held = stream.holds(frames).repeat(per_frame).reshape(len(which), 1, -1)
    samples = held.sum(axis=(1, 2)).astype(np.float64)
    centres = (values * held).sum(axis=2) / np.maximum(samples, 1)[:, None]
    values = (values - centres[:, :, None]) * held
    covariances = np.einsum("dis,djs->dij", values, values) / np.maximum(samples, 1)[:, None, None]
    spread = np.minimum(covariances[:, 0, 0], covariances[:, 1, 1])
    usable = (samples >= max(MIN_SAMPLES, 0.75 * samples.max())) & (spread >= MIN_VARIANCE) & (covariances[:, 0, 1] > 0)
    if not usable.any():
        return None
    covariances = covariances[usable]
    weights = np.linalg.solve(covariances[:, 1:, 1:] + _RIDGE, covariances[:, 1:, :1])[:, :, 0]
    shifts = weights[:, 1:] / np.maximum(weights[:, :1], 0.1)
    shifted = covariances[:, 0, 0] - (weights * covariances[:, 0, 1:]).sum(axis=1)
    plain = covariances[:, 0, 0] - covariances[:, 0, 1] ** 2 / covariances[:, 1, 1]
    floor = MEAN_ROUNDING_VARIANCE / 2
    return _Fits(samples[usable], centres[usable], covariances, shifts, shifted.clip(floor), plain.clip(floor))
