"""Now and then a picture is kept whole, at R2, since only its pixels show whether something was drawn on it."""

import math
from collections import deque
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from probe.alignment.projections import (
    BLOCK_CORNERS,
    BLOCK_GRID,
    BLOCK_SIDE,
    Numbers,
    Values,
)
from probe.alignment.tuning import NOISE_PEAK, SURPRISE
from probe.bt1907.similarity import Floats
from probe.presentation import tuning
from probe.video.frame import Plane

# A flag for each of the model's blocks, as they lie in the picture.
Grid = NDArray[np.bool_]

GRID_CORNER: tuple[int, int] = tuple(BLOCK_CORNERS[BLOCK_GRID[0, 0]].tolist())
_INSIDE = tuple(
    slice(first, first + count * BLOCK_SIDE) for first, count in zip(GRID_CORNER, BLOCK_GRID.shape, strict=True)
)
# Limits of memory: the most screens, which are enough for the longest wait, and the fewest.
_KEPT, _ALWAYS_KEPT = 20, 2


class Screen:
    """The picture at `time_s`. Its figures have a value for each block, and are worked out when they are asked for."""

    def __init__(self, pixels: Plane, time_s: float) -> None:
        self.pixels, self.time_s = pixels, time_s

    @cached_property
    def strokes(self) -> Values:
        """The mean step from pixel to pixel, across or down, whichever is less. A streak or an edge has none."""
        rows, columns = _INSIDE
        beside = self.pixels[rows, columns.start + 1 : columns.stop + 1]
        below = self.pixels[rows.start + 1 : rows.stop + 1, columns]
        return np.asarray(np.minimum(*(_block_differences(self.pixels[_INSIDE], other) for other in (beside, below))))

    @cached_property
    def spread(self) -> Values:
        """The lightest pixel less the darkest."""
        rows = self.pixels[_INSIDE].reshape(len(BLOCK_GRID), BLOCK_SIDE, -1)
        lightest, darkest = (each.reshape(*BLOCK_GRID.shape, -1) for each in (rows.max(axis=1), rows.min(axis=1)))
        return np.asarray(lightest.max(axis=2) - darkest.min(axis=2), np.float32)

    @cached_property
    def ink(self) -> Grid:
        """The blocks that may hold lettering."""
        return np.asarray((self.strokes > tuning.INK_STROKES) & (self.spread > tuning.INK_SPREAD))

    @property
    def flat(self) -> Grid:
        return np.asarray(self.spread <= NOISE_PEAK)

    def change_from(self, other: "Screen") -> Values:
        return _block_differences(self.pixels[_INSIDE], other.pixels[_INSIDE])


class Screens:
    """Some screens in the order of time. Each stands for the pictures up to the next."""

    def __init__(self, screens: list[Screen]) -> None:
        self._screens, self._times_s = screens, np.array([screen.time_s for screen in screens])

    def of(self, start_s: float, end_s: float) -> Screen:
        """The last between two times; or if there is none, the next."""
        first, stop = int(self._times_s.searchsorted(start_s)), int(self._times_s.searchsorted(end_s, side="right"))
        return self._screens[min(max(first, stop - 1), len(self._screens) - 1)]

    def before(self, screen: Screen) -> Screen:
        return self._screens[max(0, self._screens.index(screen) - 1)]

    def at(
        self, times_s: Floats, cells: Numbers, figure: Callable[[Screen], NDArray[Any]], later: int = 0
    ) -> NDArray[Any]:
        """A figure of each cell at its time, or so many screens `later`."""
        rows = self._rows(times_s, later)
        values = np.empty(len(cells), bool) if not len(cells) else None
        for row in set(rows.tolist()):
            own = figure(self._screens[row]).ravel()[cells]
            values = own if values is None else np.where(rows == row, own, values)
        return np.asarray(values)

    def each(self, times_s: Floats, figure: Callable[[Screen], Floats]) -> Floats:
        """A row of figures of the whole screen at each time."""
        rows, which = np.unique(self._rows(times_s, 0), return_inverse=True)
        return np.array([figure(self._screens[row]) for row in rows.tolist()])[which]

    def changes(self, times_s: Floats, cells: Numbers) -> Values:
        """How much each cell differs in the screen before or after, whichever is less, as a share of its strokes.

        The last screen gets the benefit of the doubt.
        """

        def change(screen: Screen) -> Values:
            index = self._screens.index(screen)
            if index == len(self._screens) - 1:
                return np.zeros(BLOCK_GRID.shape, np.float32)
            others = self._screens[max(0, index - 1) : index + 2]
            least = np.min([screen.change_from(other) for other in others if other is not screen], axis=0)
            return np.asarray(least / (screen.strokes + 1))

        return self.at(times_s, cells, change)

    def _rows(self, times_s: Floats, later: int) -> Numbers:
        return np.asarray(self._times_s.searchsorted(times_s, side="right") - 1 + later).clip(0, len(self._screens) - 1)


# Gives the screens between two times, with the nearest on each side.
ScreenSource = Callable[[float, float], Screens]


class ScreenClock:
    """Says which pictures to keep: one at even times, and any that changes all at once, as when an overlay comes."""

    def __init__(self) -> None:
        self._kept_s = -math.inf
        # Enough for a cadence, such as film in faster video, in which every second or third picture is new.
        self._motions = deque([0.0], maxlen=3)

    def is_due(self, motion: float, time_s: float) -> bool:
        due = motion > SURPRISE * max(self._motions) + 1 or time_s - self._kept_s >= tuning.SCREEN_EVERY_S
        self._motions.append(motion)
        self._kept_s = time_s if due else self._kept_s
        return due


class LiveScreens:
    """Keeps the screens of the pictures that wait to be matched."""

    def __init__(self) -> None:
        self._clock = ScreenClock()
        self._screens: deque[Screen] = deque(maxlen=_KEPT)
        self._newest: tuple[Plane, float] | None = None

    def add(self, r2: Plane, motion: float, time_s: float) -> None:
        """Take the next picture, whose `r2` must hold until the next."""
        self._newest = r2, time_s
        if self._clock.is_due(motion, time_s):
            self._screens.append(Screen(r2.copy(), time_s))

    def forget_before(self, time_s: float) -> None:
        while len(self._screens) > _ALWAYS_KEPT and self._screens[1].time_s <= time_s:
            self._screens.popleft()

    def between(self, start_s: float, end_s: float) -> Screens:
        screens = list(self._screens)
        if self._newest and self._newest[1] > screens[-1].time_s:
            screens.append(Screen(*self._newest))
        return Screens(screens[around([screen.time_s for screen in screens], start_s, end_s)])


def around(times_s: list[float] | Floats, start_s: float, end_s: float) -> slice:
    """The rising times between two others, with the nearest on each side."""
    first, last = np.searchsorted(times_s, (start_s, end_s), side="right").tolist()
    return slice(max(0, first - 1), last + 1)


def _block_differences(first: Plane, second: Plane) -> Values:
    """The mean absolute difference in each block."""
    sizes = np.maximum(first, second) - np.minimum(first, second)
    rows = sizes.reshape(len(BLOCK_GRID), BLOCK_SIDE, -1).sum(axis=1, dtype=np.uint16)
    return np.asarray(rows.reshape(*BLOCK_GRID.shape, -1).sum(axis=2) / BLOCK_SIDE**2, np.float32)
