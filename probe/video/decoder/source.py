"""A decoder's frames as a source. A stream's decoder is restarted when it dies or stalls."""

import logging
import time
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from probe.errors import InputError
from probe.transport.address import parse_address
from probe.transport.counter import TransportCounts
from probe.transport.file import TransportFile, read_tables
from probe.transport.receiver import Receiver
from probe.video.decoder.cadence import MAX_FILE_GAP_S
from probe.video.decoder.choice import DecoderChoice
from probe.video.decoder.commands import Reading, decoder_command
from probe.video.decoder.playback import Items, Playback
from probe.video.decoder.process import DecoderProcess
from probe.video.file_sets import check_playlist, is_image_sequence, is_playlist
from probe.video.frame import Frame, NoSignal
from probe.video.playback import pipe_silence
from probe.video.spec import Spec
from probe.video.stream import TICK_S, Waiting
from probe.video.timing import Silence

STREAM_GRACE_S = 1.0
# A decoder has to study the stream and wait for a key frame before its first picture.
STREAM_FIRST_GRACE_S = 5.0
START_LIMIT_S = 20.0
STALL_LIMIT_S = 5.0
FILE_STALL_LIMIT_S = 60.0
RESTART_DELAYS_S = (0.5, 1.0, 2.0, 4.0, 8.0)
# With the pipe's megabyte, a second of 40 Mb/s.
_MAX_WAITING_BYTES = 4 << 20
_LOOKS_A_TICK = 5

_log = logging.getLogger(__name__)


class DecodedFile:
    """A `Source` for a compressed file, which ends at its end unless `loop`. `rate` is that of numbered images."""

    def __init__(
        self, spec: Spec, choice: DecoderChoice, *, rate: Fraction | None, realtime: bool, loop: bool, grace_s: float
    ) -> None:
        self.live = realtime
        self._grace_s = grace_s
        self._loop = loop
        self._transport: TransportFile | None = None
        self._playback: Playback | None = None
        self._process: DecoderProcess | None = None
        self._spec = spec
        if is_playlist(spec.target):
            check_playlist(spec.target)
        elif not is_image_sequence(spec.target):
            self._open_transport()
        self._command = decoder_command(self._spec, choice, Reading(multiplex=bool(self._transport), rate=rate))

    def __iter__(self) -> Iterator[Frame | NoSignal]:
        while True:
            self._process = DecoderProcess(self._command, self._spec)
            with closing(self._process) as process:
                yield from self._play_once(process)
            if not self._loop:
                return
            if self._transport:
                self._transport.advance(None)
                self._transport.rewind()

    def transport_counts(self, duration_s: float) -> TransportCounts | None:
        """If it is a transport stream: its counts for the last `duration_s`, which is the time since the last call."""
        if self._transport is None or self._playback is None:
            return None
        self._transport.advance(None if self._playback.finished else self._playback.played_s)
        return self._transport.take(duration_s)

    def close(self) -> None:
        if self._process:
            self._process.close()

    def _open_transport(self) -> None:
        spec = self._spec
        if (tables := read_tables(Path(spec.target))) is None:
            return
        video = tables.video(spec.programme)
        if video is None and spec.programme is not None:
            others = ", ".join(str(number) for number in sorted(tables.streams) if tables.video(number)) or "none"
            raise InputError(f"{spec.label} has no programme {spec.programme} with video; it has {others}")
        if video and len(tables.streams) > 1:
            self._spec = replace(spec, programme=video[0])
        self._transport = TransportFile(Path(spec.target), spec.programme, tables)

    def _play_once(self, process: DecoderProcess) -> Items:
        label, frames, fault = self._spec.label, 0, None
        silence, slow = pipe_silence(self._grace_s), f"{label} is slow to decode"
        self._playback = Playback(
            process.output, silence, lambda: slow, max_gap_s=MAX_FILE_GAP_S, live=self.live, pace=True
        )
        try:
            for item in self._playback:
                frames += isinstance(item, Frame)
                yield item
                if silence.duration_s > FILE_STALL_LIMIT_S:
                    raise InputError(f"{self._command.name} has given no picture for {FILE_STALL_LIMIT_S:g} s")
        except InputError as error:
            fault = str(error)
        fault = process.failure() or fault or (None if frames else "it holds no pictures")
        if process.truncated:
            raise InputError(f"{label} is truncated: it ends after {frames:,} frames")
        if fault and frames:
            raise InputError(f"{label}: decoding failed after {frames:,} frames ({fault})")
        if fault:
            known = self._transport or is_playlist(label) or is_image_sequence(label)
            advice = "" if known else "; raw video needs --size"
            raise InputError(f"{label} is not video that can be decoded ({fault}){advice}")


