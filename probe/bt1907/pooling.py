"""BT.1907 clause 2.8: from the features of each frame to a MOS."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from cy_kernels.series import linger, mean_between, s_curve
from probe.bt1907.features import FrameFeatures, TemporalFeatures
from probe.bt1907.jerkiness import jerkiness
from probe.bt1907.similarity import Floats


class SCurve(NamedTuple):
    """Equation 8.1: a curve from 0 to 1, given by its inflection point (p_x, p_y) and its slope q there."""

    x: float
    y: float
    slope: float

    def __call__(self, values: Floats) -> Floats:
        return s_curve(values, *self)


WORST_MOS = 1.0
BEST_MOS = 5.0
TAIL_WEIGHT = 1.5
SIMILARITY_CODING = SCurve(0.07, 0.1, 2.0)
DIFFERENCE_CODING = SCurve(4.0, 0.05, 0.2)
# The x of a transient curve is moved by the typical level of its feature.
SIMILARITY_TRANSIENT = SCurve(0.2, 0.1, 16.0)
DIFFERENCE_TRANSIENT = SCurve(4.0, 0.1, 0.4)
JERKINESS_TRANSIENT = SCurve(0.048, 0.2, 40.0)
TYPICAL_QUANTILES = (0.55, 0.65)
INTEGRATION_MS = 80.0
DECAY_MS = 1000.0

_NEGLIGIBLE_LOSS = 1e-3


class Losses(NamedTuple):
    """MOS points lost to each cause; they add up to 5 - MOS."""

    coding: float
    blockiness: float
    transients: float
    jerkiness: float


@dataclass(frozen=True)
class Score:
    """A MOS, and for each frame the terms behind it: `q_cod`, `q_fq` and the jerkiness in seconds.

    `spatial_steadiness` is what the two spatial transients leave of each frame's quality, before they linger.
    """

    mos: float
    losses: Losses
    coding_quality: Floats
    transient_quality: Floats
    jerkiness_s: Floats
    spatial_steadiness: Floats


def pool(frames: Sequence[FrameFeatures]) -> Score:
    """Score a run of one frame or more. The model was made for runs of about 10 s."""
    spatial, blockiness_values, temporal = zip(*frames, strict=True)
    dissimilarity, difference = spatial_terms(_table(spatial)).T
    return pool_columns(dissimilarity, difference, np.array(blockiness_values), _table(temporal))


def spatial_terms(spatial: Floats) -> Floats:
    """Return the two sums through which the clause sees each row of `SpatialFeatures`."""
    similarity_mean, similarity_delta, difference_mean, difference_delta = spatial.T
    dissimilarity = np.maximum(1.0 - similarity_mean + TAIL_WEIGHT * similarity_delta, 0.0)
    return np.column_stack((dissimilarity, difference_mean + TAIL_WEIGHT * difference_delta))


def pool_columns(dissimilarity: Floats, difference: Floats, blockiness: Floats, temporal: Floats) -> Score:
    """The same from each frame's two spatial sums, its blockiness, and its row of `TemporalFeatures`."""
    display_ms = temporal[:, TemporalFeatures._fields.index("display_time_ms")]
    weights = display_ms / display_ms.sum()
    jerkiness_s = np.array(jerkiness(temporal))

    kept = fidelity(dissimilarity, difference)
    coding_quality = kept * (1.0 - blockiness)
    spatial_steadiness = 1.0 - _spatial_transients(dissimilarity, weights, SIMILARITY_TRANSIENT)
    spatial_steadiness *= 1.0 - _spatial_transients(difference, weights, DIFFERENCE_TRANSIENT)
    steadiness = spatial_steadiness * (1.0 - _temporal_transients(jerkiness_s, weights))
    transient_quality = 1.0 - _linger(1.0 - steadiness, display_ms)

    q_fidelity, q_coding, q_transient = (float(q @ weights) for q in (kept, coding_quality, transient_quality))
    q_temporal = max(0.0, 1.0 - 1000.0 * float(jerkiness_s.sum() / display_ms.sum()))
    mos = WORST_MOS + (BEST_MOS - WORST_MOS) * min(1.0, q_coding * q_transient * q_temporal)
    q_blockiness = q_coding / q_fidelity if q_fidelity else 1.0
    losses = _share_out(BEST_MOS - mos, (q_fidelity, q_blockiness, q_transient, q_temporal))
    return Score(mos, losses, coding_quality, transient_quality, jerkiness_s, spatial_steadiness)


def fidelity(dissimilarity: Floats, difference: Floats) -> Floats:
    """Each frame's `q_cod`, before blockiness."""
    return (1.0 - SIMILARITY_CODING(dissimilarity)) * (1.0 - DIFFERENCE_CODING(difference))


def spatial_transient_loss(score: Score, display_ms: Floats) -> float:
    """The part of `losses.transients` that would remain with no jerkiness."""
    if score.losses.transients < _NEGLIGIBLE_LOSS:
        return 0.0
    spatial = np.average(_linger(1.0 - score.spatial_steadiness, display_ms), weights=display_ms)
    return score.losses.transients * float(spatial / np.average(1.0 - score.transient_quality, weights=display_ms))


def _table(rows: Sequence[tuple[float, ...]]) -> Floats:
    return np.fromiter(chain.from_iterable(rows), np.float64).reshape(len(rows), -1)


def _typical(values: Floats, weights: Floats) -> float:
    """The mean of `values` between two quantiles, each value counting for its display time."""
    return mean_between(values, weights, *TYPICAL_QUANTILES)


def _spatial_transients(values: Floats, weights: Floats, curve: SCurve) -> Floats:
    typical = _typical(values, weights)
    return curve._replace(x=(curve.x + typical) / 2.0)(values - typical)


def _temporal_transients(jerkiness_s: Floats, weights: Floats) -> Floats:
    typical = _typical(jerkiness_s, weights)
    return JERKINESS_TRANSIENT._replace(x=max(JERKINESS_TRANSIENT.x, typical))(jerkiness_s - typical)


def _linger(damage: Floats, display_ms: Floats) -> Floats:
    """Equation 8.3's w: damage averaged over the last 80 ms, which then fades instead of ending."""
    return linger(damage, display_ms, INTEGRATION_MS, DECAY_MS)


def _share_out(loss: float, qualities: tuple[float, float, float, float]) -> Losses:
    """The qualities multiply, so each takes the share of the loss that its logarithm has."""
    logs = [max(0.0, -math.log(max(quality, 1e-6))) for quality in qualities]
    total = sum(logs)
    return Losses(*(loss * part / total if total else 0.0 for part in logs))
