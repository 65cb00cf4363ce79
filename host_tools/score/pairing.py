"""Two surveyed clips with their alignment, and how well they then agree."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from host_tools.score.alignment import Alignment
from host_tools.score.misfit import Numbers
from host_tools.score.survey import Survey
from probe.bt1907.levels import Levels, sample_levels, typical_levels
from probe.bt1907.similarity import Floats
from probe.reference.likeness import FLAT_VARIANCE, Likeness
from probe.reference.reduced import R3_SHAPE
from probe.video.frame import Plane
from probe.video.shift import Shift

# A picture that correlates less than this with its frame, and visibly differs, shows something else.
_MATCH_CORRELATION = 0.6
_VISIBLE_ERROR = 9.0
_VISIBLE_MOTION = 1.0
# The clips show one programme if this share of the pictures with any detail correlates this well.
_SAME_SHARE = 0.1
_SAME_CORRELATION = 0.92
_LEVEL_SAMPLES = 21
_SHAPE_TOLERANCE = 0.03
# Long enough to hold a key picture, which ends the damage of a loss.
_NEARBY_S = 3.0
# Unexplained shares below this are all alike.
FIT_FLOOR = 1e-6
# Under a fixed camera any two moments correlate well, but what changes over this many pictures does not.
_CHANGE_PICTURES = 5
_CHANGE_SAMPLES = 40
_MIN_CHANGE_VARIANCE = 1.0
_SAME_CHANGE_CORRELATION = 0.6


@dataclass(frozen=True)
class Pairing:
    """Everything that is known of a pair before it is measured. Each picture was surveyed with its row of `shifts`."""

    reference: Survey
    processed: Survey
    alignment: Alignment
    shifts: Numbers

    @property
    def usual_shift(self) -> Shift:
        return commonest(self.shifts)[0]

    @cached_property
    def inside(self) -> Numbers:
        """The pictures that have a reference frame."""
        frames = self.alignment.frames
        return np.flatnonzero((frames >= 0) & (frames < len(self.reference)))

    @property
    def offset_frames(self) -> int:
        """The reference frame of the first picture, counted on backwards if that comes before the reference."""
        alignment = self.alignment
        frame = int(alignment.frames[0])
        if frame < 0:
            frame = math.floor(alignment.positions[0] * alignment.clock.tick_s / self.reference.period_s + 1e-3)
        return frame // self.reference.view.pictures_a_frame

    @cached_property
    def _likeness(self) -> Floats:
        """For each picture inside: the correlation, the mean squared difference, and each side's variance."""
        table = np.empty((4, len(self.inside)))
        for column, picture in enumerate(self.inside.tolist()):
            like = Likeness.of(*self._r3_pair(picture))
            error = like.error(1.0) + like.level_change**2
            table[:, column] = like.correlation, error, like.reference_variance, like.processed_variance
        return table

    @cached_property
    def unmatched(self) -> NDArray[np.bool_]:
        """For each picture: whether it has a reference frame, and shows something else."""
        correlation, error, _, _ = self._likeness
        return self._spread((correlation < _MATCH_CORRELATION) & (error > _VISIBLE_ERROR))

    @property
    def blank(self) -> NDArray[np.bool_]:
        """For each picture: whether it is flat where the reference is not."""
        return self.unmatched & self._spread(self._likeness[3] < FLAT_VARIANCE)

    @property
    def wandering(self) -> NDArray[np.bool_]:
        """For each picture: whether it moves away from a frame that is held, as when a passage plays twice."""
        differs = self._spread(self._likeness[1] > _VISIBLE_ERROR) & ~self.unmatched
        return np.asarray(self.alignment.held & differs & (self.processed.motion > _VISIBLE_MOTION))

    @cached_property
    def same_programme(self) -> bool:
        correlation, _, *variances = self._likeness
        detailed = np.minimum(*variances) >= FLAT_VARIANCE
        if not detailed.any():
            return len(self.inside) > 0 and bool(self.unmatched[self.inside].mean() < 0.5)
        correlation, left = correlation[detailed], (variances[0] * (1.0 - correlation**2))[detailed]
        if np.mean(correlation >= _SAME_CORRELATION) < _SAME_SHARE:
            # A logo or a caption spoils the correlation of every picture, but not that of the changes.
            alike = self._changes_alike()
            return bool(np.median(correlation) >= _MATCH_CORRELATION and alike and np.mean(alike) > 0.5)
        if np.mean(left <= _VISIBLE_ERROR) >= _SAME_SHARE:
            return True
        alike = self._changes_alike()
        return not alike or bool(np.mean(alike) >= _SAME_SHARE)

    @property
    def same_shape(self) -> bool:
        return abs(self.reference.shape / self.processed.shape - 1) <= _SHAPE_TOLERANCE

    @property
    def misfit(self) -> float:
        """The usual share of variance that is left unexplained, for choosing between ways to read a pair."""
        known = self.unexplained[np.isfinite(self.unexplained)]
        return float(np.exp(np.log(known + FIT_FLOOR).mean())) if len(known) else 1.0

    def best_fit(self, near: int | None = None) -> float:
        """The least share that any picture leaves unexplained, or any within a few seconds of picture `near`."""
        reach = round(_NEARBY_S / self.processed.period_s)
        pictures = slice(None) if near is None else slice(max(0, near - reach), near + reach + 1)
        return float(self.unexplained[pictures].min(initial=math.inf))

    @cached_property
    def unexplained(self) -> Floats:
        """For each picture, the share of its frame's variance; infinite where there is no frame with any detail."""
        correlation, _, reference_variance, _ = self._likeness
        shares = np.full(len(self.processed), math.inf)
        shares[self.inside] = np.where(reference_variance >= FLAT_VARIANCE, 1 - correlation.clip(0, 1) ** 2, math.inf)
        return shares

    def levels(self, pictures: Numbers) -> Levels:
        """The gain and offset of these pictures, which are inside."""
        chosen = pictures[:: max(1, len(pictures) // _LEVEL_SAMPLES)].tolist()
        return typical_levels(sample_levels(*self._r3_pair(picture)) for picture in chosen)

    def _changes_alike(self) -> list[bool]:
        """For some moments at which the processed clip moves: whether it moves as the reference does."""
        starts = self.inside[:-_CHANGE_PICTURES]
        alike = []
        for picture in starts[:: len(starts) // _CHANGE_SAMPLES + 1].tolist():
            change = np.subtract(self._r3_pair(picture + _CHANGE_PICTURES), self._r3_pair(picture), dtype=np.float32)
            (reference_variance, covariance), (_, variance) = np.cov(change.reshape(2, -1))
            held = self.alignment.held[picture + _CHANGE_PICTURES]
            if variance >= _MIN_CHANGE_VARIANCE and (held or reference_variance >= _MIN_CHANGE_VARIANCE):
                alike.append(covariance > _SAME_CHANGE_CORRELATION * math.sqrt(reference_variance * variance))
        return alike

    def _r3_pair(self, picture: int) -> tuple[Plane, Plane]:
        frame = int(self.alignment.frames[picture])
        return self.reference.r3[frame].reshape(R3_SHAPE), self.processed.r3[picture].reshape(R3_SHAPE)

    def _spread(self, flags: NDArray[np.bool_]) -> NDArray[np.bool_]:
        spread = np.zeros(len(self.processed), bool)
        spread[self.inside] = flags
        return spread


def commonest(shifts: Numbers) -> list[Shift]:
    """The different rows of `shifts`, the commonest first."""
    return [shift for shift, _ in Counter((x, y) for x, y in shifts.tolist()).most_common()]
