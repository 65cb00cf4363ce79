"""The tone curve is learnt from every scene, and told from a mere gain and from a change of colour matrix."""

import numpy as np
import pytest

from probe.alignment.tuning import MAX_GAIN
from probe.presentation.mean_fit import Blocks
from probe.presentation.tone import FULL_RANGE, fit_tone
from probe.video.matrices import BT601_TO_BT709, BT709_TO_BT601

LEVELS = np.arange(20, 231)


def gamma(power):
    return lambda levels: 16 + 219 * ((levels - 16) / 219) ** (1 / power)


def scene(receiver, low=25, high=220, seed=0, count=400, matrix=None):
    rng = np.random.default_rng(seed)
    pixels = (rng.uniform(low, high, (count, 1)) + rng.normal(0, 4, (count, 49))).clip(16, 235)
    colours = rng.normal(0, 15, (2, count))
    seen = receiver(pixels)
    if matrix is not None:
        seen, colours = seen + (matrix[0, 1:] @ colours)[:, None], matrix[1:, 1:] @ colours
    return blocks(pixels, seen, colours, rng)


def blocks(sent, seen, colours, rng):
    means = sent.mean(axis=1) + rng.normal(0, 0.4, len(sent)), seen.mean(axis=1), colours
    sent, means, colours = (each.astype(np.float32) for each in means)
    return Blocks(sent, means, np.rint(seen).clip(0, 255).astype(np.uint8), colours)


def lettering():
    """Black and white, which a gamma leaves alone; but R2 mixes them into levels that it would have moved."""
    rng = np.random.default_rng(0)
    pixels = 16 + 219 * rng.choice((0, 0, 0.5, 1), (400, 49)) * (rng.random((400, 1)) < 0.4)
    return blocks(pixels, pixels, np.zeros((2, 400)), rng)


def largest_error(curve, receiver):
    return np.abs(np.frombuffer(curve.table, np.uint8)[np.rint(receiver(LEVELS)).astype(int)] - LEVELS).max()


@pytest.mark.parametrize("power", [0.8, 0.92, 1.08, 1.25])
def test_dark_and_light_scenes_together_give_the_whole_curve(power):
    first = fit_tone(scene(gamma(power), 20, 70), None)
    second = fit_tone(scene(gamma(power), 150, 230), first.curve, first.evidence)
    assert largest_error(second.curve, gamma(power)) <= 2


def test_lettering_does_not_take_a_curve_away():
    first = fit_tone(scene(gamma(0.81)), None)
    assert largest_error(fit_tone(lettering(), first.curve, first.evidence).curve, gamma(0.81)) <= 2


@pytest.mark.parametrize("seed", range(10))
def test_full_range_stays_from_scene_to_scene(seed):
    low = 20 + 15 * seed
    fit = fit_tone(scene(lambda levels: (levels - 16) * 255 / 219, low, low + 60, seed), FULL_RANGE)
    assert fit.curve == FULL_RANGE


@pytest.mark.parametrize("seed", range(10))
def test_a_plain_decoder_and_a_mere_gain_have_no_curve(seed):
    plain, gained = (fit_tone(scene(lambda levels, g=gain: g * levels, seed=seed), None) for gain in (1, 0.9))
    assert (plain.curve, plain.matrix_step, plain.open, gained.curve) == (None, 0, False, None)
    assert gained.gain == pytest.approx(0.9, abs=0.005)


def test_a_picture_mode_that_is_switched_off_is_forgotten():
    first = fit_tone(scene(gamma(1.2)), None)
    assert fit_tone(scene(gamma(1), seed=1), first.curve, first.evidence).curve is None


def test_too_few_means_leave_changed_levels_open():
    assert [fit_tone(scene(gamma(power), count=40), None).open for power in (1, 1.2)] == [False, True]


@pytest.mark.parametrize(("matrix", "step"), [(BT709_TO_BT601, -1), (BT601_TO_BT709, 1)])
def test_a_change_of_matrix_is_found_beside_a_curve(matrix, step):
    assert [fit_tone(scene(gamma(power), matrix=matrix), None).matrix_step for power in (1, 1.15)] == [step] * 2


@pytest.mark.parametrize("seed", range(20))
def test_a_wreck_teaches_nothing_and_has_a_gain_that_can_be_undone(seed):
    rng = np.random.default_rng(seed)
    wreck = scene(lambda levels: rng.permutation(levels) * rng.uniform(0.05, 1), seed=seed)
    fit = fit_tone(wreck, None)
    assert (fit.curve, fit.evidence, fit.matrix_step) == (None, None, 0)
    assert 1 / MAX_GAIN <= min(fit.gain, fit.present_gain) <= max(fit.gain, fit.present_gain) <= MAX_GAIN
