import numpy as np
import pytest

from probe.alignment.levels import Levels, sample_levels, typical_levels
from tests.support.pictures import noisy, texture

R3 = texture(128, 96)


@pytest.mark.parametrize(("gain", "offset"), [(0.9, 10.0), (1.1, -12.0), (1.0, 6.0)])
def test_a_level_change_is_found_through_noise(gain, offset):
    samples = [sample_levels(R3, noisy(R3 * gain + offset, 1.0, seed)) for seed in range(5)]
    found = typical_levels(samples)
    assert found.gain == pytest.approx(gain, abs=0.003)
    assert found.offset == pytest.approx(offset, abs=0.4)


def test_damage_alone_is_no_level_change():
    assert typical_levels([sample_levels(R3, noisy(R3, 4.0))]) == Levels()


def test_flat_or_unrelated_pictures_say_nothing():
    assert sample_levels(np.full_like(R3, 16), R3) is None
    assert sample_levels(R3, texture(128, 96, seed=1)) is None


def test_a_washed_out_picture_is_not_corrected():
    assert typical_levels([sample_levels(R3, R3 // 3)]).gain == 1.0
