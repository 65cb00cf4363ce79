"""Sets up a video encoder so that the stream says about itself what its source did."""

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction

import av
from av.codec.context import Flags
from av.container import OutputContainer
from av.video.frame import PictureType
from av.video.reformatter import ColorRange

from probe.video.frame import VideoFormat

# FFmpeg's AVFieldOrder, and the setfield filter's modes.
_FIELD_ORDERS = {"progressive": (1, "prog"), "top-first": (2, "tff"), "bottom-first": (3, "bff")}


def filter_graph(like: av.VideoFrame, *filters: tuple[str, str]) -> av.filter.Graph:
    """A line of FFmpeg filters, as (name, arguments), ready for pictures of the size and format of `like`."""
    graph = av.filter.Graph()
    graph.threads = 1
    source = graph.add(
        "buffer",
        video_size=f"{like.width}x{like.height}",
        pix_fmt=like.format.name,
        time_base="1/1",
        colorspace=str(like.colorspace),
        range=str(like.color_range),
    )
    nodes = [graph.add(name, arguments) for name, arguments in filters]
    graph.link_nodes(source, *nodes, graph.add("buffersink")).configure()
    return graph


class Filter:
    """A `filter_graph` that gives one picture for each that it takes."""

    def __init__(self, like: av.VideoFrame, *filters: tuple[str, str]) -> None:
        self._graph = filter_graph(like, *filters)

    def __call__(self, frame: av.VideoFrame) -> av.VideoFrame:
        self._graph.vpush(frame)
        return self._graph.vpull()


def convert(frames: Iterable[av.VideoFrame], target: VideoFormat, *, full_range: bool) -> Iterator[av.VideoFrame]:
    """Give `frames`, which are in full range or not, the size, pixel format and range of `target`.

    Interlaced pictures are scaled field by field. The result is the same on every CPU.
    """
    ranges = ["pc" if full else "tv" for full in (full_range, target.full_range)]
    scale = (
        f"{target.width}:{target.height}:flags=bicubic+accurate_rnd+bitexact:in_range={ranges[0]}"
        f":out_range={ranges[1]}:interl={int(target.field_order != 'progressive')}"
    )
    unchanged = (target.width, target.height, target.pixel_format, target.full_range)
    filters: dict[tuple[int, int, str, bool], Filter] = {}
    for frame in frames:
        shape = (frame.width, frame.height, frame.format.name, full_range)
        if shape == unchanged:
            yield frame
            continue
        if shape not in filters:
            filters = {shape: Filter(frame, ("scale", scale), ("format", target.pixel_format))}
        yield filters[shape](frame)


class Encoder:
    """A video stream of `container`, with the colour tags of the picture `first`."""

    def __init__(
        self,
        container: OutputContainer,
        codec: str,
        options: Mapping[str, str],
        video_format: VideoFormat,
        first: av.VideoFrame,
        time_base: Fraction,
    ) -> None:
        if codec == "libx264" and video_format.field_order == "bottom-first":
            # Left to learn it from the first picture, x264 describes that one wrongly.
            options = {"x264opts": "bff=1", **options}
        stream = container.add_stream(codec, video_format.rate, dict(options), time_base=time_base)
        assert isinstance(stream, av.VideoStream)
        self.stream = stream
        context = stream.codec_context
        context.width, context.height, context.pix_fmt = first.width, first.height, first.format.name
        context.colorspace, context.color_trc = first.colorspace, first.color_trc
        context.color_primaries = first.color_primaries
        context.color_range = ColorRange.JPEG if video_format.full_range else ColorRange.MPEG
        context.field_order, field_mode = _FIELD_ORDERS[video_format.field_order]
        if video_format.field_order != "progressive" and codec in ("libx264", "mpeg2video"):
            context.flags |= Flags.interlaced_dct | Flags.interlaced_me
        self._mark_fields = Filter(first, ("setfield", field_mode))
        self._time_base = time_base

    def encode(self, frame: av.VideoFrame, pts: int) -> list["av.Packet[av.VideoStream]"]:
        """Code one picture, and return the packets that are ready. `frame` is left as it is."""
        frame = self._mark_fields(frame)
        # A decoded picture still carries its type, which the encoder would obey.
        frame.pts, frame.time_base, frame.pict_type = pts, self._time_base, PictureType.NONE
        return self.stream.encode(frame)

    def flush(self) -> list["av.Packet[av.VideoStream]"]:
        """Return the last packets."""
        return self.stream.encode(None)
