"""A decoder's frames as a source. A stream's decoder is restarted when it dies or stalls."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing

from probe.errors import InputError
from probe.video.decoder.commands import decoder_command
from probe.video.decoder.process import DecoderProcess
from probe.video.frame import Frame, NoSignal
from probe.video.playback import pipe_silence, play
from probe.video.raw import FormatOptions
from probe.video.spec import Spec
from probe.video.timing import Schedule, Silence
from probe.video.uncompressed import read_header

STREAM_GRACE_S = 1.0
# A decoder has to study the stream and wait for a key frame before its first picture.
STREAM_FIRST_GRACE_S = 5.0
START_LIMIT_S = 20.0
STALL_LIMIT_S = 5.0
FILE_STALL_LIMIT_S = 60.0
RESTART_DELAYS_S = (0.5, 1.0, 2.0, 4.0, 8.0)

Items = Generator[Frame | NoSignal, None, None]


class _DecodedSource:
    def __init__(self, spec: Spec, *, live: bool) -> None:
        self.live = live
        self._spec = spec
        self._command = decoder_command(spec)
        self._process: DecoderProcess | None = None

    def close(self) -> None:
        if self._process:
            self._process.close()

    def _start(self) -> DecoderProcess:
        self._process = DecoderProcess(self._command, self._spec)
        return self._process

    def _decode(self, process: DecoderProcess, silence: Silence, reason: Callable[[], str], *, pace: bool) -> Items:
        video = yield from silence.during(read_header(process.output, FormatOptions()), reason)
        schedule = Schedule(video.format.rate, pace=pace) if self.live else None
        yield from play(video, silence, reason, schedule, loop=False)


class DecodedFile(_DecodedSource):
    """A `Source` for a compressed file, which ends at its end unless `loop`."""

    def __init__(self, spec: Spec, *, realtime: bool, loop: bool, grace_s: float) -> None:
        super().__init__(spec, live=realtime)
        self._grace_s = grace_s
        self._loop = loop

    def __iter__(self) -> Iterator[Frame | NoSignal]:
        while True:
            with closing(self._start()) as process:
                yield from self._play_once(process)
            if not self._loop:
                return

    def _play_once(self, process: DecoderProcess) -> Items:
        label, frames, fault = self._spec.label, 0, None
        silence = pipe_silence(self._grace_s)
        try:
            for item in self._decode(process, silence, lambda: f"{label} is slow to decode", pace=True):
                frames += isinstance(item, Frame)
                yield item
                if silence.duration_s > FILE_STALL_LIMIT_S:
                    raise InputError(f"{self._command.name} has given no picture for {FILE_STALL_LIMIT_S:g} s")
        except InputError as error:
            fault = str(error)
        fault = process.failure() or fault
        if process.truncated:
            raise InputError(f"{label} is truncated: it ends after {frames:,} frames")
        if fault and frames:
            raise InputError(f"{label}: decoding failed after {frames:,} frames ({fault})")
        if fault:
            raise InputError(f"{label} is not video that can be decoded ({fault}); raw video needs --size")


class DecodedStream(_DecodedSource):
    """A `Source` for a network stream or a card, which never ends."""

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec, live=True)
        self._silence = Silence(STREAM_GRACE_S, STREAM_FIRST_GRACE_S)
        self._quiet = f"no picture is arriving from {spec.label}"
        self._failures = 0

    def __iter__(self) -> Iterator[Frame | NoSignal]:
        while True:
            reason = yield from self._run_once()
            yield from self._silence.pause(RESTART_DELAYS_S[min(self._failures, len(RESTART_DELAYS_S) - 1)], reason)
            # A decoder that only waited in vain is started again at once, so as not to miss the stream's return.
            self._failures = 1 if reason == self._quiet else self._failures + 1

    def _run_once(self) -> Generator[Frame | NoSignal, None, str]:
        """Run one decoder until it dies or stalls, and return the reason."""
        try:
            process = self._start()
        except InputError as error:
            return str(error)
        with closing(process):
            limit_s, fault = self._silence.duration_s + START_LIMIT_S, "the stream has ended"
            try:
                for item in self._decode(process, self._silence, lambda: self._quiet, pace=False):
                    if isinstance(item, Frame):
                        limit_s, self._failures = STALL_LIMIT_S, 0
                    elif self._silence.duration_s > limit_s:
                        return self._quiet
                    yield item
            except InputError as error:
                fault = str(error)
            return f"{self._spec.label}: {process.failure() or fault}"
