"""However the same pictures are stored, they get the same score."""

import os
import shutil
import threading
from pathlib import Path

import pytest

from host_tools.score import Input, score_pair
from probe.errors import InputError
from tests.support.videos import LOSSLESS, convert, ffmpeg, footage

COPY = ("-c", "copy")
FULL_RANGE = ("-vf", "scale=out_range=pc", "-color_range", "pc")


def assert_as_clean(score, clean, psnr_within=0.05):
    assert score.mos == pytest.approx(clean.score.mos, abs=0.05)
    assert score.psnr_db == pytest.approx(clean.score.psnr_db, abs=psnr_within)
    assert (score.offset_frames, score.shift_x, score.shift_y, score.events) == (0, 0, 0, ())
    assert len(score.per_frame["frame"]) == 50


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("milliseconds.mkv", COPY),
        ("milliseconds.flv", COPY),
        ("late start.ts", (*COPY, "-output_ts_offset", "3600.5")),
        ("clock wraps.ts", (*COPY, "-output_ts_offset", "95441.5")),
        ("late start.mov", (*COPY, "-output_ts_offset", "10")),
        ("no presentation times.avi", COPY),
        ("bare.264", COPY),
        ("Vidéo Reçue 100%d: «Ñ».MP4", COPY),
    ],
)
def test_containers_and_names(clean, tmp_path, name, options):
    path = convert(clean.coded, tmp_path / f"made{Path(name).suffix.lower()}", *options).rename(tmp_path / name)
    assert_as_clean(score_pair(clean.reference, path), clean, psnr_within=1e-9)


def test_millisecond_times_at_a_rate_that_they_cannot_hold(clean, tmp_path):
    relabel = ("-vf", "settb=1001/30000,setpts=N", "-r", "30000/1001")
    reference = convert(clean.reference, tmp_path / "reference.y4m", *relabel)
    score = score_pair(reference, convert(clean.processed, tmp_path / "processed.mkv", *relabel, *LOSSLESS))
    assert_as_clean(score, clean, psnr_within=1e-9)
    assert score.notes == ()


@pytest.mark.parametrize(
    "pixel_format", ["yuv420p10le", "yuv420p12le", "yuv420p16le", "yuv422p", "yuv422p10le", "yuv444p", "yuv444p12le"]
)
def test_depths_and_chroma_formats(clean, tmp_path, pixel_format):
    processed = convert(clean.processed, tmp_path / "processed.y4m", "-pix_fmt", pixel_format)
    assert_as_clean(score_pair(clean.reference, processed), clean)


def test_a_deeper_reference(clean, tmp_path):
    reference = convert(clean.reference, tmp_path / "reference.mkv", "-pix_fmt", "yuv422p10le", "-c:v", "ffv1")
    score = score_pair(reference, clean.processed, metrics=["psnr"])
    assert_as_clean(score, clean)
    assert score.metrics["psnr_cb_db"] > 38
    assert "PSNR is taken at 10" in score.notes[0]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("v210.mov", ("-c:v", "v210")),
        ("uyvy.avi", ("-c:v", "rawvideo", "-pix_fmt", "uyvy422")),
        ("big-endian.nut", ("-c:v", "rawvideo", "-pix_fmt", "yuv420p10be")),
    ],
)
def test_packed_pictures_in_containers(clean, tmp_path, name, options):
    assert_as_clean(score_pair(clean.reference, convert(clean.processed, tmp_path / name, *options)), clean)


@pytest.mark.parametrize("matrix", ["601", "709"])
def test_rgb_by_either_matrix(clean, tmp_path, matrix):
    to_rgb = ("-vf", f"scale=in_color_matrix=bt{matrix}:flags=accurate_rnd+full_chroma_int", "-pix_fmt", "rgb24")
    score = score_pair(convert(clean.reference, tmp_path / "rgb.mov", *to_rgb, "-c:v", "png"), clean.processed)
    assert_as_clean(score, clean, psnr_within=0.2)
    assert f"from RGB with the BT.{matrix} matrix" in score.notes[0]


@pytest.mark.parametrize("pixel_format", ["yuv420p", "yuv422p10le", "uyvy422", "nv12", "p010le", "v210"])
def test_raw_video(clean, tmp_path, pixel_format):
    options = ("-c:v", "v210") if pixel_format == "v210" else ("-pix_fmt", pixel_format)
    processed = convert(clean.processed, tmp_path / "processed.yuv", *options, "-f", "rawvideo")
    assert_as_clean(score_pair(clean.reference, Input(processed, "384x216", pixel_format, "25")), clean)


def test_raw_video_that_does_not_fit_its_size(clean, tmp_path):
    processed = convert(clean.processed, tmp_path / "processed.yuv")
    with pytest.raises(InputError, match="length does not fit 380x216"):
        score_pair(clean.reference, Input(processed, "380x216"))
    with pytest.raises(InputError, match="give its --size"):
        score_pair(clean.reference, processed)


