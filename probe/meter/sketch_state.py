"""Whether a sketch is absent, being searched, matched, or of another programme."""

import math
from collections import deque

from probe.alignment.tuning import ALIKE_MEANS, CADENCE_S, STILL_MOTION
from probe.evidence import MatchReading, Picture
from probe.measurement import SketchState

# Seconds of moving pictures within which the programme, and how the receiver presents it, are found.
SEARCH_S = 4.0
# Pictures are judged half a second at a time, so a change has on average gone on this long before it shows.
_CHANGE_UNSEEN_S = 0.25
# Motion is counted in steps of this length, and this far back.
_STEP_S = 0.1
_KEPT_STEPS = 200


class SketchWatch:
    """Counts the moving pictures that have found no match. Flat and still ones fit any programme, or none."""

    def __init__(self) -> None:
        self._moved_s = -math.inf
        # When each step of motion ended.
        self._steps_s: deque[float] = deque(maxlen=_KEPT_STEPS)
        self._moving_s = 0.0
        self._explained_s = self._uncovered_s = 0.0

    def observe(self, picture: Picture, time_s: float, *, black: bool) -> None:
        if not picture.still and picture.motion >= STILL_MOTION:
            self._moved_s = time_s
        if time_s - self._moved_s < CADENCE_S and not black and picture.pyramid.level_spread >= ALIKE_MEANS:
            self._moving_s += picture.display_time_ms / 1000.0
            while self._moving_s >= _STEP_S:
                self._moving_s -= _STEP_S
                self._steps_s.append(time_s)

    def read(self, reading: MatchReading, now_s: float) -> SketchState:
        """Close the interval."""
        supply = reading.supply
        if reading.undone.mos_withheld == "menu":
            self._explained_s = now_s
        if not (supply.arriving and supply.covers_delay):
            self._uncovered_s = now_s
        if reading.locked:
            self._explained_s = max(self._explained_s, now_s - supply.unmatched_s - _CHANGE_UNSEEN_S)
            return "matched"
        if not supply.arriving:
            return "absent"
        unexplained_s = self._motion_since(self._explained_s) - supply.lead_s
        return "not_matching" if min(unexplained_s, self._motion_since(self._uncovered_s)) >= SEARCH_S else "searching"

    def _motion_since(self, start_s: float) -> float:
        return _STEP_S * sum(time_s > start_s for time_s in self._steps_s)
