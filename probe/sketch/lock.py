"""A lock on one stream: placing the pictures, keeping shift and levels right, and noticing another programme."""

from collections import deque
from typing import NamedTuple

import numpy as np

from probe.bt1907.levels import typical_levels
from probe.sketch.digest import Digests
from probe.sketch.likeness import same_programme
from probe.sketch.registration import Slopes, means_and_slopes, pictures_wanted, register
from probe.sketch.residuals import Pairs
from probe.sketch.sampling import MEAN_COUNT, Numbers
from probe.sketch.scoring import Scorer
from probe.sketch.search import SHIFT_EVIDENCE, Found
from probe.sketch.tracker import Tracker

# Pictures are judged in chunks of about this length, by their block means.
CHUNK_S = 0.5
# Shift and levels are taken from this many block means at least, and only from pictures that fit this well.
REGISTER_SAMPLES = MEAN_COUNT // 2
REGISTER_MISFIT = 0.15
LEVEL_SAMPLES = 5
# After this many looks that found no shift, one needs more standard errors of evidence.
SETTLING_SAMPLES = 3
SETTLED_EVIDENCE = 6.0
# A lock that cannot tell the time holds only while no picture moves this much more than those that it was found by.
QUIET_FACTOR = 3.0
QUIET_MOTION = 1.0


class Outcome(NamedTuple):
    """Whether any picture was scored, and how the pictures must be moved, if that is why none was."""

    scored: bool
    move: tuple[int, int] = (0, 0)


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
        self._unregistered: list[tuple[Slopes, Numbers]] = []

    def ready(self, digests: Digests, horizon: int, ended: bool) -> int:
        """Return how many of the next pictures can be scored with the frames up to `horizon`."""
        count = self.tracker.ready(digests, horizon, ended)
        if self.timed or ended:
            return count
        # When a still ends, the sketch may not have got there yet: what follows must be searched for.
        moving = (digests["motion"][:count] > self._quiet_motion) & (digests["time_s"][:count] > self._searched_s)
        return int(moving.argmax()) if moving.any() else count

    def score(self, digests: Digests, scorer: Scorer) -> Outcome:
        """Score the next pictures, unless they turn out to be shifted."""
        path = self.tracker.follow(digests, self._levels.gain)
        held = self.stream.holds(path.shown)
        fresh = np.flatnonzero(held & (path.shown == path.due) & (digests["time_s"] >= self._found_s))
        fresh = fresh[-pictures_wanted(self.stream) :]
        move = self._register(means_and_slopes(digests, fresh), path.shown[fresh]) if len(fresh) else (0, 0)
        if move != (0, 0) or not held.any():
            return Outcome(scored=False, move=move)
        pairs = Pairs(self.stream, digests, np.flatnonzero(held), path.shown[held], self._levels)
        if start := self._judge(pairs):
            pairs = pairs.select(slice(start, None))
        if len(pairs.rows):
            scorer.add(pairs, path.due[pairs.rows])
        return Outcome(scored=len(pairs.rows) > 0)

    def _register(self, slopes: Slopes, numbers: Numbers) -> tuple[int, int]:
        self._unregistered.append((slopes, numbers))
        if sum(len(numbers) for _, numbers in self._unregistered) * self.stream.info.layout.means < REGISTER_SAMPLES:
            return 0, 0
        slopes, numbers = map(np.concatenate, zip(*self._unregistered, strict=True))
        settled = len(self._level_samples) > SETTLING_SAMPLES
        registration = register(self.stream, slopes, numbers, evidence=SETTLED_EVIDENCE if settled else SHIFT_EVIDENCE)
        self._unregistered = []
        if registration is None or registration.levels.misfit > REGISTER_MISFIT:
            return 0, 0
        if registration.move == (0, 0):
            self._level_samples.append(registration.levels)
            self._levels = typical_levels(self._level_samples)
        return registration.move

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
