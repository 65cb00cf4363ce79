"""When to look for a shift of the picture, and what to make of each look."""

import math

import numpy as np

from probe.evidence import Picture
from probe.sketch.bursts import MAX_PICTURES, Burst, Survey, Trial
from probe.sketch.moves import MIN_SAMPLES, Clock, Finding
from probe.video.shift import NO_SHIFT, Shift, within_reach

# A look takes this many projections if the burst has them, and no more than half from one picture.
SAMPLES = 560
# Looks that find no shift come at doubling intervals. Trouble cuts the interval short.
FIRST_PAUSE_S = 0.25
TROUBLED_PAUSE_S = 4.0
LONGEST_PAUSE_S = 64.0

_NEIGHBOURS = tuple((x, y) for y in (-1, 0, 1) for x in (-1, 0, 1))


class Placer:
    """Keeps `shift` right. The pictures that it is given were scanned with that shift undone."""

    def __init__(self) -> None:
        self.shift = NO_SHIFT
        self._burst: Burst = Survey()
        self._pause_s = 0.0
        self._looked_s = 0.0

    def observe(self, picture: Picture, time_s: float) -> None:
        if not self._burst.full and (isinstance(self._burst, Trial) or time_s >= self._looked_s + self._pause_s):
            self._burst.add(picture, time_s)

    def doubt(self) -> None:
        """Have the next look come soon."""
        self._pause_s = min(self._pause_s, TROUBLED_PAUSE_S)

    def look(self, clock: Clock, now_s: float) -> bool:
        """Look at the burst, if there is one and its frames are in. Return whether `shift` has changed."""
        stream, burst = clock.stream, self._burst
        if not burst.times_s:
            return False
        numbers = [clock.number + round((time_s - clock.time_s) * stream.rate) for time_s in burst.times_s]
        known = np.array(burst.times_s) <= clock.until_s
        held = np.flatnonzero(known & stream.holds(np.array(numbers, np.int64))).tolist()
        per_picture = min(stream.info.layout.projections, SAMPLES // 2)
        wanted = min(MAX_PICTURES, math.ceil(SAMPLES / per_picture))
        if len(held) * per_picture >= MIN_SAMPLES:
            # Newer pictures are the likelier to be of this programme.
            found = burst.judge(clock, {row: numbers[row] for row in held[-wanted:]}, per_picture)
            if isinstance(burst, Survey):
                self._pause_s = min(LONGEST_PAUSE_S, max(FIRST_PAUSE_S, 2 * self._pause_s))
        elif burst.full and known[-1] and numbers[-1] <= stream.newest:
            found, self._pause_s = Finding(), 0.0
        else:
            return False
        self._looked_s = now_s
        return self._act_on(found, wanted)

    def forget_before(self, time_s: float) -> None:
        """Give up a burst that began before this time, and any trial with it."""
        if self._burst.times_s and self._burst.times_s[0] < time_s:
            self._burst = Survey()

    def _act_on(self, found: Finding, trial_length: int) -> bool:
        """A new shift may be a pixel out, so its neighbours go on trial; so does a hint."""
        changed, self.shift = self._moved(found.move) != self.shift, self._moved(found.move)
        if changed:
            self._pause_s = 0.0
        moves = _NEIGHBOURS if changed else [found.hint]
        doubtful = {move: self._moved(move) for move in moves if self._moved(move) != self.shift}
        self._burst = Trial(trial_length, doubtful, settled=not changed) if doubtful else Survey()
        return changed

    def _moved(self, move: Shift) -> Shift:
        return within_reach(self.shift[0] + move[0], self.shift[1] + move[1])
