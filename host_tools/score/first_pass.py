"""The first pass over a clip, which keeps only what alignment needs."""

import itertools
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from host_tools.media.reader import Clip, Picture
from host_tools.score.converter import Converter
from host_tools.score.disk_rows import Rows
from host_tools.score.interlace_detection import ScanStatistics
from host_tools.score.scanning import Scanner, luma_only
from host_tools.score.views import View
from probe.alignment.projections import MEAN_COUNT, Numbers, project
from probe.alignment.stillness import Stillness, is_black
from probe.alignment.thumbnails import FULL_SAMPLES, THUMBNAIL_SIZE, as_steps, thumbnail
from probe.bt1907.similarity import Floats
from probe.errors import InputError
from probe.presentation.presentation import PLAIN, Presentation, Weave
from probe.presentation.run import Run
from probe.presentation.scaling_loss import NO_LOSS, ScalingLoss
from probe.presentation.screens import ScreenClock
from probe.presentation.tuning import RUN_PICTURES, RUN_S
from probe.reference.reduced import R2_SHAPE
from probe.video.frame import Chroma, Plane, VideoFormat
from probe.video.shift import NO_SHIFT, Shift

_MAX_SAMPLES, _MAX_RUNS = 16, 5
_CHROMA_STEP = 6
_SAMPLE_BYTES = 48 << 20
_INSPECT_EVERY_PICTURES = 151
_EARLY_INSPECTIONS = (3, 11, 24, 67)
_DIGEST = np.dtype(
    [
        ("time_s", np.float64),
        ("motion", np.float64),
        ("still", np.bool_),
        ("black", np.bool_),
        ("projections", np.int16, FULL_SAMPLES),
        ("sums", np.uint16, MEAN_COUNT),
        ("thumbnail", np.uint8, THUMBNAIL_SIZE),
    ],
    align=True,
)


@dataclass(frozen=True)
class FirstPass:
    """Each picture's time and digest. `fault` says why the clip ended too soon, if it did.

    A reference has `thumbnail_steps` to search by.
    A processed clip has `samples`, a few whole pictures by their numbers, and a few `runs` at R2.
    Its `screens` are the R2 of the `screen_pictures`.
    Those `as_shown` are from a pass that undid no shift.
    """

    view: View
    clip: Clip
    format: VideoFormat
    times_s: Floats
    digests: Rows
    thumbnail_steps: Rows
    samples: dict[int, Picture]
    sizes: frozenset[tuple[int, int]]
    scan_statistics: ScanStatistics
    runs: list[Run]
    runs_as_shown: list[Run]
    screens: Rows
    screen_pictures: Numbers
    fault: str | None

    def __len__(self) -> int:
        return len(self.times_s)

    @property
    def presentation(self) -> Presentation:
        return self.view.presentation or PLAIN

    @cached_property
    def scaling_loss(self) -> ScalingLoss:
        presentation = self.view.presentation
        if self.view.fields:
            size = self.format.width, self.format.height
            presentation = replace(presentation or Presentation(size), weave=Weave("interlaced"))
        return ScalingLoss.of(presentation, self.view.shown.format(self.clip)) if presentation else NO_LOSS

    @property
    def duration_s(self) -> float:
        return float(self.times_s[-1]) + self.period_s

    @property
    def shown_s(self) -> Floats:
        """How long each picture stays up."""
        return np.diff(self.times_s, append=self.duration_s)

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
    """The part of a first pass that is not in files."""

    times_s: "array[float]" = field(default_factory=lambda: array("d"))
    samples: dict[int, Picture] = field(default_factory=dict)
    sizes: set[tuple[int, int]] = field(default_factory=set)
    scan_statistics: ScanStatistics = field(default_factory=ScanStatistics)
    runs: dict[int, list[Plane]] = field(default_factory=dict)
    chroma: dict[int, list[tuple[int, Chroma]]] = field(default_factory=dict)
    screen_pictures: "array[int]" = field(default_factory=lambda: array("q"))
    fault: str | None = None


