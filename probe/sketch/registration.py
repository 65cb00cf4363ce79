"""Shift, gain and offset, by least squares on block means.

A block's mean changes almost linearly with a shift of a few pixels, and the picture itself gives the slopes.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from probe.bt1907.levels import MIN_VARIANCE, LevelSample
from probe.bt1907.similarity import Floats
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
# An estimate must reach this many pixels to be looked into.
SUSPECT_PIXELS = 0.5
# Damage spoils some blocks a lot, where a shift spoils all a little: blocks vote, and so small an error is no vote.
VOTE_FLOOR = 0.3

_R2_WIDTH, _R2_HEIGHT = 480, 270
_RIDGE = 1e-4 * np.eye(3)


class Registration(NamedTuple):
    """`move` is the shift that is still to be undone. `levels` compares the block means once it has been."""

    move: tuple[int, int]
    levels: LevelSample


class _Fits(NamedTuple):
    """One row for each delay tried. The variables are the reference's mean, the picture's, and its two slopes."""

    centres: Floats
    values: Floats
    held: NDArray[np.bool_]
    covariances: Floats
    weights: Floats

    @property
    def shifts(self) -> Floats:
        return self.weights[:, 1:] / np.maximum(self.weights[:, :1], 0.1)

    @property
    def shifted_residuals(self) -> Floats:
        explained: Floats = (self.weights * self.covariances[:, 0, 1:]).sum(axis=1)
        return self.covariances[:, 0, 0] - explained

    @property
    def residuals(self) -> Floats:
        return self.covariances[:, 0, 0] - self.covariances[:, 0, 1] ** 2 / self.covariances[:, 1, 1]


def means_and_slopes(digests: Digests, rows: Numbers) -> Slopes:
    """Return the block means of the pictures `rows`, and their change for a pixel to the right and a pixel down."""
    centre, right, left, below, above = (
        digests["sums"][rows].reshape(len(rows), 5, -1).swapaxes(0, 1).astype(np.float32)
    )
    across = (right - left) * (0.5 * _R2_WIDTH / digests["width"][rows, None].astype(np.float32))
    down = (below - above) * (0.5 * _R2_HEIGHT / digests["height"][rows, None].astype(np.float32))
    return np.stack((centre, across, down), axis=1) * np.float32(BLOCK_SIDE**-2)


def pictures_wanted(stream: Stream) -> int:
    """How many pictures a registration can use."""
    return math.ceil(MAX_SAMPLES / stream.info.layout.means)


def register(
    stream: Stream, slopes: Slopes, numbers: Numbers, *, evidence: float, roughly: bool = False
) -> Registration | None:
    """Compare pictures with their frames `numbers`, which may be `roughly` right. None if they are flat or too few.

    A shift must fit better than every delay without one, by `evidence` standard errors.
    """
    fits = None if roughly else _fit(stream, slopes, numbers, 0)
    if roughly or (fits and np.abs(fits.shifts).max() >= SUSPECT_PIXELS):
        fits = _fit(stream, slopes, numbers, NEIGHBOUR_FRAMES)
    if fits is None:
        return None
    shifted_residuals, residuals = fits.shifted_residuals, fits.residuals
    best, unshifted = int(shifted_residuals.argmin()), int(residuals.argmin())
    move_x, move_y = map(round, fits.shifts[best].tolist())
    if (move_x or move_y) and _vote(fits, best, unshifted) >= evidence:
        return Registration((move_x, move_y), _levels(fits, best, shifted_residuals[best]))
    return Registration((0, 0), _levels(fits, unshifted, residuals[unshifted]))


def moved(shift: tuple[int, int], move: tuple[int, int]) -> tuple[int, int]:
    """Return `shift` after `move`, within the limit."""
    x, y = (max(-MAX_SHIFT, min(MAX_SHIFT, old + step)) for old, step in zip(shift, move, strict=True))
    return x, y


def _vote(fits: _Fits, shifted: int, plain: int) -> float:
    """By how many standard errors the blocks prefer one row's fit with its shift to another's with none."""
    slope = fits.covariances[plain, 0, 1] / fits.covariances[plain, 1, 1]
    errors = (
        (fits.values[plain, 0] - slope * fits.values[plain, 1])[fits.held[plain]],
        (fits.values[shifted, 0] - fits.weights[shifted] @ fits.values[shifted, 1:])[fits.held[shifted]],
    )
    without, with_shift = (np.log(np.abs(error - np.median(error)) + VOTE_FLOOR) for error in errors)
    # One block seen again is not quite new evidence.
    count = min(len(without), len(with_shift), 2 * MEAN_COUNT)
    paired = shifted == plain
    variance = (without - with_shift).var() if paired else without.var() + with_shift.var()
    return float(without.mean() - with_shift.mean()) / math.sqrt(variance / count + 1e-9)


def _levels(fits: _Fits, row: int, residual: float) -> LevelSample:
    reference_variance, picture_variance = fits.covariances[row].diagonal()[:2].tolist()
    misfit = math.sqrt(max(residual, 0.0) / reference_variance)
    gain = math.sqrt(picture_variance / (reference_variance - MEAN_ROUNDING_VARIANCE))
    return LevelSample(gain, misfit, *fits.centres[row, :2].tolist())


def _fit(stream: Stream, slopes: Slopes, numbers: Numbers, reach: int) -> _Fits | None:
    per_frame = stream.info.layout.means
    frames = (np.arange(-reach, reach + 1)[:, None] + numbers).ravel()
    rows = np.tile(np.arange(len(numbers)), 2 * reach + 1)[:, None]
    which = (rows * MEAN_COUNT + turns(frames, per_frame, MEAN_COUNT)).reshape(2 * reach + 1, -1)
    values = np.empty((len(which), 4, which.shape[1]))
    values[:, 0] = stream.records["means"][stream.slots(frames)].reshape(which.shape)
    values[:, 1:] = slopes.swapaxes(0, 1).reshape(3, -1).take(which.astype(np.intp), axis=1).swapaxes(0, 1)
    held = stream.holds(frames).repeat(per_frame).reshape(len(which), 1, -1)
    samples = held.sum(axis=(1, 2))
    centres = (values * held).sum(axis=2) / np.maximum(samples, 1)[:, None]
    values = (values - centres[:, :, None]) * held
    covariances = np.einsum("dis,djs->dij", values, values) / np.maximum(samples, 1)[:, None, None]
    spread = np.minimum(covariances[:, 0, 0], covariances[:, 1, 1])
    usable = (samples >= max(MIN_SAMPLES, samples.max() / 2)) & (spread >= MIN_VARIANCE) & (covariances[:, 0, 1] > 0)
    if not usable.any():
        return None
    covariances = covariances[usable]
    weights = np.linalg.solve(covariances[:, 1:, 1:] + _RIDGE, covariances[:, 1:, :1])[:, :, 0]
    return _Fits(centres[usable], values[usable], held[usable, 0], covariances, weights)
