"""The first pass over a clip, which keeps only what alignment needs."""

import itertools
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from host_tools.media.reader import Clip, Picture
from host_tools.score.scanning import NO_SHIFT, Scanner, Shift, luma_only
from host_tools.score.spots import SpotGrid
from host_tools.score.store import Rows
from host_tools.score.views import Converter, View
from probe.bt1907.similarity import Floats
from probe.errors import InputError
from probe.reference.reduced import thumbnail
from probe.video.frame import VideoFormat

_MAX_SAMPLES = 16
_SAMPLE_BYTES = 48 << 20


@dataclass(frozen=True)
class Survey:
    """A clip at R3, with each picture's time and the motion into it. `fault` says why it ended too soon, if it did.

    A reference has `spots` for finding the shift, and `sparse_r2`, every fifth pixel of every fifth row of R2.
    A processed clip has `samples`, a few whole pictures by their numbers.
    """

    view: View
    clip: Clip
    format: VideoFormat
    times_s: Floats
    motion: Floats
    r3: Rows
    thumbnails: Rows
    spots: Rows
    sparse_r2: Rows
    samples: dict[int, Picture]
    sizes: frozenset[tuple[int, int]]
    fault: str | None

    def __len__(self) -> int:
        return len(self.times_s)

    @property
    def duration_s(self) -> float:
        return float(self.times_s[-1]) + self.period_s

    @cached_property
    def period_s(self) -> float:
        """The usual time from one picture to the next."""
        stated = float(1 / self.format.rate)
        usual = float(np.median(np.diff(self.times_s))) if len(self) > 2 else stated
        # Timestamps in whole milliseconds are up to one out.
        return stated if abs(usual - stated) < 0.0011 else usual


class Surveyor:
    """Surveys an open clip, a step at a time. With `reference`, it is the processed clip, and lies at `shifts`."""

    def __init__(self, view: View, clip: Clip, reference: VideoFormat | None, shifts: Iterable[Shift] = ()) -> None:
        self._view, self._clip, self.format = view, clip, view.format(clip)
        self.expected_count = clip.frame_count and clip.frame_count * view.pictures_a_frame
        self._is_reference = reference is None
        self._scanner = Scanner(reference or self.format)
        self._shifts = itertools.chain(shifts, itertools.repeat(NO_SHIFT))
        self._grid = SpotGrid(self.format.width, self.format.height)
        self._times_s, self._motion = array("d"), array("d")
        self._r3, self._thumbnails, self._spots, self._sparse_r2 = Rows(), Rows(), Rows(), Rows()
        self._samples: dict[int, Picture] = {}
        self._sample_step = 4
        self._sizes: set[tuple[int, int]] = set()
        self._fault: str | None = None

    def steps(self) -> Iterator[None]:
        """Read the clip, yielding after each picture."""
        convert = Converter(self.format)
        try:
            for picture in self._view.pictures(self._clip, chroma=False):
                self._sizes.add((picture.format.width, picture.format.height))
                self._take(convert(picture) if self._is_reference else picture)
                yield
        except InputError as error:
            if not self._times_s:
                raise
            self._fault = str(error)

    def result(self) -> Survey:
        return Survey(
            *(self._view, self._clip, self.format, np.array(self._times_s), np.array(self._motion)),
            *(self._r3, self._thumbnails, self._spots, self._sparse_r2),
            samples=self._samples,
            sizes=frozenset(self._sizes),
            fault=self._fault,
        )

    def _take(self, picture: Picture) -> None:
        pyramid = self._scanner.scan(picture, next(self._shifts))
        self._r3.append(pyramid.r3)
        self._thumbnails.append(thumbnail(pyramid.r3))
        if self._is_reference:
            self._spots.append(self._grid.spots(picture.luma8))
            self._sparse_r2.append(pyramid.r2[2::5, 2::5])
        elif len(self._times_s) % self._sample_step == 0:
            self._keep_sample(picture)
        self._times_s.append(picture.time_s)
        self._motion.append(pyramid.motion)

    def _keep_sample(self, picture: Picture) -> None:
        """Keep the samples evenly spread, by dropping every second one when there are too many."""
        grey = luma_only(picture)
        self._samples[len(self._times_s)] = Picture([grey.luma8.copy()], grey.format, grey.time_s)
        if len(self._samples) > max(2, min(_MAX_SAMPLES, _SAMPLE_BYTES // grey.luma8.nbytes)):
            self._sample_step *= 2
            self._samples = {number: kept for number, kept in self._samples.items() if number % self._sample_step == 0}
