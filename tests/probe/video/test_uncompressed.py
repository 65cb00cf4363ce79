import os
import shutil
import socket
import subprocess
from contextlib import closing
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from probe.errors import InputError
from probe.video import y4m
from probe.video.frame import MAX_HEIGHT, MAX_WIDTH, Frame, VideoFormat
from probe.video.sources import open_source
from probe.video.uncompressed import open_uncompressed

HEADER = b"YUV4MPEG2 W6 H4 F25:1 Ip C420jpeg\n"
RAW = {"size": "6x4", "pix_fmt": "yuv420p", "rate": "25"}


def picture(level):
    return bytes([level]) * 24 + b"\x80" * 12


def clip(*levels, header=HEADER, line=b"FRAME\n"):
    return header + b"".join(line + picture(level) for level in levels)


@pytest.fixture(params=["file", "pipe", "socket"])
def deliver(request, tmp_path):
    """Returns an input from which the given bytes can be read."""

    def deliver(data):
        if request.param == "file":
            (tmp_path / "clip.yuv").write_bytes(data)
            return str(tmp_path / "clip.yuv")
        reading, writing = os.pipe() if request.param == "pipe" else (end.detach() for end in socket.socketpair())
        os.write(writing, data)
        os.close(writing)
        os.dup2(reading, 0)
        os.close(reading)
        return "-"

    standard_input = os.dup(0)
    yield deliver
    os.dup2(standard_input, 0)
    os.close(standard_input)


def read(path, **options):
    """The level of each frame, and the error that ended them."""
    levels = []
    try:
        with closing(open_source(str(path), **options)) as source:
            for frame in source:
                assert (frame.luma == frame.luma[0, 0]).all()
                levels.append(int(frame.luma[0, 0]))
    except InputError as error:
        return levels, str(error)
    return levels, None


@pytest.mark.parametrize(
    "data",
    [
        clip(1, 2, 3),
        clip(1, 2, 3, header=b"YUV4MPEG2 W6 H4 F25:1\n"),
        clip(1, 2, 3, header=HEADER[:-1] + b" XCOMMENT=" + b"\xe9" * 900 + b"\n"),
        clip(1, 2, 3, line=b"FRAME Ip XTIME=12\n"),
        clip(1) + clip(2, 3),
    ],
    ids=["plain", "no C tag", "long header", "frame parameters", "joined streams"],
)
def test_y4m_as_tools_write_it(deliver, data):
    assert read(deliver(data)) == ([1, 2, 3], None)


def test_raw_video(deliver):
    assert read(deliver(picture(1) + picture(2)), **RAW) == ([1, 2], None)


