"""The command line that makes FFmpeg or GStreamer write an input's pictures. No shell ever sees it."""

import shutil
import subprocess
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Literal

from probe.errors import InputError
from probe.video.decoder.cadence import MAX_FILE_GAP_S
from probe.video.decoder.choice import EXECUTABLES, FFMPEG, GSTREAMER, DecoderChoice, choose_decoder
from probe.video.file_sets import first_image, is_image_sequence, is_playlist
from probe.video.raw import DEFAULT_RATE
from probe.video.spec import Spec

# What the probe writes to the decoder's standard input, if it receives the video itself.
Feed = Literal["mpegts", "mjpeg"]

# Left to itself, FFmpeg draws a text file as video and follows a playlist to wherever it points.
_FILE_FORMATS = "mpegts,mpeg,mov,matroska,mxf,avi,flv,asf,ogg,nut,ivf,obu,dv,h264,hevc,vvc,m4v,mpegvideo"
_SEGMENT_FORMATS = "hls,dash,mpegts,mov,matroska,aac,ac3,eac3,mp3,webvtt"
_WEB_PROTOCOLS = "http,https,httpproxy,tcp,tls,crypto,data"
_FFMPEG_FORMATS = "|".join(
    [f"yuv{chroma}p{depth}" for depth in ("", "10le", "12le") for chroma in (420, 422, 444)]
    + ["yuvj420p", "yuvj422p", "yuvj444p", "gray", "nv12", "p010le"]
)
# showinfo logs each picture's size and time, which raw video does not carry.
_FFMPEG_FILTERS = f"format={_FFMPEG_FORMATS},settb=AVTB,showinfo=checksum=0"
_FFMPEG_STREAM_OPTIONS = ("-analyzeduration", "2000000")
# FFmpeg reaches these through its own decoders, with -hwaccel. Any other name is a decoder.
_HWACCELS = ("auto", "cuda", "drm", "qsv", "rkmpp", "v4l2request", "vaapi", "vdpau", "vulkan")

_RTP_CAPS = "application/x-rtp,media=video,clock-rate=90000,encoding-name=MP2T"
GSTREAMER_FORMATS = {
    **{"I420": "yuv420p", "NV12": "nv12", "Y42B": "yuv422p", "Y444": "yuv444p", "GRAY8": "gray"},
    **{"I420_10LE": "yuv420p10le", "I422_10LE": "yuv422p10le", "P010_10LE": "p010le"},
}
_GSTREAMER_CAPS = ";".join(
    f"video/x-raw{features},format={{{','.join(GSTREAMER_FORMATS)}}}" for features in ("", "(format:Interlaced)")
)
# Without the identity, a decoder may pad its rows in a way that the caps do not state.
_GSTREAMER_PICTURES = f"videoconvert dither=none ! {_GSTREAMER_CAPS} ! identity drop-allocation=true"
_ONLY_VIDEO = ("caps=video/x-raw(ANY)", "expose-all-streams=false")


@dataclass(frozen=True, slots=True)
class Command:
    """A decoder's name for people, and its arguments, which may hold a secret."""

    name: str
    arguments: tuple[str, ...] = field(repr=False)
    environment: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, slots=True, kw_only=True)
class Reading:
    """How to read an input. `multiplex` says that a file is a transport stream; `rate` is for input that has none."""

    feed: Feed | None = None
    multiplex: bool = False
    rate: Fraction | None = None


def decoder_command(spec: Spec, choice: DecoderChoice | None = None, reading: Reading | None = None) -> Command:
    """Return the command for `spec`, with FFmpeg if both decoders would do."""
    choice, reading = choice or choose_decoder(None), reading or Reading()
    names = _suitable_decoders(spec, choice, reading)
    for name in names:
        if program := shutil.which(EXECUTABLES[name]):
            hardware = choice.hardware if name in choice.programs else None
            if name == FFMPEG:
                return Command(name, (program, *_ffmpeg_arguments(spec, reading, hardware)))
            return Command(name, (program, *_gstreamer_arguments(spec, reading)), _preferring(hardware))
    needs = f"needs {' or '.join(names)}, which is not installed"
    if spec.kind == "file" and not is_image_sequence(spec.target):
        raise InputError(f"{spec.label} is not y4m video; compressed video {needs}, and raw video needs --size")
    raise InputError(f"{spec.label} {needs}")


def _suitable_decoders(spec: Spec, choice: DecoderChoice, reading: Reading) -> tuple[str, ...]:
    if spec.kind == "decklink":
        # GStreamer knows a card by its number and FFmpeg by its name.
        return (GSTREAMER if spec.target.isdigit() else FFMPEG,)
    track = spec.programme is not None and not reading.multiplex
    if spec.kind == "file" and (track or is_playlist(spec.target) or is_image_sequence(spec.target)):
        return (FFMPEG,)
    return choice.programs


def _ffmpeg_arguments(spec: Spec, reading: Reading, hardware: str | None) -> list[str]:
    filters = _FFMPEG_FILTERS
    if spec.kind == "file" and is_image_sequence(spec.target) and not spec.target.lower().endswith((".jpg", ".jpeg")):
        # RGB becomes luma as it does on the host.
        filters = f"scale=out_color_matrix=bt709:out_range=tv,{filters}"
    return [
        *("-nostdin", "-hide_banner", "-nostats", "-loglevel", "repeat+level+info"),
        *(() if hardware is None else ("-hwaccel" if hardware in _HWACCELS else "-c:v", hardware)),
        # Pictures are measured as they are stored, as the head-end sketches them.
        "-noautorotate",
        *_ffmpeg_input(spec, reading),
        *_ffmpeg_selection(spec, reading),
        *("-map_metadata", "-1", "-vf", filters, "-noautoscale"),
        *("-fps_mode", "passthrough", "-f", "rawvideo", "pipe:1"),
    ]


