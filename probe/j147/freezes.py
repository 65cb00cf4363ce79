"""What freezes take from a MOS that comes from markers, which a frozen picture keeps intact."""

import numpy as np

from probe.alignment.window import Window
from probe.bt1907.pooling import BEST_MOS, WORST_MOS
from probe.evidence import Picture

# A picture that stands for less is a cadence, such as film in a faster video.
SHORTEST_FREEZE_MS = 120.0
# Without the original, what a freeze has missed is unknown until it ends. From this length it counts in full.
_CERTAIN_FREEZE_MS = 400.0
_FULL_MOTION = 255.0
_BATCH_PICTURES = 64


class Freezes:
    """Keeps the motion of the trailing window. A still in the programme looks like a freeze, and counts as one."""

    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        self._window = Window(window_s)
        self._batch: list[tuple[float, float, float, bool, float]] = []
        self._time_s = self._held_ms = 0.0
        self._frozen_s = -np.inf

    @property
    def frozen(self) -> bool:
        """Whether the last picture was part of a freeze."""
        return self._held_ms >= SHORTEST_FREEZE_MS

    def observe(self, picture: Picture) -> None:
        """Take the next picture."""
        display_ms = picture.display_time_ms
        self._held_ms = self._held_ms + display_ms * (1 + picture.frame.skipped) if picture.still else 0.0
        self._time_s += display_ms / 1000.0
        if self.frozen:
            self._frozen_s = self._time_s
        missed = _FULL_MOTION if self._held_ms >= _CERTAIN_FREEZE_MS else 0.0
        if len(self._batch) == _BATCH_PICTURES:
            self._flush()
        self._batch.append((self._time_s, display_ms, picture.motion, picture.still, missed))

    def lower(self, mos: float) -> float:
        """Return `mos` times BT.1907's temporal terms for the freezes of the window."""
        if self._frozen_s <= self._time_s - self._window_s:
            return mos
        self._flush()
        return WORST_MOS + (mos - WORST_MOS) * (self._window.score().mos - WORST_MOS) / (BEST_MOS - WORST_MOS)

    def _flush(self) -> None:
        if count := len(self._batch):
            table, self._batch = np.array(self._batch), []
            self._window.add(table[:, 0], table[:, 1:], np.zeros(count), np.ones(count, bool), np.zeros((count, 2)))
