"""Any file that FFmpeg decodes as a `Clip`."""

import itertools
import math
from collections.abc import Container, Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer
from av.format import Flags as FormatFlags
from av.stream import Discard
from av.video.reformatter import ColorRange, Colorspace, ColorTrc

from host_tools.media.clip import EVERY, Clip, Picture
from host_tools.media.fields import is_top_field, woven
from host_tools.media.planes import is_rgb, planar_name, plane_arrays, to_planar
from host_tools.media.programmes import choose_video, other_tracks
from host_tools.media.timestamps import timed
from host_tools.media.truncation import missing_bytes
from probe.errors import InputError
from probe.measurement import Matrix
from probe.video.decoder.header import interlaced_frame_rate
from probe.video.file_sets import check_playlist, first_image, is_image_sequence, is_playlist
from probe.video.formats import MAX_RATE, MIN_RATE, check_size, nominal_rate
from probe.video.frame import MAX_HEIGHT, MAX_WIDTH, FieldOrder, VideoFormat
from probe.video.raw import DEFAULT_RATE

# Room for a decoder's padding. It keeps a lying header from making FFmpeg allocate gigabytes.
_MAX_PIXELS = str((MAX_WIDTH + 128) * (MAX_HEIGHT + 128))
# FFmpeg's AVFieldOrder, by the field that is shown first.
_FIELD_ORDERS: dict[int, FieldOrder] = {2: "top-first", 3: "bottom-first", 4: "top-first", 5: "bottom-first"}
_HDR_TRANSFERS: dict[int, str] = {ColorTrc.SMPTE2084: "PQ", ColorTrc.ARIB_STD_B67: "HLG"}
# FFmpeg's AVColorSpace.
_MATRICES: dict[int, Matrix] = {1: "bt709", 5: "bt601", 6: "bt601"}
# FFmpeg draws any text file as a terminal would.
_TEXT_FORMATS = ("tty", "bin", "xbin", "adf", "idf")
# A stream that has shown no key picture by now may have none, and is decoded all the same.
_MAX_PACKETS_TO_KEY = 1500


@contextmanager
def open_decoded(path: Path, name: str, rate: Fraction | None, programme: int | None) -> Iterator[Clip]:
    """Open a file. `rate` is for numbered images and for a bare stream, which have no timestamps."""
    images = {"pattern_type": "none"}
    if is_image_sequence(str(path)):
        images = {"pattern_type": "sequence", "start_number": str(first_image(str(path)))}
    elif is_playlist(str(path)):
        check_playlist(str(path))
    try:
        # The prefix keeps a colon from naming a protocol, and the list keeps a playlist off the network.
        container = av.open(
            f"file:{path}",
            options={"max_pixels": _MAX_PIXELS},
            container_options={"protocol_whitelist": "file", **images},
            metadata_errors="replace",
        )
    except av.FFmpegError as error:
        if is_playlist(str(path)):
            raise InputError(f"{name}: the playlist or one of its segments cannot be read ({error.strerror})") from None
        raise InputError(
            f"{name} is not a video file, or is damaged or truncated ({error.strerror}); raw video needs --size"
        ) from None
    with container:
        if container.format.name in _TEXT_FORMATS:
            raise InputError(f"{name} is not a video file")
        yield _DecodedClip(container, path, name, rate, programme)


