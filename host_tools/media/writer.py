"""Writes pictures to y4m, raw YUV or a container, in their own depth and chroma format, whole or not at all."""

import math
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

import av
import numpy as np

from host_tools.media.encoding import Encoder
from host_tools.media.planes import plane_arrays
from host_tools.media.reader import Clip, Picture
from host_tools.media.tracks import TrackCopier
from probe.errors import InputError
from probe.files import StrPath, atomic_output
from probe.video import y4m
from probe.video.formats import LAYOUTS
from probe.video.frame import VideoFormat

_LOSSLESS_OPTIONS = {
    "ffv1": {"level": "3"},
    "libx264": {"qp": "0", "preset": "ultrafast"},
    "libvpx-vp9": {"lossless": "1", "deadline": "realtime", "cpu-used": "8"},
}
_LOSSLESS_CODECS = {
    **dict.fromkeys((".mkv", ".nut", ".avi"), "ffv1"),
    **dict.fromkeys((".mp4", ".m4v", ".mov", ".ts", ".m2ts", ".264", ".h264"), "libx264"),
    ".webm": "libvpx-vp9",
}
# These write the closed captions (ATSC A/53) that a decoded picture carries.
_CAPTION_CODECS = ("libx264", "mpeg2video")
_RAW_SUFFIXES = (".yuv", ".raw")
_BARE_STREAMS = (".264", ".h264", ".265", ".h265", ".hevc", ".m2v")
_ONE_TICK_A_PICTURE = (".avi", ".mxf", *_BARE_STREAMS)
_MIN_TICKS_A_SECOND = 10_000
_ROUNDED_TIME_S = 0.0011  # Matroska and FLV keep times in whole milliseconds.


class Writer:
    """Takes pictures in display order; `count` says how many so far.

    From the first picture on, `copied_tracks` has the indexes of the source's other tracks that go with them.
    """

    def __init__(self, video_format: VideoFormat) -> None:
        self.format = video_format
        self.count = 0
        self.copied_tracks: set[int] = set()
        self.keeps_captions = False

    def write(self, frame: av.VideoFrame, time_s: float | None = None) -> None:
        """Write `frame`, which is shown `time_s` after the first; by default at the format's steady rate."""
        pixel_format = frame.format.name.replace("yuvj", "yuv")
        found = replace(self.format, width=frame.width, height=frame.height, pixel_format=pixel_format)
        time_s = float(self.count / self.format.rate) if time_s is None else time_s
        self.write_picture(Picture(plane_arrays(frame), found, time_s, frame))

    def write_picture(self, picture: Picture) -> None:
        """Write a clip's picture. To an uncompressed file its planes go as they are, with no copy."""
        found = (picture.format.width, picture.format.height, picture.format.pixel_format)
        if found != (self.format.width, self.format.height, self.format.pixel_format):
            raise InputError("the video changes to {}x{} {} at picture {}".format(*found, self.count))
        self._write(picture)
        self.count += 1

    def _write(self, picture: Picture) -> None:
        raise NotImplementedError

    def finish(self) -> None:
        """Write what is still held back."""


