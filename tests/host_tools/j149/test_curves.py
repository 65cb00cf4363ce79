import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from host_tools.j149.fitting import fit_curve, rmse
from host_tools.j149.saved import load_curve
from probe.errors import InputError
from probe.j149.curves import FAMILIES, Curve, cross_calibrate

SAMPLE = Path(__file__).parents[2] / "samples" / "curve-v1.json"


def logistic1(x, a, b, c, d, e):
    return a + b / (1 + c * (x + d) ** e)


def logistic2(x, a, b, c, d):
    return a + (b - a) / (1 + np.exp(-c * (x - d)))


@pytest.mark.parametrize(
    ("family", "domain", "known"),
    [
        ("logistic1", (0, 10), (0.95, -0.9, 0.01, 1.0, 3.0)),
        ("logistic1", (20, 50), (0.05, 0.9, 1e-5, -15.0, 4.0)),
        ("logistic1", (0.7, 1), (0.1, 0.8, 4000.0, -0.6, 6.0)),
        ("logistic1-zero", (0, 8), (1, -(1 + 0.2 * 0.5**2.5), 0.2, 0.5, 2.5)),
        ("logistic1-zero", (0.1, 900), (1, -(1 + 0.02 * 3**0.8), 0.02, 3.0, 0.8)),
        ("logistic2", (20, 50), (0.9, 0.05, 0.3, 33.0)),
        ("logistic2", (0.8, 1), (1.0, 0.0, 60.0, 0.95)),
        ("logistic2", (1e5, 2e7), (0.1, 0.8, 4e-7, 6e6)),
        ("logistic2-zero", (0, 10), (-np.exp(-0.8 * 3), 1, 0.8, 3.0)),
        ("logistic2-infinite", (15, 55), (1, 0, 0.2, 32.0)),
        ("logistic2-infinite", (-30, 5), (0, 1, 0.3, -12.0)),
    ],
)
def test_logistic_fits_recover_known_parameters(family, domain, known):
    x = np.linspace(*domain, 60)
    formula = logistic1 if family.startswith("logistic1") else logistic2
    assert fit_curve(x, formula(x, *known), family).coefficients == pytest.approx(known, rel=1e-4, abs=1e-7)


@pytest.mark.parametrize("family", ["logistic1", "logistic2"])
def test_a_noisy_logistic_is_found(family):
    rng = np.random.default_rng(1)
    x = rng.uniform(20, 50, 400)
    truth = logistic2(x, 0.9, 0.1, 0.3, 35)
    noisy = truth + rng.normal(0, 0.03, x.size)
    curve = fit_curve(x, noisy, family)
    assert np.abs(curve(x) - truth).max() < 0.02
    assert rmse(curve, x, noisy) == pytest.approx(0.03, rel=0.1)


@pytest.mark.parametrize("family", ["logistic1-zero", "logistic2-zero"])
def test_anchored_forms_keep_their_ends(family):
    x = np.linspace(1, 9, 20)
    whole = Curve(family, fit_curve(x, 0.3 + x / 20, family).coefficients, (0, 1e200))
    assert whole([0, 1e200]) == pytest.approx([0, 1], abs=1e-6)
    with pytest.raises(InputError, match="0 for a perfect picture"):
        fit_curve(x, 1 - x / 10, family)


@given(st.integers(0, 10**6), st.integers(1, 4), st.sampled_from([1e-3, 1.0, 1e6]))
def test_polynomials_are_monotone_between_the_data_too(seed, order, unit):
    rng = np.random.default_rng(seed)
    x, y = rng.random(12) ** 4 * unit, rng.random(12)
    curve = fit_curve(x, y, f"poly{order}")
    steps = np.diff(curve(np.linspace(*curve.domain, 777)))
    assert (steps if curve.increasing else -steps).min() > -1e-8
    assert curve.increasing == (np.polyfit(x, y, 1)[0] > 0)


def test_a_constrained_polynomial_is_the_best_monotone_one():
    x = np.linspace(-1, 1, 30)
    y = x**3 - 0.4 * x
    fine = np.linspace(-1, 1, 401)
    rises = {"type": "ineq", "fun": lambda c: np.polyval(np.polyder(c), fine)}
    best = minimize(lambda c: np.sum((np.polyval(c, x) - y) ** 2), [1, 0, 1, 0], constraints=rises, tol=1e-12)
    assert fit_curve(x, y, "poly3").coefficients == pytest.approx(best.x, abs=1e-4)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_curve_inverts_inside_its_domain_only(family):
    x = np.linspace(1, 9, 25)
    curve = fit_curve(x, np.tanh(x / 6), family)
    assert curve.inverse(curve(x)) == pytest.approx(x)
    assert np.isnan(curve([0.99, 9.01])).all()
    assert np.isnan(curve.inverse(np.add(curve.range, (-0.01, 0.01)))).all()


def test_cross_calibration_is_undefined_outside_the_shared_range():
    psnr, noise = Curve("poly1", (-0.025, 1.25), (10, 50)), Curve("poly1", (0.1, 0.0), (2, 6))
    np.testing.assert_allclose(cross_calibrate(psnr, noise, [5, 20, 30, 40, 45]), [np.nan, np.nan, 5, 2.5, np.nan])


@pytest.mark.parametrize(
    ("x", "y", "family", "message"),
    [
        ([1, 2, 3, 4], [1, 2, 3, 4], "poly3", "at least 5 clips"),
        ([1, 1, 1], [1, 2, 3], "poly1", "2 different values"),
        ([1, 2, 3], [2, 2, 2], "poly1", "same score"),
        ([1, 2, 3], [1, 0, 1], "poly1", "flat"),
        ([1, 2, np.nan], [1, 2, 3], "poly1", "finite"),
        ([1e300, 2e300, 3e300], [1, 2, 3], "poly1", "too large"),
        (1e6 + np.arange(9) / 9, np.arange(9) ** 4, "poly4", "varies too little"),
        ([1, 2, 3], [1, 2, 3], "spline", "unknown curve"),
    ],
)
def test_data_that_cannot_be_fitted(x, y, family, message):
    with pytest.raises(InputError, match=message):
        fit_curve(x, y, family)


def test_the_version_1_file_opens():
    saved = load_curve(SAMPLE)
    np.testing.assert_allclose(saved.predict([19, 35, 51]), [np.nan, 3, np.nan])
    assert json.loads(saved.to_json()) == json.loads(SAMPLE.read_text())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version 2.*update"),
        ({"format": "other"}, "not a curve"),
        ({"coefficients": [1, 2]}, "needs 4 coefficients"),
        ({"domain": [5, 1]}, "not defined"),
        ({"best": "five"}, "damaged"),
        ({"curve": ["poly1"]}, "damaged"),
    ],
)
def test_other_files_are_refused(tmp_path, change, message):
    path = tmp_path / "curve.json"
    path.write_text(json.dumps(json.loads(SAMPLE.read_text()) | change))
    with pytest.raises(InputError, match=message):
        load_curve(path)
