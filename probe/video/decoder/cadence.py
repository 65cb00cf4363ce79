"""Lays decoded pictures on a steady frame rate, as a screen does."""

from fractions import Fraction

# In a file, a longer step is a break in the clock, as at a splice, and not a picture that stays up.
MAX_FILE_GAP_S = 60.0
# Time stamps waver, so a picture keeps its place until it is this far from it.
_SLACK_FRAMES = 0.75
# A picture this much too early comes from a clock that has gone back.
_MAX_EARLY_S = 0.25


class Cadence:
    """Gaps of up to `max_gap_s` in the time stamps are filled; after a longer one the count starts again."""

    def __init__(self, max_gap_s: float) -> None:
        self._max_gap_s = max_gap_s
        self._rate: Fraction | None = None
        self._period_s = 0.0
        self._due_s: float | None = None
        self._excused_s = 0.0

    def excuse_gap(self) -> None:
        """Time has been reported as no signal, so the gap that it leaves must not become a freeze as well.

        That gap may come a few pictures late, after those that the decoder was holding.
        """
        self._excused_s = self._max_gap_s

    def place(self, time_s: float | None, rate: Fraction) -> int:
        """Return how often the picture before is repeated before this one; -1 if this one finds no place."""
        if rate is not self._rate and rate != self._rate:
            self._rate, self._period_s, self._due_s = rate, float(1 / rate), None
        repeats = 0
        if time_s is not None:
            late_s = 0.0 if self._due_s is None else time_s - self._due_s
            fill_limit_s = _SLACK_FRAMES * self._period_s if self._excused_s > 0 else self._max_gap_s
            if self._due_s is None or not -max(_MAX_EARLY_S, self._period_s) <= late_s <= fill_limit_s:
                self._due_s = time_s
            elif late_s < -_SLACK_FRAMES * self._period_s:
                return -1
            else:
                repeats = max(0, int(late_s / self._period_s + 1 - _SLACK_FRAMES))
        if self._due_s is not None:
            self._due_s += (1 + repeats) * self._period_s
        self._excused_s -= self._period_s
        return repeats
