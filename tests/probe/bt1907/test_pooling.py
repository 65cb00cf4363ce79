import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from probe.bt1907.features import FrameFeatures, SpatialFeatures, TemporalFeatures
from probe.bt1907.jerkiness import repeat_probability
from probe.bt1907.pooling import SCurve, pool
from tests.support import plain_model


def frame(dissimilarity=0.0, difference=0.0, blockiness=0.0, motion=10.0, display_ms=40.0):
    spatial = SpatialFeatures(1.0 - dissimilarity, 0.0, difference, 0.0)
    return FrameFeatures(
        spatial, blockiness, TemporalFeatures(display_ms, motion, repeat_probability(np.array(motion)))
    )


def test_the_s_curve_has_its_inflection_point_and_slope():
    curve = SCurve(0.07, 0.1, 2.0)
    below, at, above = curve(np.array([0.07 - 1e-6, 0.07, 0.07 + 1e-6]))
    assert at == pytest.approx(0.1)
    assert [(at - below) / 1e-6, (above - at) / 1e-6] == pytest.approx([2.0, 2.0], abs=1e-3)
    assert curve(np.array([-1.0, 0.0, 1e9])).tolist() == pytest.approx([0.0, 0.0, 1.0])


rows = st.tuples(st.floats(0, 1.5), st.floats(0, 40), st.floats(0, 0.9), st.sampled_from([0.0, 0.01, 2.0, 30.0]))


@given(st.lists(rows, min_size=1, max_size=12), st.sampled_from([1001 / 60, 20.0, 40.0, 100.0]))
def test_pooling_agrees_with_the_plain_model(table, display_ms):
    d_s, d_diff, blocky, motion = np.array(table).T
    jerky = plain_model.jerkiness(motion, [display_ms] * len(table))
    score = pool([frame(*row, display_ms) for row in table])
    assert score.mos == pytest.approx(plain_model.pooled(d_s, d_diff, blocky, jerky, display_ms), abs=1e-6)
    assert 1.0 <= score.mos <= 5.0
    assert sum(score.losses) == pytest.approx(5.0 - score.mos, abs=1e-9)


def test_an_untouched_moving_clip_scores_a_little_under_5():
    assert 4.85 < pool([frame()] * 250).mos < 5.0


@pytest.mark.parametrize(
    ("frames", "cause"),
    [
        ([frame(0.2, 6.0)] * 50, "coding"),
        ([frame(blockiness=0.3)] * 50, "blockiness"),
        ([frame()] * 20 + [frame(0.6, 20.0)] * 3 + [frame()] * 27, "transients"),
        ([frame()] * 10 + [frame(motion=0.0)] * 35 + [frame()] * 5, "jerkiness"),
    ],
)
def test_the_largest_loss_names_the_cause(frames, cause):
    losses = pool(frames).losses._asdict()
    assert max(losses, key=losses.get) == cause
