"""Tells what a receiver draws over the picture from damage, where both leave gross errors.

An overlay is a panel, or lettering: strokes that the original lacks. Damage may look like either here and there, but
seldom comes alone. So where the blocks round about are clean, less evidence will do.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from probe.alignment.pairs import Pairs
from probe.alignment.projections import Flags
from probe.alignment.tuning import CADENCE_S, SIGNIFICANCE, STILL_MOTION
from probe.presentation import tuning
from probe.presentation.panels import outline_round, painted_share
from probe.presentation.samples import Samples, as_grid, grown, row_count
from probe.presentation.screens import Grid, Screen, Screens

# Blocks down and across that may lie between the errors of one overlay, since few of its blocks are sampled at a time.
_LETTERING_GAPS, _PANEL_GAPS = (1, 6), (3, 4)
_FEW, _MANY = SIGNIFICANCE, SIGNIFICANCE**2


class Overlay(NamedTuple):
    """It is `alone` if there is no damage near it."""

    area: Grid
    alone: bool


class OverlayFinder:
    """Looks at one batch of pairs, in the blocks that are `shown`. A mean has a gross error from `gross_mean` on."""

    def __init__(self, pairs: Pairs, screens: Screens, shown: Grid, gross_mean: float) -> None:
        self._screens, self._shown = screens, shown
        self._projections, self._means = Samples.projections(pairs), Samples.means(pairs)
        errors = self._projections.above(tuning.GROSS_ERROR / 2).inside(shown)
        # Half a gross error in lettering keeps it masked, but does not start a mask.
        self.in_ink = errors.select(self._is_ink(errors))
        self._letters = self.in_ink.select(self.in_ink.adds).above(tuning.GROSS_ERROR)
        self._gross = errors.above(tuning.GROSS_ERROR).joined(self._means.above(gross_mean).inside(shown))
        flat = screens.at(self._gross.times_s, self._gross.cells, lambda screen: screen.flat)
        # The gross errors that look drawn. Amid damage all errors run together, but these may still lie apart.
        self.suspects = self._letters.joined(self._gross.select(flat))

    def overlays(self, covered: Grid, suspected: Grid) -> Iterator[Overlay]:
        """Yield what is drawn on the pictures, given the blocks that were `covered` or `suspected` before them."""
        found = np.zeros_like(covered)
        for errors in (self._gross, self.suspects):
            for box, own in errors.inside(~found).regions(*_PANEL_GAPS):
                if own.size >= _FEW - 1 and (box & ~found).any() and (panel := self._panel(box, own, covered | found)):
                    found |= panel.area
                    yield panel
        for box, own in self._letters.inside(~found).regions(*_LETTERING_GAPS):
            expected = grown(covered | found, 0, _LETTERING_GAPS[1]) | grown(suspected, 0, 1)
            enough = own.size >= _FEW or ((box & expected).any() and self._stands(own))
            if enough and (lettering := self._lettering(box, own, covered | found)):
                found |= lettering.area
                yield lettering

    def _panel(self, box: Grid, errors: Samples, covered: Grid) -> Overlay | None:
        # The first and last few errors may be coding's, from before or after the panel.
        times_s = np.sort(errors.times_s)[[errors.size // 10, -1 - errors.size // 10]].tolist()
        if times_s[1] < min(times_s[0] + CADENCE_S, self._projections.times_s[-1] - CADENCE_S):
            # It came and went within a few pictures, as a lost one does at a cut.
            return None
        screen = self._screens.of(*times_s)
        outline = outline_round(screen.pixels, box)
        area, projections = outline.touches, self._projections.during(*times_s)
        if area.mean() > tuning.MENU_SHARE:
            # A decoder may fill most of the picture with one colour too, but then from side to side.
            if outline.edges < 3 and not self._has_text(area & screen.ink, 2 * tuning.LETTERING_ROWS):
                return None
        elif not outline.level:
            return None
        alone = self._is_clean(projections, area, covered)
        plain = outline.fills & (screen.spread < tuning.INK_SPREAD) & self._shown
        means = self._means.during(*times_s).inside(plain)
        if painted_share(projections.inside(plain), means) > tuning.PAINTED_SHARE:
            return Overlay(area, alone) if self._is_placed_as_a_panel(area, means, alone=alone) else None
        # A thin panel, or one full of lettering, has no plain blocks. Its edges and letters are not the original's.
        thin, framed = row_count(area) <= tuning.LETTERING_ROWS + 2, outline.edges == 4
        foreign = projections.inside(area & self._shown & ~screen.flat).share_above(tuning.GROSS_ERROR / 4)
        if not (alone or errors.size >= _MANY) or foreign < tuning.FOREIGN_SHARE:
            return None
        # A programme between bars is framed too, but has no plain ground.
        ground = outline.plain_share > tuning.PLAIN_SHARE
        if thin:
            drawn = framed or ground
        else:
            drawn = framed and ground and self._has_text(area & screen.ink, tuning.LETTERING_ROWS)
        if drawn and (box & area).sum() > tuning.PLAIN_SHARE * area.sum():
            # The edges may be those of the letters, or of the shorter of two lines.
            return Overlay(grown(area, thin, thin) | box & grown(area, 1, _PANEL_GAPS[1]), alone)
        return None

    def _lettering(self, box: Grid, errors: Samples, covered: Grid) -> Overlay | None:
        projections = self._projections.during(errors.times_s[0], errors.times_s[-1])
        inside = projections.inside(box)
        thin, alone = row_count(box) <= tuning.LETTERING_ROWS, self._is_clean(projections, box, covered)
        density = errors.size / int(np.count_nonzero(self._is_ink(inside)))
        spread = float(np.median(self._screens.at(errors.times_s, errors.cells, lambda screen: screen.spread)))
        dense, bold, stands = density > tuning.GROSS_SHARE, spread > tuning.BOLD_SPREAD, self._stands(errors)
        # A subtitle's ground hides as much of a busy picture as its letters add. One or two errors are chance.
        subtitle = thin and alone and ((box & covered).any() or (dense and bold and stands and _is_outer(box)))
        if errors.size + 2 < (0.5 if subtitle else tuning.ADDED_SHARE) * (inside.above(tuning.GROSS_ERROR).size + 2):
            return None
        if alone and thin and _is_outer(box):
            found = dense or ((stands or errors.size >= _FEW * _MANY) and density > tuning.GROSS_SHARE / 2)
        elif errors.size >= _MANY:
            found = dense and (stands or (thin and bold))
        else:
            found = dense and stands and bold
        return Overlay(grown(box, 1, 1), alone) if found else None

    def _is_placed_as_a_panel(self, area: Grid, means: Samples, *, alone: bool) -> bool:
        """A decoder leaves plain patches too: amid other damage, as upright streaks or at the level that was lost."""
        wide = area.sum() > 2 * row_count(area) ** 2
        if area.mean() > tuning.MENU_SHARE:
            return True
        if alone:
            return bool(wide or _is_outer(area) or self._letters.inside(area).size >= _MANY)
        return bool(wide and means.size and abs(np.mean(means.seen - means.sent)) > tuning.GROSS_ERROR / 2)

    def _has_text(self, area: Grid, rows: int) -> bool:
        """Whether lettering has been added, and stands, in more than so many rows of an area."""
        letters = self._letters.inside(area)
        return row_count(as_grid(letters.cells)) > rows and self._stands(letters)

    def _stands(self, errors: Samples) -> bool:
        return bool(np.median(self._screens.changes(errors.times_s, errors.cells)) < tuning.STANDING_SHARE)

    def _is_clean(self, projections: Samples, area: Grid, covered: Grid) -> bool:
        """Whether the rows of an area, and a few above and below, are free of damage beside it."""
        rows = grown(np.asarray(area.any(axis=1))[:, None], _PANEL_GAPS[0], 0)
        samples = projections.inside(rows & self._shown & ~grown(area, 1, 1) & ~covered)
        return samples.size > 0 and samples.share_above(tuning.GROSS_ERROR / 2) < tuning.CLEAN_SHARE

    def _is_ink(self, samples: Samples) -> Flags:
        """By the screen before each sample, or the one after."""
        before, after = (self._screens.at(samples.times_s, samples.cells, lambda s: s.ink, later) for later in (0, 1))
        return np.asarray(before | after)


def _is_outer(area: Grid) -> bool:
    return not area[tuning.OUTER_ROWS : -tuning.OUTER_ROWS].any()


def is_menu(screen: Screen, earlier: Screen) -> bool:
    """Whether most of a screen stands, as many lines of lettering on plain ground. No camera gives that."""
    drawn = (screen.change_from(earlier) < STILL_MOTION) & (screen.ink | screen.flat)
    plain, lettered = screen.flat.mean() > tuning.MENU_SHARE / 5, row_count(screen.ink) > 2 * tuning.LETTERING_ROWS
    return bool(drawn.mean() > tuning.MENU_SHARE and plain and lettered)
