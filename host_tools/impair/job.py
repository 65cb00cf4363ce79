"""Passes a file or a pipe through a chain."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import av

from host_tools.impair import codecs
from host_tools.impair.chain import Chain
from host_tools.impair.passage import LinkResult, Passage
from host_tools.impair.pictures import Video
from host_tools.impair.steps import WHOLE, Coding
from host_tools.media.reader import Clip, open_video
from host_tools.media.writer import open_writer, pixel_shape
from probe.errors import InputError
from probe.files import StrPath, atomic_output


@dataclass(frozen=True, slots=True)
class Impairment:
    """What a chain did: the number of pictures written, and the counts of each coded link in order."""

    pictures: int
    links: tuple[LinkResult, ...]


def impair(
    source: StrPath | Clip, output: StrPath, chain: Chain | str, *, progress: Callable[[], object] = lambda: None
) -> Impairment:
    """Write what a receiver at the end of `chain` shows, calling `progress` for each picture read.

    A `.ts` output of a chain that ends in a codec or its faults is that transport stream itself, with its damage.
    """
    if not isinstance(source, Clip):
        with open_video(source) as clip:
            return impair(clip, output, chain, progress=progress)
    chain = Chain.parse(chain) if isinstance(chain, str) else chain

    def encode(video: Video, coding: Coding, _before: Chain) -> Iterator[bytes]:
        return codecs.encode(video, coding, pixel_shape(source, video.format))

    passage = Passage(video_of(source, progress), chain, encode=encode)
    if Path(output).suffix.lower() == ".ts" and ends_coded(chain):
        with atomic_output(output, inputs=[source.path] if source.path else []) as partial, partial.open("wb") as file:
            file.writelines(passage.transport_stream())
            *earlier, last = (link.result() for link in passage.links)
            if not last.pictures:
                raise InputError(f"there is no picture to write to {output}")
        return Impairment(last.pictures, (*earlier, replace(last, pictures_held=None)))
    with open_writer(output, source, video_format=passage.shown.format) as writer:
        for frame in passage.shown.frames:
            writer.write(frame)
    return Impairment(writer.count, tuple(link.result() for link in passage.links))


def ends_coded(chain: Chain) -> bool:
    """Whether the whole of what leaves `chain` is one transport stream."""
    return bool(chain.steps) and isinstance(last := chain.steps[-1], Coding) and last.span == WHOLE


def video_of(clip: Clip, progress: Callable[[], object] = lambda: None) -> Video:
    """The pictures of `clip`, taken as evenly spaced."""

    def frames() -> Iterator[av.VideoFrame]:
        for picture in clip:
            progress()
            yield picture.frame

    return Video(clip.format, frames())
