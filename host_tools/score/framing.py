"""Finds what is left between two aligned pictures' geometry: a zoom, or a shift that could not be undone.

The model takes either for heavy damage, so the user has to be told. Nine tiles of R2 are matched by phase correlation.
"""

from typing import NamedTuple

import numpy as np

from probe.bt1907.similarity import Floats
from probe.reference.reduced import R2_SHAPE
from probe.video.frame import Plane, VideoFormat
from probe.video.shift import Shift

_HEIGHT, _WIDTH = 80, 128
_CORNERS = [(top, left) for top in (8, 95, 182) for left in (16, 176, 336)]
_TAPER = np.outer(np.hanning(_HEIGHT), np.hanning(_WIDTH)).astype(np.float32)
# This rounds the peak to a bell that is a pixel wide, whose top can be found to a small part of a pixel.
_ROUNDING = np.exp(-2 * np.pi**2 * np.add.outer(np.fft.fftfreq(_HEIGHT) ** 2, np.fft.rfftfreq(_WIDTH) ** 2))
_ROUNDING /= np.fft.irfft2(_ROUNDING)[0, 0]
# The peak of two equal tiles is 1.
_MIN_PEAK = 0.3
_MIN_CONTRAST = 8
_MIN_TILES = 4
# In pixels of R2: the least displacement that is worth a warning.
_NOTICEABLE = 0.08
# The share of the displacement by which the usual tile may depart from one zoom and shift.
_SCATTER = 0.3


class Framing(NamedTuple):
    """The processed picture's size over the reference's, and where its centre lies, in the reference's pixels."""

    zoom_x: float
    zoom_y: float
    shift_x: float
    shift_y: float


class Tile(NamedTuple):
    """A tile's `centre` from the picture's and how far it has `moved`, both at R2, after a shift was `undone`."""

    centre: tuple[float, float]
    moved: tuple[float, float]
    undone: Shift


def match_tiles(reference_r2: Plane, processed_r2: Plane, undone: Shift) -> list[Tile]:
    """The tiles of one pair that show the same thing."""
    tiles = []
    for top, left in _CORNERS:
        area = np.s_[top : top + _HEIGHT, left : left + _WIDTH]
        if moved := _displacement(reference_r2[area], processed_r2[area]):
            tiles.append(Tile((left + (_WIDTH - R2_SHAPE[1]) / 2, top + (_HEIGHT - R2_SHAPE[0]) / 2), moved, undone))
    return tiles


def framing_of(tiles: list[Tile], reference: VideoFormat, usual: Shift) -> Framing | None:
    """The framing, if enough of it is left to lower the score. Tiles from all over a clip outvote motion and damage."""
    if len(tiles) < _MIN_TILES:
        return None
    pixels = np.array([reference.width / R2_SHAPE[1], reference.height / R2_SHAPE[0]])
    places, left, undone = np.array(tiles).swapaxes(0, 1)
    moves = left + (undone - usual) / pixels
    slopes, middles = np.transpose([_line(places[:, axis], moves[:, axis]) for axis in (0, 1)])
    fitted = middles + slopes * places
    usual_move = np.median(np.hypot(*fitted.T))
    scatter = np.median(np.hypot(*(moves - fitted).T))
    if min(usual_move, np.hypot(*left.T).max()) < _NOTICEABLE or scatter > _SCATTER * usual_move:
        return None
    return Framing(*(1.0 + slopes).tolist(), *(middles * pixels + usual).tolist())


def _displacement(reference: Plane, processed: Plane) -> tuple[float, float] | None:
    """How far right and down the processed tile lies, if it shows the same thing."""
    if min(np.ptp(reference), np.ptp(processed)) < _MIN_CONTRAST:
        return None
    fixed, moved = (np.fft.rfft2((tile - np.float32(tile.mean())) * _TAPER) for tile in (reference, processed))
    cross = moved * fixed.conj()
    surface = np.fft.irfft2(cross / np.maximum(np.abs(cross), 1e-6) * _ROUNDING)
    y, x = divmod(int(surface.argmax()), _WIDTH)
    return (_top(surface[y], x), _top(surface[:, x], y)) if surface[y, x] >= _MIN_PEAK else None


def _top(ring: Floats, index: int) -> float:
    """The top of a bell through the largest value and its neighbours, counted from index 0 either way round."""
    before, middle, after = np.log(np.maximum(ring.take([index - 1, index, index + 1], mode="wrap"), 1e-3)).tolist()
    half = len(ring) // 2
    return float((index + half) % len(ring) - half + (after - before) / max(4 * middle - 2 * (before + after), 1e-9))


def _line(places: Floats, moves: Floats) -> tuple[float, float]:
    """The Theil-Sen line, which stray tiles do not pull."""
    runs, rises = np.subtract.outer(places, places), np.subtract.outer(moves, moves)
    slope = float(np.median(rises[runs > 0] / runs[runs > 0])) if runs.any() else 0.0
    return slope, float(np.median(moves - slope * places))
