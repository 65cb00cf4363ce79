"""Undoes a presentation, so that every measurement sees frames shaped like the original's."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cy_kernels.presentation import Reducer, Resampler
from probe.presentation.presentation import Axis, Presentation, Weave
from probe.presentation.weaves import CYCLES, Cycle
from probe.reference.reduced import R2_SHAPE
from probe.video.frame import Frame, Plane, VideoFormat
from probe.video.shift import Shift

_SAMPLE_STEP = 32
_WHOLE_FRAMES = Cycle(1, ((0, 0),))


class Reduced(NamedTuple):
    """A restored frame's `r2`. The `frame` has its own luma only once `restore` has been called."""

    frame: Frame
    r2: Plane
    restore: Callable[[], None]


class Restorer:
    """Takes pictures in the format `video`, and gives frames in its own `format`.

    It `can_reduce` them if each is a whole frame that must be scaled, which is when that saves most of the work.
    """

    def __init__(self, presentation: Presentation, video: VideoFormat) -> None:
        self.presentation = presentation
        self._weave = weave = presentation.weave or Weave("deinterlaced")
        self._cycle = CYCLES[weave.scan] if presentation.weave else _WHOLE_FRAMES
        width, height = size = presentation.size
        self.format = replace(
            video,
            width=width,
            height=height,
            rate=video.rate * self._cycle.rate,
            field_order="progressive" if presentation.weave else video.field_order,
            full_range=video.full_range and not presentation.tone,
        )
        across, down = presentation.geometry
        (columns, across_places), (rows, down_places) = (
            _cut(across, video.width, width),
            _cut(down, video.height, height),
        )
        places, self._cut = (across_places, down_places), (rows, columns)
        self.can_reduce = presentation.resamples(video, size)
        video = replace(video, width=columns.stop - columns.start, height=rows.stop - rows.start)
        tone = presentation.tone.table if presentation.tone else None
        self._resampler = Resampler((video.width, video.height), size, *places, tone)
        first, step = places[1]
        # An interlaced output was scaled field by field, and its comb would beat with any other way back.
        self._fields: list[Resampler] = []
        if (
            presentation.interlaced
            and video.field_order != "progressive"
            and not presentation.weave
            and step != 1
            and video.height > 1
        ):
            for lines in (0, 1):
                field = video.width, (video.height + 1 - lines) // 2
                self._fields.append(Resampler(field, size, places[0], ((first - lines) / 2, step / 2), tone))
        self.can_reduce &= not (presentation.weave or self._fields)
        self._input_size, self._places, self._tone = (video.width, video.height), places, tone
        self._reducer: tuple[Shift, Reducer, Plane] | None = None
        self._out: Plane = np.empty((height, width), np.uint8)
        # An interlaced output has the fields on its own lines. A deinterlaced one has them on the original's.
        self._own_lines = weave.scan in ("pull_down", "interlaced")
        self._woven = np.empty((video.height, video.width), np.uint8) if self._own_lines else self._out
        self._half_of: int | None = None
        self._last: int | None = None
        self._second: NDArray[np.int16] | None = None
        self._interpolators: dict[int, Resampler] = {}
        self._changes = np.zeros(2)

    def restore(self, frame: Frame, number: int) -> Iterator[Frame]:
        """Take picture `number`, and yield the frames that it completes. Each is valid until the next is asked for."""
        luma = frame.luma[self._cut]
        cycles, place = divmod(number - self._weave.phase, self._cycle.pictures)
        if self._weave.scan == "pull_down" and place in (1, 2):
            self._find_first_field(luma, place)
        for index, fields in enumerate(self._cycle.frames):
            count = cycles * len(self._cycle.frames) + index
            if place in fields and self._take(luma, fields, place, count):
                yield self._frame(count, frame)

    def reduce(self, frame: Frame, number: int, shift: Shift) -> Reduced:
        """Take picture `number` straight to R2, undoing a further `shift` of the restored frame too."""
        if self._reducer is None or self._reducer[0] != shift:
            across, down = ((first + step * by, step) for (first, step), by in zip(self._places, shift, strict=True))
            reducer = Reducer(self._input_size, self.presentation.size, across, down, self._tone)
            self._reducer = shift, reducer, np.empty(R2_SHAPE, np.uint8)
        _, reducer, r2 = self._reducer
        reducer.reduce(luma := frame.luma[self._cut], r2)
        return Reduced(self._frame(number, frame), r2, partial(self._resampler.resample, luma, self._out))

    def _frame(self, count: int, shown: Frame) -> Frame:
        skipped = 0 if self._last is None else max(0, count - self._last - 1)
        self._last = count
        return Frame(self._out, self.format, skipped, shown.chroma, shown.whole_chroma)

    def _find_first_field(self, luma: Plane, place: int) -> None:
        """The third picture of a pull-down repeats the first field of the second, whatever the tag says."""
        sample = luma[: len(luma) // 2 * 2, ::_SAMPLE_STEP].astype(np.int16)
        if place == 2 and self._second is not None:
            self._changes += np.abs(sample - self._second).reshape(-1, 2, sample.shape[1]).sum(axis=(0, 2))
            if np.ptp(self._changes):
                self._weave = self._weave._replace(first=int(self._changes.argmin()))
        self._second = sample if place == 1 else None

    def _take(self, luma: Plane, fields: tuple[int | None, int | None], place: int, count: int) -> bool:
        """Use the picture's part of frame `count`, and return whether that is now whole."""
        if fields[0] == fields[1]:
            for lines, resampler in enumerate(self._fields):
                resampler.resample(luma[lines::2], self._out, lines, 2)
            if not self._fields:
                self._resampler.resample(luma, self._out)
            return True
        lines = self._weave.first ^ fields.index(place)
        if self._own_lines:
            self._woven[lines::2] = luma[lines::2]
        else:
            self._resampler.resample(luma, self._out, lines, 2)
        if None in fields:
            self._interpolate(lines)
        elif self._half_of != count:
            self._half_of = count
            return False
        if self._own_lines:
            self._resampler.resample(self._woven, self._out)
        return True

    def _interpolate(self, lines: int) -> None:
        """Make the other field's lines from these. A resampler has scratch rows, so no two threads may share one."""
        field, (height, width) = self._woven[lines::2], self._woven.shape
        if len(field):
            if lines not in self._interpolators:
                self._interpolators[lines] = Resampler((width, len(field)), (width, height), (0, 1), (-lines / 2, 0.5))
            self._interpolators[lines].resample(field, self._woven, 1 - lines, 2)


def _cut(axis: Axis, pixels: int, source_pixels: int) -> tuple[slice, tuple[float, float]]:
    """The picture without its bars, into which a filter would reach and leave an edge; and the `places` in that."""
    first, step = axis.places(pixels, source_pixels)
    # An even start keeps the fields in place.
    start, stop = (
        max(0, 2 * math.ceil((first - step / 2 + 0.25) / 2)),
        math.floor(first + step * (source_pixels - 0.5) + 0.75),
    )
    if (step == 1 and not first % 1) or min(stop, pixels) - start < 2:
        return slice(0, pixels), (first, step)
    return slice(start, min(stop, pixels)), (first - start, step)
