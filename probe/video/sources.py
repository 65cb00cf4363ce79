"""Opens whatever `--input` names as a `Source`."""

import os
from contextlib import ExitStack
from pathlib import Path

from probe.errors import InputError
from probe.video import y4m
from probe.video.decoder.choice import choose_decoder
from probe.video.file_sets import first_image, is_image_sequence, is_playlist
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
    decoder: str | None = None,
) -> Source:
    """Open a file, a pipe, a capture device or a stream. The format is in the strings that users type.

    A bad spec, a bad option or a missing file raises `InputError` at once. A device or a stream that is not
    there gives `NoSignal` until it is.
    """
    parsed, options = parse_spec(spec), parse_options(size, pix_fmt, rate)
    if parsed.kind == "v4l2":
        return CaptureSource(parsed, options, choose_decoder(decoder))
    if parsed.kind in ("file", "pipe") and (
        source := _open_uncompressed(parsed, options, realtime, loop, pipe_grace_s)
    ):
        return source
    # Imported only when used, for a quick start and a small process.
    from probe.video.decoder.source import DecodedFile, DecodedStream

    choice = choose_decoder(decoder)
    if parsed.kind == "file":
        return DecodedFile(parsed, choice, rate=options.rate, realtime=realtime, loop=loop, grace_s=pipe_grace_s)
    return DecodedStream(parsed, choice)


def check_source(spec: str, decoder: str | None = None) -> None:
    """Raise `InputError` if this machine lacks the file or the stream's decoder. Nothing is opened."""
    parsed = parse_spec(spec)
    if parsed.kind == "file":
        if is_image_sequence(parsed.target):
            first_image(parsed.target)
        elif not os.access(parsed.target, os.R_OK):
            raise InputError(f"{parsed.label} is not there, or this user may not read it")
    elif parsed.kind not in ("pipe", "v4l2"):
        from probe.video.decoder.commands import decoder_command

        decoder_command(parsed, choose_decoder(decoder))


def source_kind(spec: str) -> Kind:
    """One word for what `spec` names, safe to publish."""
    parsed = parse_spec(spec)
    return "pipe" if parsed.kind == "file" and Path(parsed.target).is_fifo() else parsed.kind


def is_stored(spec: str) -> bool:
    """Say whether `spec` names video that lies whole on a disk."""
    parsed = parse_spec(spec)
    return parsed.kind == "file" and (Path(parsed.target).is_file() or is_image_sequence(parsed.target))


def _open_uncompressed(spec: Spec, options: FormatOptions, realtime: bool, loop: bool, grace_s: float) -> Source | None:
    """Return None for a file that needs a decoder."""
    if is_image_sequence(spec.target):
        return None
    with ExitStack() as unless_kept:
        stream = open_stream(spec.target)
        unless_kept.callback(stream.close)
        if spec.kind == "file" and needs_decoder(stream, options):
            return None
        if spec.programme is not None:
            raise InputError(f"{spec.label} is uncompressed video, which has no programmes")
        source = UncompressedSource(stream, options, realtime=realtime, loop=loop, grace_s=grace_s)
        unless_kept.pop_all()
        return source


def needs_decoder(stream: ByteStream, options: FormatOptions) -> bool:
    if not stream.size or y4m.SIGNATURE.startswith(wait_for(stream.peek(len(y4m.SIGNATURE)))):
        return False
    suffix = Path(stream.name).suffix.lower()
    if options.size:
        return suffix in _COMPRESSED_SUFFIXES or is_playlist(stream.name)
    return suffix != ".y4m" and not has_raw_suffix(stream.name)
