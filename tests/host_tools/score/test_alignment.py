"""Clips that are late, early, broken up, moved or re-timed."""

import numpy as np
import pytest

from host_tools.impair import impair
from host_tools.score import score_pair
from tests.support.pictures import noisy, panning, programme, texture, write_y4m
from tests.support.videos import LOSSLESS, convert, footage

WIDTH, HEIGHT = 160, 90


@pytest.fixture(scope="module")
def film():
    return programme(800, WIDTH, HEIGHT)


@pytest.fixture
def play(film, tmp_path):
    """Scores the frames `shown` of the film, each with its own noise, against the frames `original`."""

    def score(shown, original=range(75), rates=("25:1", "25:1"), **options):
        reference = write_y4m(tmp_path / "reference.y4m", (film[n] for n in original), rates[0])
        pictures = (noisy(film[n], 1.5, seed) if isinstance(n, int) else n for seed, n in enumerate(shown))
        return score_pair(reference, write_y4m(tmp_path / "processed.y4m", pictures, rates[1]), **options)

    return score


def events(score):
    return [(e.kind, round(e.time_s, 3), round(e.duration_s, 3), e.skipped_frames) for e in score.events]


def matched(score):
    return score.per_frame["reference_frame"].tolist()


def black(count):
    return [np.full((HEIGHT, WIDTH), 16, np.uint8)] * count


def test_the_processed_clip_starts_30_s_late(play):
    score = play(range(750, 790), range(800))
    assert (score.offset_frames, events(score)) == (750, [])
    assert score.mos == pytest.approx(play(range(750, 790), range(750, 790)).mos, abs=0.001)


def test_the_reference_starts_30_s_late_and_ends_early(play):
    score = play(range(800), range(750, 790))
    assert (score.offset_frames, events(score), matched(score)) == (-750, [], list(range(40)))
    assert score.per_frame["frame"].tolist() == list(range(750, 790))
    assert ["first 30.00 s" in score.notes[0], "last 0.40 s" in score.notes[1]] == [True, True]


def test_a_late_start_is_no_damage(play):
    on_time = play(range(75)).mos
    for lead_in, offset in ((black(30), -30), ([0] * 30, 0)):
        score = play([*lead_in, *range(75), *[74] * 10])
        assert (score.offset_frames, events(score), matched(score)) == (offset, [], list(range(75)))
        assert score.mos == pytest.approx(on_time, abs=0.05)


def test_a_first_picture_that_waits_in_mid_programme(play):
    score = play([*[20] * 30, *range(20, 75)])
    assert (score.offset_frames, events(score), matched(score)) == (20, [], list(range(20, 75)))


def test_black_over_the_start_of_the_programme_is_named(play):
    assert "first 20 pictures are blank where the reference is not" in play([*black(20), *range(20, 75)]).warnings[0]


def test_drops_repeats_and_variable_delay(play):
    shown = [*range(10), *range(11, 20), 19, *range(20, 30), *[29] * 5, *range(30, 45), *range(52, 75)]
    score = play(shown)
    assert matched(score) == shown
    assert events(score) == [
        ("drop", 0.4, 0.04, 1),
        ("freeze", 0.76, 0.04, 0),
        ("freeze", 1.2, 0.2, 0),
        ("drop", 2.0, 0.28, 7),
    ]


def test_a_long_drop_across_stretches(play):
    shown = [*range(125), *range(400, 450)]
    score = play(shown, range(460))
    assert (matched(score), events(score)) == (shown, [("drop", 5.0, 11.0, 275)])


def test_a_noisy_freeze_costs_more_the_longer_it_is(play):
    scores = [play([*range(20), *[19] * count, *range(20 + count, 75)]) for count in (0, 5, 25)]
    assert events(scores[2]) == [("freeze", 0.8, 1.0, 25)]
    assert scores[0].mos > scores[1].mos + 0.3 > scores[2].mos + 0.6
    assert scores[2].losses.jerkiness > 0.5


def test_a_freeze_to_the_end(play):
    score = play([*range(20), *[19] * 55])
    assert events(score) == [("freeze", 0.8, 2.2, 55)]
    assert score.mos < 2.5
    assert any("freeze of 2.2 s is outside the validated range" in warning for warning in score.warnings)


