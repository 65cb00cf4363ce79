"""Feeds each frame to every kind of evidence, and reports the best of them once an interval."""

from collections.abc import Iterable, Iterator
from dataclasses import fields
from typing import TYPE_CHECKING

from probe.alignment.damage import Damage
from probe.alignment.window import WindowScore
from probe.bt1907.validation import is_validated
from probe.errors import InputError
from probe.evidence import Matcher, MatchReading, Undone
from probe.measurement import Evidence, Measurement
from probe.meter.colour import ColourWatch, Placement
from probe.meter.feed import MatcherFeed
from probe.meter.field_order import FieldOrderWatch
from probe.meter.marker_feed import MarkerFeed
from probe.meter.no_reference import NoReferenceFigures
from probe.meter.sketch_state import SketchWatch
from probe.records import replace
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
        self._markers = MarkerFeed(markers) if markers else None
        self._figures = NoReferenceFigures()
        self._field_order = FieldOrderWatch()
        self._colours = {source: ColourWatch() for source in matchers}
        self._sketch = SketchWatch() if "sketch" in matchers else None
        # The input's format, and that of the frames once their presentation is undone.
        self._format: VideoFormat | None = None
        self._measured: VideoFormat | None = None
        # A reference gives the whole model, so it takes the edges of every picture.
        self._feed = MatcherFeed(matchers.values(), 0.0 if "reference" in matchers else interval_s)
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
        self._time_s += (1 + frame.skipped) * frame.format.rate.denominator / frame.format.rate.numerator
        for picture in self._feed.feed(seen):
            self._measured = picture.frame.format
            if self._markers:
                self._markers.observe(picture)
            self._figures.observe(picture, picture.frame.skipped if unseen == frame.skipped else frame.skipped)
            if self._sketch:
                self._sketch.observe(picture, self._time_s, black=self._figures.black)
        self._field_order.observe(frame.luma, frame.format, unseen)
        if frame.chroma is not None:
            for colour in self._colours.values():
                colour.observe(frame.chroma, self._time_s)
        self._outage_s = 0.0
        self._frames += 1
        self._skipped += frame.skipped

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
                reading = matcher.read()
                if self._markers and reading.size:
                    self._markers.size = reading.size
                measurement = _with_match(measurement, source, reading, matcher.shift)
                measurement = self._with_faults(measurement, source, reading, self._format)
                self.damage = reading.score.damage if reading.score else self.damage
            if measurement.mos is not None:
                window_s = measurement.mos_window_s or min(self._window_s, self._time_s)
                validated = is_validated(self._measured or self._format)
                measurement = replace(measurement, mos_window_s=window_s, validated_format=validated)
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
            field_order_error=self._field_order.error,
        )

    def _with_faults(
        self, measurement: Measurement, source: Evidence, reading: MatchReading, video: VideoFormat
    ) -> Measurement:
        # The matchers' clock stands still while there is no signal.
        now_s = self._time_s - self._outage_s
        if source == "sketch" and self._sketch:
            measurement = replace(measurement, sketch_state=self._sketch.read(reading, now_s))
        error = self._colours[source].read(reading.colours, now_s, Placement.of(reading.undone, video))
        # Black in place of the programme has lost more than its colour, and has an alarm of its own.
        hidden = reading.undone.mos_withheld or (measurement.black_s and not reading.source_black)
        known = reading.locked and error is not None and not hidden
        return replace(measurement, colour_error=error) if known else measurement


def _with_fields(measurement: Measurement, part: "MarkerReading | Undone | WindowScore") -> Measurement:
    return replace(measurement, **{field.name: getattr(part, field.name) for field in fields(part) if field.compare})


def _with_markers(measurement: Measurement, reading: "MarkerReading") -> Measurement:
    return replace(
        _with_fields(measurement, reading),
        psnr_source=None if reading.psnr_db is None else "marker",
        mos_source=None if reading.mos is None else "marker",
    )


def _with_markers_scaled(measurement: Measurement) -> Measurement:
    """Scaling weakens markers as coding does. No estimate from them holds, and their loss is no fault."""
    if measurement.psnr_source == "marker":
        measurement = replace(measurement, psnr_db=None, psnr_source=None, psnr_uncertainty_db=None)
    if measurement.mos_source == "marker":
        measurement = replace(measurement, mos=None, mos_source=None, mos_uncertainty=None)
    measurement = replace(measurement, markers_scaled=True, outside_calibration=None)
    return measurement if measurement.marker_lock else replace(measurement, marker_lock=None, fdr=None)


def _with_match(
    measurement: Measurement, source: Evidence, reading: MatchReading, shift: tuple[int, int]
) -> Measurement:
    if source == "reference":
        measurement = replace(measurement, reference_lock=reading.locked, reference_coverage=reading.coverage)
    else:
        measurement = replace(measurement, sketch_lock=reading.locked, sketch_coverage=reading.coverage)
    # Black under an overlay may not match, while the clock still tells that the source is black.
    if reading.source_black and measurement.black_s:
        measurement = replace(measurement, source_black=True)
    if not reading.locked:
        # A menu may hide so much that the lock goes.
        return replace(measurement, mos_withheld="menu") if reading.undone.mos_withheld == "menu" else measurement
    measurement = replace(
        measurement,
        shift_x=shift[0],
        shift_y=shift[1],
        source_still=reading.source_still or None,
    )
    measurement = _with_fields(measurement, reading.undone)
    if reading.undone.masked_share and not measurement.black_s:
        # A ticker runs on over a frozen picture, which then never repeats.
        frozen_s = max(measurement.frozen_s or 0.0, reading.frozen_share * measurement.duration_s)
        measurement = replace(measurement, frozen_s=frozen_s)
    if reading.resampled and measurement.marker_lock is not None:
        measurement = _with_markers_scaled(measurement)
    if reading.undone.mos_withheld:
        # An estimate from markers would be as wrong.
        measurement = replace(measurement, mos=None, mos_source=None, mos_uncertainty=None, mos_window_s=None)
    if reading.score:
        measurement = replace(_with_fields(measurement, reading.score), mos_source=source)
    if reading.psnr_db is not None:
        measurement = replace(
            measurement, psnr_db=reading.psnr_db, psnr_source=source, psnr_uncertainty_db=reading.psnr_uncertainty_db
        )
    return measurement
