"""Decoded pictures on their way through a chain, and the steps that change when they are shown."""

import itertools
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import av

from host_tools.impair.steps import Delay, Drop, Freeze, Span, TimeStep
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

    def each_within(self, span: Span, change: Callable[[av.VideoFrame], av.VideoFrame]) -> "Video":
        """The same for a `change` that takes one picture at a time."""
        return self.changed_within(span, lambda part: Video(part.format, map(change, part.frames)))


def resized(video_format: VideoFormat, height: int, width: int | None = None) -> VideoFormat:
    """The format at another size; without a `width`, the nearest even one that keeps the shape."""
    width = width or 2 * round(video_format.width * height / video_format.height / 2)
    return replace(video_format, width=width, height=height)


def apply(step: TimeStep, video: Video) -> Video:
    """Return `video` as it leaves `step`."""
    rate = video.format.rate
    match step:
        case Freeze():
            return Video(video.format, _freeze(video.frames, step.span.pictures(rate)))
        case Drop():
            dropped = step.span.pictures(rate)
            return Video(video.format, (frame for n, frame in enumerate(video.frames) if n not in dropped))
        case Delay():
            return Video(video.format, _delay(video.frames, round(step.start_s * rate), round(step.duration_s * rate)))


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
    copy = blank_like(frame)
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


def blank_like(frame: av.VideoFrame, width: int | None = None, height: int | None = None) -> av.VideoFrame:
    """A picture with the same pixel format and colour tags, whose samples are yet to be set."""
    blank = av.VideoFrame(width or frame.width, height or frame.height, frame.format.name)
    blank.colorspace, blank.color_range = frame.colorspace, frame.color_range
    blank.color_primaries, blank.color_trc = frame.color_primaries, frame.color_trc
    return blank
