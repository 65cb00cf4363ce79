"""Reads the frames of y4m and raw video, for the probe and the host alike."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from probe.errors import InputError
from probe.files import StrPath
from probe.video import raw, y4m
from probe.video.formats import LAYOUTS
from probe.video.frame import VideoFormat
from probe.video.raw import FormatOptions
from probe.video.stream import ByteStream, Waiting, open_stream, wait_for


class UncompressedVideo:
    """The frames that follow in `stream`. `header` is the y4m header line as it was read, and None for raw video."""

    def __init__(self, stream: ByteStream, video: VideoFormat, header: bytes | None) -> None:
        self.format = video
        self.header = header
        self.layout = LAYOUTS[video.pixel_format]
        self.frame_bytes = self.layout.frame_bytes(video.width, video.height)
        self._stream = stream
        self._first_frame = stream.position
        self._frames_read = 0
        if header and stream.size is not None:
            wait_for(self._check_first_frame())

    @property
    def frame_count(self) -> int | None:
        """The frames in a file (an estimate, if its FRAME lines have parameters); None for a pipe."""
        if self._stream.size is None:
            return None
        line_bytes = len(y4m.FRAME_LINE) if self.header else 0
        return (self._stream.size - self._first_frame) // (line_bytes + self.frame_bytes)

    def frames(self) -> Iterator[NDArray[np.uint8]]:
        """Yield each whole frame as it is stored, always in the same writable array."""
        frame = np.empty(self.frame_bytes, np.uint8)
        while wait_for(self.read_frame(frame.data)):
            yield frame

    def planes(self, frame: NDArray[np.uint8]) -> list[NDArray[Any]]:
        """Return views of a frame's stored planes: uint16 for deep samples, and plain bytes for v210."""
        deep = self.layout.depth > 8 and self.layout.packing != "v210"
        planes, start = [], 0
        for rows, row_bytes in self.layout.plane_shapes(self.format.width, self.format.height):
            planes.append(frame[start : start + rows * row_bytes].reshape(rows, -1).view("<u2" if deep else np.uint8))
            start += rows * row_bytes
        return planes

    def read_frame(self, target: memoryview) -> Waiting[bool]:
        """Fill `target` from the start of the next frame and pass over the rest. Return False at the end."""
        return self.read_parts((target,))

    def read_parts(self, parts: Iterable[memoryview]) -> Waiting[bool]:
        """As `read_frame`, with the start of the frame going to each of `parts` in turn."""
        if self.header and not (yield from self._read_frame_line()):
            return self._end()
        count = 0
        for part in parts:
            count += (filled := (yield from self._stream.read_into(part)))
            if filled < len(part):
                break
        else:
            count += yield from self._stream.skip(self.frame_bytes - count)
        if count == 0 and not self.header:
            return self._end()
        if count < self.frame_bytes:
            advice = "" if self.header else ", or its size or pixel format is wrong"
            raise self._truncated(f"has {count:,} of its {self.frame_bytes:,} bytes{advice}")
        self._frames_read += 1
        return True

    def rewind(self) -> None:
        """Go back to a file's first frame."""
        self._stream.position, self._frames_read = self._first_frame, 0

    def _read_frame_line(self) -> Waiting[bool]:
        start = yield from self._stream.read(len(y4m.FRAME_LINE))
        if start == y4m.FRAME_LINE:
            return True
        if not start:
            return False
        self._check_line_start(start, self._frames_read + 1)
        line = yield from y4m.finish_line(self._stream, start)
        if not line.endswith(b"\n"):
            raise self._truncated("ends in its header")
        if line.startswith(b"FRAME"):
            return True
        # Streams joined end to end, as from a decoder that was restarted.
        if y4m.parse_header(line, self._stream.name, self.format.rate) != self.format:
            raise InputError(f"{self._stream.name}: the format changes at frame {self._frames_read + 1}")
        if (yield from self._stream.peek(len(y4m.SIGNATURE))) == y4m.SIGNATURE:
            raise self._truncated("is missing between two headers")
        return (yield from self._read_frame_line())

    def _check_line_start(self, start: bytes, number: int) -> None:
        if not any(line.startswith(start) for line in (y4m.FRAME_LINE, b"FRAME ", y4m.SIGNATURE)):
            raise InputError(
                f"{self._stream.name}: frame {number} does not start with FRAME: the data is damaged, "
                f"or its size is not the header's {self.format.width}x{self.format.height} {self.format.pixel_format}"
            )

    def _check_first_frame(self) -> Waiting[None]:
        """Look past a file's first frame, so that not even one picture is measured at a wrong size."""
        if (yield from self._read_frame_line()):
            yield from self._stream.skip(self.frame_bytes)
            self._check_line_start((yield from self._stream.read(len(y4m.FRAME_LINE))), 2)
        self.rewind()

    def _end(self) -> bool:
        if self._frames_read == 0:
            raise InputError(f"{self._stream.name} is empty: it has no frames")
        return False

    def _truncated(self, detail: str) -> InputError:
        return InputError(f"{self._stream.name} is truncated: frame {self._frames_read + 1} {detail}")


def read_header(stream: ByteStream, options: FormatOptions) -> Waiting[UncompressedVideo]:
    """Begin to read `stream`: as y4m if it says that it is, and otherwise as the raw video of `options`."""
    start = yield from stream.peek(len(y4m.SIGNATURE))
    if not start:
        raise InputError(f"{stream.name} is empty")
    if not y4m.SIGNATURE.startswith(start):
        video = raw.raw_format(stream.name, options)
        if stream.size is not None:
            raw.check_length(stream.name, stream.size, video)
        return UncompressedVideo(stream, video, None)
    line = yield from y4m.finish_line(stream, b"")
    if not line.endswith(b"\n"):
        raise InputError(f"{stream.name} is truncated: it ends in its y4m header")
    video = y4m.parse_header(line, stream.name, options.rate or raw.DEFAULT_RATE)
    return UncompressedVideo(stream, video, line)


@contextmanager
def open_uncompressed(
    path: StrPath, *, size: str | None = None, pix_fmt: str | None = None, rate: str | None = None
) -> Iterator[UncompressedVideo]:
    """Open a y4m or raw file, a FIFO or `-`. The options describe raw video; a y4m header overrules them."""
    options = raw.parse_options(size, pix_fmt, rate)
    with closing(open_stream(path)) as stream:
        yield wait_for(read_header(stream, options))
