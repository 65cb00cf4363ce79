"""A clip on an even clock, as a screen shows it: a picture that stays up longer is repeated."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from host_tools.score.first_pass import FirstPass
from probe.alignment.original import Digests, Frames
from probe.alignment.projections import Flags, Numbers, Values, as_bytes, as_means
from probe.alignment.thumbnails import FULL_SAMPLES, thumbnail_distances
from probe.bt1907.similarity import Floats
from probe.presentation.first_field import first_fields
from probe.presentation.presentation import PLAIN
from probe.presentation.screens import Screen, Screens, around

# The largest offset, and the longest jump, that is looked for.
SEARCH_S = 35.0


@dataclass(frozen=True)
class Slots:
    """The `picture` on screen in each period of a clip that is taken to run at `rate`. It can be an `Original`."""

    clip: FirstPass
    picture: Numbers
    rate: float

    samples = cycle = FULL_SAMPLES

    @property
    def first_lines(self) -> int | None:
        weave = self.clip.presentation.weave or (first_fields(self.clip.format) or PLAIN).weave
        return weave.first if weave else None

    @property
    def by_field(self) -> bool:
        return self.clip.presentation.weave is not None

    @property
    def size(self) -> tuple[int, int]:
        return self.clip.format.width, self.clip.format.height

    @classmethod
    def by_time(cls, clip: FirstPass) -> "Slots":
        """Follow the timestamps."""
        counts = np.maximum(1, np.rint(clip.shown_s / clip.period_s)).astype(np.int64)
        return cls(clip, np.repeat(np.arange(len(clip)), counts), 1 / clip.period_s)

    @classmethod
    def by_number(cls, clip: FirstPass) -> "Slots":
        """Give each picture one slot."""
        return cls(clip, np.arange(len(clip)), 1 / clip.period_s)

    def __len__(self) -> int:
        return len(self.picture)

    @cached_property
    def first(self) -> Flags:
        """Whether each slot is its picture's first."""
        return np.asarray(np.diff(self.picture, prepend=-1) != 0)

    @cached_property
    def duration_s(self) -> Floats:
        return np.asarray((self.clip.shown_s / np.bincount(self.picture))[self.picture])

    @cached_property
    def time_s(self) -> Floats:
        earlier = np.arange(len(self)) - np.flatnonzero(self.first)[self.picture]
        return np.asarray(self.clip.times_s[self.picture] + earlier * self.duration_s)

    def digests(self, slots: Numbers) -> Digests:
        digests = self.clip.digests.take(self.picture[slots])
        digests["time_s"] = slots / self.rate
        digests["motion"] *= self.first[slots]
        digests["still"] |= ~self.first[slots]
        return digests

    def screens(self, start_s: float, end_s: float) -> Screens:
        """A `ScreenSource`."""
        rows = np.arange(len(self._screen_times_s))[around(self._screen_times_s, start_s, end_s)]
        return Screens(list(map(Screen, self.clip.screens.take(rows), self._screen_times_s[rows].tolist())))

    @cached_property
    def _screen_times_s(self) -> Floats:
        return np.asarray(self.picture.searchsorted(self.clip.screen_pictures) / self.rate)

    def frames(self, numbers: Numbers) -> Frames:
        numbers = numbers[(numbers >= 0) & (numbers < len(self))]
        rows = self.digests(numbers)
        return Frames(numbers, rows["motion"], rows["black"], as_means(rows["sums"]), as_bytes(rows["projections"]))

    def searchable(self, near: int) -> Numbers:
        reach = round(SEARCH_S * self.rate)
        return np.arange(max(0, near - reach), min(len(self), near + reach + 1), dtype=np.int64)

    def rough_distances(self, digests: Digests, numbers: Numbers) -> Iterator[Values]:
        steps = self.clip.thumbnail_steps.take(self.picture[numbers])
        yield thumbnail_distances(digests["thumbnail"], steps, np.arange(len(numbers), dtype=np.int64))
