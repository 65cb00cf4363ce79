"""Which blocks are compared: those that the picture shows, and that no overlay covers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cy_kernels.pyramid import EDGE_BANDS
from probe.alignment.original import Digests, Frames, Original
from probe.alignment.pairs import Pairs
from probe.alignment.projections import (
    BLOCK_CORNERS,
    BLOCK_GRID,
    BLOCK_SIDE,
    MEAN_COUNT,
    Flags,
    Numbers,
    Values,
    as_means,
)
from probe.alignment.tuning import ALIKE_MEANS, MOTION_FLOOR, NEAR_FRAMES, RELATED_MEANS, SURPRISE
from probe.bt1907.similarity import BLOCK_COUNT
from probe.presentation import tuning
from probe.presentation.overlays import (
    Grid,
    History,
    Hits,
    Pictures,
    as_grid,
    densest_rows,
    grown,
    is_graphic,
    is_overlay,
    regions,
    stands,
)
from probe.reference.reduced import R2_SHAPE

# Pictures from before a batch, in which an overlay that it shows may have come.
_EARLIER_PICTURES = 16


class Mask:
    """The `shown` blocks lie inside the picture, and the `named` ones are always covered.

    `visible` has the blocks to compare, or is None for all. `covered_bands` keeps the edges of overlays out of the
    blockiness: see `Pyramid.leave_out`. The last pairs `had_menu` if one was up before them, and so perhaps in them.
    """

    def __init__(self, shown: Flags, named: Flags | bool = False) -> None:
        self._shown = shown
        self._named_until_s = np.where(np.broadcast_to(named, BLOCK_COUNT), math.inf, -math.inf)
        self._until_s = self._named_until_s.copy()
        self._count = 0
        self._mean_error: float | None = None
        self._earlier: Pictures | None = None
        self.had_menu = False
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
        now_s, hits, before = float(pairs.figure("time_s")[-1]), self._hits(pairs), self._covered
        # Until every block's mean has been compared once, an overlay may turn up that was there all along.
        early = -(-MEAN_COUNT // pairs.frames.means.shape[1]) - self._count
        self._count += len(pairs.rows)
        self.had_menu = self.menu
        if len(hits.rows):
            self._extend(hits, pairs, early, now_s + tuning.OVERLAY_HOLD_S)
        elif self.menu:
            self._until_s = self._named_until_s.copy()
        self._earlier = self._pictures(pairs.digests, pairs.rows[-_EARLIER_PICTURES:], _EARLIER_PICTURES)
        self._until_s[self._until_s < now_s] = -math.inf
        changed = not np.array_equal(before, self._covered)
        if changed:
            self._publish()
        return changed

    @property
    def _covered(self) -> Flags:
        return np.asarray(self._until_s > -math.inf)

    def _publish(self) -> None:
        visible = self._shown & ~self._covered
        self.visible = None if visible.all() or not visible.any() else visible
        self.covered_share = float(self._covered[self._shown].sum() / max(1, self._shown.sum()))
        self.covered_bands = bands_of(self._covered)

    def _extend(self, hits: Hits, pairs: Pairs, early: int, until_s: float) -> None:
        """Mask the overlays that are still there, and the new ones, until this time."""
        pictures = self._pictures(pairs.digests, pairs.rows)
        earlier = len(pictures.sums) - len(pairs.rows)
        hits = hits._replace(rows=hits.rows + earlier)
        if self.menu and not self._is_menu(self._covered[BLOCK_GRID], hits, pairs, pictures):
            self._until_s = self._named_until_s.copy()
        covered = self._covered
        kept = grown(as_grid(hits.blocks[covered[hits.blocks]]), 2) & covered[BLOCK_GRID]
        # A picture that stands while the original moves by more than noise is frozen, and its errors are damage.
        frozen = pairs.figure("still") & (
            pairs.frames.motion[pairs.frame_rows] > 2 * np.median(np.abs(pairs.differences))
        )
        new = hits.select(
            ~(covered[hits.blocks] | frozen[hits.rows - earlier]) & (hits.of_mean | (hits.errors > tuning.GROSS_ERROR))
        )
        for box in (kept, *self._overlays(new, covered[BLOCK_GRID], pairs, pictures, earlier + early)):
            self._until_s[BLOCK_GRID[box]] = np.maximum(self._until_s[BLOCK_GRID[box]], until_s)

    def _hits(self, pairs: Pairs) -> Hits:
        """Samples whose error is half gross or more. That keeps an overlay masked, but does not start a mask."""
        means, parts = np.abs(pairs.mean_differences), []
        typical = float(np.median(means))
        # It rises slowly, since a menu is most of the picture.
        self._mean_error = min(typical, SURPRISE * (self._mean_error or typical) + MOTION_FLOOR)
        limits = tuning.GROSS_ERROR / 2, tuning.GROSS_MEAN_RATIO * max(self._mean_error, 0.5)
        for errors, limit, cycle in zip(
            (np.abs(pairs.differences), means), limits, (BLOCK_COUNT, MEAN_COUNT), strict=True
        ):
            rows, columns = np.nonzero(errors > limit)
            blocks = (pairs.numbers[rows] * errors.shape[1] + columns) % cycle
            of_mean = np.full(len(rows), cycle == MEAN_COUNT)
            adds = ~of_mean if cycle == MEAN_COUNT else pairs.adds_detail(rows, columns)
            parts.append((rows, blocks, errors[rows, columns], of_mean, adds))
        hits = Hits._make(map(np.concatenate, zip(*parts, strict=True)))
        return hits.select(self._shown[hits.blocks] & ~pairs.figure("black")[hits.rows])

    def _overlays(self, hits: Hits, covered: Grid, pairs: Pairs, pictures: Pictures, early_rows: int) -> Iterator[Grid]:
        rates = pairs.frames.projections.shape[1] / BLOCK_COUNT, pairs.frames.means.shape[1] / BLOCK_COUNT
        if (hits.rows < early_rows).any():
            # A tone curve, which is not known yet, leaves gross errors in the means too.
            hits = hits.select(~hits.of_mean)
        waiting = [(box, own, False) for box, own in regions(hits)]
        for box, own, amid_damage in waiting:
            history: History = "amid damage" if amid_damage else "unknown" if own.rows.min() < early_rows else "new"
            band = np.asarray(covered.any(axis=1))
            if band[box.any(axis=1)].all() and (grown(box) & covered).any():
                history = "adjoining"
            if is_overlay(box, own, pictures, rates, history):
                area = grown(box) & (band[:, None] | (history != "adjoining"))
                # A menu needs no margin, and what shows beside it is the best evidence.
                area = box if (box | covered).mean() > tuning.MENU_SHARE else area
                if self._is_credible(area, covered, own, pairs, pictures):
                    covered = covered | area
                    yield area
            elif not amid_damage and box.any(axis=1).sum() > tuning.LETTERING_ROWS:
                waiting += [(*part, True) for part in regions(densest_rows(own.select(~own.of_mean)))]

    def _is_credible(self, area: Grid, covered: Grid, hits: Hits, pairs: Pairs, pictures: Pictures) -> bool:
        if (area | covered).mean() > tuning.MENU_SHARE:
            return self._is_menu(area | covered, hits, pairs, pictures)
        # Where all else is blank, the picture has gone; and with it what the original shows here.
        means = as_means(pictures.sums[-1, BLOCK_GRID[~area & (BLOCK_GRID < MEAN_COUNT)]])
        lettered = pictures.detail(hits.rows, hits.blocks).mean() > tuning.LETTERING_CONTRAST / 2
        return bool(lettered or means.std() > ALIKE_MEANS)

    def _is_menu(self, area: Grid, hits: Hits, pairs: Pairs, pictures: Pictures) -> bool:
        """Another programme covers the picture too. A menu leaves some of this one, or is plainly a graphic."""
        if not stands(hits, pictures):
            return False
        rest = self._shown.copy()
        rest[BLOCK_GRID[area]] = False
        if rest.any():
            rows = hits.rows - (len(pictures.sums) - len(pairs.rows))
            pairs = pairs.select(slice(int(np.quantile(rows, 0.05)), None))
            outside, under = (pairs.with_visible(part).fit().pooled() for part in (rest, self._shown & ~rest))
            limit = RELATED_MEANS
            if outside.distance < limit * min(outside.chance, under.distance) and under.distance > limit * under.chance:
                return True
        return is_graphic(pictures, np.unique(hits.blocks[~hits.of_mean & (hits.errors > tuning.GROSS_ERROR)]))

    def _pictures(self, digests: Digests, rows: Numbers, most: int | None = None) -> Pictures:
        """These pictures behind the earlier ones. Two projections of each block are what every evidence keeps."""
        parts = (
            digests["projections"][rows, : 2 * BLOCK_COUNT].reshape(len(rows), -1, BLOCK_COUNT),
            digests["sums"][rows],
        )
        if self._earlier is None or (most and len(rows) >= most):
            return Pictures(*parts)
        return Pictures._make(np.concatenate(pair)[-(most or 0) :] for pair in zip(self._earlier, parts, strict=True))


def shows_menu(digests: Digests) -> bool:
    """Whether pictures that match nothing end in a menu. Something must move beside it, or it is a freeze."""
    last = digests[-NEAR_FRAMES:]
    if len(last) < NEAR_FRAMES or last["still"].all():
        return False
    pictures = Pictures(last["projections"][:, : 2 * BLOCK_COUNT].reshape(len(last), -1, BLOCK_COUNT), last["sums"])
    return is_graphic(pictures, np.arange(BLOCK_COUNT))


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