def test_raw_video_at_a_wrong_rate_is_matched_frame_for_frame(clean, tmp_path):
    processed = convert(clean.processed, tmp_path / "processed.yuv")
    score = score_pair(clean.reference, Input(processed, "384x216", rate="30"))
    assert_as_clean(score, clean)
    assert "one for one" in score.notes[-1]


def test_unusual_y4m(clean, tmp_path):
    _, frames = clean.processed.read_bytes().split(b"\n", 1)
    header = b"YUV4MPEG2 W384 H216 F25:1 " + b" ".join(b"XNOTE%d=abcdefgh" % n for n in range(40)) + b"\n"
    (tmp_path / "odd.y4m").write_bytes(header + frames.replace(b"FRAME\n", b"FRAME Ipp XTIME=1\n"))
    assert_as_clean(score_pair(clean.reference, tmp_path / "odd.y4m"), clean, psnr_within=1e-9)


@pytest.mark.parametrize("side", ["reference", "processed"])
def test_full_against_limited_range(clean, tmp_path, side):
    pair = {"reference": clean.reference, "processed": clean.processed}
    pair[side] = convert(pair[side], tmp_path / "full.mkv", *FULL_RANGE, *LOSSLESS)
    score = score_pair(**pair)
    assert_as_clean(score, clean)
    assert "from full to limited range" in score.notes[0]


def test_a_full_range_tag_that_is_untrue(clean, tmp_path):
    header, frames = clean.processed.read_bytes().split(b"\n", 1)
    (tmp_path / "tagged.y4m").write_bytes(header + b" XCOLORRANGE=FULL\n" + frames)
    assert_as_clean(score_pair(clean.reference, tmp_path / "tagged.y4m"), clean, psnr_within=1e-9)


def test_full_range_with_no_tag(clean, tmp_path):
    processed = convert(clean.processed, tmp_path / "full.yuv", *FULL_RANGE)
    score = score_pair(clean.reference, Input(processed, "384x216"))
    assert score.mos == pytest.approx(clean.score.mos, abs=0.05)
    assert any("full range without saying so" in warning for warning in score.warnings)


@pytest.mark.parametrize(
    ("stored", "tag"),
    [
        ("transpose=clock", ("-display_rotation", "90")),
        ("transpose=cclock", ("-display_rotation", "-90")),
        ("hflip,vflip", ("-display_rotation", "180")),
        ("hflip", ("-display_hflip",)),
        ("transpose=cclock_flip", ("-display_rotation", "-90", "-display_hflip")),
    ],
)
def test_rotation_metadata(clean, tmp_path, stored, tag):
    turned = convert(clean.processed, tmp_path / "turned.mp4", "-vf", stored, *LOSSLESS)
    ffmpeg(*tag, "-i", turned, *COPY, tmp_path / "tagged.mp4")
    assert convert(tmp_path / "tagged.mp4", tmp_path / "shown.yuv").read_bytes()[:999] in clean.processed.read_bytes()
    assert_as_clean(score_pair(clean.reference, tmp_path / "tagged.mp4"), clean, psnr_within=1e-9)


def test_a_copy_that_was_turned_upright(clean, tmp_path):
    stored = convert(clean.reference, tmp_path / "stored.mp4", *LOSSLESS)
    ffmpeg("-display_rotation", "90", "-i", stored, *COPY, tmp_path / "tagged.mp4")
    upright = convert(clean.processed, tmp_path / "upright.y4m", "-vf", "transpose=cclock")
    assert_as_clean(score_pair(tmp_path / "tagged.mp4", upright), clean, psnr_within=1e-9)


def test_a_rotation_tag_that_the_copy_has_lost(clean, tmp_path):
    stored = convert(clean.reference, tmp_path / "stored.mp4", *LOSSLESS)
    ffmpeg("-display_rotation", "90", "-i", stored, *COPY, tmp_path / "tagged.mp4")
    assert_as_clean(score_pair(tmp_path / "tagged.mp4", clean.processed), clean, psnr_within=1e-9)


def test_odd_sizes(clean, tmp_path):
    crop = ("-vf", "crop=383:215:0:0:exact=1")
    reference = convert(clean.reference, tmp_path / "reference.y4m", *crop)
    processed = convert(clean.processed, tmp_path / "processed.mkv", *crop, "-c:v", "ffv1")
    assert_as_clean(score_pair(reference, processed, metrics=["psnr"]), clean)
    cut_to_fit = score_pair(reference, clean.processed)
    assert_as_clean(cut_to_fit, clean)
    assert cut_to_fit.notes == ("the processed clip was cropped to 383x215",)


