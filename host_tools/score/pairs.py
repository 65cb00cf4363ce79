"""Reads both clips again, and gives each processed picture with its reference frame."""

import itertools
import math
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from host_tools.media.planes import Samples
from host_tools.media.reader import Picture
from host_tools.score.converter import Converter
from host_tools.score.first_pass import FirstPass
from host_tools.score.metrics import PlanePairs
from probe.alignment.projections import BLOCK_CORNERS, BLOCK_GRID, Flags, Numbers
from probe.errors import InputError
from probe.presentation.presentation import Geometry
from probe.reference.reduced import R2_SHAPE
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


class Overlap:
    """Lays a processed picture on its reference frame, at the reference's size and the greater of the two depths."""

    def __init__(self, reference: VideoFormat, processed: VideoFormat, geometry: Geometry, *, chroma: bool) -> None:
        self._geometry = geometry
        layouts = [LAYOUTS[video.pixel_format] for video in (reference, processed)]
        self.depth = max(layout.depth for layout in layouts)
        self._subsampling = layouts[0].subsampling if chroma and layouts[1].subsampling else None
        self.plane_count = 3 if self._subsampling else 1
        self._reference = reference
        self._plain = (reference.width, reference.height, self.depth)
        self._converters: dict[tuple[int, int], Converter] = {}

    def planes(self, reference: Picture, processed: Picture, shift: Shift) -> PlanePairs:
        """Return the part that both pictures have of each plane."""
        scales = [(1, 1), self._subsampling, self._subsampling]
        planes = zip(self._conformed(reference, 0), self._conformed(processed, 1), scales, strict=False)
        rows, columns = self.part(shift)
        return [_overlap(a, b, shift, columns, rows, scale) for a, b, scale in planes if scale]

    def without_overlays(self, planes: PlanePairs, covered: Flags, shift: Shift) -> tuple[PlanePairs, int]:
        """Give the processed planes the reference's pixels in the `covered` blocks, and count the other pixels."""
        if not covered.any():
            return planes, planes[0][0].size
        nearest = []
        for kept, side, r2, starts in zip(self.part(shift), self._plain[1::-1], R2_SHAPE, BLOCK_CORNERS.T, strict=True):
            places = (np.array(kept) + 0.5) * r2 / side
            nearest.append(np.searchsorted(np.unique(starts)[1:], places))
        under = covered[BLOCK_GRID][:, nearest[1]][nearest[0]]
        painted = []
        for reference, processed in planes:
            down, across = (
                np.arange(few) * many // few for few, many in zip(reference.shape, under.shape, strict=True)
            )
            painted.append(
                (
                    reference,
                    np.where(under if reference.shape == under.shape else under[down][:, across], reference, processed),
                )
            )
        return painted, max(1, under.size - int(np.count_nonzero(under)))

    def part(self, shift: Shift) -> tuple[range, range]:
        """The reference's rows and columns that the processed picture shows."""
        ranges = []
        for axis, side, moved in zip(self._geometry, self._plain, shift, strict=False):
            first, last = (side * (0.5 + (edge - axis.offset) / axis.scale) - moved for edge in (-0.5, 0.5))
            ranges.append(
                range(max(0, -moved, math.ceil(first - 1e-6)), min(side, side - moved, math.floor(last + 1e-6)))
            )
        return ranges[1], ranges[0]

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


def _overlap(
    reference: Samples, processed: Samples, shift: Shift, columns: range, rows: range, scale: tuple[int, int]
) -> tuple[Samples, Samples]:
    cuts = []
    for kept, moved, step, side in zip((rows, columns), shift[::-1], scale[::-1], reference.shape, strict=True):
        by = round(moved / step)
        start, stop = max(kept.start // step, -by), min(-(-kept.stop // step), side - by)
        cuts.append((slice(start, stop), slice(start + by, stop + by)))
    return reference[cuts[0][0], cuts[1][0]], processed[cuts[0][1], cuts[1][1]]
