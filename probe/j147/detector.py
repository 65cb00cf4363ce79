"""Finds and follows the markers in pictures of one size."""

from dataclasses import dataclass

from probe.j147.grid import Grid, Shift
from probe.j147.profile import Profile
from probe.j147.search import GridSearch
from probe.j147.tally import LOCK_SIGNIFICANCE, Counts, Tally
from probe.video.frame import Plane

# A lock lasts while each interval shows this much, which chance does about once in 700 tries.
HOLD_SIGNIFICANCE = 3.0


@dataclass(frozen=True)
class Detection:
    """What an interval showed, since the grid last moved."""

    locked: bool
    counts: Counts


class Detector:
    """Reads the markers where the search has found them."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._search = GridSearch(grid)
        self._tally = Tally(grid)
        self._locked = False

    @classmethod
    def for_size(cls, profile: Profile, width: int, height: int) -> "Detector | None":
        """Return a detector, or None if the picture is smaller than a block."""
        grid = Grid.lay_out(profile, width, height)
        return cls(grid) if len(grid) else None

    @property
    def shift(self) -> Shift:
        """How far the grid lies right of and below where it was inserted."""
        return self._tally.grid.shift

    def observe(self, luma: Plane) -> float:
        """Read a frame, and return its markers' mean distance from their points, in M."""
        self._search.observe(luma, locked=self._locked)
        if self._search.shift != self._tally.grid.shift:
            self._tally = Tally(self._grid.moved(self._search.shift))
        return self._tally.add(luma)

    def take(self) -> Detection | None:
        """Close the interval; None if it had no frame."""
        if not self._tally.frames:
            return None
        counts = self._tally.take()
        locked = counts.significance >= (HOLD_SIGNIFICANCE if self._locked else LOCK_SIGNIFICANCE)
        if self._locked and not locked:
            self._search.restart()
        self._locked = locked
        return Detection(locked, counts)
