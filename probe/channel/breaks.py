"""Finds the break between two channels: no signal, a blank or frozen screen, or at least a cut."""

import numpy as np

from probe.channel.grid import Grid, is_flat

# Film and animation repeat pictures for less long than this.
_MIN_BREAK_S = 0.2
# In levels: how far noise moves a cell of a frozen picture, and the least RMS change that is a cut.
_NOISE_PEAK = 2.0
_CUT_CHANGE = 20.0
# A cut also changes the picture this many times more than the step before it did.
_CUT_FACTOR = 4.0


class BreakDetector:
    """`blank_s` is how long there has been nothing new to see."""

    def __init__(self) -> None:
        self.blank_s = 0.0
        self._shown: Grid | None = None
        self._change = _CUT_CHANGE

    def observe(self, grid: Grid | None, duration_s: float) -> float | None:
        """Take a picture, or None for no signal. If it is the first after a break, return how long that lasted."""
        if grid is None or is_flat(grid):
            self._shown = None
            self.blank_s += duration_s
            return None
        difference = None if self._shown is None else grid - self._shown
        if difference is not None and np.abs(difference).max() <= _NOISE_PEAK:
            self.blank_s += duration_s
            return None
        blank_s, self.blank_s, self._shown = self.blank_s, 0.0, grid
        if difference is None:
            return blank_s or None
        before, self._change = self._change, float(np.sqrt(np.square(difference).mean()))
        is_cut = self._change >= max(_CUT_CHANGE, _CUT_FACTOR * before)
        return blank_s if is_cut or blank_s >= _MIN_BREAK_S else None
