"""Whether a picture repeats the last one, capture noise aside, and whether it is black."""

from cy_kernels.compare import squared_error
from cy_kernels.pyramid import Pyramid
from probe.alignment import tuning
from probe.video.frame import Plane


def is_black(mean_level: float, level_spread: float) -> bool:
    """Go by the mean of R3 and its standard deviation."""
    return mean_level <= tuning.BLACK_LEVEL and level_spread <= tuning.BLACK_SPREAD


class Stillness:
    """Noise stays as far from the first picture of a freeze as from the last one, while motion drifts away."""

    def __init__(self) -> None:
        self._previous: Plane | None = None

    def is_still(self, pyramid: Pyramid) -> bool:
        """Take the picture that `pyramid` has just scanned, as it did the last one."""
        r3, still = pyramid.r3, False
        if self._previous is not None and pyramid.peak_change <= tuning.NOISE_PEAK:
            allowed = tuning.DRIFT_FACTOR * squared_error(r3, self._previous) + tuning.DRIFT_FLOOR * r3.size
            still = squared_error(r3, self._first_still) <= allowed
        self._previous = r3.copy()
        if not still:
            self._first_still: Plane = self._previous
        return still