@contextmanager
def open_writer(
    output: StrPath,
    source: Clip,
    *,
    video_format: VideoFormat | None = None,
    codec: str | None = None,
    codec_options: Mapping[str, str] | None = None,
) -> Iterator[Writer]:
    """Open `output` for pictures made from `source`, in its format unless `video_format` gives another.

    The suffix chooses the kind of file; `-` and a name with no suffix get y4m. A container also gets the source's
    sound and subtitles, and a lossless codec unless `codec` names an FFmpeg encoder.
    """
    video_format = video_format or source.format
    suffix = Path(output).suffix.lower()
    is_y4m = suffix in ("", ".y4m")
    with ExitStack() as stack:
        path = None
        if str(output) != "-":
            path = stack.enter_context(atomic_output(output, inputs=[source.path] if source.path else []))
        elif sys.stdout.isatty():
            raise InputError("standard output is a terminal; pipe the video into a program or name a file")
        writer: Writer
        if path and not is_y4m and suffix not in _RAW_SUFFIXES:
            stack.enter_context(_plain_errors(output))
            writer = _ContainerWriter(stack, path, source, video_format, codec, codec_options or {})
        elif codec:
            raise InputError(f"{output} is uncompressed; for the codec {codec} name a container, such as .mkv")
        else:
            header = _y4m_header(video_format, pixel_shape(source, video_format)) if is_y4m else None
            file = stack.enter_context(path.open("wb")) if path else sys.stdout.buffer
            writer = _UncompressedWriter(file, video_format, header)
        yield writer
        if not writer.count:
            raise InputError(f"there is no picture to write to {output}")
        writer.finish()


def pixel_shape(source: Clip, scaled: VideoFormat) -> Fraction | None:
    """The sample aspect ratio with which `scaled` pictures have the shape of the source's, if that is known."""
    stretch = Fraction(source.format.width * scaled.height, source.format.height * scaled.width)
    return source.sample_aspect_ratio and source.sample_aspect_ratio * stretch


class _UncompressedWriter(Writer):
    def __init__(self, file: BinaryIO, video_format: VideoFormat, header: bytes | None) -> None:
        super().__init__(video_format)
        self._file = file
        self._header = header

    def _write(self, picture: Picture) -> None:
        if self._header:
            self._file.write(y4m.FRAME_LINE if self.count else self._header + y4m.FRAME_LINE)
        for plane in picture.planes:
            self._file.write(np.ascontiguousarray(plane).data)
        # The next program in a live pipe must not wait for the end of this picture.
        self._file.flush()


def _y4m_header(video_format: VideoFormat, aspect: Fraction | None) -> bytes:
    layout = LAYOUTS.get(video_format.pixel_format)
    if layout is None or layout.packing != "planar":
        raise InputError(f"y4m cannot hold {video_format.pixel_format} pictures; write .mkv instead")
    family = {None: "mono", (2, 2): "420", (2, 1): "422", (1, 1): "444", (4, 1): "411"}[layout.subsampling]
    if layout.depth > 8:
        colour_space = f"{family}{'p' if layout.subsampling else ''}{layout.depth}"
    else:
        colour_space = "444alpha" if layout.alpha else family.replace("420", "420mpeg2")
    tags = (
        f"W{video_format.width} H{video_format.height} F{video_format.rate.numerator}:{video_format.rate.denominator}",
        f"I{video_format.field_order[0]}",
        f"A{aspect.numerator}:{aspect.denominator}" if aspect else "A0:0",
        f"C{colour_space} XCOLORRANGE={'FULL' if video_format.full_range else 'LIMITED'}",
    )
    return y4m.SIGNATURE + f" {' '.join(tags)}\n".encode()


