"""One run of a decoder as frames at a steady rate."""

import time
from collections.abc import Callable, Generator
from dataclasses import replace

from probe.video.decoder.cadence import Cadence
from probe.video.decoder.header import PictureHeader
from probe.video.decoder.output import DecoderOutput
from probe.video.frame import Frame, NoSignal
from probe.video.stream import TICK_S, T, Waiting
from probe.video.timing import Schedule, Silence

Items = Generator[Frame | NoSignal, None, None]


class Playback:
    """Repeats a picture through a gap of up to `max_gap_s`. A `live` one skips frames for a reader that is behind.

    `played_s` is the time of the frames so far. Unless `live`, `finished` is true while the last one is handled.
    """

    def __init__(
        self,
        output: DecoderOutput,
        silence: Silence,
        reason: Callable[[], str],
        *,
        max_gap_s: float,
        live: bool,
        pace: bool = False,
    ) -> None:
        self.played_s = 0.0
        self.finished = False
        self._output = output
        self._silence = silence
        self._reason = reason
        self._live = live
        self._pace = pace
        self._cadence = Cadence(max_gap_s)
        self._schedule: Schedule | None = None
        self._shown: Frame | None = None
        self._period_s = 0.0
        self._skipped = 0
        self._filler_tick_s = 0.0

    def __iter__(self) -> Items:
        started = time.monotonic()
        header = yield from self._wait(self._output.next_frame())
        while header:
            is_due = yield from self._take(header, started)
            if not self._live:
                header = yield from self._wait(self._output.next_frame())
                self.finished = header is None
            if is_due:
                yield self._frame()
            if self._live:
                started = time.monotonic()
                header = yield from self._wait(self._output.next_frame())

    def _take(self, header: PictureHeader, started: float) -> Generator[Frame | NoSignal, None, bool]:
        """Fill the gap before a picture and read it. Say whether it is to be shown."""
        repeats = self._cadence.place(header.time_s, header.video.rate) if header.has_signal else -1
        if repeats < 0:
            yield from self._wait(self._output.skip(header))
            if not header.has_signal:
                yield from self._note_filler()
            return False
        for _ in range(repeats if self._shown else 0):
            if self._count_frame(started, skip=self._is_behind()):
                yield self._frame()
            started = time.monotonic()
        video = header.video
        if skip := self._is_behind():
            yield from self._wait(self._output.skip(header))
        else:
            if self._shown is None or (video is not self._shown.format and video.rate != self._shown.format.rate):
                self._period_s = float(1 / video.rate)
                self._schedule = Schedule(video.rate, pace=self._pace) if self._live else None
            luma = yield from self._wait(self._output.read(header))
            self._shown = Frame(luma, video, chroma=self._output.chroma, whole_chroma=self._output.whole_chroma)
        return self._count_frame(started, skip=skip)

    def _is_behind(self) -> bool:
        return self._schedule is not None and self._schedule.behind

    def _count_frame(self, started: float, *, skip: bool) -> bool:
        if self._schedule is not None:
            self._schedule.arrived(started, self._silence)
        self._silence.end()
        self.played_s += self._period_s
        self._skipped += skip
        return not skip

    def _frame(self) -> Frame:
        assert self._shown is not None
        skipped, self._skipped = self._skipped, 0
        return replace(self._shown, skipped=skipped) if skipped else self._shown

    def _note_filler(self) -> Items:
        self._silence.give_up()
        self._cadence.excuse_gap()
        if time.monotonic() >= self._filler_tick_s:
            self._filler_tick_s = time.monotonic() + TICK_S
            yield self._silence.tick("the card has no signal at its input")

    def _wait(self, step: Waiting[T]) -> Generator[NoSignal, None, T]:
        result = yield from self._silence.during(step, self._reason)
        # A file's pause is the decoder's slowness, and leaves no gap in its time stamps.
        if self._live and not self._pace and self._silence.reported:
            self._cadence.excuse_gap()
        return result
