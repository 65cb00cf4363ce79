"""Undoes a presentation on the pictures of a clip, in every plane."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

from host_tools.media.reader import Picture
from host_tools.score.converter import Converter
from probe.presentation.presentation import Presentation
from probe.presentation.restorer import Restorer
from probe.presentation.weaves import CYCLES
from probe.video.formats import LAYOUTS
from probe.video.frame import Frame, VideoFormat


def restored_format(presentation: Presentation, video: VideoFormat) -> VideoFormat:
    """Restored pictures have 8 bits, and the chroma of `video`."""
    names = {None: "gray", (2, 2): "yuv420p", (2, 1): "yuv422p"}
    pixel_format = names.get(LAYOUTS[video.pixel_format].subsampling, "yuv444p")
    return replace(Restorer(presentation, video).format, pixel_format=pixel_format)


def restored(
    pictures: Iterable[Picture], presentation: Presentation, video: VideoFormat, *, chroma: bool
) -> Iterator[Picture]:
    """Take every picture of a clip whose first has the format `video`. Without `chroma`, give luma alone."""
    target = restored_format(presentation, video)
    source = replace(video, pixel_format=target.pixel_format if chroma else "gray")
    convert, restorers = Converter(source), [Restorer(presentation, video)]
    if chroma and (subsampling := LAYOUTS[target.pixel_format].subsampling):
        width, height = _divided((video.width, video.height), subsampling)
        colourless = replace(presentation, size=_divided(presentation.size, subsampling), tone=None)
        restorers += [Restorer(colourless, replace(video, width=width, height=height)) for _ in range(2)]
    weave, start_s = presentation.weave, None
    for number, picture in enumerate(pictures):
        grey = Picture([picture.luma8], replace(picture.format, pixel_format="gray"), picture.time_s)
        planes = convert(picture if chroma else grey).planes
        parts = (
            restorer.restore(Frame(plane, video), number) for restorer, plane in zip(restorers, planes, strict=True)
        )
        for frames in zip(*parts, strict=True):
            time_s = picture.time_s
            if weave and (cycle := CYCLES[weave.scan]).pictures > 1:
                # Frames are evenly spaced, whichever picture completes them.
                place = (number - weave.phase) % cycle.pictures
                index = next(index for index, fields in enumerate(cycle.frames) if place in fields)
                time_s += float(index / target.rate - place / video.rate)
            start_s = time_s if start_s is None else start_s
            frame = Picture([frame.luma.copy() for frame in frames], target, time_s - start_s)
            frame.whole = picture.whole or partial(_itself, picture)
            yield frame


def _itself(picture: Picture) -> Picture:
    return picture


def _divided(size: tuple[int, int], subsampling: tuple[int, int]) -> tuple[int, int]:
    return -(-size[0] // subsampling[0]), -(-size[1] // subsampling[1])
