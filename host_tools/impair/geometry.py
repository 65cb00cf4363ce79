"""The steps that change the picture's size, or the programme's place in it."""

import math
from collections.abc import Iterator
from dataclasses import replace

import av
import numpy as np

from host_tools.impair.pictures import Video, black_frame, blank_like, resized
from host_tools.impair.steps import GeometryStep, Pad, Scale, Shift, Zoom
from host_tools.media.encoding import Filter
from host_tools.media.planes import Samples, plane_arrays
from probe.errors import InputError
from probe.video.frame import VideoFormat

# Margins are multiples of this, so that chroma samples stay whole and lines stay in their fields.
_MARGIN_STEP = 2


def apply(step: GeometryStep, video: Video) -> Video:
    """Return `video` as it leaves `step`."""
    match step:
        case Scale():
            return _scaled(video, resized(video.format, step.height, step.width), step.scaler)
        case Shift():
            return video.each_within(step.span, lambda frame: _shifted(frame, step))
        case Zoom():
            return video.changed_within(step.span, lambda part: _zoomed(part, step))
        case Pad():
            if step.height < video.format.height:
                raise InputError(f"pad:{step.height} is less than the picture's {video.format.height} lines")
            return _placed(video, replace(video.format, height=step.height), 0, 0)


def _scaled(video: Video, target: VideoFormat, scaler: str) -> Video:
    if scaler == "bicubic":
        return video.converted(target)
    by_field = int(target.field_order != "progressive")
    options = f"{target.width}:{target.height}:flags={scaler}+accurate_rnd+bitexact:interl={by_field}"

    def frames() -> Iterator[av.VideoFrame]:
        scale = None
        for frame in video.converted(video.format).frames:
            scale = scale or Filter(frame, ("scale", options), ("format", target.pixel_format))
            yield scale(frame)

    return Video(target, frames())


def _zoomed(video: Video, step: Zoom) -> Video:
    outer = video.format

    def margin(size: int, factor: float) -> int:
        return _MARGIN_STEP * int(min(round(size * (1 - factor) / 2 / _MARGIN_STEP), (size - 2) // (2 * _MARGIN_STEP)))

    left, top = margin(outer.width, step.x), margin(outer.height, step.y)
    inner = replace(outer, width=outer.width - 2 * left, height=outer.height - 2 * top)
    return _placed(_scaled(video, inner, step.scaler), outer, left, top)


def _placed(video: Video, outer: VideoFormat, left: int, top: int) -> Video:
    """Put each picture's corner at this place in a black one."""
    background = black_frame(outer)

    def place(frame: av.VideoFrame) -> av.VideoFrame:
        placed = blank_like(frame, outer.width, outer.height)
        for source, black, target in zip(*map(plane_arrays, (frame, background, placed)), strict=True):
            x, y = round(left * target.shape[1] / outer.width), round(top * len(target) / outer.height)
            target[:] = black
            window = target[max(y, 0) :, max(x, 0) :]
            part = source[max(-y, 0) :, max(-x, 0) :][: len(window), : window.shape[1]]
            window[: len(part), : part.shape[1]] = part
        return placed

    return Video(outer, map(place, video.frames))


def _shifted(frame: av.VideoFrame, step: Shift) -> av.VideoFrame:
    moved, peak = blank_like(frame), (1 << frame.format.components[0].bits) - 1
    for number, (source, target) in enumerate(zip(plane_arrays(frame), plane_arrays(moved), strict=True)):
        x, y = step.x * source.shape[1] / frame.width, step.y * len(source) / frame.height
        if number:
            x, y = round(x), round(y)
        samples = _moved_along(_moved_along(source, y, 0), x, 1)
        target[:] = np.clip(np.rint(samples), 0, peak) if x % 1 or y % 1 else samples
    return moved


def _moved_along(samples: Samples, distance: float, axis: int) -> Samples:
    """Parts of a pixel are interpolated by Catmull and Rom's cubic."""
    start = math.floor(-distance)
    places, t = np.arange(samples.shape[axis]) + start, -distance - start
    if not t:
        return samples.take(places, axis, mode="clip")
    weights = -t * (1 - t) ** 2, 2 - 5 * t**2 + 3 * t**3, t + 4 * t**2 - 3 * t**3, -(t**2) * (1 - t)
    moved = np.zeros(samples.shape, np.float32)
    for tap, weight in enumerate(weights, -1):
        moved += np.float32(weight / 2) * samples.take(places + tap, axis, mode="clip")
    return moved
