"""Two clips with their alignment, and how well they then agree."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from host_tools.score.alignment import Alignment
from host_tools.score.first_pass import FirstPass
from probe.alignment import tuning
from probe.alignment.levels import Levels, sample_levels, typical_levels
from probe.alignment.projections import MEAN_COUNT, Bytes, Flags, Numbers, Values, as_means
from probe.bt1907.similarity import Floats
from probe.video.shift import Shift

_LEVEL_PICTURES = 21
_SHAPE_TOLERANCE = 0.03


@dataclass(frozen=True)
class Pairing:
    """Everything that is known of a pair before it is measured. Each picture was read with its row of `shifts` undone.

    A `literal` one follows BT.1907's text, which corrects no levels and scores every picture. `strangers` were
    found not to show one programme, and are laid side by side from their starts.
    """

    alignment: Alignment
    shifts: Numbers
    literal: bool = False
    strangers: bool = False

    @property
    def reference(self) -> FirstPass:
        return self.alignment.reference.clip

    @property
    def processed(self) -> FirstPass:
        return self.alignment.processed.clip

    @property
    def usual_shift(self) -> Shift:
        return commonest(self.shifts)[0]

    @cached_property
    def inside(self) -> Numbers:
        """The pictures that have a reference frame."""
        return np.flatnonzero(self.alignment.of_pictures("inside"))

    @property
    def offset_frames(self) -> int:
        """The reference frame of the first picture, counted on backwards if that comes before the reference."""
        slot = int(self.alignment.shown[0])
        return self.reference.view.frames_of(slot if slot < 0 else int(self.alignment.frames[0]))

    @cached_property
    def detailed(self) -> Flags:
        """For each picture: whether it has a reference frame, and is not flat."""
        return np.asarray(self.alignment.of_pictures("inside") & ~self.alignment.of_pictures("flat"))

    @cached_property
    def unmatched(self) -> Flags:
        """For each picture: whether it has a reference frame, and shows something else."""
        return np.asarray(self.alignment.of_pictures("inside") & ~self.alignment.of_pictures("related"))

    @cached_property
    def same_programme(self) -> bool:
        """Some passage was found beyond doubt; or the clip mostly stands still, on frames of the reference."""
        table = self.alignment.table[self.alignment.table["inside"]]
        standing = table["related"] & (table["still"] | table["flat"] | (table["distance"] < tuning.NOISE_CAP / 2))
        overlap = min(len(self.alignment.table), len(self.alignment.reference))
        return not self.strangers and bool(self.alignment.locked or 2 * standing.sum() > overlap)

    @property
    def same_shape(self) -> bool:
        return abs(self.reference.shape / self.processed.shape - 1) <= _SHAPE_TOLERANCE

    @cached_property
    def errors(self) -> Floats:
        """Each detailed picture's squared error in the block means; infinite for the others."""
        return np.where(self.detailed, self.alignment.of_pictures("error").astype(np.float64), math.inf)

    @property
    def misfit(self) -> float:
        """The usual share of variance that is left unexplained, for choosing between ways to read a pair."""
        variances = self.alignment.of_pictures("variance")[self.detailed]
        shares = (self.errors[self.detailed] + tuning.MOTION_FLOOR**2) / variances
        return float(np.exp(np.log(shares).mean())) if len(shares) else math.inf

    def best_error(self, near: int | None = None) -> float:
        """The least of `errors`, or the least within a few seconds of picture `near`."""
        reach = round(tuning.KEY_PICTURE_S / self.processed.period_s)
        pictures = slice(None) if near is None else slice(max(0, near - reach), near + reach + 1)
        return float(self.errors[pictures].min(initial=math.inf))

    def levels(self, pictures: Numbers) -> Levels:
        """The gain and offset of these pictures, which are inside."""
        if self.literal:
            return Levels()
        chosen = pictures[:: max(1, len(pictures) // _LEVEL_PICTURES)]
        sent = as_means(self.reference.digests.take(self.alignment.frames[chosen])["sums"])
        seen, visible = as_means(self.processed.digests.take(chosen)["sums"]), ~self.masked(chosen)[:, :MEAN_COUNT]
        return typical_levels(
            sample_levels(*row) for row in zip(_kept(sent, visible), _kept(seen, visible), strict=True)
        )

    def masked(self, pictures: Numbers | int) -> Flags:
        """Which blocks of each picture are left out, in the order in which they are sampled."""
        return np.unpackbits(self._masked[pictures], axis=-1).view(np.bool_)

    @cached_property
    def _masked(self) -> Bytes:
        return self.alignment.of_pictures("masked")

    @cached_property
    def shown(self) -> Flags:
        """The blocks that lie inside the processed picture."""
        return self.processed.presentation.geometry.blocks_shown()

    @property
    def distance(self) -> float:
        """The usual distance of a picture from its frame, for choosing between presentations."""
        distances = self.alignment.of_pictures("distance")[self.detailed]
        return float(np.exp(np.log(distances).mean())) if len(distances) and self.same_programme else math.inf


def _kept(rows: Values, visible: Flags) -> Iterator[Values]:
    return (row[kept] for row, kept in zip(rows, visible, strict=True))


def commonest(shifts: Numbers) -> list[Shift]:
    """The different rows of `shifts`, the commonest first."""
    return [shift for shift, _ in Counter((x, y) for x, y in shifts.tolist()).most_common()]
