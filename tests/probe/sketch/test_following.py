"""Finding the programme by its content, and keeping up with it.

A PSNR that agrees with the true one shows that the right frames were compared: a neighbour costs 10 dB or more.
"""

import numpy as np
import pytest

from probe.config.settings import AlarmSettings
from probe.meter.alarms import Alarms
from probe.video.frame import NoSignal
from tests.support.pictures import noisy, programme
from tests.support.sketches import messages_of, posted, psnr_db, watch
from tests.support.sources import frames, measure, stored

pytestmark = pytest.mark.host
RATES = pytest.mark.parametrize("kbps", [10, 56, 256])
TOLERANCE_DB = {10: 2.5, 56: 1.0, 256: 0.5}


def assert_follows(reports, clip, numbers, kbps=56):
    """`reports` are those of one second each, for the frames `numbers`."""
    assert len(reports) == len(numbers) // 25 > 0
    for report, second in zip(reports, np.reshape(numbers, (-1, 25)), strict=True):
        assert report.mos_source == report.psnr_source == "sketch"
        true_db = psnr_db([clip.sent[n] for n in second], [clip.seen[n] for n in second])
        assert report.psnr_db == pytest.approx(true_db, abs=TOLERANCE_DB[kbps])


def alarm_changes(reports):
    alarms = Alarms(AlarmSettings())
    changes = [change for report in reports for change in alarms.update(report)]
    return [(change.name, change.raised) for change in changes if change.name != "low_mos"]


@RATES
def test_it_follows_a_programme_through_its_cuts(bikes, kbps):
    reports = watch(bikes.seen, posted(bikes.messages(kbps)))
    assert_follows(reports, bikes, range(250), kbps)
    assert min(report.sketch_coverage for report in reports) > 0.99
    assert alarm_changes(reports) == []


@RATES
@pytest.mark.parametrize("first", [0, 37, 70, 111, 180])
def test_joining_mid_programme_it_locks_within_two_seconds(bikes, kbps, first):
    posts = [post for post in posted(bikes.messages(kbps), -first / 25) if post.time_s > 0]
    reports = watch(bikes.seen[first : first + 50], posts, interval_s=0.2)
    assert reports[-1].sketch_lock
    assert reports[-1].mos_source == "sketch"


@RATES
def test_pictures_from_before_the_lock_are_scored(bikes, kbps):
    reports = watch(bikes.seen[:100], [post._replace(time_s=2.5) for post in posted(bikes.messages(kbps))])
    assert [report.mos for report in reports[:2]] == [None, None]
    assert reports[2].sketch_coverage == pytest.approx(1.0)


@RATES
def test_video_30_s_behind(bikes, kbps):
    messages = messages_of(bikes.sent[:100] + programme(125, 640, 360) * 6, kbps)
    assert_follows(watch(bikes.seen[:100], posted(messages, -30.5)), bikes, range(100), kbps)


@RATES
def test_video_5_s_ahead(bikes, kbps):
    reports = watch(bikes.seen, posted(bikes.messages(kbps), 5.0))
    assert [report.mos for report in reports[:5]] == [None] * 5
    assert all(report.mos_source == "sketch" for report in reports[6:])
    # Each report holds what could be compared by then, which is 5 s and up to a message old.
    true_db = psnr_db(bikes.sent[:120], bikes.seen[:120])
    assert np.mean([report.psnr_db for report in reports[6:]]) == pytest.approx(true_db, abs=1.5)
    assert 0.9 < reports[-1].sketch_coverage <= 1


@pytest.mark.parametrize("kbps", [56, 256])
@pytest.mark.parametrize(
    "numbers",
    [
        [*range(40), *range(41, 60), *range(63, 104)],
        [*range(50), *range(175, 225)],
        [*range(150, 200), *range(50)],
        [*range(40), 39, *range(40, 60), 59, 59, 59, *range(60, 96)],
    ],
    ids=["drops", "jump", "jump back", "repeats"],
)
def test_dropped_and_repeated_frames(bikes, kbps, numbers):
    reports = watch([bikes.seen[n] for n in numbers], posted(bikes.messages(kbps), -10))
    assert_follows(reports, bikes, numbers, kbps)


