import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from probe.bt1907.features import TemporalFeatures
from probe.bt1907.jerkiness import jerkiness, repeat_probability
from tests.support import plain_model

MOVING = TemporalFeatures(40.0, 20.0)
STUCK = TemporalFeatures(40.0, 0.0, repeated=True, missed_motion=30.0)
SLATE = TemporalFeatures(40.0, 0.0)

motions = st.one_of(st.just(0.0), st.floats(0, 0.02), st.floats(0, 40))


@given(st.lists(st.tuples(st.floats(10, 100), motions), min_size=1, max_size=14), motions)
def test_streaming_gives_the_sum_over_all_runs(frames, closing):
    display_ms, motion = zip(*frames, strict=True)
    streamed = jerkiness(
        [TemporalFeatures(ms, jump, repeat_probability(np.array(jump)), closing) for ms, jump in frames]
    )
    np.testing.assert_allclose(streamed, plain_model.jerkiness(motion, display_ms, closing), atol=1e-7)


def test_a_freeze_costs_its_length_at_the_frame_that_ends_it():
    result = jerkiness([MOVING] * 5 + [STUCK] * 24 + [MOVING] * 5)
    assert result[29] == pytest.approx(1.0, abs=0.001)
    assert max(result[:29] + result[30:]) < 0.002


def test_a_freeze_that_lasts_to_the_end_is_charged():
    assert jerkiness([MOVING] + [STUCK] * 24)[-1] == pytest.approx(1.0, abs=0.001)


def test_a_window_that_is_frozen_throughout_is_charged():
    assert jerkiness([STUCK] * 25)[-1] == pytest.approx(1.0, abs=0.001)


def test_a_noisy_freeze_costs_the_same_as_an_exact_one():
    noisy = STUCK._replace(motion=0.8)
    assert jerkiness([MOVING, *[noisy] * 24, MOVING]) == jerkiness([MOVING, *[STUCK] * 24, MOVING])


def test_a_still_in_the_programme_is_no_freeze():
    assert sum(jerkiness([MOVING, *[SLATE] * 100, MOVING])) < 0.005


def test_frames_that_the_original_repeats_for_its_cadence_cost_nothing():
    assert sum(jerkiness([MOVING, SLATE, SLATE] * 8)) <= sum(jerkiness([MOVING] * 24))
