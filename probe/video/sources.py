"""Opens whatever `--input` names as a `Source`."""

import os
from contextlib import ExitStack
from pathlib import Path

from probe.errors import InputError
from probe.video import y4m
from probe.video.decoder.commands import decoder_command
from probe.video.decoder.source import DecodedFile, DecodedStream
from probe.video.frame import Source
from probe.video.playback import PIPE_GRACE_S, UncompressedSource
from probe.video.raw import FormatOptions, has_raw_suffix, parse_options
from probe.video.spec import Kind, Spec, parse_spec
from probe.video.stream import ByteStream, open_stream, wait_for
from probe.video.v4l2.source import CaptureSource

_COMPRESSED_SUFFIXES = {
    ".ts",
    ".m2ts",
    ".mp4",
    ".mov",
    ".mkv",
    ".webm",
    ".mxf",
    ".mpg",
    ".avi",
    ".264",
    ".h264",
    ".hevc",
}


def open_source(
    spec: str,
    *,
    size: str | None = None,
    pix_fmt: str | None = None,
    rate: str | None = None,
    realtime: bool = False,
    loop: bool = False,
    pipe_grace_s: float = PIPE_GRACE_S,
) -> Source:
    """Open a file, a pipe, a capture device or a stream. The format is in the strings that users type.

    A bad spec, a bad option or a missing file raises `InputError` at once. A device or a stream that is not
    there gives `NoSignal` until it is.
    """
    parsed, options = parse_spec(spec), parse_options(size, pix_fmt, rate)
    if parsed.kind == "v4l2":
        return CaptureSource(parsed.target, options)
    if parsed.kind in ("file", "pipe"):
        return _open_file(parsed, options, realtime=realtime, loop=loop, grace_s=pipe_grace_s)
    return DecodedStream(parsed)


def check_source(spec: str) -> None:
    """Raise `InputError` if this machine lacks the file or the stream's decoder. Nothing is opened."""
    parsed = parse_spec(spec)
    if parsed.kind == "file":
        if not os.access(spec, os.R_OK):
            raise InputError(f"{spec} is not there, or this user may not read it")
    elif parsed.kind not in ("pipe", "v4l2"):
        decoder_command(parsed)


def source_kind(spec: str) -> Kind:
    """One word for what `spec` names, safe to publish."""
    parsed = parse_spec(spec)
    return "pipe" if parsed.kind == "file" and Path(parsed.target).is_fifo() else parsed.kind


def _open_file(spec: Spec, options: FormatOptions, *, realtime: bool, loop: bool, grace_s: float) -> Source:
    with ExitStack() as unless_kept:
        stream = open_stream(spec.target)
        unless_kept.callback(stream.close)
        if spec.kind == "file" and needs_decoder(stream, options):
            return DecodedFile(spec, realtime=realtime, loop=loop, grace_s=grace_s)
        source = UncompressedSource(stream, options, realtime=realtime, loop=loop, grace_s=grace_s)
        unless_kept.pop_all()
        return source


def needs_decoder(stream: ByteStream, options: FormatOptions) -> bool:
    if not stream.size or y4m.SIGNATURE.startswith(wait_for(stream.peek(len(y4m.SIGNATURE)))):
        return False
    suffix = Path(stream.name).suffix.lower()
    if options.size:
        return suffix in _COMPRESSED_SUFFIXES
    return suffix != ".y4m" and not has_raw_suffix(stream.name)
