"""Feeds each frame to every kind of evidence, and reports the best of them once an interval."""

from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from typing import TYPE_CHECKING

from probe.alignment.damage import Damage
from probe.alignment.window import WindowScore
from probe.bt1907.validation import is_validated
from probe.errors import InputError
from probe.evidence import Matcher, MatchReading, Undone
from probe.measurement import Evidence, Measurement
from probe.meter.feed import MatcherFeed
from probe.meter.no_reference import NoReferenceFigures
from probe.video.frame import Frame, NoSignal, VideoFormat

if TYPE_CHECKING:
    from probe.j147.monitor import MarkerMonitor, MarkerReading

_ROUNDING_S = 1e-6


class Meter:
    """Measures one input. `matchers` come best first, and are closed with the meter."""

    def __init__(
        self,
        *,
        interval_s: float,
        window_s: float,
        matchers: dict[Evidence, Matcher],
        markers: "MarkerMonitor | None",
    ) -> None:
        # What lies behind the latest measurement's MOS, if that came from a matcher.
        self.damage: Damage | None = None
        self._interval_s = interval_s
        self._window_s = window_s
        self._matchers = matchers
        self._markers = markers
        self._figures = NoReferenceFigures()
        self._format: VideoFormat | None = None
        self._feed = MatcherFeed(matchers.values())
        self._time_s = self._start_s = 0.0
        self._end_s = interval_s
        self._no_signal_s = self._outage_s = 0.0
        self._frames = self._skipped = 0

    @property
    def evidence(self) -> tuple[Evidence, ...]:
        """What this meter has to go by, best first."""
        return (*self._matchers, "marker") if self._markers else tuple(self._matchers)

    def run(self, items: Iterable[Frame | NoSignal]) -> Iterator[Measurement]:
        """Yield a measurement for each interval and for the last part of one, also when bad input ends it."""
        try:
            for item in items:
                if isinstance(item, Frame):
                    self._observe(item)
                else:
                    self._no_signal_s += item.duration_s
                    self._outage_s += item.duration_s
                    self._time_s += item.duration_s
                if self._time_s >= self._end_s - _ROUNDING_S:
                    yield self._close_interval()
        except InputError:
            yield from self._remainder()
            raise
        yield from self._remainder()

    def close(self) -> None:
        for matcher in self._matchers.values():
            matcher.close()

    def _remainder(self) -> Iterator[Measurement]:
        if self._time_s > self._start_s:
            yield self._close_interval()

    def _observe(self, frame: Frame) -> None:
        self._format = frame.format
        # To the evidence, frames lost with the signal are like skipped ones: time went by unseen.
        unseen = frame.skipped + round(self._outage_s * frame.format.rate) if self._outage_s else frame.skipped
        seen = frame if unseen == frame.skipped else replace(frame, skipped=unseen)
        for picture in self._feed.feed(seen):
            if self._markers:
                self._markers.observe(picture)
            self._figures.observe(picture, frame.skipped)
        self._outage_s = 0.0
        self._frames += 1
        self._skipped += frame.skipped
        self._time_s += (1 + frame.skipped) * frame.format.rate.denominator / frame.format.rate.numerator

    def _close_interval(self) -> Measurement:
        measurement = Measurement(
            video_time_s=self._time_s,
            duration_s=self._time_s - self._start_s,
            frames=self._frames,
            frames_skipped=self._skipped,
            no_signal_s=self._no_signal_s,
        )
        self.damage = None
        if self._format and self._figures.frames:
            measurement = self._with_figures(measurement, self._format)
            if self._markers:
                measurement = _with_markers(measurement, self._markers.read())
            # The best evidence comes last, and so has the last word.
            for source, matcher in reversed(self._matchers.items()):
                measurement = _with_match(measurement, source, reading := matcher.read(), matcher.shift)
                self.damage = reading.score.damage if reading.score else self.damage
            if measurement.mos is not None:
                window_s = measurement.mos_window_s or min(self._window_s, self._time_s)
                measurement = replace(measurement, mos_window_s=window_s, validated_format=is_validated(self._format))
        self._figures.restart()
        self._start_s, self._no_signal_s, self._frames, self._skipped = self._time_s, 0.0, 0, 0
        self._end_s = self._interval_s * ((self._time_s + _ROUNDING_S) // self._interval_s + 1)
        return measurement

    def _with_figures(self, measurement: Measurement, video: VideoFormat) -> Measurement:
        return replace(
            measurement,
            width=video.width,
            height=video.height,
            frozen_s=self._figures.frozen_ms / 1000.0,
            black_s=self._figures.black_ms / 1000.0,
            blockiness=self._figures.blockiness,
            blur=self._figures.blur,
        )


def _with_fields(measurement: Measurement, part: "MarkerReading | Undone | WindowScore") -> Measurement:
    return replace(measurement, **{field.name: getattr(part, field.name) for field in fields(part) if field.compare})


def _with_markers(measurement: Measurement, reading: "MarkerReading") -> Measurement:
    return replace(
        _with_fields(measurement, reading),
        psnr_source=None if reading.psnr_db is None else "marker",
        mos_source=None if reading.mos is None else "marker",
    )


def _with_match(
    measurement: Measurement, source: Evidence, reading: MatchReading, shift: tuple[int, int]
) -> Measurement:
    if source == "reference":
        measurement = replace(measurement, reference_lock=reading.locked, reference_coverage=reading.coverage)
    else:
        measurement = replace(measurement, sketch_lock=reading.locked, sketch_coverage=reading.coverage)
    if not reading.locked:
        return measurement
    measurement = replace(
        measurement,
        shift_x=shift[0],
        shift_y=shift[1],
        source_still=reading.source_still or None,
        source_black=reading.source_black or None,
    )
    measurement = _with_fields(measurement, reading.undone)
    if reading.score:
        measurement = replace(_with_fields(measurement, reading.score), mos_source=source)
    if reading.psnr_db is not None:
        measurement = replace(
            measurement, psnr_db=reading.psnr_db, psnr_source=source, psnr_uncertainty_db=reading.psnr_uncertainty_db
        )
    return measurement
