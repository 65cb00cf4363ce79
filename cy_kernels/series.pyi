import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Rows = NDArray[np.intp]

def s_curve(values: _Floats, x: float, y: float, slope: float) -> _Floats:
    """BT.1907's equation 8.1: a power law from 0 up to the point (x, y), and a logistic curve from there to 1."""

def mean_between(values: _Floats, weights: _Floats, low: float, high: float) -> float:
    """The mean of `values` between two quantiles. The `weights` add up to 1."""

def linger(damage: _Floats, durations: _Floats, integration: float, decay: float) -> _Floats:
    """Equation 8.3's w: the mean over the last `integration` of time, which falls no faster than `decay` lets it."""

def held_time(
    durations: _Floats,
    jumps: _Floats,
    repeated: _Floats,
    last_jump: float,
    time_ramp: tuple[float, float],
    jump_ramp: tuple[float, float],
) -> _Floats:
    """Clause 2.7's sum over every run of repeats, each charged to the row that ends it, or else to the last.

    A run counts for its probability, its length, and two logistic ramps of a slope and an offset: one of that length,
    and one of the jump that ends it. `repeated` holds each row's probability of being a repeat.
    """

def lee_filter(figures: _Floats, reach: int, noise: _Floats) -> _Floats:
    """Each row keeps as much of its difference from the rows within `reach` as noise cannot explain.

    Each column's `noise` is a share of the local mean.
    """

def scene_bounds(signatures: _Floats, least_gain: float) -> tuple[_Rows, _Rows]:
    """Return the start and the end of each row's scene: a stretch whose rows are alike.

    Binary segmentation: a stretch is cut where that lowers its squared deviations most, if by `least_gain` or more.
    """

def scene_means(
    values: _Floats, weights: _Floats, ends: _Rows, usual: _Floats, scene_prior: float, window_prior: float
) -> _Floats:
    """For each row, the weighted means over its scene.

    They lean on those of all rows with the weight `scene_prior`, and those on `usual` with `window_prior`.
    """
