"""The steps that change how a picture is scanned: interlace, deinterlacing, pull-down and their faults."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np

from host_tools.impair.pictures import Video, blank_like, copied
from host_tools.impair.steps import Deinterlace, Interlace, PullDown, ScanStep, SwapFields, WrongFieldOrder
from host_tools.media.encoding import filter_graph
from host_tools.media.planes import plane_arrays
from probe.errors import InputError
from probe.video.frame import FieldOrder

_FIELD_RATE_MODES = {"yadif": "send_field", "bwdif": "send_field", "w3fdif": "field", "estdif": "field"}


def apply(step: ScanStep, video: Video) -> Video:
    """Return `video` as it leaves `step`."""
    before = video.format
    if isinstance(step, Interlace | PullDown) and before.field_order != "progressive":
        raise InputError("interlace and pulldown need progressive video; put deinterlace before them")
    order: FieldOrder
    match step:
        case Deinterlace():
            top_first = before.field_order != "bottom-first"
            fields = _bob(video.frames, top_first) if step.method == "bob" else _filtered(video, step.method, top_first)
            after = replace(before, field_order="progressive", rate=before.rate * (1 + step.field_rate))
            return Video(after, fields if step.field_rate else itertools.islice(fields, 0, None, 2))
        case Interlace(segmented=True):
            return Video(replace(before, field_order="top-first"), video.frames)
        case Interlace():
            order = "top-first" if step.top_first else "bottom-first"
            return Video(replace(before, field_order=order, rate=before.rate / 2), _woven(video.frames, step.top_first))
        case PullDown(progressive=True):
            return Video(replace(before, rate=before.rate * Fraction(5, 2)), _three_two(video.frames))
        case PullDown():
            after = replace(before, field_order="top-first", rate=before.rate * Fraction(5, 4))
            return Video(after, _woven(_three_two(video.frames), top_first=True))
        case SwapFields():
            return video.each_within(step.span, _swapped)
        case WrongFieldOrder():
            if before.field_order == "progressive":
                raise InputError("fields:order needs interlaced video; put interlace before it")
            order = "top-first" if before.field_order == "bottom-first" else "bottom-first"
            return Video(replace(before, field_order=order), video.frames)


def _filtered(video: Video, method: str, top_first: bool) -> Iterator[av.VideoFrame]:
    """A picture for each field, from one of FFmpeg's deinterlacers."""
    if (first := next(video.frames, None)) is None:
        return
    options = f"mode={_FIELD_RATE_MODES[method]}:parity={'tff' if top_first else 'bff'}:deint=all"
    graph = filter_graph(first, (method, options), ("format", first.format.name))

    def ready() -> Iterator[av.VideoFrame]:
        try:
            while True:
                yield graph.vpull()
        except (av.BlockingIOError, av.EOFError):
            return

    for number, frame in enumerate(itertools.chain([first], video.frames)):
        # The filters drop a picture that has no time, and a held picture may not be changed.
        timed = copied(frame)
        timed.pts = number
        graph.vpush(timed)
        yield from ready()
    graph.vpush(None)
    yield from ready()


def _bob(frames: Iterator[av.VideoFrame], top_first: bool) -> Iterator[av.VideoFrame]:
    for frame in frames:
        for kept in (0, 1) if top_first else (1, 0):
            shown = copied(frame)
            for plane in plane_arrays(shown):
                around = np.pad(plane, ((1, 1), (0, 0)), mode="reflect").astype(np.uint32)
                plane[1 - kept :: 2] = (around[1 - kept : -2 : 2] + around[3 - kept :: 2] + 1) >> 1
            yield shown


def _woven(frames: Iterator[av.VideoFrame], top_first: bool) -> Iterator[av.VideoFrame]:
    for first, second in zip(frames, frames, strict=False):
        frame = blank_like(first)
        for start, picture in enumerate((first, second) if top_first else (second, first)):
            for target, source in zip(plane_arrays(frame), plane_arrays(picture), strict=True):
                target[start::2] = source[start::2]
        yield frame


def _three_two(frames: Iterator[av.VideoFrame]) -> Iterator[av.VideoFrame]:
    for frame, count in zip(frames, itertools.cycle((2, 3))):
        yield from itertools.repeat(frame, count)


def _swapped(frame: av.VideoFrame) -> av.VideoFrame:
    swapped = copied(frame)
    for target, source in zip(plane_arrays(swapped), plane_arrays(frame), strict=True):
        target[:-1:2], target[1::2] = source[1::2], source[:-1:2]
    return swapped
