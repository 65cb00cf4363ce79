"""The first pass over a clip, which keeps only what alignment needs."""

import itertools
import math
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from host_tools.media.reader import Clip, Picture
from host_tools.score.looks import Looks
from host_tools.score.scanning import Scanner, luma_only
from host_tools.score.spots import SpotGrid
from host_tools.score.store import Rows
from host_tools.score.views import Converter, View
from probe.bt1907.similarity import Floats
from probe.errors import InputError
from probe.reference.reduced import R2_SHAPE, R3_SHAPE, THUMBNAIL_SIZE, thumbnail
from probe.video.frame import VideoFormat
from probe.video.shift import NO_SHIFT, Shift

_MAX_SAMPLES = 16
_SAMPLE_BYTES = 48 << 20
_LOOK_EVERY_PICTURES = 151
_EARLY_LOOKS = (3, 11, 24, 67)
_SPARSE_STEP = 5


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
    looks: Looks
    fault: str | None

    def __len__(self) -> int:
        return len(self.times_s)

    @property
    def duration_s(self) -> float:
        return float(self.times_s[-1]) + self.period_s

    @property
    def shape(self) -> float:
        """The width of the picture on a screen, over its height."""
        pixel = float(self.clip.sample_aspect_ratio or 1)
        return self.format.width / self.format.height * (1 / pixel if self.view.rotation in (90, 270) else pixel)

    @cached_property
    def period_s(self) -> float:
        """The usual time from one picture to the next."""
        stated = float(1 / self.format.rate)
        usual = float(np.median(np.diff(self.times_s))) if len(self) > 2 else stated
        # Timestamps in whole milliseconds are up to one out.
        return stated if abs(usual - stated) < 0.0011 else usual


@dataclass
class Findings:
    """The part of a survey that is not in files."""

    times_s: "array[float]" = field(default_factory=lambda: array("d"))
    motion: "array[float]" = field(default_factory=lambda: array("d"))
    samples: dict[int, Picture] = field(default_factory=dict)
    sizes: set[tuple[int, int]] = field(default_factory=set)
    looks: Looks = field(default_factory=Looks)
    fault: str | None = None


class Surveyor:
    """Surveys an open clip, a step at a time. With `reference`, it is the processed clip, and lies at `shifts`."""

    def __init__(self, view: View, clip: Clip, reference: VideoFormat | None, shifts: Iterable[Shift] = ()) -> None:
        self._view, self.clip, self.format = view, clip, view.format(clip)
        self.expected_count = clip.frame_count and clip.frame_count * view.pictures_a_frame
        self.findings = Findings()
        self._is_reference = reference is None
        self._scanner = Scanner(reference or self.format)
        self._shifts = itertools.chain(shifts, itertools.repeat(NO_SHIFT))
        self._grid = SpotGrid(self.format.width, self.format.height)
        self._r3, self._thumbnails = Rows(math.prod(R3_SHAPE)), Rows(THUMBNAIL_SIZE)
        self._spots, self._sparse_r2 = Rows(self._grid.size), Rows(math.prod(R2_SHAPE) // _SPARSE_STEP**2)
        self._sample_step = 4
        while (self.expected_count or 0) > _MAX_SAMPLES * self._sample_step and clip.stream is None:
            self._sample_step *= 2  # The length is sure, so no sample need be copied only to be dropped.

    def steps(self) -> Iterator[None]:
        """Read the clip, yielding after each picture."""
        convert = Converter(self.format)
        try:
            for picture in self._view.pictures(self.clip, chroma=False):
                self.findings.sizes.add((picture.format.width, picture.format.height))
                self._take(convert(picture) if self._is_reference else picture)
                yield
        except InputError as error:
            if not self.findings.times_s:
                raise
            self.findings.fault = str(error)

    def run(self) -> Findings:
        """Take every step, in a forked process. The findings go to the surveyor that this one is a copy of."""
        for _ in self.steps():
            pass
        for rows in (self._r3, self._thumbnails, self._spots, self._sparse_r2):
            rows.flush()
        return self.findings

    def result(self) -> Survey:
        found = self.findings
        return Survey(
            *(self._view, self.clip, self.format, np.array(found.times_s), np.array(found.motion)),
            *(self._r3, self._thumbnails, self._spots, self._sparse_r2),
            samples=found.samples,
            sizes=frozenset(found.sizes),
            looks=found.looks,
            fault=found.fault,
        )

    def _take(self, picture: Picture) -> None:
        found = self.findings
        number = len(found.times_s)
        pyramid = self._scanner.scan(picture, next(self._shifts))
        self._r3.append(pyramid.r3)
        self._thumbnails.append(thumbnail(pyramid.r3))
        if self._is_reference:
            self._spots.append(self._grid.spots(picture.luma8))
            self._sparse_r2.append(pyramid.r2[2::_SPARSE_STEP, 2::_SPARSE_STEP])
        elif number % self._sample_step == 0:
            self._keep_sample(number, picture)
        if number % _LOOK_EVERY_PICTURES == 0 or number in _EARLY_LOOKS:
            found.looks.add(picture)
        found.times_s.append(picture.time_s)
        found.motion.append(pyramid.motion)

    def _keep_sample(self, number: int, picture: Picture) -> None:
        """Keep the samples evenly spread, by dropping every second one when there are too many."""
        grey, samples = luma_only(picture), self.findings.samples
        samples[number] = Picture([grey.luma8.copy()], grey.format, grey.time_s)
        if len(samples) > max(2, min(_MAX_SAMPLES, _SAMPLE_BYTES // grey.luma8.nbytes)):
            self._sample_step *= 2
            self.findings.samples = {kept: samples[kept] for kept in samples if kept % self._sample_step == 0}
