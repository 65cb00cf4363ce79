"""Reads both clips again, and gives each processed picture with its reference frame."""

import itertools
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from host_tools.media.planes import Samples
from host_tools.media.reader import Picture
from host_tools.score.first_pass import FirstPass
from host_tools.score.views import Converter
from probe.alignment.projections import Numbers
from probe.errors import InputError
from probe.video.formats import LAYOUTS
from probe.video.frame import VideoFormat
from probe.video.shift import Shift


@contextmanager
def read_again(first_pass: FirstPass, numbers: Numbers, *, chroma: bool, keep: int = 1) -> Iterator[Iterator[Picture]]:
    """Yield the pictures with these numbers. A repeated number gives the same object again.

    Where the numbers fall, as at a replay, the clip is read from its start once more.
    """

    def read() -> Generator[Picture, None, None]:
        for rising in np.split(numbers, np.flatnonzero(np.diff(numbers) < 0) + 1):
            with first_pass.view.input.open() as clip:
                wanted = _Wanted(np.bincount(rising).astype(bool))
                pictures = first_pass.view.pictures(clip, chroma=chroma, keep=keep, only=wanted)
                for repeats in np.unique(rising, return_counts=True)[1]:
                    if (picture := next(pictures, None)) is None:
                        raise InputError(f"{first_pass.clip.name} changed while it was being scored")
                    yield from itertools.repeat(picture, repeats)

    with closing(read()) as pictures:
        yield pictures


@dataclass(frozen=True)
class _Wanted:
    """A set of numbers in a byte each."""

    flags: NDArray[np.bool_]

    def __contains__(self, number: object) -> bool:
        return isinstance(number, int) and number < len(self.flags) and bool(self.flags[number])


class Overlay:
    """Lays a processed picture on its reference frame, at the reference's size and the greater of the two depths."""

    def __init__(self, reference: VideoFormat, processed: VideoFormat, *, chroma: bool) -> None:
        layouts = [LAYOUTS[video.pixel_format] for video in (reference, processed)]
        self.depth = max(layout.depth for layout in layouts)
        self._subsampling = layouts[0].subsampling if chroma and layouts[1].subsampling else None
        self.plane_count = 3 if self._subsampling else 1
        self._reference = reference
        self._plain = (reference.width, reference.height, self.depth)
        self._converters: dict[tuple[int, int], Converter] = {}

    def planes(self, reference: Picture, processed: Picture, shift: Shift) -> list[tuple[Samples, Samples]]:
        """Return the part that both pictures have of each plane."""
        scales = [(1, 1), self._subsampling, self._subsampling]
        planes = zip(self._conformed(reference, 0), self._conformed(processed, 1), scales, strict=False)
        return [
            _overlap(a, b, round(shift[0] / scale[0]), round(shift[1] / scale[1])) for a, b, scale in planes if scale
        ]

    def _conformed(self, picture: Picture, side: int) -> list[Samples]:
        video = picture.format
        depth = LAYOUTS[video.pixel_format].depth
        if not self._subsampling and (video.width, video.height, depth) == self._plain:
            return [picture.planes[0]]
        if not self._subsampling:
            grey = replace(picture.format, pixel_format=_planar_name(None, depth))
            picture = Picture(picture.planes[:1], grey, picture.time_s)
        if (side, depth) not in self._converters:
            target = replace(self._reference, pixel_format=_planar_name(self._subsampling, depth))
            self._converters[side, depth] = Converter(target)
        planes = self._converters[side, depth](picture).planes[: self.plane_count]
        if depth == self.depth:
            return list(planes)
        # A stream that turns deeper part of the way through is cut back to the depth that it began with.
        up, down = max(0, self.depth - depth), max(0, depth - self.depth)
        return [
            (plane.astype("u2") << up >> down).astype("u1" if self.depth == 8 else "u2", copy=False) for plane in planes
        ]


@cache
def _planar_name(subsampling: tuple[int, int] | None, depth: int) -> str:
    planar = (layout for layout in LAYOUTS.values() if layout.packing == "planar")
    return next(
        (layout.name for layout in planar if (layout.subsampling, layout.depth) == (subsampling, depth)),
        f"yuv444p{depth}le",
    )


def _overlap(reference: Samples, processed: Samples, x: int, y: int) -> tuple[Samples, Samples]:
    height, width = reference.shape[0] - abs(y), reference.shape[1] - abs(x)
    return reference[max(0, -y) :, max(0, -x) :][:height, :width], processed[max(0, y) :, max(0, x) :][:height, :width]
