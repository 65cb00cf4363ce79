"""Scoring reads each clip more than once, so what comes through a pipe is first copied to a temporary file."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO

from host_tools.score.threads import both
from host_tools.score.views import Input
from probe.errors import InputError
from probe.video.stream import ByteStream, open_stream

_BLOCK_BYTES = 1 << 20


@contextmanager
def rereadable(inputs: Sequence[Input]) -> Iterator[list[Input]]:
    """Yield the inputs with a file in place of each pipe."""
    if sum(os.fspath(source.path) == "-" for source in inputs) > 1:
        raise InputError("only one of the clips can come from standard input")
    with ExitStack() as stack:
        files, copies = [], []
        for source in inputs:
            path = os.fspath(source.path)
            stream = stack.enter_context(closing(open_stream(path)))
            if path == "-" or Path(path).is_fifo():
                copy = stack.enter_context(tempfile.NamedTemporaryFile(suffix=Path(path).suffix))
                copies.append(_copy(stream, copy))
                source = replace(source, path=copy.name, name=stream.name)
            files.append(source)
        # One program may be writing both pipes, so neither is left to wait for the end of the other.
        both(copies, lambda: None, threaded=True)
        yield files


def _copy(stream: ByteStream, file: IO[bytes]) -> Iterator[None]:
    block = memoryview(bytearray(_BLOCK_BYTES))
    try:
        while count := (yield from stream.read_into(block)):
            file.write(block[:count])
            yield
        file.flush()
    except OSError as error:
        raise InputError(f"cannot keep {stream.name} in {tempfile.gettempdir()}: {error.strerror}") from None
