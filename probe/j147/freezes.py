"""What freezes take from a MOS that comes from markers, which a frozen picture keeps intact."""

from collections import deque

from probe.bt1907.features import FrameFeatures, SpatialFeatures, TemporalFeatures
from probe.bt1907.pooling import BEST_MOS, WORST_MOS, pool
from probe.evidence import Picture

# A picture that stands for less is a cadence, such as film in a faster video.
SHORTEST_FREEZE_MS = 120.0
# Without the original, what a freeze has missed is unknown until it ends. From this length it counts in full.
_CERTAIN_FREEZE_MS = 400.0
_FULL_MOTION = 255.0
_UNIMPAIRED = SpatialFeatures(1.0, 0.0, 0.0, 0.0)


class Freezes:
    """Keeps the motion of the trailing window. A still in the programme looks like a freeze, and counts as one."""

    def __init__(self, window_s: float) -> None:
        self._limit_ms = 1000.0 * window_s
        self._frames: deque[tuple[float, float, float]] = deque()
        self._length_ms = self._held_ms = 0.0

    @property
    def frozen(self) -> bool:
        """Whether the last picture was part of a freeze."""
        return self._held_ms >= SHORTEST_FREEZE_MS

    def observe(self, picture: Picture) -> None:
        """Take the next picture."""
        display_ms = picture.display_time_ms
        self._held_ms = self._held_ms + display_ms * (1 + picture.frame.skipped) if picture.still else 0.0
        self._frames.append((display_ms, picture.motion, self._held_ms))
        self._length_ms += display_ms
        if self._length_ms - self._frames[0][0] >= self._limit_ms:
            self._length_ms -= self._frames.popleft()[0]

    def lower(self, mos: float) -> float:
        """Return `mos` times BT.1907's temporal terms for the freezes of the window."""
        if all(held_ms < SHORTEST_FREEZE_MS for _, _, held_ms in self._frames):
            return mos
        frames = []
        for display_ms, motion, held_ms in self._frames:
            missed = _FULL_MOTION if held_ms >= _CERTAIN_FREEZE_MS else 0.0
            temporal = TemporalFeatures(display_ms, motion, _FULL_MOTION, held_ms > 0, missed)
            frames.append(FrameFeatures(_UNIMPAIRED, 0.0, temporal))
        return WORST_MOS + (mos - WORST_MOS) * (pool(frames).mos - WORST_MOS) / (BEST_MOS - WORST_MOS)
