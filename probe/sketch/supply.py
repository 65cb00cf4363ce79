"""Whether the frames at hand would hold the picture, if it were of their programme."""

import math

import numpy as np

from probe.evidence import Supply
from probe.sketch.store import Stream

# The video may be this far behind a live sketch, or ahead of it.
MAX_LAG_S = 30.0
MAX_LEAD_S = 5.0
# Six messages in a row are not lost by chance.
SILENCE_S = 3.0
# Twice the loss of a bad network. Of the longest lag, this leaves gaps that are shorter than a search.
_MAX_MISSING = 0.1


class SupplyWatch:
    """Remembers the delay of the last lock, after which the picture's frames need not be waited for so long."""

    def __init__(self, *, live: bool) -> None:
        self._live = live
        self._stream: Stream | None = None
        self._due = 0
        self._time_s = self._lag_s = 0.0

    def note_lock(self, stream: Stream, due: int, now_s: float) -> None:
        self._stream, self._due, self._time_s = stream, due, now_s
        self._lag_s = (stream.newest - due) / stream.rate

    def read(self, latest: Stream | None, now_s: float, unmatched_s: float, *, ended: bool) -> Supply:
        """`latest` is the stream heard last. A file has `ended` if the last lock was near its stream's end."""
        if not self._live:
            return Supply(not self._has_run_out(ended, now_s, unmatched_s), covers_delay=True, unmatched_s=unmatched_s)
        if latest is None or now_s - max(latest.heard_s, 0.0) > SILENCE_S:
            return Supply(unmatched_s=unmatched_s)
        known = latest is self._stream
        lag_s, lead_s = (max(self._lag_s, 0.0), max(-self._lag_s, 0.0)) if known else (MAX_LAG_S, MAX_LEAD_S)
        second = math.ceil(latest.rate)
        first = latest.newest + 1 - second - min(round(lag_s * latest.rate), latest.capacity - second)
        held = latest.holds(np.arange(max(first, 0) if known else first, latest.newest + 1, dtype=np.int64))
        covers = held[:second].any() and np.count_nonzero(~held) <= max(second, _MAX_MISSING * len(held))
        return Supply(arriving=True, covers_delay=bool(covers), lead_s=lead_s, unmatched_s=unmatched_s)

    def _has_run_out(self, ended: bool, now_s: float, unmatched_s: float) -> bool:
        """The programme was still matched when its sketch came to an end."""
        if not (ended and self._stream):
            return False
        matched_until = self._due + (now_s - unmatched_s - self._time_s) * self._stream.rate
        return matched_until >= self._stream.newest - self._stream.rate
