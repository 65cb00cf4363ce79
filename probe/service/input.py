"""One input as its settings describe it: the source, the channel that it shows, its measurements and its alarms."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING

from probe.channel.tuning import Tuner, Tuning, duration_s
from probe.config.settings import InputSettings, Settings
from probe.diagnosis.diagnosis import Diagnosis
from probe.diagnosis.no_parse import load_loss_calibration
from probe.j149.viewer_scale import MOS_METRIC, load_probe_scale
from probe.measurement import Measurement
from probe.meter.alarms import Alarms, Change
from probe.service.feeds import Feeds
from probe.service.viewing import Viewing, open_video
from probe.telemetry.messages import InputInfo
from probe.transport.counter import TransportCounts
from probe.video.frame import Frame, NoSignal
from probe.video.sources import source_kind

if TYPE_CHECKING:
    from probe.channel.finder import ChannelFinder
    from probe.telemetry.link import Link

_ROUNDING_S = 1e-6


class MeasuredInput:
    """Opens everything at once, so that a bad setting shows before anything is published.

    `progress` moves whenever the source has answered, with a picture or without one. While a measurement is being
    handled, `frame` is the picture that ended its interval, if one did.
    """

    def __init__(self, item: InputSettings, settings: Settings) -> None:
        self.name = item.name
        self.alarms = Alarms(settings.alarms)
        self.progress = self.frames_skipped = 0
        self.frame: Frame | None = None
        self._item, self._settings = item, settings
        self._viewer_scale = None if item.curve is None else load_probe_scale(item.curve)
        self._loss_calibration = load_loss_calibration(item.loss_calibration) if item.loss_calibration else None
        self._finder = _open_finder() if item.find_channel else None
        self._tuner = self._finder or _open_channel_file(item)
        self._tuning = self._judged = self._tuner.tuning if self._tuner else Tuning(item.channel)
        self._feeds: Feeds | None = None
        self._held: Frame | NoSignal | None = None
        self._sketch_dropped = 0
        self._stopping = False
        with ExitStack() as opened:
            self._source = open_video(item.source, item, realtime=item.realtime)
            opened.callback(self._source.close)
            self._viewing = Viewing(item, settings, self._tuning.channel)
            opened.pop_all()
        self.live = self._source.live
        self.info = self._describe()

    @property
    def sketch_dropped(self) -> int | None:
        """How many sketch messages have been refused, if the input takes any."""
        sketch = self._viewing.sketch
        return self._sketch_dropped + (sketch.dropped if sketch else 0) if "sketch" in self.info.evidence else None

    def listen(self, link: "Link") -> None:
        """Take the channel's sketch from the broker, from now on."""
        self._feeds = Feeds(link, self._finder)
        self._feeds.follow(self._viewing)

    def measurements(self) -> Iterator[Measurement]:
        """Measure to the end of the source, or until `stop`; then close."""
        items, time_s = iter(self._source), 0.0
        try:
            while True:
                tuning, start_s, zap_time_s = self._tuning, time_s, self._tuning.zap_time_s
                spell = self._spell(items)
                idle = map(self._with_transport_counts, self._idle(spell))
                for seen in self._watch(spell) if tuning.state == "watching" else idle:
                    self.frames_skipped += seen.frames_skipped
                    time_s = start_s + seen.video_time_s
                    seen = replace(seen, video_time_s=time_s, channel=tuning.channel, zap_time_s=zap_time_s)
                    if self._finder and self._held and tuning.channel is not None:
                        # The finder learns of a change from pictures that this interval has already measured.
                        counts = {field.name: getattr(seen, field.name) for field in fields(TransportCounts)}
                        seen = Measurement(
                            video_time_s=time_s, duration_s=seen.duration_s, frames=0, tuning=True, **counts
                        )
                    yield seen
                    zap_time_s = None
                if self._tuner is None or self._held is None:
                    return
                self._retune(self._tuner.tuning)
        finally:
            self.close()

    def judge(self, measurement: Measurement) -> list[Change]:
        """Return the alarms that the latest measurement raises or clears. A change of channel clears them all."""
        changes = []
        if self._judged is not self._tuning:
            changes = [Change(name, raised=False, age_s=0.0, value=None) for name in self.alarms.raised]
            self.alarms, self._judged = Alarms(self.alarms.settings), self._tuning
        return changes + (self.alarms.update(measurement) if self._tuning.state == "watching" else [])

    def stop(self) -> None:
        """Ask `measurements` to end. Safe from any thread, and in a signal handler."""
        self._stopping = True

    def close(self) -> None:
        try:
            self._viewing.close()
        finally:
            self._source.close()

    def _describe(self) -> InputInfo:
        item, evidence = self._item, self._viewing.meter.evidence
        if self._tuner:
            evidence = ("sketch",) if self._settings.mqtt.broker else ()
            evidence += ("marker",) if item.profile else ()
        return InputInfo(
            name=item.name,
            kind=source_kind(item.source),
            live=self.live,
            evidence=evidence,
            channel=None if self._tuner else item.channel,
            upstream=item.upstream,
            profile=None if self._tuner and item.markers_follow_channel else self._viewing.profile_name,
        )

    def _retune(self, tuning: Tuning) -> None:
        before, self._tuning = self._tuning, tuning
        # The sketch has been gathering while the picture was waited for.
        if before.state == "tuning" and tuning.state == "watching" and before.channel == tuning.channel:
            return
        self._viewing.close()
        self._sketch_dropped = self.sketch_dropped or 0
        self._viewing = Viewing(self._item, self._settings, tuning.channel)
        if self._feeds:
            self._feeds.follow(self._viewing)

    def _spell(self, items: Iterator[Frame | NoSignal]) -> Iterator[Frame | NoSignal]:
        """Yield the items of the present tuning. The first one of the next is held."""
        item, self._held = self._held, None
        while (item := item or self._next(items)) and self._held is None:
            self.frame = item if isinstance(item, Frame) and self._tuning.state == "watching" else None
            yield item
            item = self.frame = None

    def _next(self, items: Iterator[Frame | NoSignal]) -> Frame | NoSignal | None:
        item = next(items, None)
        if item is None or self._stopping:
            return None
        self.progress += 1
        if self._tuner:
            self._tuner.follow(item)
            self._held = None if self._tuner.tuning is self._tuning else item
        return item

    def _watch(self, items: Iterable[Frame | NoSignal]) -> Iterator[Measurement]:
        meter, diagnosis = self._viewing.meter, Diagnosis(self._settings.window_s, self._loss_calibration)
        for seen in map(self._with_transport_counts, meter.run(items)):
            alarm_mos = self.alarms.settings.low_mos + self.alarms.settings.low_mos_hysteresis
            yield self._with_viewer_mos(diagnosis.complete(seen, meter.damage, alarm_mos))

    def _idle(self, items: Iterable[Frame | NoSignal]) -> Iterator[Measurement]:
        """Report the time that passes in standby, or in waiting for a channel. Nothing is measured."""
        state, time_s, start_s = self._tuning.state, 0.0, 0.0
        blank = Measurement(
            video_time_s=0.0,
            duration_s=0.0,
            frames=0,
            standby=state == "standby" or None,
            tuning=state == "tuning" or None,
        )
        for item in items:
            time_s += duration_s(item)
            if time_s - start_s >= self._settings.interval_s - _ROUNDING_S:
                yield replace(blank, video_time_s=time_s, duration_s=time_s - start_s)
                start_s = time_s
        if time_s > start_s:
            yield replace(blank, video_time_s=time_s, duration_s=time_s - start_s)

    def _with_transport_counts(self, measurement: Measurement) -> Measurement:
        # Only sources that go through a decoder have them.
        take = getattr(self._source, "transport_counts", None)
        counts = take(measurement.duration_s) if take else None
        return replace(measurement, **asdict(counts)) if counts else measurement

    def _with_viewer_mos(self, measurement: Measurement) -> Measurement:
        if self._viewer_scale is None:
            return measurement
        figures = {MOS_METRIC: measurement.mos, "psnr_db": measurement.psnr_db}
        return replace(measurement, viewer_mos=self._viewer_scale.viewer_mos(figures))


def _open_finder() -> "ChannelFinder":
    # Imported only when used, for a quick start and a small process.
    from probe.channel.finder import ChannelFinder

    return ChannelFinder()


def _open_channel_file(item: InputSettings) -> Tuner | None:
    if item.channel_file is None:
        return None
    from probe.channel.channel_file import ChannelFile

    return ChannelFile(Path(item.channel_file), item.channel)
