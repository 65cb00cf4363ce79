"""Live MOS and PSNR from a sketch: the probe's `Matcher` for a receiver that has no original."""

import math
from collections.abc import Iterator
from dataclasses import replace

from probe.alignment.follower import Follower
from probe.alignment.pairs import Pairs
from probe.alignment.projections import Flags
from probe.bt1907.blockiness import blockiness_column
from probe.bt1907.similarity import Floats
from probe.evidence import MatchReading, Picture, Supply
from probe.files import StrPath
from probe.meter.colour import MatchedColours
from probe.presentation.regions import Region
from probe.sketch.colour import read_cells
from probe.sketch.digest import Backlog
from probe.sketch.estimator import SpatialSampler, estimate_terms
from probe.sketch.file import SketchFile
from probe.sketch.inbox import Inbox
from probe.sketch.psnr import PsnrSampler
from probe.sketch.residuals import block_residuals
from probe.sketch.store import Feed, Stream
from probe.sketch.supplements import Kind
from probe.sketch.supply import SupplyWatch

# Pictures wait this long for their frames: a lead of 5 s, and the time to send, receive and find a message.
MAX_WAIT_S = 7.0
MAX_WAITING_PICTURES = 420
# The MOS of less would be that of a picture or two, by their type of coding. Only a clip that is so short gets one.
MIN_WINDOW_S = 0.1


class SketchMatcher(Follower[Stream]):
    """Follows the sketch in `file`, or else the messages given to `receive`."""

    def __init__(self, window_s: float, *, file: StrPath | None = None, masked: tuple[Region, ...] = ()) -> None:
        super().__init__(window_s, Backlog(MAX_WAITING_PICTURES), MAX_WAIT_S, masked)
        self._inbox = Inbox()
        self._feed: Feed = self._inbox if file is None else SketchFile(file)
        self._sampler = SpatialSampler()
        self._psnr = PsnrSampler()
        self._colours = MatchedColours()
        self._supply = SupplyWatch(live=file is None)
        self._related_s = 0.0

    @property
    def dropped(self) -> int:
        """How many messages were malformed, oversized, doubled or too many."""
        return self._feed.dropped

    def receive(self, payload: bytes) -> None:
        """Take a message from the broker, on any thread. No payload raises an error."""
        self._inbox.receive(payload)

    def observe(self, picture: Picture) -> None:
        if not self._now_s:
            # What came before the first picture is long since settled.
            self._take_in(-math.inf)
        super().observe(picture)

    def read(self) -> MatchReading:
        reading = super().read()
        if reading.score and reading.score.mos_window_s < MIN_WINDOW_S and reading.coverage < 0.5:
            reading = replace(reading, score=None, coverage=0.0)
        reading = replace(reading, colours=self._colours.read(self._now_s), supply=self._read_supply(reading.locked))
        psnr_db, uncertainty_db = self._psnr.read()
        return replace(reading, psnr_db=psnr_db, psnr_uncertainty_db=uncertainty_db) if reading.score else reading

    def close(self) -> None:
        self._feed.close()

    def _read_supply(self, locked: bool) -> Supply:
        if locked and self._followed and self._done_s - self._astray_s > self._related_s:
            stream, lock = self._followed
            self._related_s = self._done_s - self._astray_s
            self._supply.note_lock(stream, lock.tracker.due(self._now_s), self._now_s)
        ended = self._last_original is not None and self._feed.ended(self._last_original)
        return self._supply.read(self._inbox.latest, self._now_s, self._now_s - self._related_s, ended=ended)

    def _update(self) -> None:
        if self._followed is None:
            self._take_in(self._now_s)
            return
        stream, lock = self._followed
        stream.keep(lock.tracker.shown)
        self._feed.update(self._now_s, stream, lock.tracker.due(self._now_s))

    def _take_in(self, now_s: float) -> None:
        """With no lock."""
        self._feed.update(now_s, None, 0)
        self._corrections.shifts.expect(next(self._originals(), None))

    def _originals(self) -> Iterator[Stream]:
        return self._feed.candidates(self._now_s)

    def _horizon(self, original: Stream, due: int) -> tuple[float, bool]:
        return self._compared(original).horizon(self._now_s), self._feed.ended(original)

    def _first_fields(self, original: Stream) -> Stream | None:
        return original.first_fields

    def _measure(self, original: Stream, pairs: Pairs, fresh: Flags) -> tuple[Floats, Floats | None]:
        self._colours.add(pairs, [read_cells(original.supplements.get(Kind.COLOUR, n)) for n in pairs.numbers.tolist()])
        original = self._compared(original)
        self._psnr.add(original, pairs)
        deltas = original.records["deltas"][original.slots(pairs.numbers)]
        samples = self._sampler.sample(block_residuals(original, pairs.select(fresh))) if fresh.any() else None
        return blockiness_column(pairs.figure("edges"), deltas), samples

    def _withdraw(self, since_s: float) -> None:
        super()._withdraw(since_s)
        self._psnr, self._sampler = PsnrSampler(), SpatialSampler()

    def _estimate(self, samples: Floats) -> Floats:
        return estimate_terms(samples)
