"""Finds the presentation of a run of pictures, from the evidence that any original has: block means and projections."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cy_kernels.pyramid import Pyramid
from probe.alignment.original import Original
from probe.alignment.tuning import ALIKE_MEANS, SIGNIFICANCE
from probe.bt1907.similarity import Floats
from probe.measurement import Matrix
from probe.presentation import tuning
from probe.presentation.mean_fit import fit_means
from probe.presentation.presentation import EDGE_PIXELS, Axis, Geometry, Presentation, Size, Weave, cadence
from probe.presentation.projection_fit import NO_FIT, Agreement, ProjectionFit, geometry_of
from probe.presentation.resemblance import resemblances
from probe.presentation.restorer import Restorer
from probe.presentation.run import Run, RunFrames
from probe.presentation.tone import ToneFit, fit_tone
from probe.presentation.weaves import likely_weaves, stays_interlaced
from probe.reference.reduced import R2_SHAPE
from probe.video.frame import Frame

# Limits of work: Gauss-Newton steps on the means and on the projections, and moves along a pan.
_MEAN_STEPS, _PROJECTION_STEPS, _WALKS = 5, 6, 4
_PULL_DOWN_PICTURES = 15
_MATRICES: tuple[Matrix | None, ...] = ("bt601", None, "bt709")
_ALIKE_MISFIT = math.log1p((ALIKE_MEANS / tuning.MEAN_NOISE) ** 2) / 2


class Trial(NamedTuple):
    """A presentation with the frame at the run's start, how it fits, and the standard errors of its geometry."""

    presentation: Presentation
    start: int
    score: Agreement
    doubts: Floats
    fit: ProjectionFit

    @property
    def credible(self) -> bool:
        return self.score.distance < tuning.CREDIBLE_SHARE * self.score.chance

    @property
    def close(self) -> bool:
        return self.score.distance < tuning.CLOSE_SHARE * self.score.chance

    def beats(self, other: "Trial", margin: float = tuning.MARGIN) -> bool:
        return self.score.gain_over(other.score) > max(margin, self.score.doubt_beside(other.score))


class Proposal(NamedTuple):
    """The `best` presentation beside the `present` one. It is `settled` if the pictures could tell every part of it."""

    best: Trial
    present: Trial
    settled: bool
    scan_open: bool

    @property
    def tones(self) -> Floats | None:
        """The evidence on the tone curve, with this run's added."""
        return self.best.fit.tone.evidence

    @property
    def is_near(self) -> bool:
        """Whether the present geometry fits, to within a pixel of the source."""
        best, present = self.best.presentation, self.present.presentation
        pixels = np.abs(np.ravel(best.geometry) - np.ravel(present.geometry)) * np.repeat(best.size, 2) / (2, 1, 2, 1)
        return self.present.credible and bool(pixels.max() < 1 - tuning.PRECISION)


