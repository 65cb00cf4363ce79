"""Real encoders and decoders at the two ends of a transport stream, each on one thread so that runs repeat."""

import io
import itertools
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

import av
from av.codec.context import Flags

from host_tools.impair.pictures import Video, black_frame, copied
from host_tools.impair.steps import Codec, Coding
from host_tools.impair.transport import CodedPicture, demultiplex
from host_tools.media.encoding import Encoder
from probe.errors import InputError
from probe.video.frame import VideoFormat

_ENCODERS = {"mpeg2": "mpeg2video", "h264": "libx264", "hevc": "libx265"}
_DECODERS = {"mpeg2": "mpeg2video", "h264": "h264", "hevc": "hevc"}
_MPEG2_GOP = 15
_LAMBDA_A_QUANTISER_STEP = 118  # FFmpeg's FF_QP2LAMBDA


def encode(video: Video, coding: Coding, sample_aspect_ratio: Fraction | None = None) -> Iterator[bytes]:
    """Yield the undamaged transport stream of `video`, which is in the format to be coded, in whole packets."""
    first = next(video.frames, None)
    if first is None:
        return
    pending = io.BytesIO()

    def take() -> bytes:
        block = pending.getvalue()
        pending.seek(0)
        pending.truncate()
        return block

    with av.open(pending, "w", "mpegts", options={"fflags": "bitexact", "flush_packets": "1"}) as container:
        options = _options(coding, video.format)
        encoder = Encoder(container, _ENCODERS[coding.codec], options, video.format, first, 1 / video.format.rate)
        encoder.stream.thread_count = 1
        encoder.stream.codec_context.flags |= Flags.bitexact
        if sample_aspect_ratio:
            encoder.stream.codec_context.sample_aspect_ratio = sample_aspect_ratio
        try:
            container.start_encoding()
        except av.FFmpegError:
            raise InputError(_refusal(coding, video.format)) from None
        for number, frame in enumerate(itertools.chain([first], video.frames)):
            container.mux(encoder.encode(frame, number))
            yield take()
        container.mux(encoder.flush())
    yield take()


def _options(coding: Coding, video_format: VideoFormat) -> dict[str, str]:
    gop = coding.gop or (_MPEG2_GOP if coding.codec == "mpeg2" else max(1, round(video_format.rate)))
    options = {"g": gop, "bf": coding.b_frames, **_rate_control(coding)}
    if coding.codec == "mpeg2":
        # Below the normal strictness, a frame rate outside MPEG-2's table is signalled as the nearest one.
        options |= {"strict": "experimental"}
    elif coding.codec == "h264":
        # x264's AVX-512 code gives other bytes from run to run.
        options |= {"preset": coding.preset, "x264-params": "cpu-independent=1"}
    else:
        options |= {"preset": coding.preset, "x265-params": "pools=none:frame-threads=1:log-level=none:info=0"}
    return {name: str(value) for name, value in options.items()}


def _rate_control(coding: Coding) -> dict[str, object]:
    if coding.bit_rate is not None:
        # A buffer of one second holds the rate in each part of the clip, as a broadcast channel does.
        limits: dict[str, object] = dict.fromkeys(("b", "maxrate", "bufsize"), coding.bit_rate)
        return limits | {"qmin": 1, "lmin": _LAMBDA_A_QUANTISER_STEP} if coding.codec == "mpeg2" else limits
    return dict.fromkeys(("qmin", "qmax") if coding.codec == "mpeg2" else ("crf",), coding.quality)


def _refusal(coding: Coding, video_format: VideoFormat) -> str:
    size = f"{video_format.width}x{video_format.height}"
    advice = "; put a scale step with an even size before it" if (video_format.width | video_format.height) % 2 else ""
    return f"the {coding.codec} encoder refuses these settings for {size} {video_format.pixel_format}{advice}"


class Receiver:
    """Shows one picture for each that was sent: where the decoder gives none, the last again. Those count as `held`."""

    def __init__(self, codec: Codec, video_format: VideoFormat) -> None:
        self.held = 0
        self._codec = codec
        self._format = video_format
        self._sent = 0

    def show(self, pictures: Iterable[CodedPicture]) -> Iterator[av.VideoFrame]:
        """Decode `pictures`, however damaged."""
        shown = black_frame(self._format)
        due = 0
        for frame in self._decode(demultiplex(self._counted(pictures))):
            if frame.pts is not None and frame.pts >= due:
                gap, due = frame.pts - due, frame.pts + 1
                yield from self._hold(shown, gap)
                shown = frame
                yield shown
        yield from self._hold(shown, self._sent - due)

    def _hold(self, frame: av.VideoFrame, count: int) -> Iterator[av.VideoFrame]:
        self.held += count
        return itertools.repeat(frame, count)

    def _counted(self, pictures: Iterable[CodedPicture]) -> Iterator[CodedPicture]:
        for picture in pictures:
            self._sent += 1
            yield picture

    def _decode(self, units: Iterable[tuple[int, bytes]]) -> Iterator[av.VideoFrame]:
        decoder = av.CodecContext.create(_DECODERS[self._codec], "r")
        assert isinstance(decoder, av.VideoCodecContext)
        decoder.thread_count = 1
        decoder.flags |= Flags.bitexact | Flags.output_corrupt
        for number, data in units:
            # A packet made from bytes lacks the zeros after its end, which a decoder reads when a slice is cut short.
            packet = av.Packet(len(data))
            packet.update(data)
            packet.pts = number
            yield from self._frames_of(decoder, packet)
        yield from self._frames_of(decoder, None)

    def _frames_of(self, decoder: av.VideoCodecContext, packet: "av.Packet[Any] | None") -> list[av.VideoFrame]:
        try:
            frames = filter(self._fits, decoder.decode(packet))
        except av.FFmpegError:
            return []
        # What a decoder does not conceal shows what its buffer held before. Handing each buffer back at once keeps
        # that from depending on how long the next step holds a picture.
        return list(map(copied, frames))

    def _fits(self, frame: av.VideoFrame) -> bool:
        """A damaged header can announce another format, which a receiver would not switch to."""
        expected = (self._format.width, self._format.height, self._format.pixel_format)
        return (frame.width, frame.height, frame.format.name.replace("yuvj", "yuv")) == expected
