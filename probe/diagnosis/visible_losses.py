"""Which losses of packets hurt the picture. Many do not: the decoder hides them, or the next picture mends them."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from probe.alignment.damage import Damage
from probe.bt1907.pooling import fidelity
from probe.bt1907.similarity import Floats
from probe.measurement import Measurement

# A loss shows from this long before its interval, by rounding, to this long after it, through the decoder's buffer.
EARLY_S = 0.2
LATE_S = 2.0
# It shows as a picture whose fidelity, from 0 to 1, is this far under that of the worst picture shortly before.
# That reaches over a group of pictures, so that coding's own ups and downs do not count.
STEP = 0.2
STEP_MEMORY_S = 0.5
# Or as the start of a hold in which the original moves by this many levels.
HELD_MOTION = 2.0
# Pictures may wait this long to be matched.
_PATIENCE_S = 10.0


def video_losses(seen: Measurement) -> int:
    """How often the interval lost packets of the video. Continuity errors count those of every stream."""
    lost = min(seen.ts_continuity_errors or 0, seen.ts_video_packets_lost or 0)
    # A continuity counter misses a multiple of 16 packets, and a flagged packet is of no known stream.
    return lost or int(bool(seen.ts_transport_errors or seen.ts_sync_losses))


def onsets_s(damage: Damage) -> Floats:
    """When the picture suddenly got worse, or began to be held."""
    kept = fidelity(damage.terms[:, 0], damage.terms[:, 1])
    memory = max(1, round(1000 * STEP_MEMORY_S / float(damage.display_ms[-1])))
    worst_before = sliding_window_view(np.concatenate((np.zeros(memory), kept[:-1])), memory).min(axis=1)
    worse = (kept < worst_before - STEP) | (damage.missed_motion >= HELD_MOTION)
    return np.asarray(damage.ends_s[1:][worse[1:] & ~worse[:-1]])


@dataclass
class _Losses:
    start_s: float
    end_s: float
    count: int


class VisibleLosses:
    """Gives each onset of damage to a loss that came shortly before it, if there is one left."""

    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        self._unexplained: deque[_Losses] = deque()
        self._found_s: deque[float] = deque()
        self._last_onset_s = 0.0

    @property
    def in_window(self) -> int:
        """How many were found in the trailing window."""
        return len(self._found_s)

    def update(self, seen: Measurement, damage: Damage | None) -> int:
        """Take the next interval, and return how many losses have now been seen to hurt."""
        now_s = seen.video_time_s
        if count := video_losses(seen):
            self._unexplained.append(_Losses(now_s - seen.duration_s - EARLY_S, now_s + LATE_S, count))
        while self._found_s and self._found_s[0] <= now_s - self._window_s:
            self._found_s.popleft()
        found = sum(map(self._explains, onsets_s(damage).tolist())) if damage and self._unexplained else 0
        judged_s = max(now_s - _PATIENCE_S, float(damage.ends_s[-1]) if damage else 0.0)
        while self._unexplained and self._unexplained[0].end_s < judged_s:
            self._unexplained.popleft()
        return found

    def _explains(self, onset_s: float) -> bool:
        if onset_s <= self._last_onset_s:
            return False
        for losses in self._unexplained:
            if losses.count and losses.start_s <= onset_s <= losses.end_s:
                losses.count -= 1
                self._last_onset_s = onset_s
                self._found_s.append(onset_s)
                return True
        return False
