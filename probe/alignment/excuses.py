"""Whether the original itself is still or black, so that a picture that is so too raises no alarm."""

import numpy as np

from probe.alignment import tuning
from probe.alignment.lock import Matches
from probe.meter.black import may_show_black

# An alarm needs three quarters of an interval, so it cannot be due once this share is the programme's own.
_SHARE = 0.25


class Excuses:
    """Adds up one interval."""

    def __init__(self) -> None:
        self._standing_ms = 0.0
        self._totals_ms = np.zeros(4)
        self._last = False, False, 0.0

    def add(self, matches: Matches) -> None:
        pairs = matches.pairs
        sound = matches.fit.related & (matches.missed < tuning.STILL_MOTION)
        frames, rows = pairs.frames, pairs.frame_rows
        standing = sound & (pairs.figure("still") | (frames.motion[rows] < tuning.STILL_MOTION))
        display_ms = pairs.figure("display_time_ms")
        still_ms = 0.0
        for stands, duration_ms in zip(standing.tolist(), display_ms.tolist(), strict=True):
            before_ms, self._standing_ms = self._standing_ms, self._standing_ms + duration_ms if stands else 0.0
            if self._standing_ms >= 1000 * tuning.CADENCE_S:
                still_ms += duration_ms if before_ms >= 1000 * tuning.CADENCE_S else self._standing_ms
        black = sound & (pairs.figure("black") | may_show_black(frames.means[rows]))
        black |= frames.black[rows] & (sound | (matches.path.due <= matches.path.shown)[pairs.rows])
        frozen = matches.repeated & (matches.missed >= tuning.STILL_MOTION) & ~pairs.figure("black")
        self._totals_ms += display_ms.sum(), still_ms, display_ms[black].sum(), display_ms[frozen].sum()

    def read(self) -> tuple[bool, bool, float]:
        """Close the interval: was the original still, and black; and what share was frozen with no excuse?

        With no picture matched, it is as it was last.
        """
        total_ms, still_ms, black_ms, frozen_ms = self._totals_ms.tolist()
        if total_ms:
            self._last = still_ms > _SHARE * total_ms, black_ms > _SHARE * total_ms, frozen_ms / total_ms
        self._totals_ms[:] = 0
        return self._last
