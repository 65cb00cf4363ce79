"""Real FFmpeg and GStreamer processes, on files and on loopback streams."""

import itertools
import os
import shutil
import signal
import socket
import subprocess
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest

from probe.errors import InputError
from probe.video.decoder import source as decoder_source
from probe.video.decoder.commands import decoder_command
from probe.video.frame import Frame
from probe.video.sources import open_source
from probe.video.spec import parse_spec
from tests.support.items import next_frame, next_loss
from tests.support.pictures import panning, write_y4m

pytestmark = [pytest.mark.host, pytest.mark.skipif(not shutil.which("ffmpeg"), reason="FFmpeg is not installed")]

FFMPEG = ["ffmpeg", "-nostdin", "-v", "error"]
PICTURES = panning(25, 160, 96)
PASSPHRASE = "open-sesame-0123"


@pytest.fixture(params=["ffmpeg", "gstreamer"])
def decoder(request, monkeypatch):
    if request.param == "gstreamer" and not shutil.which("gst-launch-1.0"):
        pytest.skip("GStreamer is not installed")
    monkeypatch.setenv("VQPROBE_DECODER", request.param)
    return request.param


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clips")
    source = ["-i", write_y4m(folder / "source.y4m", PICTURES), "-f", "lavfi", "-i", "sine=d=1"]
    video = ["-c:v", "libx264", "-crf", "10", "-g", "5", "-preset", "veryfast"]
    subprocess.run(
        [*FFMPEG, *source, *video, "a.ts", *video, "-movflags", "faststart", "a.mp4"], cwd=folder, check=True
    )
    return folder


def number_of(frame):
    errors = [np.abs(frame.luma.astype(int) - picture).mean() for picture in PICTURES]
    assert min(errors) < 2
    return int(np.argmin(errors))


def numbers(path, count=None, **options):
    with closing(open_source(str(path), **options)) as source:
        return [number_of(frame) for frame in itertools.islice((f for f in source if isinstance(f, Frame)), count)]


def free_udp_port():
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        return taken.getsockname()[1]


@contextmanager
def sending(*arguments):
    with subprocess.Popen([*FFMPEG, "-re", *arguments], stderr=subprocess.DEVNULL) as sender:
        try:
            yield
        finally:
            sender.kill()


def looping(clips, muxer, url):
    return sending("-stream_loop", "-1", "-i", clips / "a.mp4", "-c", "copy", "-f", muxer, url)


def decoder_pid(source):
    return source._process._process.pid


@pytest.mark.parametrize(("clip", "name"), [("a.ts", "a.ts"), ("a.mp4", '-i concat:Señal 1 ! "%d" $(x).mp4')])
def test_a_compressed_file_of_any_name_gives_each_frame_once(decoder, clips, tmp_path, monkeypatch, clip, name):
    monkeypatch.chdir(tmp_path)
    shutil.copy(clips / clip, name)
    assert numbers(name) == list(range(25))


def test_joining_mid_gop_does_not_begin_with_a_freeze(clips, tmp_path):
    (tmp_path / "late.ts").write_bytes((clips / "a.ts").read_bytes()[188 * 20 :])
    assert numbers(tmp_path / "late.ts") == list(range(5, 25))


def test_a_compressed_file_loops(clips):
    assert numbers(clips / "a.ts", 30, loop=True) == [*range(25), *range(5)]


def test_a_truncated_file_gives_its_frames_and_then_says_so(clips, tmp_path):
    data = (clips / "a.mp4").read_bytes()
    (tmp_path / "cut.mp4").write_bytes(data[: len(data) // 2])
    with (
        pytest.raises(InputError, match=r"truncated: it ends after 1\d frames"),
        closing(open_source(str(tmp_path / "cut.mp4"))) as source,
    ):
        list(source)


def test_text_is_not_video(decoder, tmp_path):
    (tmp_path / "notes.txt").write_text("Dear viewer,\n" * 3000)
    with pytest.raises(InputError, match=r"notes\.txt is not video"):
        numbers(tmp_path / "notes.txt")


def test_without_a_decoder_the_error_says_what_to_install(clips, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    for spec in (str(clips / "a.ts"), "udp://127.0.0.1:5000"):
        with pytest.raises(InputError, match="needs FFmpeg or GStreamer, which is not installed"):
            open_source(spec)


def test_a_card_goes_to_ffmpeg_by_name_and_to_gstreamer_by_number(monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda program: program)
    assert "-f decklink -i DeckLink Duo (2)" in " ".join(
        decoder_command(parse_spec("decklink:DeckLink Duo (2)")).arguments
    )
    assert "decklinkvideosrc device-number=1" in " ".join(decoder_command(parse_spec("decklink:1")).arguments)


@pytest.mark.parametrize(("scheme", "muxer"), [("udp", "mpegts"), ("rtp", "rtp_mpegts"), ("srt", "mpegts")])
def test_streams(decoder, clips, scheme, muxer):
    url = receiver = f"{scheme}://127.0.0.1:{free_udp_port()}"
    if scheme == "srt":
        url, receiver = (f"{url}?mode={mode}&passphrase={PASSPHRASE}" for mode in ("listener", "caller"))
    with looping(clips, muxer, url), closing(open_source(receiver)) as source:
        assert source.live
        items = iter(source)
        assert len({number_of(next_frame(items)) for _ in range(10)}) > 5
        pid = decoder_pid(source)
    assert not Path(f"/proc/{pid}").exists()


def test_a_programme_is_picked_from_a_multiplex(decoder):
    url = f"udp://127.0.0.1:{free_udp_port()}"
    two = ["-f", "lavfi", "-i", "testsrc2=s=160x96[out0];testsrc2=s=128x64[out1]", "-map", "0", "-g", "5"]
    programmes = ["-program", "program_num=1:st=0", "-program", "program_num=7:st=1"]
    with sending(*two, *programmes, "-f", "mpegts", url), closing(open_source(f"{url}#programme=7")) as source:
        assert next_frame(iter(source)).luma.shape == (64, 128)


def test_a_decoder_that_dies_or_stalls_is_replaced(clips, monkeypatch):
    monkeypatch.setattr(decoder_source, "STALL_LIMIT_S", 1.5)
    url = f"udp://127.0.0.1:{free_udp_port()}"
    with looping(clips, "mpegts", url), closing(open_source(url)) as source:
        items = iter(source)
        next_frame(items)
        for fault, cause in ((signal.SIGKILL, "ended by signal 9"), (signal.SIGSTOP, "no picture is arriving")):
            pid = decoder_pid(source)
            os.kill(pid, fault)
            next_loss(items, cause)
            next_frame(items)
            assert not Path(f"/proc/{pid}").exists()


def test_an_absent_stream_is_no_signal_and_its_passphrase_stays_secret(caplog):
    label = f"srt://127.0.0.1:{free_udp_port()}"
    with closing(open_source(f"{label}?connect_timeout=100&passphrase={PASSPHRASE}")) as source:
        reason = next_loss(iter(source), "FFmpeg").reason
    assert reason.startswith(label)
    assert reason in caplog.text
    assert PASSPHRASE not in caplog.text