def test_a_clip_that_is_frozen_throughout(play):
    assert play([0] * 75).mos < 1.5


def test_a_freeze_at_the_start_that_misses_frames(play):
    assert events(play([*[0] * 25, *range(25, 75)])) == [("freeze", 0.04, 0.96, 24)]


@pytest.mark.parametrize("gap", [range(30, 45), range(60, 75)], ids=["middle", "end"])
def test_black_in_place_of_the_programme_is_damage(play, gap):
    score = play([*range(gap.start), *black(15), *range(gap.stop, 75)])
    assert events(score) == [("unmatched", gap.start / 25, 0.6, 0)]
    assert matched(score) == list(range(75))
    assert score.mos < play(range(75)).mos - 0.7


def test_50_against_25_hz(play):
    halved = play(range(3, 100, 2), range(100), rates=("50:1", "25:1"))
    assert (halved.offset_frames, matched(halved), events(halved)) == (3, list(range(3, 100, 2)), [])
    assert halved.mos == pytest.approx(play(range(3, 100, 2), range(3, 100, 2)).mos, abs=0.001)


def test_25_against_50_hz(play):
    shown = [n // 2 for n in range(7, 100)]
    doubled = play(shown, range(50), rates=("25:1", "50:1"))
    assert (doubled.offset_frames, matched(doubled), events(doubled)) == (3, shown, [])
    assert doubled.mos == pytest.approx(play(range(3, 50), range(50)).mos, abs=0.05)


@pytest.mark.parametrize(("source", "target"), [(30000 / 1001, 25), (24, 60), (25, 30000 / 1001)])
def test_converted_rates(play, source, target):
    shown = [int(5.3 + n * source / target) for n in range(int(2 * target))]
    score = play(shown, rates=(f"{round(source * 1001)}:1001", f"{round(target * 1001)}:1001"))
    assert (score.offset_frames, matched(score), events(score)) == (5, shown, [])


def test_a_variable_frame_rate_scores_as_its_constant_copy(clean, tmp_path):
    gaps = ("-vf", r"select=not(between(n\,10\,14)+eq(n\,30))")
    variable = convert(clean.processed, tmp_path / "variable.mkv", *gaps, "-fps_mode", "passthrough", *LOSSLESS)
    constant = convert(variable, tmp_path / "constant.y4m", "-vf", "fps=25")
    score = score_pair(clean.reference, variable)
    assert events(score) == [("freeze", 0.4, 0.2, 5), ("freeze", 1.2, 0.04, 1)]
    assert score.mos == pytest.approx(score_pair(clean.reference, constant).mos, abs=0.001)
    assert score.mos < clean.score.mos - 0.1
    assert events(score_pair(variable, constant)) == events(score_pair(variable, variable)) == []


def test_uneven_timestamps(clean, tmp_path):
    jitter = ("-vf", "settb=1/1000,setpts=40*N+mod(N*7\\,5)*3", "-fps_mode", "passthrough", "-enc_time_base", "1/1000")
    score = score_pair(clean.reference, convert(clean.processed, tmp_path / "uneven.mkv", *jitter, *LOSSLESS))
    assert (matched(score), events(score)) == (list(range(50)), [])
    assert score.mos == pytest.approx(clean.score.mos, abs=0.05)


def test_a_damaged_stream_whose_decoder_skips_frames(clean, tmp_path):
    data = convert(clean.coded, tmp_path / "whole.ts", "-c", "copy").read_bytes()
    packets = len(data) // 188
    (tmp_path / "holed.ts").write_bytes(data[: packets * 45 // 100 * 188] + data[packets * 52 // 100 * 188 :])
    score = score_pair(clean.reference, tmp_path / "holed.ts")
    assert score.processed.frames < 50
    assert matched(score)[:15] + matched(score)[-10:] == [*range(15), *range(40, 50)]
    assert "freeze" in [event.kind for event in score.events]
    assert score.mos < clean.score.mos - 0.3


def test_a_repeating_scene_keeps_to_its_clock(play):
    loop = [n % 20 for n in range(300)]
    score = play(loop, loop)
    assert (matched(score), events(score)) == (list(range(300)), [])


def test_a_still_is_no_freeze(tmp_path):
    pictures = [*[texture(WIDTH, HEIGHT, 5)] * 40, *programme(20, WIDTH, HEIGHT)]
    reference = write_y4m(tmp_path / "reference.y4m", pictures)
    score = score_pair(reference, write_y4m(tmp_path / "processed.y4m", pictures[7:]))
    assert (score.offset_frames, events(score)) == (7, [])
    assert score.mos > 4.9


def test_black_against_black(tmp_path):
    clip = write_y4m(tmp_path / "black.y4m", black(10))
    score = score_pair(clip, clip)
    assert (score.mos, score.offset_frames, score.shift_x, score.shift_y) == (5, 0, 0, 0)
    assert score.same_programme


def test_an_even_pan_is_not_taken_for_a_shift(tmp_path):
    pictures = panning(40, 320, 180, step=(2, 1))
    reference = write_y4m(tmp_path / "reference.y4m", pictures)
    processed = write_y4m(tmp_path / "processed.y4m", (noisy(p, 2, n) for n, p in enumerate(pictures[3:])))
    score = score_pair(reference, processed)
    assert (score.offset_frames, score.shift_x, score.shift_y) == (3, 0, 0)


@pytest.mark.parametrize(("x", "y"), [(1, 0), (-3, 5), (8, -8), (-7, -1)])
def test_shifts(clean, tmp_path, x, y):
    impair(clean.processed, tmp_path / "moved.y4m", f"shift:x={x}:y={y} drop:0.12:from=0")
    score = score_pair(clean.reference, tmp_path / "moved.y4m")
    assert (score.offset_frames, score.shift_x, score.shift_y, events(score)) == (3, x, y, [])
    assert score.mos == pytest.approx(clean.score.mos, abs=0.15)
    assert score.psnr_db == pytest.approx(clean.score.psnr_db, abs=0.3)


def test_blocks_count_when_the_picture_moved_before_it_was_coded(hd, tmp_path):
    scores = []
    for chain in ("mpeg2:q=12", "shift:x=3:y=-5 mpeg2:q=12"):
        impair(hd, tmp_path / "coded.y4m", chain)
        scores.append(score_pair(hd, tmp_path / "coded.y4m"))
    aligned, moved = scores
    assert (moved.shift_x, moved.shift_y) == (3, -5)
    assert aligned.losses.blockiness > 0.3
    assert moved.mos == pytest.approx(aligned.mos, abs=0.1)


def test_a_shift_that_comes_and_goes(clean, tmp_path):
    impair(clean.processed, tmp_path / "moved.y4m", "shift:x=5:y=-2:from=0.6:to=1.2")
    score = score_pair(clean.reference, tmp_path / "moved.y4m")
    assert (score.shift_x, score.shift_y, events(score)) == (0, 0, [("shift", 0.6, 0.6, 0)])
    assert score.per_frame["shift_x"].tolist() == [0] * 15 + [5] * 15 + [0] * 20
    assert score.mos == pytest.approx(clean.score.mos, abs=0.05)


@pytest.mark.parametrize(("gain", "level"), [(0.85, 20), (1.08, -12), (1, 9)])
def test_gain_and_offset(clean, tmp_path, gain, level):
    impair(clean.processed, tmp_path / "levels.y4m", f"level:gain={gain}:offset={level}")
    score = score_pair(clean.reference, tmp_path / "levels.y4m")
    assert score.mos == pytest.approx(clean.score.mos, abs=0.05)
    assert (score.gain, score.level) == (pytest.approx(gain, abs=0.01), pytest.approx(level, abs=1))


def test_720_line_and_sd_renditions(tmp_path):
    cut = ("-ss", "1", "-frames:v", "6", "-vf", "scale=1920:1080,setsar=1")
    reference = convert(footage("bigbuckbunny.mp4"), tmp_path / "reference.y4m", *cut)
    scores = []
    for size in ("1280x720", "720x576"):
        rendition = convert(reference, tmp_path / "rendition.y4m", "-ss", "0.08", "-s", size)
        score = score_pair(reference, rendition)
        enlarged = score_pair(reference, convert(rendition, tmp_path / "enlarged.y4m", "-s", "1920x1080"))
        assert (score.offset_frames, score.shift_x, score.shift_y, score.validated) == (2, 0, 0, True)
        assert score.mos == pytest.approx(enlarged.mos, abs=0.05)
        assert score.psnr_db == pytest.approx(enlarged.psnr_db, abs=0.3)
        assert not any("shape" in warning for warning in score.warnings)
        scores.append(score.mos)
    assert scores[0] > scores[1]


@pytest.fixture(scope="module")
def woven(tmp_path_factory):
    """Real footage at 50 Hz, and the same woven into 25 frames of two fields."""
    folder = tmp_path_factory.mktemp("woven")
    cut = ("-vf", "trim=start_frame=40:end_frame=70,settb=1/50,setpts=N,scale=480:1080", "-r", "50")
    progressive = convert(footage("bikes.mp4"), folder / "progressive.y4m", *cut)
    return progressive, convert(progressive, folder / "woven.y4m", "-vf", "interlace=lowpass=0")


@pytest.mark.parametrize(
    ("deinterlacer", "tagged", "note"),
    [
        ("yadif=0", True, "the reference was taken by its first fields alone"),
        ("yadif=1", True, "the fields were woven into frames again"),
        ("bwdif=0", False, "the reference was deinterlaced (top-first)"),
    ],
)
def test_interlaced_against_deinterlaced(woven, tmp_path, deinterlacer, tagged, note):
    _, reference = woven
    processed = convert(
        reference, tmp_path / "processed.y4m", "-vf", f"{deinterlacer},trim=start=0.08,setpts=PTS-STARTPTS"
    )
    if not tagged:
        reference = convert(reference, tmp_path / "untagged.y4m", "-vf", "setfield=prog")
    score = score_pair(reference, processed)
    assert (score.offset_frames, score.shift_y, events(score)) == (2, 0, [])
    assert note in score.notes[0]
    assert score.losses.coding + score.losses.blockiness + score.losses.transients < 0.05


def test_progressive_against_interlaced(woven):
    score = score_pair(*woven)
    assert (score.offset_frames, events(score), matched(score)) == (0, [], list(range(30)))
    assert score.mos == pytest.approx(score_pair(woven[0], woven[0]).mos, abs=0.05)


def test_an_interlace_tag_that_the_copy_has_lost(woven, tmp_path):
    score = score_pair(woven[1], convert(woven[1], tmp_path / "untagged.y4m", "-vf", "setfield=prog"))
    assert (score.psnr_db, score.notes) == (100, ())


def test_an_interlaced_rendition(woven, tmp_path):
    rendition = convert(woven[1], tmp_path / "rendition.y4m", "-vf", "scale=480:576:interl=1")
    score = score_pair(woven[1], rendition)
    assert (score.notes, events(score)) == (("the processed clip was scaled field by field to 480x1080",), [])
    assert score.psnr_db > 45


def test_fields_that_were_blended_are_named(woven, tmp_path):
    blend = ("-vf", "setfield=prog,convolution=0 1 0 0 2 0 0 1 0:0rdiv=0.25")
    score = score_pair(woven[1], convert(woven[1], tmp_path / "blended.y4m", *blend))
    assert "only one clip shows the comb of interlace" in score.warnings[0]


def test_another_programme(clean, tmp_path):
    other = convert(footage("bigbuckbunny.mp4"), tmp_path / "other.y4m", "-t", "2", "-s", "384x216")
    score = score_pair(clean.reference, other)
    assert not score.same_programme
    assert "do not show the same programme" in score.warnings[0]
    assert score.mos < 1.1


def test_another_moment_of_the_same_scene(tmp_path):
    scene = convert(footage("bigbuckbunny.mp4"), tmp_path / "scene.y4m", "-ss", "2.6", "-s", "320x180")
    earlier = convert(scene, tmp_path / "earlier.y4m", "-t", "1.2")
    score = score_pair(earlier, convert(scene, tmp_path / "later.y4m", "-ss", "1.4"))
    assert not score.same_programme


def test_windows(play):
    score = play([*range(120), *[119] * 20, *range(140, 225)], range(225), window_s=3.0)
    assert [(round(w.start_s, 6), round(w.duration_s, 6)) for w in score.windows] == [(0, 3), (3, 3), (6, 3)]
    first, frozen, last = (window.mos for window in score.windows)
    assert frozen < min(first, last) - 1
    assert score.mos == pytest.approx((first + frozen + last) / 3)
    assert sum(score.losses) == pytest.approx(5 - score.mos)
