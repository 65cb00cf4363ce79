import json
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from probe.errors import InputError
from probe.j147.calibration import load_calibration
from probe.j147.features import Features
from probe.j147.profile import BUILT_IN

SAMPLE = Path(__file__).parents[2] / "samples" / "calibration-v1.json"
CONTENT = json.loads(SAMPLE.read_text())
PROFILE = BUILT_IN["distribution"]
READING = Features(fdr=0.2, best_distance=0.1, busy_distance=0.3, roughness=3.9, grid_step=0.0)


def load(folder, changes, mos_changes=None):
    path = folder / "calibration.json"
    path.write_text(json.dumps(CONTENT | {"mos": CONTENT["mos"] | (mos_changes or {})} | changes))
    return load_calibration(path, PROFILE)


def test_the_version_1_sample_gives_the_values_that_it_always_did():
    calibration = load_calibration(SAMPLE, PROFILE)
    # The terms are 0.20667, -1, -0.03797, 0.60206 and -1, so the indices are 45.198 and 4.1787.
    assert calibration.psnr_db.estimate(READING) == pytest.approx(45.198, abs=1e-3)
    assert calibration.mos.estimate(READING) == pytest.approx(4.104, abs=1e-3)
    assert calibration.covers(READING, 1080)
    assert calibration.to_json() == SAMPLE.read_text()


@pytest.mark.parametrize(
    ("name", "profile"),
    [
        ("h264", "distribution"),
        ("hevc", "distribution"),
        ("MPEG2", "distribution"),
        ("mpeg2", "j147-60"),
        ("mpeg2", "j147-100"),
    ],
)
def test_the_shipped_ones_serve_any_key_and_fall_as_markers_wear(name, profile):
    calibration = load_calibration(name, replace(BUILT_IN[profile], name="mine", key="another"))
    fresh, worn = Features(0.1, 0.15, 0.2, 5.0, 0.2), Features(0.35, 0.3, 0.4, 5.0, 0.5)
    assert calibration.psnr_db.estimate(fresh) > calibration.psnr_db.estimate(worn) + 2
    assert calibration.mos.estimate(fresh) > calibration.mos.estimate(worn)


def test_a_calibration_for_other_markers_is_refused():
    with pytest.raises(InputError, match="h264 is for distribution, not j147-60"):
        load_calibration("h264", BUILT_IN["j147-60"])
    with pytest.raises(InputError, match="made for markers with block=32"):
        load_calibration(SAMPLE, BUILT_IN["j147-60"])
    with pytest.raises(InputError, match="neither a file nor one of h264, hevc, mpeg2"):
        load_calibration("av1", PROFILE)


@pytest.mark.parametrize(
    ("changes", "mos_changes", "message"),
    [
        ({"version": 2}, {}, "upgrade vqprobe"),
        ({"format": "vqprobe-profile"}, {}, "not a calibration"),
        ({"heights": [1080, 720]}, {}, "lower end first"),
        ({"domain": {}}, {}, "fdr is missing"),
        ({}, {"weights": [1, 2]}, "mos: weights must list 5"),
        ({}, {"intercept": float("nan")}, "intercept must be a number"),
        ({}, {"rmse": -1}, "negative"),
        ({}, {"outside_rmse": -1}, "negative"),
        ({}, {"outside_rmse": "wide"}, "outside_rmse must be a number"),
    ],
)
def test_mistakes_are_named(tmp_path, changes, mos_changes, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, changes, mos_changes)


@given(
    st.sampled_from(list(CONTENT["mos"])),
    st.none() | st.floats() | st.text() | st.integers() | st.lists(st.floats(), max_size=6),
)
def test_any_value_gives_a_finite_estimate_or_a_plain_error(tmp_path_factory, key, value):
    try:
        calibration = load(tmp_path_factory.getbasetemp(), {}, {key: value})
    except InputError as error:
        assert "calibration.json" in str(error)
    else:
        assert abs(calibration.mos.estimate(READING)) < float("inf")