def find_presentation(
    original: Original,
    run: Run,
    present: Presentation,
    start: int | None,
    tones: Floats | None = None,
    *,
    afresh: bool = False,
) -> Proposal | None:
    """Look at a run, which begins with about frame `start` if that is known. None if it is of another programme.

    `tones` is what earlier runs have shown of the tone curve: see `Proposal`.

    With `afresh`, all times are tried even if the present geometry fits: on a steady zoom, a wrong pair of them does.
    """
    size = original.size or (run.video.width, run.video.height)
    present = replace(present, size=size, interlaced=stays_interlaced(original, run.video))
    weaves = [w for w in likely_weaves(original, run.video) if run.has_frames(w)]
    if not weaves:
        return None
    weave = next((w for w in weaves if cadence(w) == cadence(present.weave)), weaves[0])
    looker = _Looker(original, run, present, tones)
    sequence = run.as_frames(weave, original.rate)
    located = looker.locate(
        sequence, start, afresh=afresh and present.as_shift(size) is None and present.geometry != Geometry()
    )
    if located is None:
        return None
    geometry, number = located
    staying = looker.trial(sequence, weave, present.geometry, number, fitted=False)
    if start is not None and abs(start - number) > 1:
        on_time = looker.trial(sequence, weave, present.geometry, start, fitted=False)
        staying = staying if staying.beats(on_time, 0.0) else on_time
    # A present weave that this original rules out fits nothing.
    possible = cadence(weave) == cadence(present.weave)
    staying = staying._replace(presentation=present, score=staying.score if possible else NO_FIT)
    trials = [
        looker.trial(sequence if each == weave else run.as_frames(each, original.rate), each, geometry, number)
        for each in weaves
    ]
    best = first = trials[weaves.index(weave)]
    for trial in trials:
        margin, other = tuning.MARGIN * (best is first), trial.presentation.weave
        if best is first and weave is None and other and other.scan == "deinterlaced":
            # Weaving does no harm to frames that are shown twice, and takes away some of their noise.
            margin = tuning.DECISIVE_MARGIN / 3 if run.repeats(other) else tuning.MARGIN / 4
        if trial.beats(best, margin):
            best = trial
    if staying.beats(best, 0.0) and (geometry, number) != (present.geometry, staying.start):
        # The means have misled, as a few may.
        best = looker.trial(sequence, weave, present.geometry, staying.start)
    told = len(trials) == 1 or any(best.beats(trial) for trial in trials)
    if weaves[-1] and weaves[-1].scan == "pull_down" and not best.presentation.weave:
        # Where little moves, the pictures that mix two frames fit either; and a short run has only one or two.
        told = told and len(run.numbers) >= _PULL_DOWN_PICTURES and run.change() > best.score.distance
    if best.presentation.weave and best.presentation.weave.scan == "deinterlaced" and original.first_lines is None:
        best, told = looker.with_field_order(best, told)
    sure = bool((best.doubts * np.repeat(size, 2) / np.repeat(R2_SHAPE[::-1], 2)).max() < tuning.PRECISION)
    return Proposal(best, staying, told and sure and best.credible and not staying.beats(best), not told)


