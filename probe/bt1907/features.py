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

    `motion` is the jump into this frame, and `reference_motion` the jump that the reference made in the same time.
    `repeated` says that the matched reference frame stayed put while the reference moved on; `missed_motion` is then
    the difference between that frame and the one that should be showing.
    """

    display_time_ms: float
    motion: float
    reference_motion: float
    repeated: bool = False
    missed_motion: float = 0.0


class FrameFeatures(NamedTuple):
    """One processed frame against its reference frame."""

    spatial: SpatialFeatures
    blockiness: float
    temporal: TemporalFeatures
