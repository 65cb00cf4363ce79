"""A head-end, a network and a probe in memory. Time is the receiver's: it shows its first picture at 0."""

import random
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from probe.measurement import Measurement
from probe.meter.meter import Meter
from probe.sketch import wire
from probe.sketch.encoder import SketchEncoder
from probe.sketch.matcher import SketchMatcher
from probe.sketch.supplements import is_supplement
from probe.video.frame import Frame, NoSignal

# A bad network loses this share of the messages, delays the same share by up to this time, and doubles the same.
FAULT_SHARE = 0.05
LONGEST_DELAY_S = 2.0


class Post(NamedTuple):
    """A message, and when it reaches the probe."""

    time_s: float
    message: bytes


def sketched(frames: Iterable[Frame], kbps: float) -> list[bytes]:
    encoder = SketchEncoder(kbps)
    return [message for frame in frames for message in encoder.add(frame)] + encoder.flush()


def posted(messages: Sequence[bytes], start_s: float = -1.0) -> list[Post]:
    """Each message arrives with its last frame, from a head-end whose first frame was at `start_s`."""
    posts, end_s = [], 0.0
    for message in messages:
        if not is_supplement(message):
            header = wire.check(message)
            end_s = float((header.first + header.frames) / header.info.rate)
        posts.append(Post(start_s + end_s, message))
    return posts


def over_bad_network(posts: Iterable[Post], seed: str) -> Iterator[Post]:
    rng = random.Random(seed)
    for post in posts:
        late = post._replace(time_s=post.time_s + rng.uniform(0, LONGEST_DELAY_S))
        yield from rng.choices(([], [late], [post, late], [post]), (*[FAULT_SHARE] * 3, 1 - 3 * FAULT_SHARE))[0]


def reports(
    items: Iterable[Frame | NoSignal], posts: Iterable[Post], matcher: SketchMatcher, interval_s: float, window_s: float
) -> Iterator[Measurement]:
    """Yield the measurements of a probe that is shown `items`."""
    waiting = deque(sorted(posts, key=lambda post: post.time_s))

    def shown() -> Iterator[Frame | NoSignal]:
        time_s = 0.0
        for item in items:
            time_s += float((1 + item.skipped) / item.format.rate) if isinstance(item, Frame) else item.duration_s
            while waiting and waiting[0].time_s <= time_s:
                matcher.receive(waiting.popleft().message)
            yield item

    meter = Meter(interval_s=interval_s, window_s=window_s, matchers={"sketch": matcher}, markers=None)
    try:
        yield from meter.run(shown())
    finally:
        meter.close()
