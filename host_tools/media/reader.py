"""The one way that host tools read video."""

import os
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from host_tools.media.clip import Clip, Picture
from host_tools.media.decoded import open_decoded
from host_tools.media.uncompressed import UncompressedClip
from probe.errors import InputError
from probe.files import StrPath
from probe.video.file_sets import is_image_sequence
from probe.video.raw import parse_options
from probe.video.sources import needs_decoder
from probe.video.spec import parse_file_spec, redact
from probe.video.stream import open_stream, wait_for
from probe.video.uncompressed import read_header

__all__ = ["Clip", "Picture", "is_pipe", "open_video"]


@contextmanager
def open_video(
    path: StrPath,
    *,
    size: str | None = None,
    pix_fmt: str | None = None,
    rate: str | None = None,
    programme: int | None = None,
    name: str | None = None,
) -> Iterator[Clip]:
    """Open y4m, raw video, numbered images or any file that FFmpeg decodes. `-` and FIFOs carry y4m or raw video.

    `size`, `pix_fmt` and `rate` are the strings that users type for raw video; a file that describes itself overrules
    them. `programme` chooses among those of a transport stream, or among video tracks, which count from 1; so
    does `#programme=N` after the path. `name` stands for the path in messages.
    """
    options = parse_options(size, pix_fmt, rate)
    path = os.fspath(path)
    if re.match(r"\w\w+://", path) and not Path(path).exists():
        raise InputError(f"{redact(path)} is on the network; pipe it in: ffmpeg -i URL -f yuv4mpegpipe - | vqhost ...")
    spec = parse_file_spec(path)
    path, programme = spec.target, spec.programme or programme
    if is_image_sequence(path):
        with open_decoded(Path(path), name or path, options.rate, programme) as clip:
            yield clip
        return
    with closing(open_stream(path)) as stream:
        stream.name = name or stream.name
        if path != "-" and needs_decoder(stream, options):
            with open_decoded(Path(path), stream.name, options.rate, programme) as clip:
                yield clip
        else:
            video = wait_for(read_header(stream, options))
            yield UncompressedClip(video, stream.name, None if path == "-" else Path(path))


def is_pipe(path: StrPath) -> bool:
    """Say whether another program is at the other end of `path`."""
    return os.fspath(path) == "-" or Path(path).is_fifo()
