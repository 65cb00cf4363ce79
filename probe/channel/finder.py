"""Finds the channel by its pictures, and notices when the viewer leaves it. All times are the video's own."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from probe.channel.breaks import BreakDetector
from probe.channel.grid import sample_grid
from probe.channel.index import STEP_S, IndexStore
from probe.channel.search import ALIKE, RUN_S, find_channel
from probe.channel.signature import Coefficients, coefficients, mismatch
from probe.channel.tuning import Tuning, duration_s
from probe.video.frame import Frame, NoSignal

# A picture's signature may be sent a second after it. Until it is here, a repeat on another channel would match alone.
_INDEX_LAG_S = 1.2
# The broker's histories have all come when no new channel has been heard for this long.
_QUIET_S = 0.3
# An index that is held up is waited for this long. Without it the channel cannot be vouched for.
_PATIENCE_S = 5.0
# The viewer has left when the pictures of this long are all strange to the channel.
_STRANGE_S = 0.5
# After this long the box is taken to show something else, such as a film on demand, and the search slows down.
_HURRY_S = 8.0
_SLOW_STEP_S = 1.0
# With repeats left out, a run must still have this many pictures: stills and slates are shared between channels.
_MIN_NEW_PICTURES = 3


class _Seen(NamedTuple):
    time_s: float
    coefficients: Coefficients | None
    is_new: bool
    break_s: float | None


class ChannelFinder:
    """A `Tuner`. Hand `receive` the index of `tuning.channel`, and while that is None, of every channel."""

    def __init__(self) -> None:
        self.tuning = Tuning(None)
        self._store = IndexStore()
        self._breaks = BreakDetector()
        self._seen: deque[_Seen] = deque()
        self._now_s = self._worked_s = self._left_s = self._lead_s = 0.0
        self._zap_time_s: float | None = None

    def receive(self, channel: str, message: bytes) -> None:
        """Take a message from the broker, on any thread."""
        self._store.add(channel, message, self._now_s)

    def follow(self, item: Frame | NoSignal) -> None:
        step_s = duration_s(item)
        self._now_s += step_s
        grid = sample_grid(item.luma) if isinstance(item, Frame) else None
        break_s = self._breaks.observe(grid, step_s)
        found = None if grid is None else coefficients(grid)
        self._seen.append(_Seen(self._now_s, found, not self._breaks.blank_s, break_s))
        while self._seen[0].time_s <= self._now_s - _INDEX_LAG_S - RUN_S - STEP_S:
            self._seen.popleft()
        hurried = self.tuning.channel is not None or self._now_s - self._left_s < _HURRY_S
        if self._now_s - self._worked_s >= (STEP_S / 2 if hurried else _SLOW_STEP_S):
            self._worked_s = self._now_s
            if self.tuning.channel is None:
                self._search(hurried)
            else:
                self._check(self.tuning.channel)

    def _search(self, hurried: bool) -> None:
        indexes, end_s = self._store.current(self._now_s), self._now_s - _INDEX_LAG_S
        run = self._run(end_s - RUN_S, end_s)
        if run and self._now_s - self._store.grew_s >= _QUIET_S:
            times_s, pictures = np.array([seen.time_s for seen in run]), np.array([seen.coefficients for seen in run])
            if match := find_channel(indexes, times_s, pictures):
                self.tuning = Tuning(match.channel, zap_time_s=self._zap_time_s if hurried else None)
                self._lead_s = match.lead_s

    def _check(self, channel: str) -> None:
        """A freeze, a blank screen or a lost signal is this channel's fault. Only other pictures end it."""
        index = self._store.current(self._now_s, only=channel).get(channel)
        if index and _INDEX_LAG_S < self._now_s - index.heard_s < _PATIENCE_S:
            return
        covered_s = (index.end - 1) * STEP_S - self._lead_s if index else -math.inf
        end_s = min(self._now_s, max(covered_s, self._now_s - _INDEX_LAG_S))
        if not (run := self._run(end_s - _STRANGE_S, end_s)):
            return
        if index and mismatch(index.signatures, np.array([seen.coefficients for seen in run])).min() < ALIKE:
            return
        breaks_s = [seen.break_s for seen in self._seen if seen.break_s is not None and seen.time_s <= end_s]
        self.tuning, self._left_s, self._zap_time_s = Tuning(None), self._now_s, max(breaks_s, default=None)
        while self._seen[0].time_s < run[0].time_s:
            self._seen.popleft()

    def _run(self, start_s: float, end_s: float) -> list[_Seen]:
        """The pictures between two times, if all have features and they move."""
        run = [seen for seen in self._seen if start_s < seen.time_s <= end_s]
        usable = self._seen[0].time_s <= start_s + STEP_S / 2 and all(seen.coefficients is not None for seen in run)
        return run if usable and sum(seen.is_new for seen in run) >= _MIN_NEW_PICTURES else []
