"""The cause of a low MOS, the visible losses and No Parse, from a real meter and stated packet counts."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from probe.diagnosis.diagnosis import Diagnosis
from probe.diagnosis.no_parse import load_loss_calibration
from probe.errors import InputError
from probe.measurement import Measurement
from probe.meter.meter import Meter
from probe.sketch.matcher import SketchMatcher
from tests.support.pictures import noisy, programme
from tests.support.sketches import messages_of
from tests.support.sources import frames

SAMPLE = Path(__file__).parents[2] / "samples" / "loss-calibration-v1.json"
SENT = programme(125)
# 1000 packets a second.
BIT_RATE = 1000 * 8 * 184


def wrecked(picture):
    return np.vstack((picture[:180], picture[:90, ::-1]))


SHOWN = {
    "sound": SENT,
    "coded": [noisy(picture, 7, number) for number, picture in enumerate(SENT)],
    "frozen": [*SENT[:60], *[SENT[59]] * 45, *SENT[105:]],
    "wrecked": [*SENT[:80], *map(wrecked, SENT[80:95]), *SENT[95:]],
    "black": [*SENT[:80], *[np.full_like(SENT[0], 16)] * 15, *SENT[95:]],
    "long black": [*SENT[:50], *[np.full_like(SENT[0], 16)] * 75],
}


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """Each way of showing the programme, as every second's measurement and damage."""
    (sketch := tmp_path_factory.mktemp("sketch") / "sent.sketch").write_bytes(b"".join(messages_of(SENT)))
    results = {}
    for name, pictures in SHOWN.items():
        meter = Meter(
            interval_s=1.0, window_s=10.0, matchers={"sketch": SketchMatcher(10.0, file=sketch)}, markers=None
        )
        results[name] = [(seen, meter.damage) for seen in meter.run(frames(pictures))]
        meter.close()
    return results


def counted(seen, lost):
    counts = {"ts_continuity_errors": int(lost > 0), "ts_packets_lost": lost, "ts_video_packets_lost": lost}
    return replace(seen, ts_packets=1100, video_bit_rate=BIT_RATE - lost * 8 * 184, **counts)


def diagnosed(seconds, lossy=None, calibration=None):
    """`lossy` are the seconds, from 0, that lose packets; with None there are no counts."""
    diagnosis = Diagnosis(10.0, calibration)
    return [
        diagnosis.complete(seen if lossy is None else counted(seen, 7 * (second in lossy)), damage)
        for second, (seen, damage) in enumerate(seconds)
    ]


@pytest.mark.parametrize(
    ("shown", "lossy", "cause"),
    [
        ("sound", None, None),
        ("sound", [3], None),
        ("coded", None, "coding"),
        ("coded", [3], "coding"),
        ("frozen", None, "freeze"),
        ("frozen", [], "freeze"),
        ("frozen", [2], "packet_loss"),
        ("wrecked", None, "packet_loss"),
        ("wrecked", [3], "packet_loss"),
        ("wrecked", [], "unknown"),
        ("black", None, "unknown"),
        ("long black", None, "unknown"),
    ],
)
def test_the_cause(measured, shown, lossy, cause):
    assert diagnosed(measured[shown], lossy)[-1].cause == cause


def test_a_mos_that_can_raise_an_alarm_has_a_cause(measured):
    assert Diagnosis(10.0).complete(*measured["sound"][-1], alarm_mos=5.0).cause


@pytest.mark.parametrize(("changes", "cause"), [({}, "coding"), ({"frozen_s": 0.8}, "freeze")])
def test_the_cause_of_a_mos_from_markers(changes, cause):
    seen = Measurement(video_time_s=1.0, duration_s=1.0, frames=25, mos=2.0, mos_source="marker", **changes)
    assert [diagnosed([(seen, None)], lossy)[0].cause for lossy in (None, [0])] == [cause, "packet_loss"]


@pytest.mark.parametrize(
    ("shown", "lossy", "visible"),
    [
        ("wrecked", [0, 3], [0, 0, 0, 1, 0]),
        ("wrecked", [2, 3], [0, 0, 0, 1, 0]),
        ("frozen", [2], [0, 0, 1, 0, 0]),
        ("wrecked", [4], [0] * 5),
        ("sound", [1, 3], [0] * 5),
        ("coded", [1, 3], [0] * 5),
    ],
)
def test_a_loss_is_visible_once_if_damage_follows_it(measured, shown, lossy, visible):
    reports = diagnosed(measured[shown], lossy)
    assert [report.visible_losses for report in reports] == visible
    assert reports[-1].visible_loss_rate == pytest.approx(sum(visible) / 5)


def test_no_parse_gives_the_psnr_of_the_loss_rate():
    diagnosis, blind = (
        Diagnosis(10.0, load_loss_calibration(SAMPLE)),
        Measurement(video_time_s=1, duration_s=1, frames=25),
    )
    reports = [diagnosis.complete(counted(blind, lost), None) for lost in (0, 15, 0, 0, 500)]
    # 1.5% in one second counts as 1% in it and 0.5% in the next.
    assert [report.psnr_db for report in reports] == pytest.approx([40, 30, 32.6, 40, 30], abs=0.01)
    assert [report.psnr_uncertainty_db for report in reports] == [2, 4, 4, 2, 4]
    assert (reports[0].outside_calibration, reports[-1].outside_calibration) == (False, True)
    assert {(report.psnr_source, report.visible_losses) for report in reports} == {("packets", None)}


def test_no_parse_gives_way_to_better_evidence(measured):
    reports = diagnosed(measured["coded"], [3], load_loss_calibration(SAMPLE))
    assert {report.psnr_source for report in reports} == {"sketch"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"loss_mse": "high"}, "loss_mse must be a number"),
        ({"lossy_rmse_db": -1}, "cannot be negative"),
        ({"coding_mse": 0}, "must be above 0"),
        ({"format": "vqprobe-calibration"}, "is not a loss-calibration"),
        ({"version": 2}, "upgrade vqprobe"),
    ],
)
def test_a_bad_loss_calibration_is_refused(tmp_path, changes, message):
    (path := tmp_path / "loss.json").write_text(json.dumps(json.loads(SAMPLE.read_text()) | changes))
    with pytest.raises(InputError, match=message):
        load_loss_calibration(path)