class _DecodedClip(Clip):
    """It decodes on one thread, since FFmpeg's threads hide damage differently from run to run."""

    stream: av.VideoStream

    def __init__(
        self, container: InputContainer, path: Path, name: str, rate: Fraction | None, programme: int | None
    ) -> None:
        self.name, self.path = name, path
        self.programme, self.stream = choose_video(container, path, name, programme)
        self.other_tracks = other_tracks(container, path, self.stream)
        context = self.stream.codec_context
        if context is None:
            raise InputError(f"{name}: FFmpeg has no decoder for its video")
        if context.width and context.height:
            check_size(context.width, context.height, f"{name}: the picture size")
        context.thread_count = 1
        context.options = {"max_pixels": _MAX_PIXELS}
        for other in container.streams:
            if other is not self.stream:
                other.discard = Discard.all
        self._images = is_image_sequence(str(path))
        self._bare = self._images or FormatFlags.no_timestamps in FormatFlags(container.format.flags)
        self._has_pts = container.format.name != "avi"
        self._missing_bytes = missing_bytes(path, container.format.name)
        self._frames = self._decode(container)
        first = next(self._frames, None)
        self._field_order: FieldOrder | None = None
        if first and first.interlaced_frame and context.codec.canonical_name == "hevc":
            self._field_order = "top-first" if is_top_field(first) else "bottom-first"
            self._frames = woven(itertools.chain([first], self._frames), top_first=self._field_order == "top-first")
            first = next(self._frames, None)
        if first is None:
            self._refuse_truncated()
            raise InputError(
                f"{name}: no picture can be decoded; it is damaged, scrambled or larger than {MAX_WIDTH}x{MAX_HEIGHT}"
            )
        self._frames = itertools.chain([first], self._frames)
        stated = self._stated_rate()
        self.states_rate = stated is not None
        self._describe(first, container, rate if rate and self._bare else stated or DEFAULT_RATE)

    def pictures(self, *, chroma: bool = True, keep: int = 1, only: Container[int] = EVERY) -> Iterator[Picture]:
        period_s = float(1 / self.format.rate)
        frames = (
            ((number * period_s, frame) for number, frame in enumerate(self._frames))
            if self._bare or not self.stream.time_base
            else timed(self._frames, float(self.stream.time_base), period_s, has_pts=self._has_pts)
        )
        video, shape = self.format, None
        matrix = Colorspace.ITU601 if self.matrix == "bt601" else Colorspace.ITU709
        for number, (time_s, decoded) in enumerate(frames):
            if number not in only:
                continue
            frame = to_planar(decoded, matrix)
            if shape != (shape := (frame.width, frame.height, frame.format.name, frame.color_range)):
                video = self._format_of(frame, self.format)
            yield Picture(plane_arrays(frame), video, time_s, frame)
        self._refuse_truncated()

    def _refuse_truncated(self) -> None:
        if self._missing_bytes:
            raise InputError(f"{self.name} is truncated: it is {self._missing_bytes:,} bytes shorter than it says")

    def _decode(self, container: InputContainer) -> Iterator[av.VideoFrame]:
        started = False
        for number, packet in enumerate(self._packets(container)):
            # What comes before the first key picture is predicted from pictures that the file does not hold.
            started = started or packet is None or packet.is_keyframe or number >= _MAX_PACKETS_TO_KEY
            if not started or (self._missing_bytes and packet and packet.is_corrupt):
                continue
            try:
                frames = self.stream.codec_context.decode(packet)
            except av.FFmpegError:
                self.decoding_errors += 1
                continue
            for frame in frames:
                self.decoding_errors += frame.is_corrupt
                yield frame

    def _packets(self, container: InputContainer) -> Iterator["av.Packet[av.VideoStream] | None"]:
        try:
            yield from (packet for packet in container.demux(self.stream) if packet.size)
        except av.FFmpegError:
            self.decoding_errors += 1
        except IndexError:
            pass  # PyAV raises this at the end of a file in which a stream appeared late.
        yield None

    def _stated_rate(self) -> Fraction | None:
        stream = self.stream
        rates = (stream.codec_context.framerate,) if self._bare else (stream.guessed_rate, stream.average_rate)
        stated = next((nominal_rate(rate) for rate in rates if rate and MIN_RATE <= rate <= MAX_RATE), None)
        if stated is None or self._images:
            return None
        return interlaced_frame_rate(stated) if self._field_order else stated

    def _describe(self, first: av.VideoFrame, container: InputContainer, rate: Fraction) -> None:
        stream = self.stream
        default: FieldOrder = "top-first" if first.interlaced_frame else "progressive"
        order = self._field_order or _FIELD_ORDERS.get(stream.codec_context.field_order, default)
        self.format = self._format_of(to_planar(first), VideoFormat(0, 0, rate, field_order=order))
        self.sample_aspect_ratio = stream.sample_aspect_ratio or None
        self.rgb = is_rgb(first)
        self.matrix = "bt709" if self.rgb else _MATRICES.get(first.colorspace)
        self.hdr = _HDR_TRANSFERS.get(first.color_trc)
        counted = 0 if self._field_order else stream.frames
        self.frame_count = counted or round((container.duration or 0) / av.time_base * rate) or None
        if (matrix := first.side_data.get("DISPLAYMATRIX")) is not None:
            a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5].tolist()
            self.mirrored = a * d < b * c
            self.rotation = round(math.degrees(math.atan2(c, d))) % 360

    def _format_of(self, frame: av.VideoFrame, like: VideoFormat) -> VideoFormat:
        check_size(frame.width, frame.height, f"{self.name}: the picture size")
        full_range = frame.color_range == ColorRange.JPEG or frame.format.name.startswith("yuvj")
        return replace(
            like, width=frame.width, height=frame.height, pixel_format=planar_name(frame), full_range=full_range
        )
