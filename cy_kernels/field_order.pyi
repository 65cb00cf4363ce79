import numpy as np
from numpy.typing import NDArray

_Levels = NDArray[np.uint8]

LINES: int

def sample_lines(plane: _Levels, down: int) -> _Levels:
    """Take `LINES` lines in a row at every `down`-th row of `plane`, which may have any strides. Each gives one row."""

def count_votes(first: _Levels, second: _Levels, third: _Levels, fourth: _Levels, min_lead: int) -> tuple[int, int]:
    """Count the pixels whose outer two levels are the more alike by `min_lead`, and those whose inner two are."""

def keep_still(lines: _Levels, later: _Levels, factor: int) -> _Levels:
    """Return a sample with 0 where its lines differ by no more than `factor` times their largest change."""

def middle_line(lines: _Levels, top: bool) -> _Levels:
    """The even lines of a sample weighted 1, 6, 1, or else the mean of the odd ones."""