class _ContainerWriter(Writer):
    def __init__(
        self,
        stack: ExitStack,
        path: Path,
        source: Clip,
        video_format: VideoFormat,
        codec: str | None,
        options: Mapping[str, str],
    ) -> None:
        super().__init__(video_format)
        self._stack, self._source, self._suffix = stack, source, path.suffix.lower()
        self._codec = _choose_codec(self._suffix, codec, video_format)
        self._pixel_shape = pixel_shape(source, video_format)
        if self._suffix == ".mkv" and not codec and self._pixel_shape not in (None, 1):
            # PyAV cannot tell Matroska the shape of a pixel, but H.264 states it by itself.
            with suppress(InputError):
                self._codec = _choose_codec(self._suffix, "libx264", video_format)
        self._options = {**({} if codec else _LOSSLESS_OPTIONS[self._codec]), **options}
        try:
            # The prefix keeps a colon in the name from being read as a protocol.
            self._container = stack.enter_context(av.open(f"file:{path}", "w", options={"fflags": "+bitexact"}))
        except ValueError:
            raise InputError(f"FFmpeg knows no container with the suffix {self._suffix}") from None
        rate = video_format.rate
        ticks = rate.denominator * math.ceil(_MIN_TICKS_A_SECOND / rate.numerator)
        self._time_base = 1 / rate / (1 if self._suffix in _ONE_TICK_A_PICTURE else ticks)
        self._tracks: TrackCopier | None = None
        self.keeps_captions = self._codec in _CAPTION_CODECS and self._options.get("a53cc") not in ("0", "false")
        self._pts = -1

    def _start(self, first: av.VideoFrame) -> None:
        source = self._source
        try:
            self._encoder = Encoder(self._container, self._codec, self._options, self.format, first, self._time_base)
        except ValueError:
            raise InputError(f"a {self._suffix} file cannot hold {self._codec} video") from None
        self._encoder.stream.thread_type = "AUTO"
        if self._pixel_shape:
            self._encoder.stream.codec_context.sample_aspect_ratio = self._pixel_shape
        if source.rotation or source.mirrored:
            # PyAV mirrors after the rotation and a clip before it, which reverses the angle.
            degrees = -source.rotation if source.mirrored else source.rotation
            self._encoder.stream.set_display_rotation(degrees, hflip=source.mirrored)
        if source.stream and source.path and source.path.is_file() and self._suffix not in _BARE_STREAMS:
            again = self._stack.enter_context(av.open(f"file:{source.path}", metadata_errors="replace"))
            wanted = {track.index for track in source.other_tracks}
            self._tracks = TrackCopier(again, source.stream.index, wanted, self._container)
            self.copied_tracks = self._tracks.copied

    def _write(self, picture: Picture) -> None:
        frame, time_s = picture.frame, picture.time_s
        if not self.count:
            self._start(frame)
        steady_s = round(time_s * self.format.rate) / self.format.rate
        exact_s = steady_s if abs(steady_s - time_s) < _ROUNDED_TIME_S else time_s
        self._pts = max(round(exact_s / self._time_base), self._pts + 1)
        self._mux(self._encoder.encode(frame, self._pts))
        if self._tracks:
            self._tracks.copy_until(time_s)

    def finish(self) -> None:
        self._mux(self._encoder.flush())
        if self._tracks:
            self._tracks.finish()

    def _mux(self, packets: list["av.Packet[av.VideoStream]"]) -> None:
        for packet in packets:
            # Without a duration, MP4 ends where its last picture begins and players leave that one out.
            packet.duration = round(1 / self.format.rate / packet.time_base)
            self._container.mux(packet)


def _choose_codec(suffix: str, named: str | None, video_format: VideoFormat) -> str:
    name = named or _LOSSLESS_CODECS.get(suffix)
    if name is None:
        raise InputError(f"no lossless codec is known for {suffix}; use .y4m, .yuv, {', '.join(_LOSSLESS_CODECS)}")
    try:
        codec = av.Codec(name, "w")
    except ValueError:
        raise InputError(f"FFmpeg has no encoder named {name}") from None
    if codec.type != "video":
        raise InputError(f"{name} is not a video encoder")
    if codec.video_formats and video_format.pixel_format not in (known.name for known in codec.video_formats):
        raise InputError(f"{name} cannot code {video_format.pixel_format} pictures; write .mkv or .y4m instead")
    if (
        codec.name == "libx264"
        and (video_format.width | video_format.height) % 2
        and "444" not in video_format.pixel_format
    ):
        raise InputError(f"{name} cannot code {video_format.width}x{video_format.height}; write .mkv or .y4m instead")
    return codec.name


@contextmanager
def _plain_errors(output: StrPath) -> Iterator[None]:
    try:
        yield
    except av.FFmpegError as error:
        raise InputError(f"cannot write {output}: {error.strerror}") from None
