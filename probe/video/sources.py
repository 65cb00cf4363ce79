"""Opens whatever `--input` names as a `Source`."""

from contextlib import ExitStack
from pathlib import Path

from probe.video.frame import Source
from probe.video.playback import UncompressedSource
from probe.video.raw import parse_options
from probe.video.spec import Kind, parse_spec
from probe.video.stream import open_stream


def open_source(
    spec: str,
    *,
    size: str | None = None,
    pix_fmt: str | None = None,
    rate: str | None = None,
    realtime: bool = False,
    loop: bool = False,
) -> Source:
    """Open a file, a pipe, a capture device or a stream. The options are the strings that users type.

    A bad spec, a bad option or a missing file raises `InputError` at once. A device or a stream that is not
    there gives `NoSignal` until it is.
    """
    parsed, options = parse_spec(spec), parse_options(size, pix_fmt, rate)
    with ExitStack() as on_error:
        stream = open_stream(parsed.target)
        on_error.callback(stream.close)
        source = UncompressedSource(stream, options, realtime=realtime, loop=loop)
        on_error.pop_all()
        return source


def check_source(spec: str, *, size: str | None = None, pix_fmt: str | None = None, rate: str | None = None) -> None:
    """Raise `InputError` for a spec or an option that `open_source` would refuse, without opening anything."""
    parse_spec(spec)
    parse_options(size, pix_fmt, rate)


def source_kind(spec: str) -> Kind:
    """One word for what `spec` names, safe to publish."""
    parsed = parse_spec(spec)
    return "pipe" if parsed.kind == "file" and Path(parsed.target).is_fifo() else parsed.kind
