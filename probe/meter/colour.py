"""How far a picture's colour is from the original's, beyond what a healthy receiver does to it."""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from probe.alignment.pairs import Pairs
from probe.evidence import SourceColour, Undone
from probe.video.chroma import NEUTRAL, POINTS, SAMPLES_PER_S
from probe.video.frame import Chroma, VideoFormat
from probe.video.matrices import BT601_TO_BT709, BT709_TO_BT601

Values = NDArray[np.float64]

# Rows and columns of cells. They leave out this share at each edge, where bars, tickers and overscan are.
GRID = (4, 6)
MARGIN = 0.1
# A cell counts if the picture shows this much of it, along each axis.
MIN_SHOWN = 0.75
# A change of range scales chroma by 0.88 or 1.14. A gamma of 0.8 to 1.25 on R'G'B' scales it by 0.7 to 1.3 at a tenth
# of white, and by less above that.
MIN_GAIN, MAX_GAIN = 0.65, 1.45

# A picture is grey if this share of its cells round to neutral. Its error is then what the most colourful of them have
# lost, but for the 30% that a grey banner and a logo may cover.
_GREY_LEVELS, _GREY_SHARE, _LOST_QUANTILE = 0.5, 0.75, 0.7

_MATRICES = np.array([np.eye(2), BT709_TO_BT601[1:, 1:], BT601_TO_BT709[1:, 1:]])
# Longer than a picture waits for its frame.
_KEPT_S = 10
_SAME_TIME_S = 0.01
_MIN_PAUSE_S = 0.3


class Placement(NamedTuple):
    """The programme's size, and how far its centre lies right of and below the picture's, as shares of the picture."""

    scale_x: float = 1.0
    scale_y: float = 1.0
    offset_x: float = 0.0
    offset_y: float = 0.0

    @classmethod
    def of(cls, undone: Undone, video: VideoFormat) -> "Placement":
        offsets = (undone.offset_x or 0.0) / video.width, (undone.offset_y or 0.0) / video.height
        return cls(undone.scale_x or 1.0, undone.scale_y or 1.0, *offsets)


IN_PLACE = Placement()


def cell_means(chroma: Chroma, grid: tuple[int, int] = GRID) -> Chroma:
    """Return what is kept of an original's sample: the mean Cb and Cr of each cell."""
    return np.array(np.rint(_cells(chroma, grid, IN_PLACE)), np.uint8)


def colour_error(sent: Chroma, seen: Chroma, placement: Placement = IN_PLACE) -> float | None:
    """Return the error of a picture's sample against the `cell_means` of its frame, in 8-bit levels of chroma.

    It is the median over the cells, so overlays on fewer than half of them do not count. Neither does a change of
    range, gamma or matrix. None says that the picture shows no cell.
    """
    return _error(sent, _cells(seen, (sent.shape[1], sent.shape[2]), placement), 0.0)


class MatchedColours:
    """A matcher's side: the colours that the original has for the pictures that it has matched."""

    def __init__(self) -> None:
        self._due: list[tuple[float, Chroma]] = []

    def add(self, pairs: Pairs, cells: Sequence[Chroma | None]) -> None:
        """Take the cells of each pair's frame, for the few frames that have any."""
        for time_s, colour in zip(pairs.figure("time_s").tolist(), cells, strict=True):
            # A held picture shows one frame many times.
            if colour is not None and not (self._due and time_s - self._due[-1][0] < _MIN_PAUSE_S):
                self._due.append((time_s, colour))

    def read(self, now_s: float) -> tuple[SourceColour, ...]:
        due, self._due = self._due, []
        return tuple(SourceColour(now_s - time_s, cells) for time_s, cells in due)