class FirstPassReader:
    """Reads an open clip, a step at a time. With `reference`, it is the processed clip, and lies at `shifts`."""

    def __init__(self, view: View, clip: Clip, reference: VideoFormat | None, shifts: Iterable[Shift] = ()) -> None:
        self._view, self.clip, self.format = view, clip, view.format(clip)
        self.expected_count = clip.frame_count and int(clip.frame_count * view.pictures_a_frame)
        self.findings = Findings()
        self._is_reference = reference is None
        self._scanner = Scanner(reference or self.format)
        self._shifts = itertools.chain(shifts, itertools.repeat(NO_SHIFT))
        self._digests, self._thumbnail_steps = Rows(_DIGEST), Rows((np.uint8, THUMBNAIL_SIZE))
        self._screens, self._screen_clock = Rows((np.uint8, R2_SHAPE)), ScreenClock()
        self._stillness = Stillness()
        self._sample_step, self._run_step = 4, RUN_PICTURES
        while (self.expected_count or 0) > _MAX_RUNS * self._run_step:
            self._run_step *= 2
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
        """Take every step, in a forked process. The findings go to the reader that this one is a copy of."""
        for _ in self.steps():
            pass
        for rows in (self._digests, self._thumbnail_steps):
            rows.flush()
        return self.findings

    def result(self) -> FirstPass:
        found = self.findings
        runs = [
            Run(np.array(run), start + np.arange(len(run)), self.format, tuple(found.chroma[start]))
            for start, run in found.runs.items()
        ]
        return FirstPass(
            *(self._view, self.clip, self.format, np.array(found.times_s), self._digests, self._thumbnail_steps),
            samples=found.samples,
            sizes=frozenset(found.sizes),
            scan_statistics=found.scan_statistics,
            runs=runs,
            runs_as_shown=runs,
            screens=self._screens,
            screen_pictures=np.array(found.screen_pictures, np.int64),
            fault=found.fault,
        )

    def _take(self, picture: Picture) -> None:
        found = self.findings
        number = len(found.times_s)
        shift = next(self._shifts)
        pyramid = self._scanner.scan(picture, shift)
        if not self._is_reference:
            self._keep_in_run(number, pyramid.r2, picture)
            if self._screen_clock.is_due(pyramid.motion, number / float(self.format.rate)):
                self._screens.append(pyramid.r2)
                found.screen_pictures.append(number)
        (projections, sums), small = project(pyramid.r2), thumbnail(pyramid.r3)
        flags = self._stillness.is_still(pyramid), is_black(pyramid.mean_level, pyramid.level_spread)
        self._digests.append(np.array((0.0, pyramid.motion, *flags, projections[:FULL_SAMPLES], sums, small), _DIGEST))
        if self._is_reference:
            self._thumbnail_steps.append(as_steps(small))
        elif number % self._sample_step == 0:
            self._keep_sample(number, picture)
        if number % _INSPECT_EVERY_PICTURES == 0 or number in _EARLY_INSPECTIONS:
            found.scan_statistics.add(picture)
        found.scan_statistics.fields.observe(picture.luma8, picture.format)
        found.times_s.append(picture.time_s)

    def _keep_in_run(self, number: int, r2: Plane, picture: Picture) -> None:
        """Runs are evenly spread in the same way as samples."""
        runs, place = self.findings.runs, number % self._run_step
        if not place:
            runs[number], self.findings.chroma[number] = [], []
        if place < min(RUN_PICTURES, RUN_S * self.format.rate) and number - place in runs:
            runs[number - place].append(r2.copy())
            if place % _CHROMA_STEP == _CHROMA_STEP // 2 and (sample := picture.sample_chroma()) is not None:
                self.findings.chroma[number - place].append((number, sample))
        if len(runs) > _MAX_RUNS:
            self._run_step *= 2
            self.findings.runs = {start: run for start, run in runs.items() if start % self._run_step == 0}

    def _keep_sample(self, number: int, picture: Picture) -> None:
        """Keep the samples evenly spread, by dropping every second one when there are too many."""
        grey, samples = luma_only(picture), self.findings.samples
        samples[number] = Picture([grey.luma8.copy()], grey.format, grey.time_s)
        if len(samples) > max(2, min(_MAX_SAMPLES, _SAMPLE_BYTES // grey.luma8.nbytes)):
            self._sample_step *= 2
            self.findings.samples = {kept: samples[kept] for kept in samples if kept % self._sample_step == 0}
