"""The command line that makes FFmpeg or GStreamer write an input as y4m. No shell ever sees it."""

import os
import shutil
from dataclasses import dataclass, field
from pathlib import Path

from probe.errors import InputError
from probe.video.spec import Spec

CHOICE_VARIABLE = "VQPROBE_DECODER"

_PROGRAMS = {"FFmpeg": "ffmpeg", "GStreamer": "gst-launch-1.0"}
# Left to itself, FFmpeg draws a text file as video and follows a playlist to wherever it points.
_FILE_FORMATS = "mpegts,mpeg,mov,matroska,mxf,avi,flv,asf,ogg,nut,ivf,obu,dv,h264,hevc,vvc,m4v,mpegvideo"
_PLANAR_FORMATS = "|".join(
    [f"yuv{chroma}p{depth}" for depth in ("", "10le", "12le") for chroma in (420, 422, 444)]
    + ["yuvj420p", "yuvj422p", "yuvj444p", "gray"]
)
# Lost frames become repeats, as on a screen, from the first decoded frame on.
_FFMPEG_FILTERS = f"fps=source_fps,format={_PLANAR_FORMATS}"
_FFMPEG_STREAM_OPTIONS = (
    *("-analyzeduration", "2000000"),
    # A longer gap has been reported as no signal, and must not be filled with repeats as well.
    *("-dts_delta_threshold", "1"),
)
# A decoder that has outlived a killed probe must not wait for ever. RTP has a limit of its own.
_FFMPEG_TRANSPORT_STREAM = ("-rw_timeout", "30000000", "-f", "mpegts")
_RTP_CAPS = "application/x-rtp,media=video,clock-rate=90000,encoding-name=MP2T"
_GSTREAMER_OUTPUT = (
    "videoconvert dither=none ! videorate skip-to-first=true ! video/x-raw,format=I420"
    # Offered a decoder's padded rows, y4menc 1.22 writes the padding as picture.
    " ! identity drop-allocation=true ! y4menc ! fdsink sync=false"
)


@dataclass(frozen=True, slots=True)
class Command:
    """A decoder's name for people, and its arguments, which may hold a secret."""

    name: str
    arguments: tuple[str, ...] = field(repr=False)


def decoder_command(spec: Spec) -> Command:
    """Return the command for `spec`, with FFmpeg if both decoders would do."""
    names = _suitable_decoders(spec)
    for name in names:
        if program := shutil.which(_PROGRAMS[name]):
            arguments = _ffmpeg_arguments(spec) if name == "FFmpeg" else _gstreamer_arguments(spec)
            return Command(name, (program, *arguments))
    needs = f"needs {' or '.join(names)}, which is not installed"
    if spec.kind == "file":
        raise InputError(f"{spec.label} is not y4m video; compressed video {needs}, and raw video needs --size")
    raise InputError(f"{spec.label} {needs}")


def _suitable_decoders(spec: Spec) -> list[str]:
    if spec.kind == "decklink":
        # GStreamer knows a card by its number and FFmpeg by its name.
        return ["GStreamer" if spec.target.isdigit() else "FFmpeg"]
    choice = os.environ.get(CHOICE_VARIABLE, "").lower()
    if names := [name for name in _PROGRAMS if choice in ("", name.lower())]:
        return names
    raise InputError(f"{CHOICE_VARIABLE} must be ffmpeg or gstreamer, not {choice!r}")


def _ffmpeg_arguments(spec: Spec) -> list[str]:
    if spec.kind == "file":
        source = ["-protocol_whitelist", "file", "-format_whitelist", _FILE_FORMATS, "-i", f"file:{spec.target}"]
    elif spec.kind == "decklink":
        source = ["-f", "decklink", "-i", spec.target]
    else:
        demuxer = ("-f", "rtp") if spec.kind == "rtp" else _FFMPEG_TRANSPORT_STREAM
        source = [*_FFMPEG_STREAM_OPTIONS, *demuxer, "-i", spec.target]
    return [
        *("-nostdin", "-hide_banner", "-loglevel", "repeat+error"),
        *source,
        *("-map", "0:V:0" if spec.programme is None else f"0:p:{spec.programme}:V:0"),
        *("-vf", _FFMPEG_FILTERS, "-fps_mode", "passthrough", "-strict", "unofficial", "-f", "yuv4mpegpipe", "pipe:1"),
    ]


def _gstreamer_arguments(spec: Spec) -> list[str]:
    only_video = ["caps=video/x-raw(ANY)", "expose-all-streams=false"]
    if spec.kind == "file":
        source = ["urisourcebin", f"uri={Path(spec.target).absolute().as_uri()}", "!", "decodebin", *only_video]
    elif spec.kind == "decklink":
        source = ["decklinkvideosrc", f"device-number={spec.target}", "mode=auto", "drop-no-signal-frames=true"]
    else:
        demux = f"tsdemux program-number={spec.programme or -1} ! video/mpeg;video/x-h264;video/x-h265 ! queue"
        source = [*_gstreamer_receiver(spec), "!", *demux.split(), "!", "decodebin", *only_video]
    return ["--quiet", "--no-fault", *source, "!", *_GSTREAMER_OUTPUT.split()]


def _gstreamer_receiver(spec: Spec) -> list[str]:
    if spec.kind == "srt":
        return ["srtsrc", f"uri={spec.target}"]
    # GStreamer has neither the @ nor the empty host that stand for any address elsewhere.
    address = spec.target.partition("://")[2].removeprefix("@")
    receiver = ["udpsrc", f"uri=udp://{'0.0.0.0' if address.startswith(':') else ''}{address}", "buffer-size=4194304"]
    if spec.kind == "rtp":
        return [*receiver, f"caps={_RTP_CAPS}", "!", "rtpjitterbuffer", "!", "rtpmp2tdepay"]
    return receiver