class ColourWatch:
    """Keeps the picture's samples until the evidence has said which colours were due."""

    def __init__(self) -> None:
        self._times_s: deque[float] = deque()
        self._samples: deque[Chroma] = deque()
        self._waiting: list[tuple[float, Chroma]] = []

    def observe(self, chroma: Chroma, time_s: float) -> None:
        if self._times_s and time_s - self._times_s[-1] < 0.5 / SAMPLES_PER_S:
            return
        self._times_s.append(time_s)
        self._samples.append(chroma)
        while self._times_s[0] < time_s - _KEPT_S:
            self._times_s.popleft()
            self._samples.popleft()

    def read(self, colours: Iterable[SourceColour], now_s: float, placement: Placement) -> float | None:
        """Return the typical error of the pictures that have been matched since the last call."""
        due = [*self._waiting, *((now_s - colour.age_s, colour.cells) for colour in colours)]
        last_s = self._times_s[-1] + _SAME_TIME_S if self._times_s else -math.inf
        self._waiting = [item for item in due if item[0] > max(last_s, now_s - 1)]
        errors = (self._error_at(time_s, cells, placement) for time_s, cells in due if time_s <= last_s)
        known = [error for error in errors if error is not None]
        return sorted(known)[(len(known) - 1) // 2] if known else None

    def _error_at(self, time_s: float, sent: Chroma, placement: Placement) -> float | None:
        """The two ends seldom sample the same frame. What the picture itself changed meanwhile is no error."""
        after = min(bisect_left(self._times_s, time_s - _SAME_TIME_S), len(self._times_s) - 1)
        if abs(self._times_s[after] - time_s) <= _SAME_TIME_S:
            return colour_error(sent, self._samples[after], placement)
        if not after or self._times_s[after] - self._times_s[after - 1] > 2.5 / SAMPLES_PER_S:
            return None
        first, second = (
            _cells(self._samples[n], (sent.shape[1], sent.shape[2]), placement) for n in (after - 1, after)
        )
        return _error(sent, (first + second) / 2, np.hypot(*(second - first)).ravel() / 2)


def _error(sent: Chroma, seen: Values, slack: Values | float) -> float | None:
    picture = seen.reshape(2, -1) - NEUTRAL
    if not (shown := np.isfinite(picture[0])).any():
        return None
    original = sent.reshape(2, -1) - float(NEUTRAL)
    if np.count_nonzero(grey := np.hypot(*picture) < _GREY_LEVELS) >= _GREY_SHARE * np.count_nonzero(shown):
        # No gain takes all colour away, and a pale scene loses it only where it had some.
        lost = np.sort(np.hypot(*original)[grey])
        return float(lost[int(_LOST_QUANTILE * len(lost))])
    allowed = np.einsum("mij,jc->mic", _MATRICES, original)
    gains = (allowed * picture).sum(axis=1) / np.maximum((allowed**2).sum(axis=1), 1e-9)
    misses = picture - np.clip(gains, MIN_GAIN, MAX_GAIN)[:, None] * allowed
    distances = np.sort(np.maximum(np.hypot(misses[:, 0], misses[:, 1]) - slack, 0.0)[:, shown])
    return float(distances[:, distances.shape[1] // 2].min())


def _cells(chroma: Chroma, grid: tuple[int, int], placement: Placement) -> Values:
    """The means of the programme's cells; NaN for those that the picture does not show."""
    down = _weights(grid[0], POINTS[0], placement.scale_y, placement.offset_y)
    across = _weights(grid[1], POINTS[1], placement.scale_x, placement.offset_x)
    cells: Values = np.einsum("prx,cx->prc", np.einsum("ry,pyx->prx", down, chroma.astype(np.float64)), across)
    return cells


@lru_cache(maxsize=8)
def _weights(cells: int, points: int, scale: float, offset: float) -> Values:
    """Each point's share in each cell, along one axis."""
    edges = points * (0.5 + offset + scale * np.linspace(MARGIN - 0.5, 0.5 - MARGIN, cells + 1))
    overlaps = np.diff(np.clip(edges[:, None] - np.arange(points), 0.0, 1.0), axis=0)
    totals = overlaps.sum(axis=1)
    weights: Values = overlaps / np.where(totals >= MIN_SHOWN * np.diff(edges), totals, np.nan)[:, None]
    return weights
