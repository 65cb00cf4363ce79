"""What measures one spell of one channel: the evidence, and a meter with a window of its own."""

import logging
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING

from probe.config.settings import CHANNEL_MARK, InputSettings, Settings
from probe.errors import InputError
from probe.evidence import Matcher
from probe.measurement import Evidence
from probe.meter.meter import Meter
from probe.presentation.regions import parse_regions
from probe.video.frame import Source
from probe.video.sources import is_stored, open_source

if TYPE_CHECKING:
    from probe.j147.monitor import MarkerMonitor
    from probe.sketch.matcher import SketchMatcher

_log = logging.getLogger(__name__)


class Viewing:
    """`sketch` takes the messages of `sketch_channel`, if there is one."""

    def __init__(self, item: InputSettings, settings: Settings, channel: str | None) -> None:
        self.sketch_channel = channel if settings.mqtt.broker and item.sketch is None else None
        self.sketch: SketchMatcher | None = None
        # Each kind of evidence is imported only when used, for a quick start and a small process.
        with ExitStack() as opened:
            markers, profile_name = _markers_of_channel(item, channel, settings.window_s) or (None, None)
            matchers: dict[Evidence, Matcher] = {}
            if item.reference is not None:
                matchers["reference"] = _open_reference(item.reference, item, settings.window_s)
                opened.callback(matchers["reference"].close)
            if item.sketch is not None or self.sketch_channel:
                matchers["sketch"] = self.sketch = _open_sketch(item, settings.window_s)
                opened.callback(self.sketch.close)
            self._opened = opened.pop_all()
        self.profile_name: str | None = profile_name
        self.meter = Meter(
            interval_s=settings.interval_s, window_s=settings.window_s, matchers=matchers, markers=markers
        )

    def close(self) -> None:
        self._opened.close()


def open_video(spec: str, item: InputSettings, *, realtime: bool) -> Source:
    """Open an input's source or its reference."""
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


def _markers_of_channel(
    item: InputSettings, channel: str | None, window_s: float
) -> tuple["MarkerMonitor", str] | None:
    if item.profile is None:
        return None
    if not item.markers_follow_channel:
        return _open_markers(item, window_s)
    if channel is None or not channel.strip("."):
        return None
    profile, calibration = (name and name.replace(CHANNEL_MARK, channel) for name in (item.profile, item.calibration))
    try:
        return _open_markers(replace(item, profile=profile, calibration=calibration), window_s)
    except InputError as error:
        # Not every channel is marked. The name stays out of the log, which would otherwise list what was watched.
        _log.info("%s: no markers are read on this channel: %s", item.name, _without(channel, item, str(error)))
        return None


def _without(channel: str, item: InputSettings, message: str) -> str:
    for name in filter(None, (item.profile, item.calibration)):
        message = message.replace(name.replace(CHANNEL_MARK, channel), name)
    return message


def _open_markers(item: InputSettings, window_s: float) -> tuple["MarkerMonitor", str]:
    from probe.j147.calibration import load_calibration
    from probe.j147.monitor import MarkerMonitor
    from probe.j147.profile import load_profile

    profile = load_profile(str(item.profile))
    calibration = None if item.calibration is None else load_calibration(item.calibration, profile)
    return MarkerMonitor(profile, calibration=calibration, regions=item.regions, window_s=window_s), profile.name


def _open_sketch(item: InputSettings, window_s: float) -> "SketchMatcher":
    from probe.sketch.matcher import SketchMatcher

    return SketchMatcher(window_s, file=item.sketch, masked=parse_regions(item.mask or ""))


def _open_reference(spec: str, item: InputSettings, window_s: float) -> Matcher:
    from probe.reference.matcher import ReferenceMatcher
    from probe.reference.pack import Pack, is_pack
    from probe.reference.stream import StreamedReference

    masked = parse_regions(item.mask or "")
    if is_pack(spec):
        return ReferenceMatcher(Pack(spec), window_s, masked)
    # A stored original is read as the picture needs it, whatever the picture's pace.
    stored = is_stored(spec)
    source = open_video(spec, replace(item, loop=item.loop and stored), realtime=item.realtime and not stored)
    return ReferenceMatcher(StreamedReference(source, complete=stored), window_s, masked)
