"""Weaves pictures that are single fields, as interlaced HEVC has them, into frames."""

from collections.abc import Iterable, Iterator

import av

from host_tools.media.encoding import Filter
from host_tools.media.planes import plane_arrays, to_planar

_KEPT = ("pts", "dts", "colorspace", "color_range", "color_trc", "color_primaries")


def is_top_field(field: av.VideoFrame) -> bool:
    """PyAV does not show the flag, but a filter can test it."""
    try:
        Filter(field, ("select", "eq(interlace_type,TOPFIRST)"))(field)
    except av.BlockingIOError:
        return False
    return True


def woven(pictures: Iterable[av.VideoFrame], *, top_first: bool) -> Iterator[av.VideoFrame]:
    """Yield a frame for each pair of fields, and any whole frame as it is. A field without its partner is left out."""
    first: av.VideoFrame | None = None
    for picture in pictures:
        if not picture.interlaced_frame:
            yield picture
        elif is_top_field(picture) == top_first:
            first = to_planar(picture)
            continue
        elif first and (first.width, first.height) == (picture.width, picture.height):
            yield _weave(first, to_planar(picture), top_first=top_first)
        first = None


def _weave(first: av.VideoFrame, second: av.VideoFrame, *, top_first: bool) -> av.VideoFrame:
    frame = av.VideoFrame(first.width, 2 * first.height, first.format.name)
    for name in _KEPT:
        setattr(frame, name, getattr(first, name))
    for start, field in enumerate((first, second) if top_first else (second, first)):
        for plane, lines in zip(plane_arrays(frame), plane_arrays(field), strict=True):
            plane[start::2] = lines
    return frame
