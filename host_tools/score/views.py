"""An input, and what is done to its pictures so that they can be compared with the other clip's."""

import itertools
from collections import deque
from collections.abc import Container, Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeVar

import av

from host_tools.media.clip import EVERY
from host_tools.media.encoding import Filter
from host_tools.media.reader import Clip, Picture, open_video
from host_tools.score.converter import Converter, as_picture, scaling
from host_tools.score.restoring import restored, restored_format
from probe.alignment.projections import Numbers
from probe.files import StrPath
from probe.measurement import Matrix
from probe.presentation.presentation import Presentation
from probe.presentation.weaves import CYCLES
from probe.video.frame import FieldOrder, VideoFormat

Count = TypeVar("Count", int, Numbers)

RAW_OPTIONS = ("size", "pix_fmt", "rate")

_TURNS = {90: [("transpose", "cclock")], 180: [("hflip", ""), ("vflip", "")], 270: [("transpose", "clock")]}


@dataclass(frozen=True)
class Input:
    """A clip to score. `size`, `pix_fmt` and `rate` describe raw video; `programme` chooses among several.

    `name` stands for the path in results and messages.
    """

    path: StrPath
    size: str | None = None
    pix_fmt: str | None = None
    rate: str | None = None
    programme: int | None = None
    name: str | None = None

    def open(self) -> AbstractContextManager[Clip]:
        options = {"size": self.size, "pix_fmt": self.pix_fmt, "rate": self.rate, "name": self.name}
        return open_video(self.path, programme=self.programme, **options)


@dataclass(frozen=True)
class View:
    """A way to read an input.

    `fields` makes a picture of each field, in that order. The picture is `mirrored` and then turned by `rotation`
    degrees anticlockwise. `crop` is a width, height, left and top. `woven_size` scales each field by itself.
    `limit_range` takes full range to limited, and `matrices` the first colour matrix to the second. Last, a
    `presentation` is undone.
    """

    input: Input
    fields: FieldOrder | None = None
    mirrored: bool = False
    rotation: int = 0
    crop: tuple[int, int, int, int] | None = None
    woven_size: tuple[int, int] | None = None
    limit_range: bool = False
    matrices: tuple[Matrix, Matrix] | None = None
    presentation: Presentation | None = None

    def format(self, clip: Clip) -> VideoFormat:
        """The format of the first picture."""
        video = clip.format
        if self.fields:
            video = replace(video, rate=2 * video.rate, field_order="progressive")
        if self.rotation in (90, 270):
            video = replace(video, width=video.height, height=video.width)
        if self.crop:
            video = replace(video, width=self.crop[0], height=self.crop[1])
        if self.woven_size:
            video = replace(video, width=self.woven_size[0], height=self.woven_size[1])
        video = replace(video, full_range=video.full_range and not self.limit_range)
        return restored_format(self.presentation, video) if self.presentation else video

    @property
    def shown(self) -> "View":
        """The same before its presentation is undone."""
        return replace(self, presentation=None)

    @property
    def pictures_a_frame(self) -> Fraction:
        weave = self.presentation.weave if self.presentation else None
        return (2 if self.fields else 1) * (CYCLES[weave.scan].rate if weave else Fraction(1))

    def frames_of(self, pictures: Count) -> Count:
        """Turn numbers of pictures into those of the clip's own frames."""
        return pictures * self.pictures_a_frame.denominator // self.pictures_a_frame.numerator

    def pictures(self, clip: Clip, *, chroma: bool, keep: int = 1, only: Container[int] = EVERY) -> Iterator[Picture]:
        """As `Clip.pictures`."""
        if self.presentation:
            shown = self.shown
            frames = restored(shown.pictures(clip, chroma=chroma), self.presentation, shown.format(clip), chroma=chroma)
            return (picture for number, picture in enumerate(frames) if number in only)
        if self == View(self.input):
            return clip.pictures(chroma=chroma, keep=keep, only=only)
        if self.matrices and clip.rgb:
            clip.matrix = self.matrices[1]
        pictures: Iterator[Picture] = map(Converter(clip.format), clip)
        if self.fields:
            pictures = _deinterlaced(pictures, self.fields)
        return self._filtered((picture for number, picture in enumerate(pictures) if number in only), clip)

    def _filtered(self, pictures: Iterator[Picture], clip: Clip) -> Iterator[Picture]:
        steps = [("hflip", "")] * self.mirrored + _TURNS.get(self.rotation, [])
        if self.crop:
            steps.append(("crop", "{}:{}:{}:{}:exact=1".format(*self.crop)))
        video = self.format(clip)
        # A flip alone would leave rows in falling order, and turning may change the chroma format.
        matrices = None if clip.rgb else self.matrices
        resizing = scaling(video, clip.format.full_range, by_field=bool(self.woven_size), matrices=matrices)
        steps += [resizing, ("format", video.pixel_format), ("copy", "")]
        apply = None
        for picture in pictures:
            apply = apply or Filter(picture.frame, *steps)
            yield as_picture(apply(picture.frame), video, picture.time_s)


def _deinterlaced(pictures: Iterator[Picture], order: FieldOrder) -> Iterator[Picture]:
    first = next(pictures)
    video = replace(first.format, rate=2 * first.format.rate, field_order="progressive")
    graph = av.filter.Graph()
    graph.threads = 1
    like = first.frame
    source = graph.add_buffer(width=like.width, height=like.height, format=like.format, time_base=1 / video.rate)
    bwdif = graph.add("bwdif", f"mode=send_field:deint=all:parity={'tff' if order == 'top-first' else 'bff'}")
    graph.link_nodes(source, bwdif, graph.add("buffersink")).configure()
    times_s: deque[float] = deque()
    for picture in itertools.chain([first], pictures, [None]):
        if picture:
            times_s += (picture.time_s, picture.time_s + float(1 / video.rate))
        graph.vpush(picture.frame if picture else None)
        with suppress(av.BlockingIOError, av.EOFError):
            while True:
                yield as_picture(graph.vpull(), video, times_s.popleft())
