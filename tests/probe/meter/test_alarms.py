from dataclasses import replace

import pytest

from probe.config.settings import AlarmSettings
from probe.measurement import Measurement
from probe.meter.alarms import Alarms

FINE = Measurement(video_time_s=0.0, duration_s=1.0, frames=25, frozen_s=0.0, black_s=0.0, mos=4.5)
GONE = Measurement(video_time_s=0.0, duration_s=1.0, frames=0, no_signal_s=1.0)


def changes(*measurements, **settings):
    """Each change as (second, name, raised)."""
    alarms = Alarms(AlarmSettings(**settings))
    return [
        (second, change.name, change.raised)
        for second, measurement in enumerate(measurements, 1)
        for change in alarms.update(measurement)
    ]


@pytest.mark.parametrize(
    ("name", "good", "bad", "hold_s"),
    [
        ("no_signal", FINE, GONE, 2),
        ("freeze", FINE, replace(FINE, frozen_s=0.96), 2),
        ("black", FINE, replace(FINE, black_s=1.0), 2),
        ("low_mos", FINE, replace(FINE, mos=2.9), 3),
        ("high_fdr", replace(FINE, marker_lock=True, fdr=0.1), replace(FINE, marker_lock=True, fdr=0.4), 3),
        ("marker_lost", replace(FINE, marker_lock=True), replace(FINE, marker_lock=False, fdr=0.5), 3),
        ("sketch_lost", replace(FINE, sketch_lock=True), replace(FINE, sketch_lock=False, mos=None), 3),
        ("reference_lost", replace(FINE, reference_lock=True), replace(FINE, reference_lock=False, mos=None), 3),
        ("colour", replace(FINE, colour_error=0.3), replace(FINE, colour_error=9.0), 3),
        ("field_order", replace(FINE, field_order_error=0.2), replace(FINE, field_order_error=0.8), 3),
        ("wrong_programme", replace(FINE, sketch_state="matched"), replace(FINE, sketch_state="not_matching"), 1),
    ],
)
def test_each_alarm_waits_for_its_hold_time_and_then_for_a_calm(name, good, bad, hold_s):
    assert changes(good, *[bad] * (hold_s - 1), good, *[bad] * (hold_s - 1)) == []
    assert changes(good, *[bad] * 5, good, bad, good, good) == [(1 + hold_s, name, True), (10, name, False)]


def test_a_mos_that_hovers_at_the_threshold_does_not_flap():
    series = [replace(FINE, mos=mos) for mos in (2.9, 3.1, 3.1, 3.1, 2.9, 3.3, 3.3)]
    assert changes(*series, low_mos_hold_s=1.0) == [(1, "low_mos", True), (7, "low_mos", False)]


def test_losing_the_picture_does_not_clear_an_alarm():
    found = changes(*[replace(FINE, mos=1.5)] * 3, *[GONE] * 5)
    assert found == [(3, "low_mos", True), (5, "no_signal", True)]


def test_a_still_or_black_that_the_original_has_too_is_no_fault():
    assert changes(*[replace(FINE, frozen_s=1.0, source_still=True)] * 9) == []
    assert changes(*[replace(FINE, black_s=1.0, source_black=True)] * 9) == []


def test_a_sketch_that_never_locked_is_not_lost():
    assert changes(*[replace(FINE, sketch_lock=False, mos=None)] * 9) == []


def test_an_uncertain_mos_must_be_low_by_more_than_its_error():
    assert changes(*[replace(FINE, mos=2.8, mos_uncertainty=0.3)] * 9) == []
    series = [replace(FINE, mos=mos, mos_uncertainty=0.3) for mos in (2.6, 2.6, 2.6, 3.1, 3.1, 3.1)]
    assert changes(*series) == [(3, "low_mos", True)]


def test_a_menu_raises_no_alarm_and_clears_those_that_it_hides():
    wrong = {"frozen_s": 1.0, "black_s": 1.0, "colour_error": 40.0, "marker_lock": False, "reference_lock": False}
    menu = replace(FINE, mos=None, mos_withheld="menu", **wrong)
    assert changes(*[menu] * 9) == []
    assert changes(*[replace(FINE, mos=1.0)] * 3, menu, menu) == [(3, "low_mos", True), (5, "low_mos", False)]


def test_a_change_tells_its_age_and_value():
    alarms = Alarms(AlarmSettings())
    found = [alarms.update(replace(FINE, mos=mos)) for mos in (2.5, 2.4, 2.3)]
    assert found == [[], [], [("low_mos", True, 3.0, 2.3)]]
    assert alarms.raised == ["low_mos"]