def _ffmpeg_input(spec: Spec, reading: Reading) -> list[str]:
    rate = ("-framerate", str(reading.rate or DEFAULT_RATE))
    if reading.feed == "mjpeg":
        return ["-probesize", "32", "-threads", "1", "-f", "mjpeg", *rate, "-i", "pipe:0"]
    if reading.feed:
        return [*_FFMPEG_STREAM_OPTIONS, "-f", "mpegts", "-i", "pipe:0"]
    if spec.kind == "file":
        if is_image_sequence(spec.target):
            demuxer = ["-f", "image2", *rate, "-start_number", str(first_image(spec.target))]
        else:
            demuxer = ["-format_whitelist", _SEGMENT_FORMATS if is_playlist(spec.target) else _FILE_FORMATS]
        gaps = ("-dts_delta_threshold", f"{MAX_FILE_GAP_S:g}")
        return [*gaps, "-protocol_whitelist", "file", *demuxer, "-i", f"file:{spec.target}"]
    if spec.kind == "decklink":
        return ["-f", "decklink", "-i", spec.target]
    if spec.kind in ("hls", "dash"):
        # Segments arrive whole, so the decoder keeps the pace, as a player does.
        allowed = ("-protocol_whitelist", _WEB_PROTOCOLS, "-format_whitelist", _SEGMENT_FORMATS)
        return ["-re", *_FFMPEG_STREAM_OPTIONS, *allowed, "-i", spec.target]
    return [*_FFMPEG_STREAM_OPTIONS, "-f", spec.kind if spec.kind in ("rtp", "rtsp") else "mpegts", "-i", spec.target]


def _ffmpeg_selection(spec: Spec, reading: Reading) -> list[str]:
    if spec.kind in ("hls", "dash") or (spec.kind == "file" and is_playlist(spec.target)):
        # With no -map, FFmpeg takes the rendition with the most pixels.
        return ["-an", "-sn", "-dn"]
    if spec.programme is None:
        return ["-map", "0:V:0"]
    by_track = spec.kind == "file" and not reading.multiplex
    return ["-map", f"0:V:{spec.programme - 1}" if by_track else f"0:p:{spec.programme}:V:0"]


def _gstreamer_arguments(spec: Spec, reading: Reading) -> list[str]:
    # The sink cannot keep the pace: gdppay hides from it where the stream's time starts.
    paced = "true" if spec.kind in ("hls", "dash") else "false"
    output = f"! {_GSTREAMER_PICTURES} sync={paced} ! gdppay ! fdsink sync=false"
    return ["--quiet", "--no-fault", *_gstreamer_decoding(spec, reading), *output.split()]


def _gstreamer_decoding(spec: Spec, reading: Reading) -> list[str]:
    if reading.feed == "mjpeg":
        return ["fdsrc", "blocksize=65536", "!", "jpegparse", "!", "decodebin", *_ONLY_VIDEO]
    if spec.kind == "decklink":
        return ["decklinkvideosrc", f"device-number={spec.target}", "mode=auto", "drop-no-signal-frames=true"]
    if spec.kind in ("hls", "dash", "rtsp"):
        # Unlike its forerunner, it keeps one pad when the rendition changes.
        return ["uridecodebin3", f"uri={spec.target}"]
    source = ["fdsrc", "blocksize=65536"] if reading.feed else _gstreamer_source(spec)
    if spec.kind != "file" or spec.programme is not None:
        demux = f"! tsdemux program-number={spec.programme or -1} ! video/mpeg;video/x-h264;video/x-h265 ! queue"
        source += demux.split()
    return [*source, "!", "decodebin", *_ONLY_VIDEO]


def _gstreamer_source(spec: Spec) -> list[str]:
    if spec.kind == "file":
        return ["urisourcebin", f"uri={Path(spec.target).absolute().as_uri()}"]
    if spec.kind == "srt":
        return ["srtsrc", f"uri={spec.target}"]
    # GStreamer has neither the @ nor the empty host that stand for any address elsewhere.
    address = spec.target.partition("://")[2].removeprefix("@")
    receiver = ["udpsrc", f"uri=udp://{'0.0.0.0' if address.startswith(':') else ''}{address}", "buffer-size=4194304"]
    if spec.kind == "rtp":
        return [*receiver, f"caps={_RTP_CAPS}", "!", "rtpjitterbuffer", "!", "rtpmp2tdepay"]
    return receiver


def _preferring(element: str | None) -> dict[str, str]:
    """The environment in which GStreamer tries `element` first. It would pass over a wrong name in silence."""
    if element is None:
        return {}
    inspect = shutil.which("gst-inspect-1.0")
    if inspect and subprocess.run([inspect, "--exists", element], capture_output=True, check=False).returncode:
        raise InputError(f"GStreamer has no element {element}; gst-inspect-1.0 lists those that it has")
    return {"GST_PLUGIN_FEATURE_RANK": f"{element}:MAX"}