@pytest.mark.parametrize("size", ["1x1", "2x2", "17x9"])
def test_tiny_pictures(clean, tmp_path, size):
    tiny = convert(clean.reference, tmp_path / "tiny.y4m", "-s", size, "-frames:v", "3")
    assert score_pair(tiny, tiny, metrics=["psnr", "ssim", "q", "epsnr", "siti", "vmaf"]).psnr_db == 100


def test_one_frame(clean, tmp_path):
    single = convert(clean.processed, tmp_path / "single.y4m", "-vf", r"select=eq(n\,20)", "-fps_mode", "passthrough")
    assert score_pair(clean.reference, single).offset_frames == 20


@pytest.fixture(scope="module")
def multiplex(clean, tmp_path_factory):
    """Programme 7 is another film and programme 42 is ours. The recording begins inside a group of pictures."""
    folder = tmp_path_factory.mktemp("multiplex")
    other = convert(footage("bigbuckbunny.mp4"), folder / "other.mp4", "-t", "2", "-s", "192x108", "-g", "10", "-an")
    programmes = ("-program", "program_num=7:st=0", "-program", "program_num=42:st=1")
    ffmpeg("-i", other, "-i", clean.coded, "-map", "0", "-map", "1", *COPY, *programmes, folder / "whole.ts")
    data = (folder / "whole.ts").read_bytes()
    (folder / "joined.ts").write_bytes(data[len(data) // 8 + 77 :])
    return folder / "joined.ts"


def test_a_multiplex_that_begins_mid_gop(clean, multiplex, tmp_path):
    score = score_pair(clean.reference, multiplex)
    assert score.processed.programme == 42
    assert score.offset_frames == 10
    trimmed = convert(clean.processed, tmp_path / "trimmed.y4m", "-vf", "trim=start_frame=10,setpts=N/25/TB")
    assert score.mos == pytest.approx(score_pair(clean.reference, trimmed).mos, abs=1e-6)


def test_choosing_a_programme(clean, multiplex):
    assert not score_pair(clean.reference, Input(multiplex, programme=7)).same_programme
    with pytest.raises(InputError, match="has no programme 1, only 7, 42"):
        score_pair(clean.reference, Input(multiplex, programme=1))


def test_two_programmes_that_both_match(clean, tmp_path):
    ffmpeg("-i", clean.coded, "-map", "0", "-map", "0", *COPY, tmp_path / "twice.mkv")
    with pytest.raises(InputError, match="programmes 1, 2, of which 2 match the other file: choose with --programme"):
        score_pair(clean.reference, tmp_path / "twice.mkv")


def test_mpeg2_that_begins_mid_gop_has_no_grey_pictures(clean, tmp_path):
    data = convert(clean.reference, tmp_path / "whole.ts", "-q:v", "3", "-g", "12", "-bf", "2").read_bytes()
    (tmp_path / "joined.ts").write_bytes(data[len(data) // 10 :])
    score = score_pair(clean.reference, tmp_path / "joined.ts")
    assert score.offset_frames > 0
    assert score.per_frame["psnr_db"].min() > 38


def test_a_stream_that_changes_size(clean, tmp_path):
    first = convert(clean.reference, tmp_path / "first.264", "-frames:v", "25", "-crf", "15")
    second = convert(clean.reference, tmp_path / "second.264", "-ss", "1", "-s", "256x144", "-crf", "15")
    (tmp_path / "both.264").write_bytes(first.read_bytes() + second.read_bytes())
    score = score_pair(clean.reference, tmp_path / "both.264", metrics=["psnr"])
    assert score.per_frame["reference_frame"].tolist() == list(range(50))
    assert score.per_frame["psnr_db"].min() > 33
    assert "scaled from 256x144, 384x216" in score.notes[0]


def test_two_fifos_from_one_writer(clean, tmp_path):
    fifos = tmp_path / "reference", tmp_path / "processed"

    def write():
        with fifos[0].open("wb") as first, fifos[1].open("wb") as second:
            for pipe, path in ((second, clean.coded), (first, clean.reference)):
                with path.open("rb") as file:
                    shutil.copyfileobj(file, pipe)

    for fifo in fifos:
        os.mkfifo(fifo)
    writer = threading.Thread(target=write)
    writer.start()
    score = score_pair(*fifos)
    writer.join()
    assert (score.mos, score.processed.name) == (clean.score.mos, str(fifos[1]))


def test_hdr_is_warned_of(clean, tmp_path):
    hlg = ("-vf", "format=yuv420p10le,setparams=color_trc=arib-std-b67", "-c:v", "ffv1")
    score = score_pair(convert(clean.reference, tmp_path / "hlg.mkv", *hlg), clean.processed)
    assert any("the reference is HDR (HLG)" in warning for warning in score.warnings)
    assert any("outside the validated range" in warning for warning in score.warnings)
