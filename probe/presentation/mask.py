"""Which blocks are compared: those that the picture shows, and that no overlay covers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cy_kernels.pyramid import EDGE_BANDS
from probe.alignment.original import Digests, Frames, Original
from probe.alignment.pairs import Pairs
from probe.alignment.projections import BLOCK_CORNERS, BLOCK_GRID, BLOCK_SIDE, Flags, Numbers, Values
from probe.alignment.tuning import MOTION_FLOOR, NEAR_FRAMES, SURPRISE
from probe.bt1907.similarity import BLOCK_COUNT
from probe.presentation import tuning
from probe.presentation.overlays import OverlayFinder, is_menu
from probe.presentation.samples import as_grid, grown
from probe.presentation.screens import Grid, ScreenSource
from probe.reference.reduced import R2_SHAPE


class Mask:
    """The `shown` blocks lie inside the picture, and the `named` ones are always covered.

    `visible` has the blocks to compare, or is None for all. `covered_bands` keeps the edges of overlays out of the
    blockiness: see `Pyramid.leave_out`. The last pairs `had_menu` if one was up before them, and so perhaps in them.
    If they have brought to light an overlay that earlier pairs had too, it was `missed_since_s`.
    """

    def __init__(self, screens: ScreenSource, shown: Flags, named: Flags | bool = False) -> None:
        self._screens, self._shown = screens, shown
        self._named: Grid = np.broadcast_to(named, BLOCK_COUNT)[BLOCK_GRID]
        self._until_s, self._suspect_s = np.full(BLOCK_GRID.shape, -math.inf), np.full(BLOCK_GRID.shape, math.inf)
        self._covered = self._named
        self._mean_error: float | None = None
        self.had_menu = False
        self.missed_since_s = math.inf
        self._publish()

    @property
    def menu(self) -> bool:
        """Whether too little of the picture is left to judge it by."""
        return self.covered_share > tuning.MENU_SHARE

    def over(self, original: Original) -> Original:
        """The original with whatever is masked, now or later, left out."""
        return _Masked(original, self)

    def update(self, pairs: Pairs) -> bool:
        """Take the next pairs, which have nothing masked. Return whether the mask has changed."""
        if not len(pairs.rows):
            return False
        start_s, now_s = pairs.figure("time_s")[[0, -1]].tolist()
        self.had_menu, self.missed_since_s = self.menu, math.inf
        if self.menu:
            self._until_s[:] = -math.inf
        errors = np.abs(pairs.mean_differences)
        # It rises slowly, since a menu is most of the picture.
        typical = float(np.median(errors))
        self._mean_error = min(typical, SURPRISE * (self._mean_error or typical) + MOTION_FLOOR)
        gross_mean = tuning.GROSS_MEAN_RATIO * max(self._mean_error, 0.5)
        gross = tuning.GROSS_ERROR / (1 + self._covered.any())
        if errors.max() > gross_mean or np.abs(pairs.differences).max() > gross:
            finder = OverlayFinder(pairs, self._screens(start_s, now_s), self._shown[BLOCK_GRID], gross_mean)
            round_s = BLOCK_COUNT / pairs.frames.projections.shape[1] * (now_s - start_s) / max(1, len(pairs.rows) - 1)
            self._extend(finder, start_s, now_s, round_s)
        before, self._covered = self._covered, self._named | (self._until_s >= now_s)
        changed = not np.array_equal(before, self._covered)
        if changed:
            self._publish()
        return changed

    def forget(self) -> None:
        """Keep only the named blocks."""
        self._until_s[:], self._covered = -math.inf, self._named
        self._publish()

    def _extend(self, finder: OverlayFinder, start_s: float, now_s: float, round_s: float) -> None:
        """Mask the overlays that are still there, and the new ones. Each block is sampled once in `round_s`."""
        covered = self._until_s >= start_s
        self._suspect_s[self._suspect_s < start_s - tuning.OVERLAY_HOLD_S - round_s] = math.inf
        area = grown(as_grid(finder.in_ink.inside(covered).cells), 2, 2) & covered
        for overlay in finder.overlays(covered, self._suspect_s < math.inf):
            area |= overlay.area
            since_s = self._suspect_s[overlay.area & ~self._covered].min(initial=math.inf) - round_s
            # Older errors may be the damage's.
            self.missed_since_s = min(
                self.missed_since_s, max(since_s, -math.inf if overlay.alone else start_s - round_s)
            )
        self._until_s[area] = now_s + tuning.OVERLAY_HOLD_S
        np.minimum.at(self._suspect_s.reshape(-1), finder.suspects.cells, finder.suspects.times_s)

    def _publish(self) -> None:
        covered = np.empty(BLOCK_COUNT, bool)
        covered[BLOCK_GRID] = self._covered
        visible = self._shown & ~covered
        self.visible = None if visible.all() or not visible.any() else visible
        self.covered_share = float(covered[self._shown].sum() / max(1, self._shown.sum()))
        self.covered_bands = bands_of(covered)


def shows_menu(digests: Digests, screens: ScreenSource) -> bool:
    """Whether pictures that match nothing end in a menu. Something must move beside it, or it is a freeze."""
    last = digests[-NEAR_FRAMES:]
    if len(last) < NEAR_FRAMES or last["still"].all():
        return False
    start_s, end_s = last["time_s"][[0, -1]].tolist()
    screen = (kept := screens(start_s, end_s)).of(start_s, end_s)
    return is_menu(screen, kept.before(screen))


def bands_of(covered: Flags) -> bytes:
    """The bands of rows that touch these blocks, unless that is none or nearly all."""
    if not covered.any() or len(rows := np.flatnonzero(covered[BLOCK_GRID].any(axis=1))) >= len(BLOCK_GRID) - 1:
        return b""
    centres = (np.arange(EDGE_BANDS) + 0.5) * R2_SHAPE[0] / EDGE_BANDS
    nearest = np.abs(centres[:, None] - BLOCK_CORNERS[BLOCK_GRID[:, 0], 0] - BLOCK_SIDE / 2).argmin(axis=1)
    return np.isin(nearest, rows).tobytes()


@dataclass(frozen=True)
class _Masked:
    _original: Original
    _mask: Mask

    rate = property(lambda self: self._original.rate)
    size = property(lambda self: self._original.size)
    first_lines = property(lambda self: self._original.first_lines)
    by_field = property(lambda self: self._original.by_field)
    samples = property(lambda self: self._original.samples)
    cycle = property(lambda self: self._original.cycle)

    def frames(self, numbers: Numbers) -> Frames:
        return self._original.frames(numbers)._replace(visible=self._mask.visible)

    def searchable(self, near: int) -> Numbers:
        return self._original.searchable(near)

    def rough_distances(self, digests: Digests, numbers: Numbers) -> Iterator[Values]:
        return self._original.rough_distances(digests, numbers)
