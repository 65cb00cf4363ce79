"""Live MOS and PSNR from a sketch: the probe's `Matcher` for a receiver that has no original."""

import math

from probe.evidence import MatchReading, Picture
from probe.files import StrPath
from probe.sketch.digest import Backlog
from probe.sketch.file import SketchFile
from probe.sketch.inbox import Inbox
from probe.sketch.lock import Lock
from probe.sketch.moves import Clock
from probe.sketch.placement import Placer
from probe.sketch.scoring import Scorer
from probe.sketch.search import Found, search, worth_searching
from probe.sketch.store import Feed

# Pictures wait this long for their frames: a lead of 5 s, and the time to send, receive and find a message.
MAX_WAIT_S = 7.0
MAX_WAITING_PICTURES = 420
# The work is done in batches: at each reading, and at these spacings if readings are rarer.
SEARCH_EVERY_S = 0.5
SCORE_EVERY_S = 1.05
EARLY_SEARCH_EVERY_S = 0.15
EARLY_S = 1.0
# With no picture matched for these times the search starts again, the MOS is left out, and the lock is lost.
STALLED_S = 0.9
STALE_S = 2.5
STARVED_S = 3.5
ASTRAY_S = 1.9


class SketchMatcher:
    """Follows the sketch in `file`, or else the messages given to `receive`. All times are the video's own."""

    def __init__(self, window_s: float, *, file: StrPath | None = None) -> None:
        self._window_s = window_s
        self._inbox = Inbox()
        self._feed: Feed = self._inbox if file is None else SketchFile(file)
        self._backlog = Backlog(MAX_WAITING_PICTURES)
        self._placer = Placer()
        self._lock: Lock | None = None
        self._scorer = Scorer(window_s)
        self._now_s = self._matched_s = 0.0
        self._worked_s = 0.0
        self._searched_s = -math.inf
        self._hurried_s = EARLY_S

    @property
    def shift(self) -> tuple[int, int]:
        return self._placer.shift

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
            self._feed.update(-math.inf, None, 0)
        self._now_s += (1 + picture.frame.skipped) * picture.display_time_ms / 1000.0
        self._backlog.add(picture, self._now_s, self.shift)
        self._placer.observe(picture, self._now_s)
        if self._now_s - self._worked_s >= self._work_every_s():
            self._work()

    def read(self) -> MatchReading:
        self._work()
        if self._lock is None:
            return MatchReading(locked=False)
        reading = self._scorer.read()
        return reading if self._now_s - self._matched_s <= STALE_S else MatchReading(locked=True)

    def close(self) -> None:
        self._feed.close()

    def _work_every_s(self) -> float:
        # What is shown before a shift is found cannot be scored, and a clip may be short.
        if self._now_s < self._hurried_s:
            return SEARCH_EVERY_S if self._lock else EARLY_SEARCH_EVERY_S
        return SCORE_EVERY_S if self._lock else SEARCH_EVERY_S

    def _work(self) -> None:
        self._worked_s = now_s = self._now_s
        self._backlog.remove(int(self._backlog.digests["time_s"].searchsorted(now_s - MAX_WAIT_S)))
        self._placer.forget_before(now_s - MAX_WAIT_S)
        if self._lock and now_s - self._matched_s > (STARVED_S if self._lock.timed else MAX_WAIT_S):
            self._lose_lock()
        lock = self._lock
        self._feed.update(now_s, lock.stream if lock else None, lock.tracker.due(now_s) if lock else 0)
        if lock:
            self._score(lock)
        settled = self._lock and self._lock.timed and now_s - self._matched_s <= STALLED_S
        if not settled and (now_s < self._hurried_s or now_s - self._searched_s >= EARLY_SEARCH_EVERY_S):
            self._search()

    def _search(self) -> None:
        digests = self._backlog.digests
        if not worth_searching(digests):
            return
        self._searched_s = self._now_s
        self._placer.doubt()
        for stream in self._feed.candidates(self._now_s):
            match search(stream, digests):
                case Clock() as clock if self._moved(clock):
                    return
                case Found() as found:
                    continues = self._lock is not None and self._lock.stream is stream
                    if self._lock and self._lock.astray_s and not continues:
                        # The channel has changed. After a mere restart of the head-end the window goes on.
                        self._scorer = Scorer(self._window_s)
                    self._lock, self._matched_s = Lock(found, digests, continues=continues), self._now_s
                    self._feed.update(self._now_s, stream, self._lock.tracker.due(self._now_s))
                    self._score(self._lock)
                    return

    def _score(self, lock: Lock) -> None:
        horizon, ended = lock.stream.horizon(self._now_s), self._feed.ended(lock.stream)
        while count := lock.ready(self._backlog.digests, horizon, ended):
            if lock.score(self._backlog.digests[:count], self._scorer):
                self._matched_s = self._now_s
            self._backlog.remove(count)
            if lock.tracker.troubled:
                self._placer.doubt()
            if not lock.tracker.steady:
                # On a pan, a picture that is off the clock looks shifted.
                self._placer.forget_before(math.inf)
            if lock.astray_s >= ASTRAY_S:
                self._lose_lock()
                return
        self._moved(lock.clock())

    def _moved(self, clock: Clock) -> bool:
        """Whether the shift turns out to be wrong. What was measured with it is then given up, and so is the lock."""
        if not self._placer.look(clock, self._now_s):
            return False
        self._backlog.remove(len(self._backlog))
        self._lose_lock()
        self._hurried_s = self._now_s + EARLY_S
        return True

    def _lose_lock(self) -> None:
        self._lock = None
        self._scorer = Scorer(self._window_s)
