"""Scores one pair of clips."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from host_tools.score.as_written import Attempt, attempts
from host_tools.score.first_pass import FirstPass
from host_tools.score.measuring import Measurements, Measurer
from host_tools.score.metric_names import METRICS, available_metrics, open_metrics
from host_tools.score.metrics import Figures, psnr_db
from host_tools.score.pairing import Pairing, commonest
from host_tools.score.pipes import rereadable
from host_tools.score.progress import Progress
from host_tools.score.registration import Registrar
from host_tools.score.result import ClipFacts, Event, PairScore
from host_tools.score.threads import Cores, usable_cores
from host_tools.score.timeline import Timeline, runs
from host_tools.score.views import Input
from host_tools.score.warnings import notes, undone, warnings
from host_tools.score.windows import pool_windows, score_windows, split
from probe.bt1907.pooling import Losses
from probe.bt1907.similarity import Floats
from probe.bt1907.validation import is_validated
from probe.errors import InputError
from probe.files import StrPath
from probe.presentation.tuning import MENU_SHARE

DEFAULT_WINDOW_S = 10.0
WINDOW_RANGE_S = (0.1, 600.0)
ALIGNMENTS = ("default", "bt1907")
# Each costs another pass over the processed clip.
_SHIFTS_TRIED = 3
_LASTING_SAMPLES = 5


@dataclass(frozen=True)
class Settings:
    """How to score; see `score_pair`. Only a program that has no threads of its own should let `cores` fork."""

    metrics: tuple[str, ...] = ()
    window_s: float = DEFAULT_WINDOW_S
    progress: bool = False
    cores: Cores = Cores(threads=True)  # noqa: RUF009
    alignment: str = ALIGNMENTS[0]

    def __post_init__(self) -> None:
        for name in self.metrics:
            if name not in METRICS:
                raise InputError(f"unknown metric {name!r}; choose from {', '.join(METRICS)}")
            if name not in available_metrics():
                raise InputError(f"this PyAV's FFmpeg was built without {name}; install a newer PyAV")
        if self.alignment not in ALIGNMENTS:
            raise InputError(f"unknown alignment {self.alignment!r}; choose from {', '.join(ALIGNMENTS)}")
        if not WINDOW_RANGE_S[0] <= self.window_s <= WINDOW_RANGE_S[1]:
            raise InputError("the window must be from {:g} to {:g} s".format(*WINDOW_RANGE_S))


@dataclass(frozen=True)
class Scored:
    """A score and what lies behind it."""

    score: PairScore
    timeline: Timeline
    measured: Measurements


def score_pair(
    reference: StrPath | Input,
    processed: StrPath | Input,
    *,
    metrics: Iterable[str] = (),
    window_s: float = DEFAULT_WINDOW_S,
    progress: bool = False,
    alignment: str = ALIGNMENTS[0],
) -> PairScore:
    """Align `processed` with `reference`, and score it in windows of up to `window_s`.

    `metrics` names further measures, from `METRICS`. `progress` draws bars if standard error is a terminal.
    `alignment="bt1907"` aligns the clips as the Recommendation's text does, and no further.
    """
    inputs = (source if isinstance(source, Input) else Input(source) for source in (reference, processed))
    with scored(*inputs, settings=Settings(tuple(metrics), window_s, progress, alignment=alignment)) as done:
        return done.score


@contextmanager
def scored(*inputs: Input, settings: Settings) -> Iterator[Scored]:
    """Score a reference and a processed clip. Their pictures can be read again until the block ends."""
    cores = settings.cores if usable_cores() > 1 else Cores()
    registrar = Registrar(Progress(settings.progress), cores)
    # The matrix products are small, so BLAS threads would only spin.
    with threadpool_limits(1, "blas"), rereadable(inputs) as (reference, processed):
        if settings.alignment == "bt1907":
            timeline, measured, figures = _as_written(registrar.as_they_are(reference, processed), settings, cores)
        else:
            timeline = Timeline.of(pairing := registrar.register(reference, processed))
            measured, figures = _measure(timeline, settings, cores)
            # A picture with an unforeseen shift may have been given the wrong frame.
            unforeseen = (measured.shifts != pairing.shifts[timeline.scored.start : timeline.scored.stop]).any(axis=1)
            again = registrar.with_shifts_tried(pairing, commonest(measured.shifts[unforeseen])[:_SHIFTS_TRIED])
            if again is not pairing and again.same_programme:
                timeline = Timeline.of(again)
                measured, figures = _measure(timeline, settings, cores)
        yield Scored(_result(timeline, measured, figures, settings.window_s), timeline, measured)


def _as_written(pairing: Pairing, settings: Settings, cores: Cores) -> tuple[Timeline, Measurements, Figures]:
    def mos(attempt: Attempt) -> float:
        timeline, features = Timeline.of(attempt.pairing), attempt.features
        scores = pool_windows(timeline, split(timeline, settings.window_s), features[:, :4], *features[:, 4:].T)
        return sum(score.mos for score in scores)

    with Progress(settings.progress).stage("Aligning", 9, unit="position") as advance:
        best, features = max(attempts(pairing.reference, pairing.processed, advance), key=mos)
    timeline = Timeline.of(best)
    measured, figures = _measure(timeline, settings, cores)
    measured = replace(measured, spatial=features[:, :4], blockiness=features[:, 4], motion=features[:, 5])
    return timeline, measured, figures


def _measure(timeline: Timeline, settings: Settings, cores: Cores) -> tuple[Measurements, Figures]:
    pairing = timeline.pairing
    gains = np.ones(len(pairing.processed))
    for window in split(timeline, DEFAULT_WINDOW_S):
        pictures = np.unique(timeline.picture[window.start : window.stop])
        gains[pictures] = pairing.levels(pictures).gain
    measurer = Measurer(pairing, timeline.scored, gains)
    metrics = open_metrics(settings.metrics, pairing.processed.format)
    with Progress(settings.progress).stage("Scoring", len(timeline.scored)) as advance:
        measured = measurer.run(metrics, advance, cores)
    return measured, {name: figure for metric in metrics for name, figure in metric.figures().items()}


def _result(timeline: Timeline, measured: Measurements, figures: Figures, window_s: float) -> PairScore:
    pairing = timeline.pairing
    windows, columns = score_windows(timeline, split(timeline, window_s), measured)
    weights = [window.duration_s for window in windows]
    shifts = pairing.shifts[timeline.scored.start : timeline.scored.stop]
    shift_x, shift_y = commonest(shifts)[0]
    events = timeline.events() if pairing.same_programme else []
    for run in runs((shifts != (shift_x, shift_y)).any(axis=1)):
        duration_s = float(columns["display_time_s"][run.start : run.stop].sum())
        first, last = columns["frame"][[run.start, run.stop - 1]].tolist()
        events.append(Event("shift", float(columns["time_s"][run.start]), duration_s, first, last - first + 1))
    levels = pairing.levels(np.unique(timeline.picture))
    colour_error = _lasting(
        measured.colour_error[timeline.table["covered"][np.diff(timeline.picture, prepend=-1) != 0] <= MENU_SHARE]
    )
    longest_freeze_s = max((event.duration_s for event in events if event.kind == "freeze"), default=0.0)
    return PairScore(
        mos=float(np.average([window.mos for window in windows], weights=weights)),
        psnr_db=float(psnr_db(measured.error.mean())),
        losses=Losses(*np.average([window.losses for window in windows], axis=0, weights=weights).tolist()),
        offset_frames=pairing.offset_frames,
        shift_x=shift_x,
        shift_y=shift_y,
        gain=levels.gain,
        level=levels.offset,
        same_programme=pairing.same_programme,
        validated=is_validated(pairing.reference.clip.format),
        windows=windows,
        events=tuple(sorted(events, key=lambda event: event.time_s)),
        metrics={name: value for name, (value, _) in figures.items() if not math.isnan(value)},
        per_frame=columns | {name: column for name, (_, column) in figures.items()},
        reference=_facts(pairing.reference),
        processed=_facts(pairing.processed),
        notes=tuple(notes(timeline)),
        warnings=tuple(warnings(timeline, levels, longest_freeze_s, colour_error)),
        input_error=pairing.reference.fault or pairing.processed.fault,
        undone=undone(timeline),
        colour_error=colour_error,
    )


def _lasting(errors: Floats) -> float | None:
    """The largest error that most of a few samples in a row have, leaving out the NaNs."""
    if not len(known := errors[~np.isnan(errors)]):
        return None
    rows = np.lib.stride_tricks.sliding_window_view(known, min(len(known), _LASTING_SAMPLES))
    return float(np.median(rows, axis=1).max())


def _facts(first_pass: FirstPass) -> ClipFacts:
    clip = first_pass.clip
    return ClipFacts(
        clip.name,
        clip.format,
        first_pass.view.frames_of(len(first_pass)),
        first_pass.duration_s,
        clip.programme,
    )
