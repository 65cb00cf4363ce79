"""One input as its settings describe it: the source, the evidence, the meter and the alarms."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import asdict, replace
from typing import TYPE_CHECKING

from probe.config.settings import InputSettings, Settings
from probe.evidence import Matcher
from probe.measurement import Evidence, Measurement
from probe.meter.alarms import Alarms
from probe.meter.meter import Meter
from probe.telemetry.messages import InputInfo
from probe.video.frame import Frame, NoSignal, Source
from probe.video.sources import is_stored, open_source, source_kind

if TYPE_CHECKING:
    from probe.j147.monitor import MarkerMonitor
    from probe.sketch.matcher import SketchMatcher


class Input:
    """Opens everything at once, so that a bad setting shows before anything is published.

    `progress` moves whenever the source has answered, with a picture or without one. While a measurement is being
    handled, `frame` is the picture that ended its interval, if one did.
    """

    def __init__(self, item: InputSettings, settings: Settings) -> None:
        self.name = item.name
        self.alarms = Alarms(settings.alarms)
        self.progress = self.frames_skipped = 0
        self.sketch_channel = item.channel if settings.mqtt.broker and item.sketch is None else None
        self.sketch: SketchMatcher | None = None
        self.frame: Frame | None = None
        self._stopping = False
        # Each kind of evidence is imported only when used, for a quick start and a small process.
        with ExitStack() as opened:
            markers, profile_name = _open_markers(item, settings.window_s) if item.profile else (None, None)
            self._source = _open(item.source, item, realtime=item.realtime)
            opened.callback(self._source.close)
            matchers: dict[Evidence, Matcher] = {}
            if item.reference is not None:
                matchers["reference"] = _open_reference(item.reference, item, settings.window_s)
                opened.callback(matchers["reference"].close)
            if item.sketch is not None or self.sketch_channel:
                matchers["sketch"] = self.sketch = _open_sketch(item.sketch, settings.window_s)
                opened.callback(self.sketch.close)
            self._opened = opened.pop_all()
        self._meter = Meter(
            interval_s=settings.interval_s, window_s=settings.window_s, matchers=matchers, markers=markers
        )
        self.live = self._source.live
        self.info = InputInfo(
            name=item.name,
            kind=source_kind(item.source),
            live=self.live,
            evidence=self._meter.evidence,
            channel=item.channel,
            upstream=item.upstream,
            profile=profile_name,
        )

    def measurements(self) -> Iterator[Measurement]:
        """Measure to the end of the source, or until `stop`; then close."""
        try:
            for measurement in self._meter.run(self._items()):
                self.frames_skipped += measurement.frames_skipped
                yield self._with_transport_counts(measurement)
        finally:
            self.close()

    def stop(self) -> None:
        """Ask `measurements` to end. Safe from any thread, and in a signal handler."""
        self._stopping = True

    def close(self) -> None:
        self._opened.close()

    def _with_transport_counts(self, measurement: Measurement) -> Measurement:
        # Only sources that go through a decoder have them.
        take = getattr(self._source, "transport_counts", None)
        counts = take(measurement.duration_s) if take else None
        return replace(measurement, **asdict(counts)) if counts else measurement

    def _items(self) -> Iterator[Frame | NoSignal]:
        for item in self._source:
            if self._stopping:
                return
            self.progress += 1
            self.frame = item if isinstance(item, Frame) else None
            yield item
            self.frame = None


def _open(spec: str, item: InputSettings, *, realtime: bool) -> Source:
    return open_source(
        spec,
        size=item.size,
        pix_fmt=item.pix_fmt,
        rate=item.rate,
        realtime=realtime,
        loop=item.loop,
        pipe_grace_s=item.pipe_grace_s,
        decoder=item.decoder,
    )


def _open_markers(item: InputSettings, window_s: float) -> tuple["MarkerMonitor", str]:
    from probe.j147.calibration import load_calibration
    from probe.j147.monitor import MarkerMonitor
    from probe.j147.profile import load_profile

    profile = load_profile(str(item.profile))
    calibration = None if item.calibration is None else load_calibration(item.calibration, profile)
    return MarkerMonitor(profile, calibration=calibration, regions=item.regions, window_s=window_s), profile.name


def _open_sketch(file: str | None, window_s: float) -> "SketchMatcher":
    from probe.sketch.matcher import SketchMatcher

    return SketchMatcher(window_s, file=file)


def _open_reference(spec: str, item: InputSettings, window_s: float) -> Matcher:
    from probe.reference.matcher import ReferenceMatcher
    from probe.reference.pack import Pack, is_pack
    from probe.reference.stream import StreamedReference

    if is_pack(spec):
        return ReferenceMatcher(Pack(spec), window_s)
    # A stored original is read as the picture needs it, whatever the picture's pace.
    stored = is_stored(spec)
    source = _open(spec, replace(item, loop=item.loop and stored), realtime=item.realtime and not stored)
    return ReferenceMatcher(StreamedReference(source, complete=stored), window_s)
