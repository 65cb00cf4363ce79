"""What the probe reports with a calibration."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from probe.errors import InputError
from probe.j147.calibration import Calibration, Estimator
from probe.j147.detector import Detector
from probe.j147.features import Features, FeatureTracker
from probe.j147.profile import BUILT_IN
from probe.video.frame import VideoFormat
from tests.support.markers import marked, read
from tests.support.pictures import noisy, panning

PROFILE = replace(BUILT_IN["j147-100"], slack_percent=0)
PICTURES = panning(10, 320, 192)
MARKED = marked(PICTURES, PROFILE)
# PSNR = 20 log10(-ln FDR) + 30 for an FDR of 0.01 to 0.3, and MOS a tenth of that.
LINE = Estimator(30.0, (20.0, 0.0, 0.0, 0.0, 0.0), (1.0, 0.0), (31.6, 43.3), rmse=1.2, mean_error=0.9)
CALIBRATION = Calibration(
    design=PROFILE.design,
    description="",
    heights=(192, 192),
    domain=dict.fromkeys(Features._fields, (0.0, 100.0)),
    psnr_db=LINE,
    mos=replace(LINE, curve=(0.1, 0.0), rmse=0.3),
)


def worn(sigma):
    """One second."""
    return [noisy(picture, sigma, number) for number, picture in enumerate(MARKED)]


GOOD, POOR = worn(3), worn(5)


def reports(pictures, calibration=CALIBRATION, **options):
    return read(pictures, PROFILE, rate=10, calibration=calibration, **options)


def features(pictures, field_order="progressive"):
    """Those of each second."""
    detector = Detector.for_size(PROFILE, 320, 192)
    tracker = FeatureTracker(VideoFormat(320, 192, Fraction(10), field_order=field_order))
    found = []
    for start in range(0, len(pictures), 10):
        for picture in pictures[start : start + 10]:
            tracker.observe(picture, detector.observe(picture))
        found.append(tracker.take(detector.take().counts.fdr))
    return found


def test_estimates_come_with_their_source_and_uncertainty():
    (seen,) = reports(GOOD)
    assert seen.psnr_db == pytest.approx(20 * math.log10(-math.log(seen.fdr)) + 30)
    assert seen.mos == pytest.approx(seen.psnr_db / 10)
    assert (seen.psnr_source, seen.mos_source) == ("marker", "marker")
    assert (seen.psnr_uncertainty_db, seen.mos_uncertainty, seen.outside_calibration) == (1.2, 0.3, False)


def test_the_uncertainty_is_wider_outside_the_calibration():
    (good,), (poor,) = features(GOOD), features(POOR)
    calibration = replace(
        CALIBRATION,
        domain=CALIBRATION.domain | {"fdr": (0.0, (good.fdr + poor.fdr) / 2)},
        psnr_db=replace(CALIBRATION.psnr_db, outside_rmse=5.0),
        mos=replace(CALIBRATION.mos, outside_rmse=0.9),
    )
    seen = reports(GOOD + POOR * 2, calibration, window_s=2.0)
    assert [(each.outside_calibration, each.psnr_uncertainty_db) for each in seen] == [
        (False, 1.2),
        (True, 5),
        (True, 5),
    ]
    assert [each.mos_uncertainty for each in seen] == pytest.approx([0.3, 0.6, 0.9])


def test_psnr_covers_the_interval_and_mos_the_window():
    good, mixed, poor = reports(GOOD + POOR * 2, window_s=2.0)
    assert mixed.psnr_db == pytest.approx(poor.psnr_db)
    assert mixed.mos == pytest.approx((good.mos + poor.mos) / 2)
    assert poor.mos < good.mos - 0.5


def test_beyond_the_domain_the_value_is_flagged_and_not_extrapolated():
    (seen,) = reports(MARKED)
    assert (seen.outside_calibration, seen.psnr_db) == (True, 43.3)


@pytest.mark.parametrize(
    "change", [{"heights": (720, 1080)}, {"domain": CALIBRATION.domain | {"roughness": (0.0, 1.0)}}], ids=str
)
def test_other_pictures_than_those_fitted_are_flagged(change):
    (seen,) = reports(GOOD, replace(CALIBRATION, **change))
    assert seen.outside_calibration is True


def test_without_a_lock_nothing_is_estimated():
    _, seen = reports(GOOD + PICTURES)
    assert seen.marker_lock is False
    assert {seen.psnr_db, seen.mos, seen.mos_source, seen.mos_uncertainty, seen.outside_calibration} == {None}


def test_a_freeze_lowers_mos_until_it_has_left_the_window():
    before, begun, lasting, after, _, later = reports(GOOD + GOOD[-1:] * 20 + GOOD * 3, window_s=2.0)
    assert lasting.marker_lock
    assert lasting.psnr_db is None
    assert lasting.mos <= begun.mos < before.mos - 1
    assert lasting.mos <= after.mos < before.mos - 1
    assert later.mos == pytest.approx(before.mos)


def test_pictures_shown_twice_are_no_freeze():
    (plain,) = reports(GOOD)
    (twice,) = read([picture for picture in GOOD for _ in "12"], PROFILE, rate=20, calibration=CALIBRATION)
    assert twice.mos == pytest.approx(plain.mos)


def test_a_calibration_of_other_markers_is_refused():
    with pytest.raises(InputError, match="make one with vqhost calibrate"):
        read(MARKED, BUILT_IN["j147-60"], calibration=CALIBRATION)


def test_the_busy_distance_is_that_of_the_roughest_blocks():
    flat_below = [np.vstack([picture[:96], np.full((96, 320), 128, np.uint8)]) for picture in PICTURES]
    sent = marked([np.vstack([noisy(picture[:96], 12), picture[96:]]) for picture in flat_below], PROFILE)
    (seen,) = features([np.vstack([a[:96], b[96:]]) for a, b in zip(sent, flat_below, strict=True)])
    assert seen.fdr == pytest.approx(0.25, abs=0.04)
    assert seen.busy_distance == 0
    # Noise of sigma moves A by 8 sigma RMS, which is 0.8 times that on average.
    assert features(GOOD)[0].busy_distance == pytest.approx(0.8 * 8 * 3 / 100, abs=0.015)


def test_the_best_picture_is_remembered_until_the_link_gets_worse():
    first, steady, worse = features([MARKED[0], *GOOD[1:], *GOOD, *POOR])
    assert steady.best_distance == first.best_distance < 0.02
    assert worse.best_distance > 0.25


@pytest.mark.parametrize("shift", [0, 3])
def test_the_grid_step_is_that_between_blocks_wherever_they_lie(shift):
    stripes = np.broadcast_to((np.arange(320) + shift) // 8 % 2 * 6 + 100, (192, 320)).astype(np.uint8, order="C")
    assert features([stripes])[0].grid_step == pytest.approx(6)
    assert features(PICTURES)[0].grid_step < 0.2


def test_motion_between_fields_is_no_roughness():
    woven = [np.where(np.arange(192)[:, None] % 2, picture, PICTURES[0]) for picture in PICTURES]
    still = features(PICTURES, "top-first")[0].roughness
    assert features(woven, "top-first")[0].roughness == pytest.approx(still, rel=0.05)
    assert features(woven)[0].roughness > 2 * still
