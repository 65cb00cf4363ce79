"""y4m and raw video as a source of frames."""

import time
from collections.abc import Callable, Iterator

from probe.errors import InputError
from probe.video.chroma import ChromaClock
from probe.video.frame import Frame, NoSignal
from probe.video.frame_buffer import FrameBuffer
from probe.video.raw import FormatOptions
from probe.video.stream import ByteStream, wait_for
from probe.video.timing import Schedule, Silence
from probe.video.uncompressed import UncompressedVideo, read_header

# An offline tool may pause, and takes longer still to start.
PIPE_GRACE_S = 2.0
_PIPE_FIRST_GRACE_S = 10.0


def pipe_silence(grace_s: float) -> Silence:
    """Count the pauses of a program that may be slow, and not live."""
    return Silence(grace_s, max(grace_s, _PIPE_FIRST_GRACE_S))


class UncompressedSource:
    """A `Source` that reads a file or a pipe, as fast as it can unless `realtime`."""

    def __init__(
        self, stream: ByteStream, options: FormatOptions, *, realtime: bool, loop: bool, grace_s: float
    ) -> None:
        self.live = realtime
        self._grace_s = grace_s
        self._stream = stream
        self._options = options
        self._loop = loop
        if loop and stream.size is None:
            raise InputError(f"{stream.name} is a pipe, and only a file can be looped")
        # A file's faults show at once, while a pipe's header may be long in coming.
        self._video = None if stream.size is None else wait_for(read_header(stream, options))

    def __iter__(self) -> Iterator[Frame | NoSignal]:
        silence = pipe_silence(self._grace_s)
        video = self._video or (yield from silence.during(read_header(self._stream, self._options), self._reason))
        schedule = Schedule(video.format.rate, pace=True) if self.live else None
        yield from play(video, silence, self._reason, schedule, loop=self._loop)

    def close(self) -> None:
        self._stream.close()

    def _reason(self) -> str:
        return f"no picture is arriving on {self._stream.name}"


def play(
    video: UncompressedVideo, silence: Silence, reason: Callable[[], str], schedule: Schedule | None, *, loop: bool
) -> Iterator[Frame | NoSignal]:
    """Yield the frames of `video`, all but those that are late by `schedule`."""
    width, height = video.format.width, video.format.height
    buffer, clock = FrameBuffer(video.layout, width, video.layout.plane_shapes(width, height)), ChromaClock()
    skipped = 0
    while True:
        started = time.monotonic()
        skip = schedule is not None and schedule.behind
        parts = () if skip else buffer.parts(with_chroma=clock.is_due(video.format.rate))
        if not (yield from silence.during(video.read_parts(parts), reason)):
            if not loop:
                return
            video.rewind()
            continue
        if schedule is not None:
            schedule.arrived(started, silence)
        silence.end()
        if skip:
            skipped += 1
        else:
            yield Frame(buffer.luma, video.format, skipped, buffer.chroma, buffer.whole_chroma)
            skipped = 0
