"""Pairs that would get a wrong score in silence: each is put right, or the cause is named."""

import re

import pytest

from host_tools.score import Input, score_pair
from tests.support.videos import LOSSLESS, convert, footage


def doubts(score):
    """The warnings, less those that every small, short clip gets."""
    return [warning for warning in score.warnings if not re.search("validated range|s were scored", warning)]


@pytest.fixture(scope="module")
def bunny(tmp_path_factory):
    """A second of colourful footage under a fixed camera."""
    path = tmp_path_factory.mktemp("bunny") / "bunny.y4m"
    return convert(footage("bigbuckbunny.mp4"), path, "-ss", "1", "-frames:v", "20", "-s", "480x270")


@pytest.fixture
def filtered(bunny, tmp_path):
    return lambda filters: score_pair(bunny, convert(bunny, tmp_path / "filtered.y4m", "-vf", filters))


def test_a_plain_coding_raises_no_doubt(clean):
    assert (doubts(clean.score), clean.score.notes) == ([], ())


@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        ("pad=iw+32:ih+32:12:4,crop=480:270:0:0", [1, 1, 12, 4]),
        ("scale=960:270,format=yuv444p,pad=iw+2:ih:1:0,crop=960:270:0:0,scale=480:270", [1, 1, 0.5, 0]),
        ("crop=472:266,scale=480:270", [480 / 472, 270 / 266, 0, 0]),
    ],
    ids=["far shift", "half a pixel", "overscan"],
)
def test_a_geometry_is_undone_and_named(filtered, filters, expected):
    score = filtered(filters)
    undone = score.undone
    assert [undone.scale_x, undone.scale_y] == pytest.approx(expected[:2], abs=0.002)
    assert [undone.offset_x, undone.offset_y] == pytest.approx(expected[2:], abs=0.11)
    assert f"{undone.scale_x:.1%} across" in score.notes[0]
    assert score.mos > 4.4
    assert doubts(score) == []


@pytest.mark.parametrize(
    ("filters", "note"),
    [
        ("pad=480:362:0:46", "the processed clip was cropped to 480x270"),
        ("crop=360:270", "the reference was cropped to 360x270"),
    ],
)
def test_bars_and_centre_cuts(filtered, filters, note):
    score = filtered(filters)
    assert (score.psnr_db, score.notes, doubts(score)) == (100, (note,), [])


def test_a_logo_does_not_spoil_the_alignment(filtered):
    score = filtered("trim=start_frame=3,setpts=N/25/TB,drawbox=20:20:120:60:white:fill")
    assert (score.same_programme, score.offset_frames, score.events) == (True, 3, ())


def test_another_colour_matrix(bunny, tmp_path):
    reference = convert(bunny, tmp_path / "709.mp4", "-vf", "setparams=colorspace=bt709", *LOSSLESS)
    to_601 = "colormatrix=bt709:bt601,setparams=colorspace=smpte170m"
    score = score_pair(reference, convert(bunny, tmp_path / "601.mp4", "-vf", to_601, *LOSSLESS))
    assert (score.notes, doubts(score)) == (
        ("the processed clip was converted from the BT.601 colour matrix to BT.709",),
        [],
    )
    assert score.psnr_db > 48
    assert score_pair(reference, bunny).psnr_db == 100


@pytest.mark.parametrize(("length", "start"), [(6, 45), (12, 45), (20, 10)])
def test_a_passage_that_plays_twice(tmp_path, length, start):
    scene = convert(footage("bigbuckbunny.mp4"), tmp_path / "scene.y4m", "-t", "4", "-s", "320x180")
    score = score_pair(scene, convert(scene, tmp_path / "twice.y4m", "-vf", f"loop=1:{length}:{start},setpts=N/25/TB"))
    assert (score.offset_frames, [(event.kind, event.frames) for event in score.events]) == (0, [("replay", length)])
    assert "as when a passage plays twice" in doubts(score)[0]


def test_a_blended_rate(filtered):
    assert "from 25 to 30 Hz; pictures that mix two frames count as damage" in doubts(filtered("framerate=30"))[-1]


def test_clips_given_the_wrong_way_round(filtered):
    assert "is the original given first?" in doubts(filtered("scale=960:540"))[0]


@pytest.mark.parametrize(
    ("stored", "size", "pix_fmt"),
    [("yuv420p10le", "480x270", None), ("yuv420p", "480x270", "yuv420p10le"), ("yuv420p", "270x480", None)],
)
def test_raw_video_that_is_misread_although_its_length_fits(bunny, tmp_path, stored, size, pix_fmt):
    raw = Input(convert(bunny, tmp_path / "raw.yuv", "-frames:v", "4", "-pix_fmt", stored), size, pix_fmt)
    assert any("check --size and --pix-fmt" in warning for warning in score_pair(raw, raw).warnings)


def test_raw_video_takes_the_rate_of_the_other_clip(bunny, tmp_path):
    fast = convert(bunny, tmp_path / "fast.y4m", "-vf", "settb=1/50,setpts=N", "-r", "50")
    score = score_pair(fast, Input(convert(fast, tmp_path / "raw.yuv"), "480x270"))
    assert (score.mos, doubts(score)) == (score_pair(fast, fast).mos, [])
    assert score.notes == ("the processed clip states no rate, and was read at 50 Hz",)


@pytest.mark.parametrize("name", ["cut.mp4", "cut.mkv", "cut.avi"])
def test_a_truncated_container_that_still_plays(clean, tmp_path, name):
    path = convert(clean.coded, tmp_path / name, "-c", "copy", "-movflags", "faststart")
    data = path.read_bytes()
    path.write_bytes(data[: len(data) * 2 // 3])
    score = score_pair(clean.reference, path)
    assert "is truncated" in score.input_error
    assert 20 < score.processed.frames < 50
    assert score.per_frame["psnr_db"].min() >= clean.score.per_frame["psnr_db"].min()


@pytest.mark.parametrize(
    ("name", "options"),
    [("live.mkv", ("-live", "1")), ("fragments.mp4", ("-movflags", "frag_keyframe+empty_moov"))],
)
def test_a_container_of_no_stated_length_is_not_truncated(clean, tmp_path, name, options):
    score = score_pair(clean.reference, convert(clean.coded, tmp_path / name, "-c", "copy", *options))
    assert (score.input_error, score.mos) == (None, pytest.approx(clean.score.mos))


@pytest.mark.parametrize("matrices", ["bt709:bt601", "bt601:bt709"])
def test_an_untagged_change_of_colour_matrix_is_undone(filtered, matrices):
    score = filtered(f"colormatrix={matrices},setparams=colorspace=unknown")
    assert any("colour matrix" in note for note in score.notes)
    assert (score.mos, doubts(score)) == (pytest.approx(filtered("null").mos, abs=0.1), [])


@pytest.mark.parametrize("fault", ["hue=s=0", "swapuv", "lutyuv=u=0:v=0", "swapuv,crop=460:260,scale=480:270"])
def test_wrong_colours_are_named(filtered, fault):
    score = filtered(fault)
    assert score.colour_error > 5
    assert any("colours are lost, swapped or tinted" in doubt for doubt in doubts(score))
