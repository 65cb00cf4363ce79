"""A head-end, a network and a probe in memory. Time is the receiver's: it shows its first picture at 0."""

from collections import deque
from typing import NamedTuple

import numpy as np

from probe.meter.meter import Meter
from probe.sketch import wire
from probe.sketch.encoder import SketchEncoder
from probe.sketch.matcher import SketchMatcher
from probe.video.frame import Frame
from tests.support.sources import frames


class Post(NamedTuple):
    time_s: float
    message: bytes


def messages_of(pictures, kbps=56, rate=25):
    encoder = SketchEncoder(kbps)
    return [message for frame in frames(pictures, rate) for message in encoder.add(frame)] + encoder.flush()


def posted(messages, start_s=-1.0):
    """Each message arrives with its last frame, from a head-end whose first frame was at `start_s`."""
    headers = map(wire.check, messages)
    return [
        Post(start_s + float((h.first + h.frames) / h.info.rate), m) for h, m in zip(headers, messages, strict=True)
    ]


def watch(items, posts=(), *, file=None, rate=25, interval_s=1.0, window_s=10.0, matcher=None):
    """Return the measurements of a probe that is shown `items`."""
    matcher = matcher or SketchMatcher(window_s, file=file)
    waiting = deque(sorted(posts, key=lambda post: post.time_s))

    def shown():
        time_s = 0.0
        for item in frames(items, rate):
            time_s += float((1 + item.skipped) / item.format.rate) if isinstance(item, Frame) else item.duration_s
            while waiting and waiting[0].time_s <= time_s:
                matcher.receive(waiting.popleft().message)
            yield item

    meter = Meter(interval_s=interval_s, window_s=window_s, matchers={"sketch": matcher}, markers=None)
    try:
        return list(meter.run(shown()))
    finally:
        meter.close()


def psnr_db(sent, seen):
    errors = [np.square(a.astype(np.float32) - b).mean() for a, b in zip(sent, seen, strict=True)]
    return 10 * np.log10(255**2 / np.mean(errors))


def ruled_programme(count):
    """Moving pictures from whole-number arithmetic alone, which are the same with every numpy and CPU."""
    y, x = np.indices((270, 480))
    waves = (
        abs((x + 3 * n) * (y + 40) // 97 % 160 - 80) + abs((x * x // 211 + 2 * y - n) % 120 - 60) for n in range(count)
    )
    return [(40 + wave + (x + y) // 16).astype(np.uint8) for wave in waves]
