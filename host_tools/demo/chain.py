"""Plays the programme through the head-end and both links, with a probe at each of the three points."""

import itertools
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack

import av

from host_tools.demo.footage import through
from host_tools.demo.probes import running_probe
from host_tools.impair.pictures import Video
from host_tools.mark import Inserter
from host_tools.media.planes import frame_of, plane_arrays
from host_tools.sketch import Sketcher, open_sketcher
from probe.config.settings import MqttSettings
from probe.j147.profile import load_profile
from probe.video.chroma import sample_chroma
from probe.video.frame import Frame

SITE = "demo"
CHANNEL = "demo"
DEVICES = ("head-end", "transmitter", "receiver")
PROFILE = "distribution"
SKETCH_KBPS = 256
GOOD = "h264:crf=20"
STARVED = "h264:crf=40"
RECEIVER = "deinterlace overscan:5% logo"
# Two encoders of 1080i have to share the machine with three probes.
_PRESET = ":preset=superfast"


def play(video: Video, broker: str, *, seconds: float, again: bool) -> None:
    """Play for `seconds` in real time, and starve the second link for the second half; `again` repeats without end."""
    with ExitStack() as stack:
        taps = []
        for upstream, device in zip((None, *DEVICES), DEVICES, strict=False):
            flags = ["--broker", broker, "--site", SITE, "--channel", CHANNEL, "--profile", PROFILE]
            flags += ["--upstream", f"{SITE}/{upstream}"] if upstream else []
            taps.append(stack.enter_context(running_probe(device, flags)))
        sketcher = stack.enter_context(open_sketcher(SKETCH_KBPS, mqtt=MqttSettings(broker=broker), channel=CHANNEL))
        head_end, transmitter, receiver = taps
        sent = head_end.watching(Video(video.format, _head_end(video, sketcher)))
        count, good, half_s = round(seconds * video.format.rate), GOOD + _PRESET, f"{seconds / 2:g}"

        def rounds() -> Iterator[av.VideoFrame]:
            for _ in itertools.count() if again else range(1):
                part = Video(video.format, itertools.islice(sent.frames, count))
                relayed = transmitter.watching(through(part, good))
                yield from through(relayed, f"{good}:to={half_s} {STARVED}{_PRESET}:from={half_s}").frames

        deque(receiver.watching(through(Video(video.format, rounds()), RECEIVER)).frames, maxlen=0)


def _head_end(video: Video, sketcher: Sketcher) -> Iterator[av.VideoFrame]:
    inserter = Inserter(load_profile(PROFILE), video.format.width, video.format.height)
    start_s = time.monotonic()
    for frame in video.frames:
        time.sleep(max(0.0, start_s + sketcher.duration_s - time.monotonic()))
        luma, *chroma = plane_arrays(frame)
        marked = luma.copy()
        inserter.insert(marked)
        sketcher.add(Frame(marked, video.format, chroma=sample_chroma([marked, *chroma], video.format)))
        yield frame_of([marked, *chroma], video.format.width, video.format.pixel_format)
