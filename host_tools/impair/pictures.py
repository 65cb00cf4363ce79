"""The steps that act on decoded pictures."""

import itertools
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import av
import numpy as np

from host_tools.impair.steps import Delay, Drop, Freeze, Level, Scale, Shift, Span
from host_tools.media.encoding import convert
from host_tools.media.planes import plane_arrays
from probe.video.frame import VideoFormat


@dataclass(frozen=True, slots=True)
class Video:
    """Planar pictures at a constant rate. A held picture is the same object again, so none may be changed."""

    format: VideoFormat
    frames: Iterator[av.VideoFrame]

    def converted(self, target: VideoFormat) -> "Video":
        """The same video in another size, pixel format or range."""
        return Video(target, convert(self.frames, target, full_range=self.format.full_range))

    def changed_within(self, span: Span, change: Callable[["Video"], "Video"]) -> "Video":
        """Apply `change`, which keeps the format, to the pictures inside `span` alone."""
        inside = span.pictures(self.format.rate)

        def frames() -> Iterator[av.VideoFrame]:
            yield from itertools.islice(self.frames, inside.start)
            part = itertools.islice(self.frames, len(inside))
            yield from change(Video(self.format, part)).frames
            deque(part, maxlen=0)  # A change that comes from a cache has read none of them.
            yield from self.frames

        return Video(self.format, frames())


def resized(video_format: VideoFormat, height: int, width: int | None = None) -> VideoFormat:
    """The format at another size; without a `width`, the nearest even one that keeps the shape."""
    width = width or 2 * round(video_format.width * height / video_format.height / 2)
    return replace(video_format, width=width, height=height)


def apply(step: Scale | Freeze | Drop | Delay | Shift | Level, video: Video) -> Video:
    """Return `video` as it leaves `step`."""
    rate = video.format.rate
    match step:
        case Scale():
            return video.converted(resized(video.format, step.height, step.width))
        case Freeze():
            return Video(video.format, _freeze(video.frames, step.span.pictures(rate)))
        case Drop():
            dropped = step.span.pictures(rate)
            return Video(video.format, (frame for n, frame in enumerate(video.frames) if n not in dropped))
        case Delay():
            return Video(video.format, _delay(video.frames, round(step.start_s * rate), round(step.duration_s * rate)))
        case Shift():
            return video.changed_within(step.span, lambda v: Video(v.format, (_shift(f, step) for f in v.frames)))
        case Level():
            return video.changed_within(step.span, lambda v: Video(v.format, (_level(f, step) for f in v.frames)))


def black_frame(video_format: VideoFormat) -> av.VideoFrame:
    """What a receiver shows before its first picture."""
    frame = av.VideoFrame(video_format.width, video_format.height, video_format.pixel_format)
    extra_bits = frame.format.components[0].bits - 8
    luma, *chroma = plane_arrays(frame)
    luma[:] = 0 if video_format.full_range else 16 << extra_bits
    for plane in chroma:
        plane[:] = 128 << extra_bits
    return frame


def copied(frame: av.VideoFrame) -> av.VideoFrame:
    """The same picture in memory of its own."""
    copy = _blank_like(frame)
    copy.pts = frame.pts
    for source, target in zip(plane_arrays(frame), plane_arrays(copy), strict=True):
        target[:] = source
    return copy


def _freeze(frames: Iterator[av.VideoFrame], frozen: range) -> Iterator[av.VideoFrame]:
    for number, frame in enumerate(frames):
        if number == 0 or number not in frozen:
            shown = frame
        yield shown


def _delay(frames: Iterator[av.VideoFrame], held: int, repeats: int) -> Iterator[av.VideoFrame]:
    for number, frame in enumerate(frames):
        yield from itertools.repeat(frame, 1 + repeats if number == held else 1)


def _shift(frame: av.VideoFrame, step: Shift) -> av.VideoFrame:
    moved = _blank_like(frame)
    for source, target in zip(plane_arrays(frame), plane_arrays(moved), strict=True):
        height, width = source.shape
        x, y = round(step.x * width / frame.width), round(step.y * height / frame.height)
        padded = np.pad(source, ((max(y, 0), max(-y, 0)), (max(x, 0), max(-x, 0))), mode="edge")
        target[:] = padded[max(-y, 0) :, max(-x, 0) :][:height, :width]
    return moved


def _level(frame: av.VideoFrame, step: Level) -> av.VideoFrame:
    changed = copied(frame)
    luma = plane_arrays(changed)[0]
    codes = 1 << frame.format.components[0].bits
    table = np.clip(np.rint(np.arange(codes) * step.gain + step.offset * codes / 256), 0, codes - 1)
    luma[:] = table.astype(luma.dtype).take(luma, mode="clip")
    return changed


def _blank_like(frame: av.VideoFrame) -> av.VideoFrame:
    blank = av.VideoFrame(frame.width, frame.height, frame.format.name)
    blank.colorspace, blank.color_range = frame.colorspace, frame.color_range
    blank.color_primaries, blank.color_trc = frame.color_primaries, frame.color_trc
    return blank
