from fractions import Fraction

import numpy as np
import pytest

from probe.errors import InputError
from probe.meter.meter import Meter
from probe.meter.no_reference import blur
from probe.video.frame import NoSignal
from tests.support.pictures import noisy, programme, texture
from tests.support.sources import frames, measure

CLIP = programme(12, 160, 90)


def test_the_last_partial_interval_is_reported():
    reports = measure(CLIP, interval_s=0.2)
    assert [(report.frames, round(report.video_time_s, 3)) for report in reports] == [(5, 0.2), (5, 0.4), (2, 0.48)]


def test_without_evidence_there_is_no_score():
    (report,) = measure(CLIP[:2])
    assert (report.mos, report.psnr_db, report.fdr, report.marker_lock, report.validated_format) == (None,) * 5


@pytest.mark.host
def test_intervals_do_not_drift_at_29_97_hz():
    reports = measure(CLIP * 100, rate=Fraction(30000, 1001))
    assert all(0 <= report.video_time_s - second < 1 / 29.97 for second, report in enumerate(reports[:-1], 1))
    assert {report.frames for report in reports[:-1]} == {29, 30}


def test_frames_before_a_fault_are_reported():
    def broken():
        yield from frames(CLIP[:3])
        raise InputError("truncated")

    reports = Meter(interval_s=1.0, window_s=10.0, matchers={}, markers=None).run(broken())
    assert next(reports).frames == 3
    with pytest.raises(InputError, match="truncated"):
        next(reports)


def test_an_interval_with_no_signal_has_no_figures():
    _, lost, _ = measure([*CLIP[:5], *[NoSignal(0.1, "unplugged")] * 2, *CLIP[5:10]], interval_s=0.2)
    assert (lost.frames, lost.no_signal_s) == (0, pytest.approx(0.2))
    assert (lost.frozen_s, lost.black_s, lost.blockiness, lost.width) == (None,) * 4


def test_a_change_of_format_is_followed():
    reports = measure(CLIP[:5] + programme(5, 200, 100), interval_s=0.2)
    assert [(report.width, report.height) for report in reports] == [(160, 90), (200, 100)]


@pytest.mark.host
@pytest.mark.parametrize("sigma", [0.0, 1.0, 4.0])
def test_a_freeze_is_seen_through_capture_noise(sigma):
    picture = texture(1920, 1080)
    (report,) = measure([noisy(picture, sigma, seed) for seed in range(10)])
    assert report.frozen_s == pytest.approx(0.36)


def test_cadence_is_no_freeze():
    (report,) = measure([picture for picture in CLIP[:4] for _ in range(3)])
    assert report.frozen_s == 0.0


def test_a_small_moving_thing_is_no_freeze():
    clip = [texture(480, 270) for _ in range(8)]
    for number, picture in enumerate(clip):
        picture[100:104, 50 + 2 * number : 54 + 2 * number] = 235
    assert measure(clip)[0].frozen_s == 0.0


def test_black_is_black_and_not_frozen_and_dark_is_neither():
    black = [noisy(np.full((270, 480), 16), 0.7, seed) for seed in range(6)]
    dark = [picture // 8 + 4 for picture in CLIP[:6]]
    reports = measure(black + dark, interval_s=0.24)
    assert [(report.black_s, report.frozen_s) for report in reports] == [(0.24, 0.0), (0.0, 0.0)]


def test_blockiness_rises_with_a_block_grid():
    picture = noisy(np.full((1080, 1920), 128), 10.0)
    blocks = picture[::8, ::8].repeat(8, 0).repeat(8, 1)
    plain, blocky = measure([picture, blocks], interval_s=0.04)
    assert plain.blockiness < 0.1 < 0.8 < blocky.blockiness


def test_blur_runs_from_noise_to_ramps():
    steps = np.tile(np.repeat([50, 200], 40), (64, 4)).astype(np.uint8)
    ramp = np.tile(np.arange(250, dtype=np.uint8), (64, 1))
    figures = [blur(picture) for picture in (noisy(np.full((200, 200), 128), 20.0), steps, ramp)]
    assert figures == pytest.approx([0.0, 0.2, 1.0], abs=0.01)
    assert blur(np.full((64, 64), 90, np.uint8)) is None