@pytest.mark.parametrize("kbps", [56, 256])
def test_every_fifth_frame_dropped(bikes, kbps):
    numbers = [n for n in range(125) if n % 5]
    assert_follows(watch([bikes.seen[n] for n in numbers], posted(bikes.messages(kbps), -10)), bikes, numbers, kbps)


@RATES
def test_a_freeze_lowers_the_mos_while_it_lasts(bikes, kbps):
    posts = posted(bikes.messages(kbps))
    clean = watch(bikes.seen, posts, window_s=3)
    frozen = watch(bikes.seen[:50] + [bikes.seen[49]] * 100 + bikes.seen[150:], posts, window_s=3)
    assert all(report.sketch_lock for report in frozen)
    assert frozen[2].mos < clean[2].mos - 0.8
    assert max(report.mos for report in frozen[4:6]) < 1.3
    assert frozen[-1].mos == pytest.approx(clean[-1].mos, abs=0.2)
    assert alarm_changes(frozen) == [("freeze", True), ("freeze", False)]


def test_a_noisy_freeze_is_a_freeze(bikes):
    pictures = bikes.seen[:50] + [noisy(bikes.seen[49], 1.5, seed) for seed in range(50)]
    assert watch(pictures, posted(bikes.messages()), window_s=2)[-1].mos < 1.3


@RATES
def test_a_still_in_the_programme_is_no_freeze(bikes, kbps):
    numbers = [*range(50), *[49] * 125, *range(50, 100)]
    reports = watch([bikes.seen[n] for n in numbers], posted(messages_of([bikes.sent[n] for n in numbers], kbps)))
    assert_follows(reports, bikes, numbers, kbps)
    assert all(report.source_still for report in reports[2:7])
    assert min(report.mos for report in reports) > reports[1].mos - 0.4
    assert alarm_changes(reports) == []


@RATES
@pytest.mark.parametrize("start_s", [-3, 2], ids=["behind", "ahead"])
def test_joining_during_a_still(bikes, kbps, start_s):
    numbers = [*[100] * 125, *range(100, 225)]
    messages = messages_of([bikes.sent[n] for n in numbers], kbps)
    reports = watch([bikes.seen[n] for n in numbers[25:]], posted(messages, start_s - 1))
    assert all(report.sketch_lock for report in reports[2:])
    assert reports[-1].mos is not None
    expected = watch([bikes.seen[n] for n in range(100, 225)], posted(bikes.messages(kbps), -10))[-1].mos
    assert min(report.mos for report in reports if report.mos) > expected - 0.6


@pytest.mark.parametrize("kbps", [56, 256])
def test_a_still_whose_noise_the_encoder_left_out_is_followed(bikes, kbps):
    sent = bikes.sent[:25] + [noisy(bikes.sent[25], 0.3, seed) for seed in range(75)] + bikes.sent[26:51]
    seen = bikes.seen[:25] + [bikes.seen[25]] * 75 + bikes.seen[26:51]
    reports = watch(seen, posted(messages_of(sent, kbps)))
    assert len({report.psnr_db for report in reports[1:4]}) == 3
    assert reports[-1].mos == pytest.approx(measure(seen, stored(sent))[-1].mos, abs=0.2)
    assert reports[-1].psnr_db == pytest.approx(psnr_db(sent[100:], seen[100:]), abs=TOLERANCE_DB[kbps])


@RATES
def test_a_freeze_of_a_slow_scene_that_lasts_to_the_end(bunny, kbps):
    posts = posted(bunny.messages(kbps), -10)
    frozen = watch(bunny.seen[:92] + [bunny.seen[91]] * 40, posts)
    assert frozen[-1].mos < watch(bunny.seen, posts)[-1].mos - 0.7


@RATES
def test_a_picture_that_is_half_wrecked_from_the_start_has_a_mos(bikes, kbps):
    wrecked = [np.vstack((picture[:170], np.tile(picture[170, ::-1], (190, 1)))) for picture in bikes.seen[30:105]]
    report = watch(wrecked, posted(bikes.messages(kbps), -10))[-1]
    assert report.mos < 1.5
    assert report.sketch_coverage > 0.9


