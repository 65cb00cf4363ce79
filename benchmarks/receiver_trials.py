"""A programme in colour, its sketch, and a probe behind a receiver of `vqhost impair`'s steps, all in memory."""

import itertools
import random
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import NamedTuple

import av
import numpy as np

from benchmarks.accuracy_network import Post, reports, sketched
from benchmarks.programmes.scenes import RATE, Editor
from host_tools.impair import Chain, codecs
from host_tools.impair.passage import Passage
from host_tools.impair.pictures import Video
from host_tools.media.planes import frame_of, plane_arrays
from host_tools.media.reader import open_video
from probe.measurement import Measurement
from probe.sketch import supplements, wire
from probe.sketch.encoder import DEFAULT_KBPS
from probe.sketch.matcher import SketchMatcher
from probe.video.chroma import NEUTRAL, ChromaClock, sample_chroma
from probe.video.frame import Frame, Plane, VideoFormat

Planes = Sequence[Plane]

_SHOT_S = (1.5, 4.0)
_WINDOW_S = 10.0


class Reel(NamedTuple):
    """4:2:0 pictures that can be played many times."""

    format: VideoFormat
    pictures: list[av.VideoFrame]

    @classmethod
    def of(cls, pictures: Iterable[Planes], rate: int = RATE) -> "Reel":
        frames = [frame_of(planes, planes[0].shape[1], "yuv420p") for planes in pictures]
        return cls(VideoFormat(frames[0].width, frames[0].height, Fraction(rate)), frames)

    def through(self, steps: str, seed: int = 0) -> "Reel":
        """The pictures at the end of a chain, which may be empty."""
        if not steps.strip():
            return self
        video, chain = Video(self.format, iter(self.pictures)), Chain.parse(steps, seed=seed)
        shown = Passage(video, chain, encode=lambda part, coding, _: codecs.encode(part, coding)).shown
        return Reel(shown.format, list(shown.frames))

    def part(self, start_s: float, end_s: float) -> "Reel":
        return self._replace(
            pictures=self.pictures[round(start_s * self.format.rate) : round(end_s * self.format.rate)]
        )

    def frames(self, *, head_end: bool = False) -> Iterator[Frame]:
        """As a probe's source gives them; or with every chroma sample, as at the `head_end`."""
        clock = ChromaClock()
        for picture in self.pictures:
            planes = plane_arrays(picture)
            frame = Frame(planes[0], self.format, whole_chroma=partial(np.array, planes[1:3]))
            due = head_end or clock.is_due(self.format.rate)
            yield replace(frame, chroma=sample_chroma(planes, self.format)) if due else frame

    def sketch(self, kbps: float = DEFAULT_KBPS) -> list[bytes]:
        return sketched(self.frames(head_end=True), kbps)


def read_planes(path: Path) -> list[Planes]:
    with open_video(path) as clip:
        return [[plane.copy() for plane in picture.planes] for picture in clip]


def edited(footage: Sequence[Sequence[Planes]], seed: int, count: int, *, drawn: bool = False) -> list[Planes]:
    """`count` pictures in shots, which are turned four ways. With `drawn`, stills, fades and credits lie between."""
    rng = random.Random(seed)
    pictures: list[Planes] = []
    grey = np.full_like(footage[0][0][1], NEUTRAL)
    kinds = Editor([np.array([p[0] for p in rng.choice(footage)[:100]])], seed).kinds if drawn else []
    rng.shuffle(kinds)
    for number in itertools.count():
        if len(pictures) >= count:
            break
        clip, length = rng.choice(footage), round(rng.uniform(*_SHOT_S) * RATE)
        start = rng.randint(0, max(0, len(clip) - length))
        down, across = rng.choice((1, -1)), rng.choice((1, -1))
        pictures += ([np.ascontiguousarray(p[::down, ::across]) for p in ps] for ps in clip[start : start + length])
        if kinds:
            pictures += ([np.ascontiguousarray(luma), grey, grey] for luma in kinds[number % len(kinds)]())
    return pictures[:count]


def posted(messages: Sequence[bytes], start_s: float) -> list[Post]:
    """Each message arrives with its last frame, and a supplement with the message before it."""
    posts, time_s = [], start_s
    for message in messages:
        if not supplements.is_supplement(message):
            header = wire.check(message)
            time_s = start_s + float((header.first + header.frames) / header.info.rate)
        posts.append(Post(time_s, message))
    return posts


def watch(shown: Reel, posts: Iterable[Post] = (), *, file: Path | None = None) -> list[Measurement]:
    """The reports of a probe with a live sketch, or with a `file`."""
    return list(reports(shown.frames(), posts, SketchMatcher(_WINDOW_S, file=file), 1.0, _WINDOW_S))
