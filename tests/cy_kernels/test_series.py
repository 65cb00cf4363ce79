"""The steps along a window's figures, against numpy. The model's own are tested with it, in tests/probe/bt1907."""

import numpy as np
import pytest

from cy_kernels.alignment import motion_costs
from cy_kernels.series import held_time, lee_filter, linger, mean_between, scene_means

SEEDS = pytest.mark.parametrize("seed", range(8))


@SEEDS
def test_lee_filter(seed):
    figures, noise, reach = np.random.default_rng(seed).gamma(4, size=(1 + 5 * seed, 2)), np.array([0.1, 0.5]), seed % 5
    for row, found in enumerate(lee_filter(figures, reach, noise)):
        near = figures[max(0, row - reach) : row + reach + 1]
        mean = near.mean(axis=0)
        kept = np.maximum(1 - (noise * mean) ** 2 / np.maximum(near.var(axis=0), 1e-12), 0)
        assert found == pytest.approx(mean + kept * (figures[row] - mean))


@SEEDS
def test_scene_means(seed):
    rng = np.random.default_rng(seed)
    lengths, usual = rng.integers(1, 9, 1 + seed, np.intp), np.array([1.0, 3.0])
    ends = np.cumsum(lengths).repeat(lengths).astype(np.intp)
    values, weights = rng.random((2, len(ends), 2))
    overall = ((values * weights).sum(axis=0) + 5 * usual) / (weights.sum(axis=0) + 5)
    for end, found in zip(ends, scene_means(values, weights, ends, usual, 2, 5), strict=True):
        own = weights * (ends == end)[:, None]
        assert found == pytest.approx(((values * own).sum(axis=0) + 2 * overall) / (own.sum(axis=0) + 2))


@SEEDS
def test_lingering_with_uneven_durations(seed):
    rng = np.random.default_rng(seed)
    damage, durations = rng.random(20) ** 4, rng.choice([16.7, 40.0, 200.0], 20)
    times, dose = (np.append(0, np.cumsum(each)) for each in (durations, damage * durations))
    expected = (dose[1:] - np.interp(times[1:] - 80, times, dose)) / 80
    for now in range(1, 20):
        expected[now] += np.exp(-durations[now - 1] / 1000) * max(0, expected[now - 1] - expected[now])
    assert linger(damage, durations, 80, 1000) == pytest.approx(expected)


@SEEDS
def test_motion_costs(seed):
    rng, most = np.random.default_rng(seed), (1.5, np.inf)[seed % 2]
    seen, sent = rng.gamma(0.5, 20, 6), rng.gamma(0.5, 20, 9)
    floors, factors = rng.uniform(0.05, 1, (2, 6)).astype(np.float32)
    excess = 1.5 * np.log((seen + floors)[:, None] / (sent + floors[:, None]))
    expected = (np.abs(np.minimum(excess, most)) + 2 * np.maximum(-excess - 1.5, 0)) * factors[:, None]
    assert motion_costs(seen, sent, floors, factors, 1.5, most) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    "call",
    [
        lambda two, three: linger(two, three, 80, 1000),
        lambda two, three: mean_between(three, two, 0.4, 0.6),
        lambda two, three: held_time(three, three, two, 0, (1, 1), (1, 1)),
        lambda two, three: lee_filter(np.ones((4, 3)), 1, two),
        lambda two, three: scene_means(np.ones((1, 2)), np.ones((1, 2)), np.array([2], np.intp), two, 1, 1),
    ],
)
def test_series_that_do_not_go_together_are_refused(call):
    with pytest.raises(ValueError, match=r"length|within the rows"):
        call(np.ones(2), np.ones(3))
