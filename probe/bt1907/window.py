"""The trailing stretch of video that a live MOS covers."""

from collections import deque

from probe.bt1907.features import FrameFeatures
from probe.bt1907.pooling import pool


class Window:
    """Keeps the features of the last `window_s` seconds, and how much of that time had none."""

    def __init__(self, window_s: float) -> None:
        self._limit_ms = window_s * 1000.0
        self._entries: deque[tuple[float, FrameFeatures | None]] = deque()
        self._length_ms = 0.0

    def add(self, features: FrameFeatures) -> None:
        """Take a frame that was compared with its original."""
        self._append(features.temporal.display_time_ms, features)

    def add_gap(self, duration_ms: float) -> None:
        """Let time pass that could not be measured."""
        self._append(duration_ms, None)

    def clear(self) -> None:
        """Forget everything, as when the programme changes."""
        self._entries.clear()
        self._length_ms = 0.0

    def withdraw(self) -> None:
        """Count all the time so far as not measured."""
        self._entries = deque((duration_ms, None) for duration_ms, _ in self._entries)

    @property
    def coverage(self) -> float:
        """The share of the window, or of the time so far if that is shorter, that was measured."""
        measured_ms = sum(duration_ms for duration_ms, features in self._entries if features is not None)
        return min(1.0, measured_ms / self._length_ms) if measured_ms else 0.0

    def mos(self) -> float | None:
        """Return the MOS of the measured frames, or None if there are none."""
        frames = [features for _, features in self._entries if features is not None]
        return pool(frames).mos if frames else None

    def _append(self, duration_ms: float, features: FrameFeatures | None) -> None:
        self._entries.append((duration_ms, features))
        self._length_ms += duration_ms
        # The small margin keeps rounding in the running sum from costing a frame.
        while self._length_ms - self._entries[0][0] >= self._limit_ms - 1e-3:
            self._length_ms -= self._entries.popleft()[0]
