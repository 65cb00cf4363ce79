"""Gives pictures another size and pixel format."""

from dataclasses import replace

import av

from host_tools.media.encoding import Filter
from host_tools.media.planes import plane_arrays, to_planar
from host_tools.media.reader import Picture
from probe.measurement import Matrix
from probe.video.frame import VideoFormat


class Converter:
    """Gives pictures the size and pixel format of `target`, with the bicubic filter that FFmpeg uses by default."""

    def __init__(self, target: VideoFormat) -> None:
        self._target = target
        self._source: VideoFormat | None = None

    def __call__(self, picture: Picture) -> Picture:
        source, target = picture.format, self._target
        if (source.width, source.height, source.pixel_format) == (target.width, target.height, target.pixel_format):
            return picture
        if source != self._source:
            self._source = source
            by_field = source.field_order != "progressive" and source.height == target.height
            sized = replace(source, width=target.width, height=target.height)
            step = scaling(sized, source.full_range, by_field=by_field)
            self._filter = Filter(picture.frame, step, ("format", target.pixel_format))
        return as_picture(self._filter(picture.frame), target, picture.time_s)


def scaling(
    target: VideoFormat, from_full_range: bool, *, by_field: bool, matrices: tuple[Matrix, Matrix] | None = None
) -> tuple[str, str]:
    """The step of a `Filter` that gives the size and range of `target`."""
    ranges = "in_range={}:out_range={}".format(
        *("pc" if full else "tv" for full in (from_full_range, target.full_range))
    )
    # A change of matrix goes through RGB, where FFmpeg's quick way loses two levels.
    flags = "bicubic+accurate_rnd" + "+full_chroma_int" * bool(matrices)
    colours = ":in_color_matrix={}:out_color_matrix={}".format(*matrices) if matrices else ""
    return "scale", f"{target.width}:{target.height}:flags={flags}:{ranges}:interl={by_field:d}{colours}"


def as_picture(frame: av.VideoFrame, video: VideoFormat, time_s: float) -> Picture:
    frame = to_planar(frame)
    return Picture(plane_arrays(frame), video, time_s, frame)
