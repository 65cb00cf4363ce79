from fractions import Fraction
from itertools import product

import av
import numpy as np
import pytest

from host_tools.media.planes import plane_arrays
from host_tools.media.reader import open_video
from host_tools.media.writer import open_writer
from probe.errors import InputError

RATE = Fraction(30000, 1001)
PICTURES = 12


def make(path, pixel_format="yuv420p", *, codec="ffv1", sound=None, prepare=lambda stream: None, times=None):
    """Random pictures; the sound is silence with a click at 0.2 s."""
    rng = np.random.default_rng(0)
    with av.open(path, "w") as container:
        video = container.add_stream(codec, RATE, width=64, height=48, pix_fmt=pixel_format)
        prepare(video)
        audio = container.add_stream(sound, 48000, layout="mono") if sound else None
        for pts in times or range(PICTURES):
            frame = av.VideoFrame(64, 48, pixel_format)
            frame.pts = pts
            for plane in plane_arrays(frame):
                plane[:] = rng.integers(1 << frame.format.components[0].bits, size=plane.shape)
            container.mux(video.encode(frame))
        container.mux(video.encode(None))
        if audio:
            samples = np.zeros((1, 19200), np.int16)
            samples[0, 9600:9610] = 30000
            frame = av.AudioFrame.from_ndarray(samples, "s16", "mono")
            frame.sample_rate, frame.pts = 48000, 0
            container.mux([*audio.encode(frame), *audio.encode(None)])
    return path


def copy(source, output, **options):
    with open_video(source) as clip, open_writer(output, clip, **options) as writer:
        for picture in clip:
            writer.write_picture(picture)
    return output


def content(path, **options):
    with open_video(path, **options) as clip:
        return clip.format, [[plane.tobytes() for plane in picture.planes] for picture in clip]


SUFFIXES = [".y4m", ".mkv", ".nut", ".avi", ".mp4", ".mov", ".ts", ".264"]


@pytest.mark.parametrize(
    ("suffix", "pixel_format"), [*product(SUFFIXES, ["yuv420p", "yuv422p10le"]), (".webm", "yuv420p")]
)
def test_every_kind_of_file_is_lossless(suffix, pixel_format, tmp_path):
    source = make(tmp_path / "in.nut", pixel_format)
    assert content(copy(source, tmp_path / f"out{suffix}")) == content(source)


def test_raw_video_has_the_planes_alone(tmp_path):
    source = make(tmp_path / "in.nut")
    assert copy(source, tmp_path / "out.yuv").read_bytes() == b"".join(map(b"".join, content(source)[1]))


@pytest.mark.parametrize("suffix", [".y4m", ".mkv", ".mp4", ".ts"])
def test_fields_range_and_pixel_shape_are_kept(suffix, tmp_path):
    source = tmp_path / "in.y4m"
    source.write_bytes(b"YUV4MPEG2 W64 H48 F25:1 Ib A16:11 XCOLORRANGE=FULL\n" + (b"FRAME\n" + bytes(4608)) * 4)
    with open_video(copy(source, tmp_path / f"out{suffix}")) as clip:
        assert (clip.format.field_order, clip.format.full_range) == ("bottom-first", True)
        assert clip.sample_aspect_ratio == Fraction(16, 11)


@pytest.mark.parametrize("mirrored", [False, True])
def test_a_turned_clip_stays_turned(mirrored, tmp_path):
    source = make(tmp_path / "in.mp4", codec="mpeg4", prepare=lambda s: s.set_display_rotation(90, hflip=mirrored))
    with open_video(source) as before, open_video(copy(source, tmp_path / "out.mp4")) as after:
        assert (after.rotation, after.mirrored) == (before.rotation, mirrored)


def test_uneven_times_are_kept(tmp_path):
    times = [0, 1, 2, 6, 7, 8, 9]
    with open_video(copy(make(tmp_path / "in.nut", times=times), tmp_path / "out.mkv")) as clip:
        assert [round(picture.time_s * RATE) for picture in clip] == times


@pytest.mark.parametrize(
    ("sound", "suffix", "written"),
    [("aac", ".mp4", "aac"), ("mp2", ".ts", "mp2"), ("flac", ".ts", "aac"), ("aac", ".webm", "opus")],
)
def test_sound_stays_in_step(sound, suffix, written, tmp_path):
    def click_s(path):
        with av.open(path) as container:
            origin_s = next(container.decode(video=0)).time
        with av.open(path) as container:
            frame = max(container.decode(audio=0), key=lambda frame: frame.to_ndarray().max())
            name = container.streams.audio[0].codec_context.codec.canonical_name
            return frame.time + frame.to_ndarray().argmax() / 48000 - origin_s, name

    source = make(tmp_path / "in.mkv", sound=sound)
    assert click_s(copy(source, tmp_path / f"out{suffix}")) == (pytest.approx(click_s(source)[0], abs=0.01), written)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("in.nut", {}, "overwrite"),
        ("missing/out.y4m", {}, "cannot write"),
        ("out.xyz", {}, "no lossless codec"),
        ("out.xyz", {"codec": "libx264"}, "no container"),
        ("out.y4m", {"codec": "libx264"}, "name a container"),
        ("out.mkv", {"codec": "nothing"}, "no encoder named"),
        ("out.mkv", {"codec": "aac"}, "not a video encoder"),
        ("out.webm", {"codec": "libx264"}, "cannot hold"),
        ("out.mkv", {"codec": "libx264", "codec_options": {"preset": "none"}}, "cannot write"),
    ],
)
def test_a_refusal_leaves_nothing_behind(name, options, cause, tmp_path):
    source = make(tmp_path / "in.nut")
    with pytest.raises(InputError, match=cause):
        copy(source, tmp_path / name, **options)
    assert list(tmp_path.iterdir()) == [source]
