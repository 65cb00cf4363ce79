"""What the model keeps of each processed frame."""

from typing import NamedTuple


class SpatialFeatures(NamedTuple):
    """Clause 2.5: `s_m`, `s_delta`, `d_m` and `d_delta`."""

    similarity_mean: float
    similarity_delta: float
    difference_mean: float
    difference_delta: float


class TemporalFeatures(NamedTuple):
    """Clause 2.7's inputs. Each motion is an RMS difference at R2.

    `motion` is the jump into this frame, and `repeated` the probability that it only repeats the one before.
    `missed_motion` is the difference between a repeated frame and the one that should be showing.
    """

    display_time_ms: float
    motion: float
    repeated: float = 0.0
    missed_motion: float = 0.0


class FrameFeatures(NamedTuple):
    """One processed frame against its reference frame."""

    spatial: SpatialFeatures
    blockiness: float
    temporal: TemporalFeatures
