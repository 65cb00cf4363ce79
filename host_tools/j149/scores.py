"""The data of a fit: viewers' scores on the common scale, and each metric's values for the same clips."""

from collections.abc import Mapping
from dataclasses import dataclass

from probe.j149.curves import Floats


@dataclass(frozen=True)
class Scale:
    """The ends of the viewers' scale, which become 0 and 1 on the common scale (clause 4.1)."""

    best: float
    worst: float

    @property
    def span(self) -> float:
        """The length of the viewers' scale."""
        return abs(self.worst - self.best)

    def to_common(self, scores: Floats) -> Floats:
        """Viewers' scores on the common scale."""
        return (scores - self.best) / (self.worst - self.best)


@dataclass(frozen=True)
class Spread:
    """How far the viewers of each clip disagreed: V (on the common scale) and N of clause 4.3."""

    variance: Floats
    viewers: Floats

    @property
    def squared_error(self) -> Floats:
        """The variance of each clip's mean."""
        return self.variance / self.viewers


@dataclass(frozen=True)
class Scores:
    """One entry a clip, the Recommendation's "situation". `notes` say what was left out or assumed."""

    scale: Scale
    subjective: Floats
    spread: Spread | None
    metrics: Mapping[str, Floats]
    notes: tuple[str, ...] = ()
