import itertools
import json
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from host_tools.j149 import statistics
from host_tools.j149.analysis import analyse
from host_tools.j149.loading import load_scores
from host_tools.j149.pairs import PairCurves, pair_curves
from host_tools.j149.record import to_record
from host_tools.j149.resolving import native_resolving_power, resolving_power
from host_tools.j149.scores import Scale, Scores, Spread
from host_tools.tables import format_json
from probe.j149.curves import Curve


def simulated(clips, seed=0, **noise):
    rng = np.random.default_rng(seed)
    truth = rng.uniform(0.1, 0.9, clips)
    metrics = {name: 50 - 30 * (truth + rng.normal(0, sigma, clips)) for name, sigma in noise.items()}
    return Scores(Scale(5, 1), truth, Spread(np.full(clips, 0.04), np.full(clips, 25.0)), metrics)


@pytest.mark.parametrize("case", ["psnr/poly1", "psnr/poly2", "vmaf/poly3"])
def test_results_match_the_program_of_appendix_2(corpus, case):
    expected = json.loads((corpus / "j149/expected.json").read_text())[case]
    metric, family = case.split("/")
    scores = load_scores(corpus / "j149/avt-uhd1-test1-nonzero-variance.csv", best=5, worst=1, metrics=[metric])
    found = to_record(analyse(scores, family))
    assert found["rmse"] == pytest.approx(expected.pop("rmse"), abs=1e-12)
    assert found["coefficients"] == pytest.approx(expected.pop("coefficients_high_to_low"), rel=1e-9)
    assert len(expected) == 7
    for name, curve in expected.items():
        assert found[name] == pytest.approx(curve, abs=1e-12), name


def test_unanimous_clips_leave_no_gap(corpus):
    scores = load_scores(corpus / "j149/avt-uhd1-test1.csv", best=5, worst=1, metrics=["psnr", "ssim", "vmaf"])
    assert (scores.spread.variance == 0).sum() == 2
    record = json.loads(format_json(to_record(analyse(scores, "logistic2"))))
    assert record["clips"] == 180
    assert all(None not in fit["mean_significance"] for fit in (record, *record["other_metrics"]))


@given(st.integers(0, 10**6), st.booleans())
def test_pair_curves_equal_a_count_of_every_pair(seed, increasing):
    rng = np.random.default_rng(seed)
    values, scores, errors = rng.integers(0, 30, 14) * 1.0, rng.integers(0, 4, 14) / 4, rng.integers(0, 3, 14) / 50
    pairs = []
    for i, j in itertools.combinations(range(14), 2):
        gap, spread = scores[i] - scores[j], np.sqrt(errors[i] + errors[j])
        z = gap / spread if spread else np.sign(gap) * 1e9
        pairs.append((abs(values[i] - values[j]), z if (values[i] >= values[j]) == increasing else -z))
    delta, z = np.array(pairs).T

    curves = pair_curves(values, scores, errors, increasing=increasing)
    edges = np.linspace(delta.min(), delta.max(), 21)
    for low, high, found in zip(edges, edges[2:], curves.mean_significance, strict=False):
        inside = z[(low <= delta) & (delta < high)]
        assert found == pytest.approx(stats.norm.cdf(inside).mean() if inside.size else np.nan, nan_ok=True)
    apart = delta >= curves.thresholds[:, None]
    assert curves.false_tie == pytest.approx((~apart & (abs(z) >= 1.6)).mean(axis=1))
    assert curves.false_differentiation == pytest.approx((apart & (abs(z) < 1.6)).mean(axis=1))
    assert curves.false_ranking == pytest.approx((apart & (z <= -1.6)).mean(axis=1))


@pytest.mark.parametrize(
    ("significance", "difference", "reading"),
    [
        ([0.5, 0.8, 1.0, 1.0], 2.5, "crosses_once"),
        ([0.5, 0.8, np.nan, 1.0], 3.0, "crosses_once"),
        ([0.8, 1.0, 0.8, 1.0], 3.5, "crosses_again"),
        ([0.95, 0.96, 0.97, 0.98], 1.0, "always_above"),
        ([0.8, 1.0, 1.0, 0.8], np.nan, "falls_back"),
        ([0.6, 0.7, 0.8, 0.89], np.nan, "never_reached"),
    ],
)
def test_resolving_power_is_never_extrapolated(significance, difference, reading):
    power = resolving_power(PairCurves(np.arange(1.0, 5), np.array(significance), *[None] * 5), 0.9)
    assert (power.difference, power.reading) == (pytest.approx(difference, nan_ok=True), reading)


def test_native_resolving_power_follows_the_curve():
    square = Curve("poly2", (0.01, 0, 0), (0, 10))
    np.testing.assert_allclose(native_resolving_power(square, 0.09, np.array([0.0, 4, 9.9])), [3, 1, np.nan])


def test_figures_agree_with_scipy():
    scores = simulated(80, psnr=0.1)
    (fit,) = analyse(scores, "poly2").accuracies
    fitted = fit.curve(scores.metrics["psnr"])
    pearson = stats.pearsonr(fitted, scores.subjective)
    assert (fit.pearson.value, *fit.pearson.interval) == pytest.approx((pearson[0], *pearson.confidence_interval()))
    assert fit.spearman.value == pytest.approx(-stats.spearmanr(scores.metrics["psnr"], scores.subjective)[0])
    assert fit.kurtosis == pytest.approx(stats.kurtosis(fitted - scores.subjective))
    assert fit.consistency.outlier_ratio.value == np.mean(abs(fitted - scores.subjective) > 0.08)
    assert fit.consistency.outlier_ratio_sd.value == 0


def test_intervals_cover_the_truth_19_times_in_20():
    rng = np.random.default_rng(0)
    hits = []
    for _ in range(400):
        x, noise = rng.normal(size=(2, 40))
        estimates = {
            1.0: statistics.rmse_estimate(noise.std(ddof=1), 39),
            0.8: statistics.pearson(x, 0.8 * x + 0.6 * noise),
            6 / np.pi * np.arcsin(0.4): statistics.spearman(x, 0.8 * x + 0.6 * noise),
            0.5: statistics.share(x > 0),
        }
        hits.append([low <= truth <= high for truth, (low, high) in ((t, e.interval) for t, e in estimates.items())])
    assert np.mean(hits, axis=0) == pytest.approx(0.95, abs=0.03)


def test_only_a_clearly_better_metric_wins():
    comparisons = analyse(simulated(150, rough=0.15, fine=0.05, twin=0.05), "poly1").comparisons
    assert [comparison.better for comparison in comparisons] == ["fine", "twin", None]
    assert max(comparisons[0].pearson_p, comparisons[0].outlier_ratio_p) < 0.01 < comparisons[2].pearson_p
    assert statistics.rmse_p_value(1, np.sqrt(stats.f.ppf(0.975, 30, 30)), 30) == pytest.approx(0.05)


def test_a_perfect_metric_on_three_clips_gives_valid_json():
    scores = Scores(
        Scale(0, 1), np.array([0, 0.5, 1]), Spread(np.zeros(3), np.ones(3)), dict.fromkeys("ab", np.arange(3.0))
    )
    record = json.loads(format_json(to_record(analyse(scores, "poly1"))))
    assert (record["rmse"], record["pearson"]) == pytest.approx((0, 1), abs=1e-12)
    assert "pearson_ci95" not in record


def test_5000_clips_need_little_memory():
    scores = simulated(5000, psnr=0.1)
    tracemalloc.start()
    try:
        (fit,) = analyse(scores, "poly3").accuracies
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 10 << 20
    assert fit.consistency.common.powers[-1].reading == "crosses_once"
