import math
from dataclasses import replace

import numpy as np
import pytest

from host_tools.calibrate import Sample, fit_calibration
from host_tools.calibrate.summary import to_record
from probe.errors import InputError
from probe.j147.calibration import load_calibration
from probe.j147.features import Features
from probe.j147.profile import BUILT_IN

PROFILE = BUILT_IN["j147-100"]
FDRS = (0.02, 0.05, 0.1, 0.2, 0.3)


def law(fdr):
    return 20 * math.log10(-math.log(fdr)) + 35


def clips(offsets_db):
    """Clips that follow clause II.7, each with an offset that no feature explains."""
    plain = dict.fromkeys(Features._fields, 0.2)
    return [
        Sample(f"clip{number}", 480, Features(**plain | {"fdr": fdr}), law(fdr) + offset, law(fdr) / 10)
        for number, offset in enumerate(offsets_db)
        for fdr in FDRS
    ]


def test_the_line_of_clause_ii_7_is_recovered():
    fit = fit_calibration([*clips([0, 0, 0]), Sample("clip0", 480, None, 20.0, 1.0)], PROFILE)
    record = to_record(fit)
    assert (record["fdr_only_a"], record["fdr_only_b"]) == pytest.approx((20, 35))
    assert (record["intervals"], record["unlocked_intervals"]) == (15, 1)
    assert record["psnr_error_db"] < 1e-4
    assert fit.calibration.domain["fdr"] == (0.02, 0.3)


def test_the_error_is_that_of_clips_left_out():
    # Without the last clip the others fit exactly, so it misses by all of its 4 dB. In the fit it would miss by 3.
    fit = fit_calibration(clips([0, 0, 0, 4]), PROFILE)
    assert [clip.psnr_error_db for clip in fit.clips] == pytest.approx([4 / 3, 4 / 3, 4 / 3, 4], abs=0.01)
    assert fit.calibration.psnr_db.mean_error == pytest.approx(2, abs=0.01)
    assert not any(fit.calibration.psnr_db.weights[1:])


def test_the_other_features_count_where_they_help():
    rng = np.random.default_rng(0)
    samples = []
    for number in range(40):
        features = Features(*rng.uniform(0.05, 0.4, len(Features._fields)))
        psnr_db = law(features.fdr) - 10 * features.terms()[-2]
        samples.append(Sample(f"clip{number % 8}", 1080, features, psnr_db, psnr_db / 12))
    fit = fit_calibration(samples, PROFILE)
    assert fit.calibration.psnr_db.mean_error < 0.3 * fit.fdr_only.mean_error


def test_a_clip_has_no_say_in_the_choice_of_readings_that_judge_it():
    # The roughness explains the offsets of the first four clips, and misleads for the last.
    offsets_db, roughness = (0, 1, 2, 3, -6), (0.9, 1.9, 3.9, 7.9, 15.9)
    samples = [
        replace(sample, features=sample.features._replace(roughness=roughness[int(sample.clip[-1])]))
        for sample in clips(offsets_db)
    ]
    others = fit_calibration(samples[: -len(FDRS)], PROFILE).calibration.psnr_db
    fit = fit_calibration(samples, PROFILE)
    assert any(others.weights[1:]) and not any(fit.calibration.psnr_db.weights[1:])
    errors = [abs(others.estimate(sample.features) - sample.psnr_db) for sample in samples[-len(FDRS) :]]
    assert fit.clips[-1].psnr_error_db == pytest.approx(np.mean(errors))


def test_unlike_content_widens_the_error_bars_and_leaves_the_fit(tmp_path):
    fitted = clips([0, 0, 0])
    grain = [replace(sample, clip="grain", psnr_db=sample.psnr_db - 4) for sample in fitted[1:4]]
    text = [replace(s, clip="text", features=s.features._replace(roughness=30), psnr_db=s.psnr_db + 11) for s in grain]
    calibration = fit_calibration(fitted, PROFILE, unlike=grain + text).calibration
    assert calibration.psnr_db.estimate(grain[0].features) == pytest.approx(law(FDRS[1]))
    # One clip in four misses by 4 dB unflagged.
    assert [calibration.psnr_db.uncertainty(outside=flag) for flag in (False, True)] == pytest.approx([2, 7])
    assert fit_calibration(fitted, PROFILE, unlike=grain).calibration.psnr_db.outside_rmse is None
    (tmp_path / "c.json").write_text(calibration.to_json())
    assert load_calibration(tmp_path / "c.json", PROFILE) == calibration


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (clips([0, 0]) * 2, "3 different clips"),
        ([sample for sample in clips([0, 1, 2]) if sample.features.fdr == 0.1] * 4, "vary too little"),
    ],
)
def test_too_little_is_refused(samples, message):
    with pytest.raises(InputError, match=message):
        fit_calibration(samples, PROFILE)
