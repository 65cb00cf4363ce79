"""How alike two planes are, whatever their levels."""

from typing import NamedTuple

from cy_kernels.compare import pair_sums
from probe.video.frame import Plane

# Planes that vary less than this are flat, and flat planes this close in level are alike.
FLAT_VARIANCE = 2.0
FLAT_LEVEL_TOLERANCE = 20.0


class Likeness(NamedTuple):
    """The second moments of a reference plane and a processed one, and the difference of their means."""

    reference_variance: float
    processed_variance: float
    covariance: float
    level_change: float

    @classmethod
    def of(cls, reference: Plane, processed: Plane) -> "Likeness":
        size = reference.size
        sum_r, sum_p, sum_rr, sum_pp, sum_rp = pair_sums(reference, processed)
        mean_r, mean_p = sum_r / size, sum_p / size
        return cls(
            sum_rr / size - mean_r**2, sum_pp / size - mean_p**2, sum_rp / size - mean_r * mean_p, mean_p - mean_r
        )

    def error(self, gain: float) -> float:
        """The mean squared difference that is left when the means and `gain` are removed."""
        return max(0.0, self.reference_variance + self.processed_variance / gain**2 - 2.0 * self.covariance / gain)

    @property
    def flat(self) -> bool:
        return max(self.reference_variance, self.processed_variance) < FLAT_VARIANCE

    @property
    def correlation(self) -> float:
        """Pearson's r; two flat planes at about one level count as 1."""
        if self.flat:
            return float(abs(self.level_change) < FLAT_LEVEL_TOLERANCE)
        spread: float = (max(self.reference_variance, 1e-6) * max(self.processed_variance, 1e-6)) ** 0.5
        return self.covariance / spread

    @property
    def unexplained(self) -> float:
        """The share of the variance that is left when gain and offset are fitted."""
        return 1.0 - max(0.0, self.correlation) ** 2