class _Looker:
    def __init__(self, original: Original, run: Run, present: Presentation, tones: Floats | None) -> None:
        self._original, self._run, self._present, self._tones = original, run, present, tones

    def locate(self, sequence: RunFrames, start: int | None, *, afresh: bool) -> tuple[Geometry, int] | None:
        """The geometry and the time, by the block means."""
        original, trials = self._original, []
        if start is not None:
            trials = [(self._present.geometry, start)]
            geometry, number, misfit = self._best(sequence, trials, 1, 0)
            # The search that follows is the dearest part of a look, and a few pictures misfit more by chance.
            if misfit < _ALIKE_MISFIT / 2 * (1 + len(sequence.places) ** -0.5) and not afresh:
                return geometry, number
        trials += resemblances(original, sequence, start or 0)
        if not trials:
            return None
        reach, last = max(1, round(tuning.DELAY_REACH_S * original.rate)), None
        for _ in range(_WALKS):
            geometry, number, _ = self._best(sequence, trials, reach, _MEAN_STEPS)
            if last is not None and abs(number - last) < reach:
                break
            trials, last = [(geometry, number)], number
        # An axis along which the scene varies little has false minima, so each is started afresh at every scale.
        others = [geometry._replace(**{name: Axis(scale)}) for name in Geometry._fields for scale in tuning.SCALES]
        return self._best(sequence, [(each, number) for each in (geometry, *others)], 0, _MEAN_STEPS)[:2]

    def trial(
        self, sequence: RunFrames, weave: Weave | None, geometry: Geometry, start: int, *, fitted: bool = True
    ) -> Trial:
        """Try a weave near a geometry and a time. Unless it is `fitted`, it has that geometry and the present tone."""
        original, present = self._original, self._present
        starts = start + np.arange(-1, 2)
        geometries = np.tile(np.ravel(geometry), (len(starts), 1))
        means = fit_means(original, sequence, geometries, starts, 2 if fitted and geometry != present.geometry else 0)
        row = int((means.misfits + _off_centre(means.geometries)).argmin())
        start, geometry = int(starts[row]), geometry_of(means.geometries[row])
        tone = fit_tone(means.blocks(row), present.tone, self._tones)
        if not fitted:
            tone = ToneFit(present.tone, tone.present_gain)
        fit, doubts = ProjectionFit(original, sequence, start, tone), np.zeros(4)
        for _ in range(_PROJECTION_STEPS * fitted):
            last, (geometry, doubts, _) = geometry, fit.step(geometry)
            moved = np.abs(np.ravel(geometry) - np.ravel(last)) * EDGE_PIXELS
            if (moved < doubts + 0.02).all():
                break
            # A fit that is still on its way is no surer than its last step.
            doubts = np.maximum(doubts, moved)
        if fitted:
            geometry = Geometry(*self._plainest(geometry, doubts))
        matrix = _MATRICES[min(max(_MATRICES.index(present.matrix) + tone.matrix_step, 0), 2)]
        found = replace(present, geometry=geometry, weave=weave, tone=tone.curve, matrix=matrix)
        return Trial(found, start, fit.score(geometry), doubts, fit)

    def with_field_order(self, trial: Trial, told: bool) -> tuple[Trial, bool]:
        """Which lines come first shows only in a true weave, so the pictures are scaled to the original's lines."""
        run, weave, (height, width) = self._run, trial.presentation.weave, R2_SHAPE
        assert weave
        narrow, video = (width, trial.presentation.size[1]), replace(run.video, width=width, height=height)
        pyramid, woven = Pyramid(*narrow), np.empty((2, len(trial.fit.rows), height, width), np.int16)
        for first, planes in enumerate(woven):
            restorer = Restorer(replace(trial.presentation, size=narrow, weave=weave._replace(first=first)), video)
            for plane, rows in zip(planes, np.transpose(run.fields(weave)[:2])[trial.fit.rows], strict=True):
                for row in rows:
                    for frame in restorer.restore(Frame(run.pictures[row], video), int(run.numbers[row])):
                        pyramid.scan(frame.luma, edges=False)
                        plane[:] = pyramid.r2
        # Scaling twice blurs, and one order would make up for that; so only the difference between the two is used.
        geometry, difference = trial.presentation.geometry, (woven[0] - woven[1]) / np.float32(2)
        scores = [trial.fit.score(geometry, sign * difference) for sign in (1, -1)]
        first = self._present.weave.first if self._present.weave else weave.first
        gain, doubt = scores[1 - first].gain_over(scores[first]), 0.1 / math.sqrt(trial.fit.samples or 1)
        weave = weave._replace(first=first ^ (gain > doubt))
        return trial._replace(presentation=replace(trial.presentation, weave=weave)), told and abs(gain) > doubt

    def _best(
        self, sequence: RunFrames, trials: list[tuple[Geometry, int]], reach: int, steps: int
    ) -> tuple[Geometry, int, float]:
        delays = np.arange(-reach, reach + 1)
        geometries = np.repeat([np.ravel(geometry) for geometry, _ in trials], len(delays), axis=0)
        starts = np.add.outer([start for _, start in trials], delays).ravel()
        means = fit_means(self._original, sequence, geometries, starts, steps)
        row = int((means.misfits + _off_centre(means.geometries)).argmin())
        return geometry_of(means.geometries[row]), int(starts[row]), float(means.misfits[row])

    def _plainest(self, geometry: Geometry, doubts: Floats) -> Iterator[Axis]:
        """Round each axis to a usual scale, and to no offset or whole pixels, where the fit allows that."""
        video = self._run.video
        sides: tuple[Size, ...] = tuple(zip((video.width, video.height), self._present.size, strict=True))
        for axis, (pixels, source), r2, doubt in zip(
            geometry, sides, R2_SHAPE[::-1], doubts.reshape(2, 2), strict=True
        ):
            slack_scale, slack_offset = np.maximum(tuning.PRECISION / source, SIGNIFICANCE * doubt / r2)
            scales = (
                scale for scale in (1.0, source / pixels, 4 / 3, 3 / 4) if abs(axis.scale - scale) / 2 < slack_scale
            )
            scale = next(scales, axis.scale)
            first, step = Axis(scale, axis.offset).places(pixels, source)
            offsets = [0.0, *[Axis.from_places(round(first), step, pixels, source).offset] * (step == 1)]
            yield Axis(scale, next((each for each in offsets if abs(axis.offset - each) < slack_offset), axis.offset))


def _off_centre(geometries: Floats) -> Floats:
    pixels = np.abs(geometries * EDGE_PIXELS)[:, 1::2].max(axis=1)
    return np.asarray(tuning.OFF_CENTRE_COST * np.minimum(pixels, 1.0))
