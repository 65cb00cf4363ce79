"""A lock on one stream: placing the pictures, keeping the levels right, and noticing another programme."""

from collections import deque
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from probe.bt1907.levels import typical_levels
from probe.sketch.digest import Digests
from probe.sketch.likeness import same_programme
from probe.sketch.moves import Clock
from probe.sketch.registration import compare_levels
from probe.sketch.residuals import Pairs, Values
from probe.sketch.sampling import MEAN_COUNT
from probe.sketch.scoring import Scorer
from probe.sketch.search import Found
from probe.sketch.tracker import Tracker

# Pictures are judged in chunks of about this length, by their block means.
CHUNK_S = 0.5
# Levels are taken from this many block means at least, and only from pictures that fit this well.
REGISTER_SAMPLES = MEAN_COUNT // 2
REGISTER_MISFIT = 0.15
LEVEL_SAMPLES = 5
# A lock that cannot tell the time holds only while no picture moves this much more than those that it was found by.
QUIET_FACTOR = 3.0
QUIET_MOTION = 1.0


class Lock:
    """Follows what was `found` in the waiting `digests`. If it `continues` another lock, they are all its own.

    `astray_s` is how long the pictures have lately been another programme's, or too damaged to tell.
    """

    def __init__(self, found: Found, digests: Digests, *, continues: bool) -> None:
        self.stream = found.stream
        self.timed = found.timed
        self.astray_s = 0.0
        self._level_samples = deque([found.levels], maxlen=LEVEL_SAMPLES)
        self._levels = typical_levels(self._level_samples)
        first_s, self._found_s = digests["time_s"][[0, found.row]].tolist()
        first = found.number - round((self._found_s - first_s) * self.stream.rate)
        self.tracker = Tracker(self.stream, first - 1, first_s - 1 / self.stream.rate)
        self._continues = continues
        self._quiet_motion = QUIET_MOTION + QUIET_FACTOR * float(digests["motion"][found.row + 1 :].max(initial=0))
        self._searched_s = float(digests["time_s"][-1])
        self._unregistered: list[tuple[Values, Values]] = []

    def ready(self, digests: Digests, horizon: int, ended: bool) -> int:
        """Return how many of the next pictures can be scored with the frames up to `horizon`."""
        count = self.tracker.ready(digests, horizon, ended)
        if self.timed or ended:
            return count
        # When a still ends, the sketch may not have got there yet: what follows must be searched for.
        moving = (digests["motion"][:count] > self._quiet_motion) & (digests["time_s"][:count] > self._searched_s)
        return int(moving.argmax()) if moving.any() else count

    def clock(self) -> Clock:
        time_s = self.tracker.time_s
        return Clock(self.stream, time_s, self.tracker.due(time_s), self._levels.gain, until_s=time_s)

    def score(self, digests: Digests, scorer: Scorer) -> bool:
        """Score the next pictures, and return whether any could be."""
        path = self.tracker.follow(digests, self._levels.gain)
        held = self.stream.holds(path.shown)
        if not held.any():
            return False
        pairs = Pairs(self.stream, digests, np.flatnonzero(held), path.shown[held], self._levels)
        self._register(pairs, ((path.shown == path.due) & (digests["time_s"] >= self._found_s))[held])
        if self._levels != pairs.levels:
            pairs = replace(pairs, levels=self._levels)
        if start := self._judge(pairs):
            pairs = pairs.select(slice(start, None))
        if len(pairs.rows):
            scorer.add(pairs, path.due[pairs.rows])
        return len(pairs.rows) > 0

    def _register(self, pairs: Pairs, fresh: NDArray[np.bool_]) -> None:
        self._unregistered.append((pairs.sent("means")[fresh], pairs.plain_means[fresh]))
        sent, seen = map(np.concatenate, zip(*self._unregistered, strict=True))
        self._unregistered = [(sent, seen)] if sent.size < REGISTER_SAMPLES else []
        if not self._unregistered and (sample := compare_levels(sent, seen)) and sample.misfit <= REGISTER_MISFIT:
            self._level_samples.append(sample)
            self._levels = typical_levels(self._level_samples)

    def _judge(self, pairs: Pairs) -> int:
        """Bring `astray_s` up to date, and return how many pictures were showing before the programme began."""
        times_s, durations_s = pairs.figure("time_s"), pairs.figure("display_time_ms") / 1000.0
        length = -(-len(times_s) // max(1, round(durations_s.sum() / CHUNK_S)))
        start = 0
        for first in range(0, len(times_s), length):
            chunk = slice(first, first + length)
            duration_s = float(durations_s[chunk].sum())
            if same_programme(pairs.select(chunk)):
                self.astray_s = max(0.0, self.astray_s - duration_s)
            elif times_s[first] >= self._found_s:
                self.astray_s += duration_s
            elif not self._continues:
                # The programme began with a jump, in this chunk or the next.
                jump = int(pairs.figure("motion")[first : first + 2 * length].argmax())
                start = first + (jump or length)
        return start