@pytest.mark.parametrize(
    ("data", "levels", "cause"),
    [
        (b"", [], "is empty"),
        (HEADER, [], "no frames"),
        (HEADER[:5], [], "truncated"),
        (HEADER[:-1], [], "truncated"),
        (clip(1, 2, 3)[:-1], [1, 2], "truncated: frame 3 has 35 of its 36 bytes"),
        (clip(1, 2, 3)[:-30], [1, 2], "truncated: frame 3 has 6 of"),
        (clip(1, 2, 3)[:-36], [1, 2], "truncated: frame 3 has 0 of"),
        (clip(1, 2, 3)[:-39], [1, 2], "truncated: frame 3 ends in its header"),
        (clip(1, 2) + b"junk", [1, 2], "frame 3 does not start with FRAME"),
        (clip(1) + clip(2, header=b"YUV4MPEG2 W6 H4 F50:1\n"), [1], "format changes at frame 2"),
        (clip(1) + HEADER * 3, [1], "missing between two headers"),
        (b"YUV4MPEG2 W8194 H4320\n", [], "limit of 8192x4320"),
        (b"YUV4MPEG2 W99999999999999999999 H4\n", [], "limit of 8192x4320"),
        (b"YUV4MPEG2 W0 H4\n", [], "no pixels"),
        (b"YUV4MPEG2 W-6 H4\n", [], "not a whole number"),
        (b"YUV4MPEG2 W6\n", [], "no height"),
        (b"YUV4MPEG2 W6 H4 F25:0\n", [], "frame rate"),
        (b"YUV4MPEG2 W6 H4 F90000:1\n", [], "frame rate 90000 is outside"),
        (b"YUV4MPEG2 W6 H4 Crgb\n", [], "colour space 'rgb'"),
        (b"YUV4MPEG2 " + b"X" * 20000, [], "longer than the limit"),
        (b"This is a letter, and no video at all.\n", [], "--size"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_names_the_cause_after_the_good_frames(deliver, data, levels, cause):
    got, error = read(deliver(data))
    assert got == levels
    assert cause in error


def test_a_y4m_file_of_another_size_is_refused_before_anything_is_measured(tmp_path):
    (tmp_path / "clip.y4m").write_bytes(clip(1, 2, header=b"YUV4MPEG2 W4 H4\n"))
    levels, error = read(tmp_path / "clip.y4m")
    assert levels == []
    assert "size is not the header's 4x4" in error


def test_a_raw_file_of_another_size_is_refused_before_anything_is_measured(tmp_path):
    (tmp_path / "clip.yuv").write_bytes(bytes(352 * 288 * 3 // 2))
    levels, error = read(tmp_path / "clip.yuv", size="320x240")
    assert levels == []
    assert "does not fit 320x240 yuv420p" in error
    assert "352x288 yuv420p would fit" in error


@pytest.mark.parametrize("deliver", ["pipe"], indirect=True)
def test_a_raw_pipe_that_ends_mid_frame(deliver):
    levels, error = read(deliver(picture(1) + picture(2)[:10]), **RAW)
    assert levels == [1]
    assert "truncated" in error
    assert "size" in error


def test_a_file_that_shrinks_while_it_is_read(tmp_path):
    path = tmp_path / "clip.y4m"
    path.write_bytes(clip(1, 2, 3))
    with closing(open_source(str(path))) as source:
        frames = iter(source)
        first = next(frames)
        os.truncate(path, len(clip(1, 2)) - 3)
        assert first.luma.sum() == 24
        with pytest.raises(InputError, match="truncated: frame 2"):
            next(frames)


@pytest.mark.parametrize(("name", "cause"), [("missing.y4m", "No such file"), (".", "folder")])
def test_what_cannot_be_read_is_refused_at_once(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        open_source(str(tmp_path / name))


@pytest.mark.parametrize(
    ("tags", "fields"),
    [
        ("F30000:1001 It C422p10", (Fraction(30000, 1001), "yuv422p10le", "top-first")),
        ("F0:0 Ib Cmono16 XCOLORRANGE=FULL", (50, "gray16le", "bottom-first", True)),
        ("F25:1 I? XYSCSS=444P12", (25, "yuv444p12le")),
        ("F25:1 C420paldv XCOLORRANGE=LIMITED", (25, "yuv420p")),
        ("C444alpha", (50, "yuva444p")),
    ],
)
def test_header_tags(tags, fields):
    assert y4m.parse_header(f"YUV4MPEG2 W6 H4 {tags}\n".encode(), "clip", Fraction(50)) == VideoFormat(6, 4, *fields)


@given(st.lists(st.tuples(st.sampled_from("WHFCIXA"), st.text("0124789:=-pmono\x00\xb2", max_size=7))))
def test_any_header_is_within_the_limits_or_refused(tags):
    line = "YUV4MPEG2 W6 H4 " + " ".join(tag + value for tag, value in tags)
    try:
        video = y4m.parse_header(line.encode("latin-1"), "clip", Fraction(25))
    except InputError:
        return
    assert 0 < video.width <= MAX_WIDTH
    assert 0 < video.height <= MAX_HEIGHT
    assert video.rate > 0


def test_whole_frames_come_with_their_planes_at_native_depth(deliver):
    header = b"YUV4MPEG2 W3 H3 F25:1 C420p10\n"
    samples = np.arange(1000, 1017, dtype="<u2")
    with open_uncompressed(deliver(header + b"FRAME\n" + samples.tobytes())) as video:
        (frame,) = video.frames()
        luma, blue, red = video.planes(frame)
        assert (video.header, video.frame_bytes) == (header, 34)
    assert luma.tolist() == samples[:9].reshape(3, 3).tolist()
    assert (blue.shape, red[1, 1]) == ((2, 2), 1016)
    luma[0, 0] = 7
    assert frame[0] == 7


@pytest.mark.host
@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="FFmpeg is not installed")
@pytest.mark.parametrize(
    "pix_fmt", ["uyvy422", "yuyv422", "v210", "nv12", "yuv420p", "p010le", "yuv422p10le", "yuv444p12le", "yuv420p16le"]
)
def test_luma_survives_ffmpegs_packing(tmp_path, pix_fmt):
    luma = np.random.default_rng(1).integers(16, 236, (2, 420, 1280), np.uint8)
    planar = b"".join(plane.tobytes() + b"\x40" * plane.size for plane in luma)
    packing = ["-c:v", "v210"] if pix_fmt == "v210" else ["-pix_fmt", pix_fmt]
    source = ["-f", "rawvideo", "-pix_fmt", "yuv422p", "-s", "1280x420", "-i", "-"]
    path = tmp_path / "clip.raw"
    subprocess.run(["ffmpeg", "-v", "error", *source, *packing, "-f", "rawvideo", path], input=planar, check=True)
    with closing(open_source(str(path), size="1280x420", pix_fmt=pix_fmt)) as frames:
        got = [frame.luma.copy() for frame in frames if isinstance(frame, Frame)]
    assert np.array_equal(got, luma)