class DecodedStream:
    """A `Source` for a network stream or a card, which never ends.

    The probe receives UDP and RTP itself, where it can, so as to count the packets that it hands to the decoder.
    """

    live = True

    def __init__(self, spec: Spec, choice: DecoderChoice) -> None:
        self._spec = spec
        self._choice = choice
        self._process: DecoderProcess | None = None
        self._silence = Silence(STREAM_GRACE_S, STREAM_FIRST_GRACE_S)
        self._quiet = f"no picture is arriving from {spec.label}"
        self._failures = 0
        self._receiver: Receiver | None = None
        decoder_command(spec, choice)
        if spec.kind in ("udp", "rtp"):
            if address := parse_address(spec.target):
                self._receiver = Receiver(address, spec.programme, rtp=spec.kind == "rtp")
            else:
                _log.info(
                    "%s: its host name or options are left to the decoder, so packets are not counted", spec.label
                )

    def __iter__(self) -> Iterator[Frame | NoSignal]:
        if self._receiver:
            self._receiver.start()
        while True:
            reason = yield from self._run_once()
            yield from self._silence.pause(RESTART_DELAYS_S[min(self._failures, len(RESTART_DELAYS_S) - 1)], reason)
            # A decoder that only waited in vain is started again at once, so as not to miss the stream's return.
            self._failures = 1 if reason == self._quiet else self._failures + 1

    def transport_counts(self, _duration_s: float) -> TransportCounts | None:
        """If the probe receives the stream itself: the counts of what has arrived since the last call."""
        return self._receiver.take() if self._receiver else None

    def close(self) -> None:
        if self._receiver:
            self._receiver.close()
        if self._process:
            self._process.close()

    def _reason(self) -> str:
        problem = self._receiver and self._receiver.problem
        return f"{self._spec.label}: {problem}" if problem else self._quiet

    def _start(self) -> Waiting[DecoderProcess]:
        if (receiver := self._receiver) is None:
            return DecoderProcess(decoder_command(self._spec, self._choice), self._spec)
        looks = 0
        while not receiver.ready:
            time.sleep(TICK_S / _LOOKS_A_TICK)
            if (looks := looks + 1) % _LOOKS_A_TICK == 0:
                yield
        command = decoder_command(
            replace(self._spec, programme=receiver.programme), self._choice, Reading(feed="mpegts")
        )
        process = DecoderProcess(command, self._spec, _MAX_WAITING_BYTES)
        assert process.feed is not None
        receiver.outlet = process.feed.write
        return process

    def _run_once(self) -> Generator[Frame | NoSignal, None, str]:
        """Run one decoder until it dies or stalls, and return the reason."""
        try:
            self._process = process = yield from self._silence.during(self._start(), self._reason)
        except InputError as error:
            return str(error)
        with closing(process):
            limit_s, fault = self._silence.duration_s + START_LIMIT_S, "the stream has ended"
            try:
                # A longer gap in the time stamps is an outage, which counts as no signal, or a jump of the clock.
                for item in Playback(process.output, self._silence, self._reason, max_gap_s=STREAM_GRACE_S, live=True):
                    if isinstance(item, Frame):
                        limit_s, self._failures = STALL_LIMIT_S, 0
                    elif self._silence.duration_s > limit_s:
                        return self._quiet
                    yield item
            except InputError as error:
                fault = str(error)
            return f"{self._spec.label}: {process.failure() or fault}"
