"""The host reads a name as the probe does, and gets the same pictures from it."""

import shutil
from contextlib import closing

import numpy as np
import pytest

from host_tools.media.reader import open_video
from probe.errors import InputError
from probe.video.frame import Frame
from probe.video.sources import open_source
from tests.support.pictures import panning, write_y4m
from tests.support.videos import LOSSLESS, convert, ffmpeg

PICTURES = panning(6, 160, 128)
FIELDS = ("-c:v", "libx265", "-preset", "ultrafast", "-x265-params")


@pytest.fixture
def clip(tmp_path):
    return write_y4m(tmp_path / "clip.y4m", PICTURES)


def on_the_host(name, **options):
    with open_video(name, **options) as video:
        return video.format, np.array([picture.luma8.copy() for picture in video])


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="FFmpeg is not installed")
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("news.m3u8", LOSSLESS),
        ("f%03d.png", ("-start_number", "98")),
        *(
            ("hevc.ts", ("-vf", f"setfield={order},separatefields", *FIELDS, f"interlace={order}:pools=none"))
            for order in ("tff", "bff")
        ),
    ],
    ids=["playlist", "images", "top field first", "bottom field first"],
)
def test_the_host_and_the_probe_see_one_video(clip, tmp_path, name, options):
    video, pictures = on_the_host(path := convert(clip, tmp_path / name, *options))
    with closing(open_source(str(path))) as source:
        frames = [Frame(item.luma.copy(), item.format) for item in source if isinstance(item, Frame)]
    assert (video.rate, video.field_order, pictures.shape) == (25, frames[0].format.field_order, (6, 128, 160))
    # Two releases of FFmpeg may round RGB differently.
    assert np.abs(pictures.astype(int) - [frame.luma for frame in frames]).max() <= name.endswith("png")


def test_a_programme_after_the_name_chooses_its_video_and_its_own_sound(tmp_path):
    graph = "testsrc2=s=160x96:d=1[out0];sine=d=1[out1];testsrc2=s=128x64:d=1[out2];sine=d=1[out3]"
    programmes = ("-program", "program_num=3401:st=0:st=1", "-program", "program_num=3402:st=2:st=3")
    ffmpeg("-f", "lavfi", "-i", graph, "-map", "0", *programmes, tmp_path / "mux.ts")
    with open_video(f"{tmp_path}/mux.ts#programme=3402") as video:
        assert (video.format.width, [track.index for track in video.other_tracks]) == (128, [3])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("http://127.0.0.1:1/t0ken/news.m3u8", "http://127.0.0.1:1 is on the network; pipe it in"),
        ("far.m3u8", "is a playlist of video on the network"),
        ("gone.m3u8", "one of its segments cannot be read"),
        ("g%03d.png", "no file matches"),
    ],
)
def test_a_refusal_names_the_true_cause(tmp_path, monkeypatch, name, cause):
    monkeypatch.chdir(tmp_path)
    for playlist, segment in (("far.m3u8", "http://127.0.0.1:1/0.ts"), ("gone.m3u8", "0.ts")):
        (tmp_path / playlist).write_text(f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{segment}\n#EXT-X-ENDLIST\n")
    with pytest.raises(InputError, match=cause):
        on_the_host(name)