def test_two_films_with_the_same_black_bars_are_told_apart(bikes, bunny):
    bars = (np.abs(np.arange(360) - 180) > 120)[:, None]
    sent, other = (
        [np.where(bars, np.uint8(16), picture) for picture in part] for part in (bikes.sent[:175], bunny.seen[:125])
    )
    reports = watch(sent[:50] + other, posted(messages_of(sent)))
    assert [report.sketch_lock for report in (reports[1], *reports[4:])] == [True, False, False, False]


def test_black_in_the_programme_is_no_fault(bikes):
    black = [np.full((360, 640), 16, np.uint8)] * 100
    messages = messages_of(bikes.sent[:50] + black + bikes.sent[50:100])
    reports = watch(bikes.seen[:50] + black + bikes.seen[50:100], posted(messages))
    assert all(report.source_black for report in reports[2:6])
    assert alarm_changes(reports) == []
    assert_follows(reports[6:], bikes, range(50, 100))


@RATES
def test_it_never_locks_to_another_clip(bikes, bunny, kbps):
    mirrored = [np.ascontiguousarray(picture[:, ::-1]) for picture in bikes.seen[::2]]
    flat = [np.full((360, 640), level, np.uint8) for level in (16, 128) for _ in range(30)]
    for pictures, clip in ((bunny.seen + mirrored + flat, bikes), (bikes.seen[::2], bunny)):
        for report in watch(pictures, posted(clip.messages(kbps), -10), interval_s=0.4):
            assert (report.sketch_lock, report.mos, report.psnr_db) == (False, None, None)


@RATES
def test_another_programme_raises_the_alarm_until_the_right_one_is_back(bikes, bunny, kbps):
    pictures = bikes.seen[:50] + bunny.seen + bunny.seen[:18] + bikes.seen[100:]
    reports = watch(pictures, posted(bikes.messages(kbps), -10))
    assert [(report.sketch_lock, report.mos) for report in reports[4:8]] == [(False, None)] * 4
    assert alarm_changes(reports) == [("sketch_lost", True), ("sketch_lost", False)]
    assert_follows(reports[9:], bikes, range(125, 250), kbps)


@RATES
def test_a_channel_change_starts_a_new_window(bikes, bunny, kbps):
    before = [post for post in posted(bikes.messages(kbps)) if post.time_s < 3]
    reports = watch(bikes.seen[:75] + bunny.seen[:125], before + posted(bunny.messages(kbps), 2.5))
    assert_follows(reports[5:], bunny, range(50, 125), kbps)
    assert reports[-1].mos == pytest.approx(watch(bunny.seen[:125], posted(bunny.messages(kbps)))[-1].mos, abs=0.15)
    assert alarm_changes(reports) == []


@RATES
@pytest.mark.parametrize("lag_s", [1, 10])
def test_a_head_end_restart(bikes, kbps, lag_s):
    posts = posted(messages_of(bikes.sent[:90], kbps), -lag_s) + posted(messages_of(bikes.sent[110:], 56), 4.4 - lag_s)
    reports = watch(bikes.seen, posts)
    assert_follows(reports[6:], bikes, range(150, 250))
    assert 0.85 < reports[-1].sketch_coverage < 0.95
    assert reports[-1].mos == pytest.approx(watch(bikes.seen, posted(bikes.messages()))[-1].mos, abs=0.3)
    assert alarm_changes(reports) == []


def test_a_sketch_that_stops_raises_the_alarm_and_leaves_no_stale_mos(bikes):
    reports = watch(bikes.seen, posted(bikes.messages()[:4]))
    assert reports[0].sketch_lock
    assert [report.mos for report in reports[5:]] == [None] * 5
    assert alarm_changes(reports) == [("sketch_lost", True)]


def test_frames_that_the_probe_missed_lower_only_the_coverage(bikes):
    shown = list(frames(bikes.seen[:150]))
    skipping = [frame.__class__(frame.luma, frame.format, skipped=1) for frame in shown[51:100:2]]
    reports = watch([*shown[:50], *skipping, NoSignal(1.0, "unplugged"), *shown[125:]], posted(bikes.messages()))
    assert reports[-1].sketch_coverage == pytest.approx(100 / 150, abs=0.01)
    assert reports[-1].mos == pytest.approx(watch(shown, posted(bikes.messages()))[-1].mos, abs=0.15)
