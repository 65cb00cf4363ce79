"""What every pair of clips says about a metric: significance against difference (4.3) and wrong decisions (4.5).

The pairs are visited one clip at a time, so memory grows with the clips and not with the pairs.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from probe.j149.curves import Floats

BINS = 19  # 4.3, step 5: each a tenth of the range wide, overlapping by half
THRESHOLDS = 51  # Appendix II
SUBJECTIVE_THRESHOLD_Z = 1.6  # Appendix II


@dataclass(frozen=True)
class PairCurves:
    """The significance curve (NaN for an empty bin), and the share of each outcome at each threshold."""

    bin_centres: Floats
    mean_significance: Floats
    thresholds: Floats
    false_tie: Floats
    false_differentiation: Floats
    false_ranking: Floats
    correct: Floats

    @property
    def best(self) -> int:
        """The index of the threshold with the most correct decisions."""
        return int(np.argmax(self.correct))


def z_scores(difference: Floats, variance: Floats) -> Floats:
    """Step 3 of 4.3. Two unanimous clips are a tie if their scores are equal, and certainly different if not."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(difference == 0, 0.0, difference / np.sqrt(variance))


def pair_curves(values: Floats, subjective: Floats, squared_error: Floats, *, increasing: bool = True) -> PairCurves:
    """Analyse a metric's `values`; `increasing` says that they grow with the damage."""
    smallest, largest = np.diff(np.sort(values)).min(), np.ptp(values)
    edges = np.linspace(smallest, largest, BINS + 2)
    thresholds = np.linspace(smallest, largest, THRESHOLDS)
    # Totals over the pairs whose difference lies below each edge or threshold; a last entry takes in every pair.
    pairs, significance = np.zeros((2, edges.size))
    limits = np.append(thresholds, np.inf)
    agreed, tied, opposed = np.zeros((3, limits.size))
    for differences, z in _pairs(values, subjective if increasing else -subjective, squared_error):
        below = np.searchsorted(differences, edges)
        pairs += below
        significance += np.append(0.0, np.cumsum(ndtr(z)))[below]
        agreed += np.searchsorted(differences[z >= SUBJECTIVE_THRESHOLD_Z], limits)
        tied += np.searchsorted(differences[np.abs(z) < SUBJECTIVE_THRESHOLD_Z], limits)
        opposed += np.searchsorted(differences[z <= -SUBJECTIVE_THRESHOLD_Z], limits)

    with np.errstate(invalid="ignore"):
        mean_significance = (significance[2:] - significance[:-2]) / (pairs[2:] - pairs[:-2])
    total = values.size * (values.size - 1) / 2
    false_tie = (agreed + opposed)[:-1] / total
    false_differentiation = (tied[-1] - tied[:-1]) / total
    false_ranking = (opposed[-1] - opposed[:-1]) / total
    correct = 1 - false_tie - false_differentiation - false_ranking
    return PairCurves(
        edges[1:-1], mean_significance, thresholds, false_tie, false_differentiation, false_ranking, correct
    )


def _pairs(values: Floats, subjective: Floats, squared_error: Floats) -> Iterator[tuple[Floats, Floats]]:
    """For each clip, its rising differences to the clips of greater value, and their z scores."""
    # Of two equal values, Appendix II takes the earlier row as the greater.
    order = np.lexsort((-np.arange(values.size), values))
    values, subjective, squared_error = values[order], subjective[order], squared_error[order]
    for clip in range(values.size - 1):
        rest = slice(clip + 1, None)
        z = z_scores(subjective[rest] - subjective[clip], squared_error[rest] + squared_error[clip])
        yield values[rest] - values[clip], z
