"""What real streams do to real decoders: gaps, jumps, changes of size, fields, playlists and multiplexes."""

import itertools
import os
import shutil
import socket
import subprocess
import sys
from contextlib import closing
from fractions import Fraction

import imageio_ffmpeg
import numpy as np
import psutil
import pytest

from probe.errors import InputError
from probe.video.frame import Frame
from probe.video.sources import check_source, open_source
from tests.support.brokers import wait_until
from tests.support.items import next_frame, next_loss, until
from tests.support.pictures import panning, write_y4m
from tests.support.servers import rtsp_server, web_server
from tests.support.transport import free_udp_port, pieces, rtp, send
from tests.support.videos import LOSSLESS, convert, ffmpeg

pytestmark = [pytest.mark.host, pytest.mark.skipif(not shutil.which("ffmpeg"), reason="FFmpeg is not installed")]

BLACK = 16
# GStreamer's tsdemux puts half a second in the place of any longer step of the clock, which it sends every 80 ms.
TSDEMUX_REPEATS = 10
every_decoder = pytest.mark.parametrize("decoder", ["ffmpeg", "newest ffmpeg", "gstreamer"], indirect=True)
both_decoders = pytest.mark.parametrize("decoder", ["ffmpeg", "gstreamer"], indirect=True)


@pytest.fixture
def decoder(request, monkeypatch, tmp_path):
    if request.param == "gstreamer" and not shutil.which("gst-launch-1.0"):
        pytest.skip("GStreamer is not installed")
    if request.param == "newest ffmpeg":
        (tmp_path / "ffmpeg").symlink_to(imageio_ffmpeg.get_ffmpeg_exe())
        monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("VQPROBE_DECODER", request.param.split()[-1])
    for name in ("http_proxy", "HTTP_PROXY"):
        monkeypatch.delenv(name, raising=False)
    return request.param


def numbered(path, numbers, size=(160, 96), *options, start_s=None):
    """A lossless file of pictures that show their numbers, which are also their times unless `start_s` says."""
    source = write_y4m(path.with_suffix(".y4m"), [np.full(size[::-1], BLACK + n, np.uint8) for n in numbers])
    offset_s = numbers[0] / 25 if start_s is None else start_s
    return convert(source, path, *LOSSLESS, "-g", "5", "-output_ts_offset", offset_s, *options)


def number_of(frame):
    assert frame.luma.min() == frame.luma.max()
    return int(frame.luma[0, 0]) - BLACK


def frames_of(spec, **options):
    with closing(open_source(str(spec), **options)) as source:
        return [Frame(item.luma.copy(), item.format) for item in source if isinstance(item, Frame)]


def shown_until(items, last):
    """Each frame's number and width, to the number `last`. A frame that a busy machine skipped gives None."""
    shown = []
    while not shown or shown[-1][0] < last:
        frame = next_frame(items)
        shown += [None] * frame.skipped + [(number_of(frame), frame.format.width)]
    return shown


@every_decoder
@pytest.mark.parametrize("suffix", [".ts", ".mp4"])
def test_a_gap_in_a_files_time_stamps_reaches_the_probe_as_repeated_frames(decoder, tmp_path, suffix):
    gap = ("-vf", "setpts='PTS+gte(N,20)*3/TB'", "-fps_mode", "passthrough")
    frames = frames_of(numbered(tmp_path / f"gap{suffix}", range(80), (160, 96), *gap))
    repeats = TSDEMUX_REPEATS if (decoder, suffix) == ("gstreamer", ".ts") else 75
    assert list(map(number_of, frames)) == [*range(20), *[19] * repeats, *range(20, 80)]


@every_decoder
def test_each_size_of_a_stream_is_kept_whatever_its_width_and_depth(decoder, tmp_path):
    parts = [
        numbered(tmp_path / "a.ts", range(10)),
        numbered(tmp_path / "b.ts", range(10, 20), (854, 480)),
        numbered(tmp_path / "c.ts", range(20, 30), (322, 182), "-pix_fmt", "yuv422p10le"),
    ]
    (tmp_path / "all.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    seen = [(number_of(frame), frame.luma.shape) for frame in frames_of(tmp_path / "all.ts")]
    assert seen == [(n, [(96, 160), (480, 854), (182, 322)][n // 10]) for n in range(30)]


@both_decoders
def test_pictures_are_given_as_they_are_stored_whatever_their_width_and_rotation_tag(decoder, tmp_path):
    pictures = panning(3, 854, 480)
    plain = convert(write_y4m(tmp_path / "a.y4m", pictures), tmp_path / "plain.mp4", *LOSSLESS)
    ffmpeg("-display_rotation", "90", "-i", plain, "-c", "copy", tmp_path / "turned.mp4")
    assert np.array_equal([frame.luma for frame in frames_of(tmp_path / "turned.mp4")], pictures)


@pytest.mark.parametrize(
    ("decoder", "order"),
    [("ffmpeg", "tff"), ("ffmpeg", "bff"), ("newest ffmpeg", "bff"), ("gstreamer", "tff")],
    indirect=["decoder"],
)
def test_the_fields_of_interlaced_hevc_are_woven(decoder, tmp_path, order):
    pictures = panning(6, 160, 128)
    fields = ("-vf", f"setfield={order},separatefields", "-c:v", "libx265", "-preset", "ultrafast")
    options = ("-x265-params", f"interlace={order}:lossless=1:pools=none")
    frames = frames_of(convert(write_y4m(tmp_path / "a.y4m", pictures), tmp_path / "a.ts", *fields, *options))
    assert np.array_equal([frame.luma for frame in frames], pictures)
    assert (frames[0].format.rate, frames[0].format.field_order[0]) == (25, order[0])


@pytest.fixture(scope="module")
def multiplex(tmp_path_factory):
    """Radio comes first, and then two television programmes."""
    path = tmp_path_factory.mktemp("multiplex") / "mux.ts"
    graph = "sine=d=3[out0];testsrc2=s=160x96:d=3[out1];testsrc2=s=128x64:d=3[out2]"
    programmes = [
        word for n, number in enumerate((9, 3401, 3402)) for word in ("-program", f"program_num={number}:st={n}")
    ]
    ffmpeg("-f", "lavfi", "-i", graph, "-map", "0", "-g", "5", "-q:v", "20", *programmes, path)
    return path


@both_decoders
def test_a_files_programme_is_the_one_named_or_else_the_first_with_video(decoder, multiplex):
    assert {frame.luma.shape for frame in frames_of(multiplex)} == {(96, 160)}
    assert {frame.luma.shape for frame in frames_of(f"{multiplex}#programme=3402")} == {(64, 128)}
    with pytest.raises(InputError, match="has no programme 9 with video; it has 3401, 3402"):
        open_source(f"{multiplex}#programme=9")


def start_decoder(source, items, port, datagrams):
    """Send the stream's first datagrams, which hold its tables, until its decoder has started."""
    until(items, lambda _: source._process or send(port, datagrams))


@both_decoders
def test_a_live_multiplex_may_start_with_radio(decoder, multiplex):
    port, datagrams = free_udp_port(), pieces(multiplex.read_bytes(), 1316)
    with closing(open_source(f"udp://127.0.0.1:{port}")) as source:
        start_decoder(source, items := iter(source), port, datagrams[:2])
        send(port, datagrams)
        assert next_frame(items).luma.shape == (96, 160)


@both_decoders
@pytest.mark.parametrize(
    ("scheme", "jump_s", "outage"),
    [("rtp", 5000, False), ("udp", -3000, False), ("rtp", 3, True)],
    ids=["forward", "back", "outage"],
)
def test_neither_a_jump_of_the_clock_nor_an_outage_becomes_a_long_freeze(decoder, tmp_path, scheme, jump_s, outage):
    before = numbered(tmp_path / "a.ts", range(70), start_s=4000).read_bytes()
    after = numbered(tmp_path / "b.ts", range(70, 140), start_s=4002.8 + jump_s).read_bytes()
    port, sequence = free_udp_port(), itertools.count()

    def datagrams(data):
        return (rtp(next(sequence), part) if scheme == "rtp" else part for part in pieces(data, 1316))

    with closing(open_source(f"{scheme}://127.0.0.1:{port}")) as source:
        until(items := iter(source), lambda _: source._process or send(port, datagrams(before[: 5 * 188])))
        send(port, datagrams(before))
        shown = shown_until(items, 50)
        if outage:
            next_loss(items, "no picture is arriving")
        send(port, datagrams(after))
        shown += shown_until(items, 100)
    numbers = [frame[0] for frame in shown if frame]
    repeats = TSDEMUX_REPEATS if (decoder, jump_s) == ("gstreamer", 5000) else 0
    assert numbers == sorted(numbers)
    assert len(numbers) - len(set(numbers)) <= repeats
    assert len(shown) <= numbers[-1] + 1 + repeats


def test_a_short_loss_is_a_freeze_of_its_own_length(tmp_path):
    lost = ("-vf", "select='not(between(n,60,69))'", "-fps_mode", "passthrough")
    port, datagrams = (
        free_udp_port(),
        pieces(numbered(tmp_path / "a.ts", range(110), (160, 96), *lost).read_bytes(), 1316),
    )
    with closing(open_source(f"udp://127.0.0.1:{port}")) as source:
        start_decoder(source, items := iter(source), port, datagrams[:1])
        send(port, datagrams)
        shown = shown_until(items, 80)
    assert len(shown) == shown[-1][0] + 1
    assert {frame[0] for frame in shown[60:70] if frame} <= set(range(60))


@pytest.fixture(scope="module")
def web_site(tmp_path_factory):
    """An HLS playlist whose second half is larger, and a DASH manifest."""
    folder = tmp_path_factory.mktemp("web")
    lines = ["#EXTM3U", "#EXT-X-VERSION:3", "#EXT-X-TARGETDURATION:1"]
    for number, size in enumerate([(160, 96), (320, 180)]):
        numbered(folder / f"{number}.ts", range(10 * number, 10 * number + 10), size)
        lines += ["#EXT-X-DISCONTINUITY"] * number + ["#EXTINF:0.4,", f"{number}.ts"]
    (folder / "news.m3u8").write_text("\n".join([*lines, "#EXT-X-ENDLIST", ""]))
    numbered(folder / "news.mpd", range(25), (320, 180), "-seg_duration", "0.2")
    return folder


@both_decoders
@pytest.mark.parametrize("name", ["news.m3u8", "news.mpd"])
def test_hls_and_dash(decoder, web_site, name):
    with web_server(web_site) as url, closing(open_source(f"{url}/{name}")) as source:
        shown = [frame for frame in shown_until(iter(source), 12) if frame]
    assert [number for number, _ in shown] == sorted({number for number, _ in shown})
    assert all(width == (160 if number < 10 and name == "news.m3u8" else 320) for number, width in shown)


@both_decoders
def test_rtsp_with_a_change_of_size(decoder, tmp_path):
    parts = [numbered(tmp_path / "a.264", range(60)), numbered(tmp_path / "b.264", range(60, 200), (320, 180))]
    with rtsp_server(b"".join(part.read_bytes() for part in parts), 0.005) as url, closing(open_source(url)) as source:
        shown = [frame for frame in shown_until(iter(source), 62) if frame]
    assert all(width == (160 if number < 60 else 320) for number, width in shown)


def test_a_missing_playlist_is_no_signal_with_the_servers_answer_and_no_token(web_site, caplog):
    with web_server(web_site) as url, closing(open_source(f"{url}/t0ken-42/gone.m3u8?sig=s3cret")) as source:
        assert "404" in next_loss(iter(source), "FFmpeg").reason
    assert "t0ken" not in caplog.text and "s3cret" not in caplog.text


@pytest.mark.parametrize("decoder", ["ffmpeg", "newest ffmpeg"], indirect=True)
def test_a_playlist_file_is_read_unless_it_leads_onto_the_network(decoder, web_site, tmp_path):
    assert list(map(number_of, frames_of(web_site / "news.m3u8"))) == list(range(20))
    (tmp_path / "far.m3u8").write_text("#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nhttp://127.0.0.1:1/0.ts\n")
    with pytest.raises(InputError, match="is a playlist of video on the network"):
        open_source(str(tmp_path / "far.m3u8"))


def test_numbered_images_are_read_from_their_first_number_at_the_rate_given(tmp_path):
    numbered(tmp_path / "a.mkv", range(0, 40, 10))
    ffmpeg("-i", tmp_path / "a.mkv", "-start_number", "98", tmp_path / "f%03d.png")
    frames = frames_of(tmp_path / "f%03d.png", rate="30000/1001")
    assert list(map(number_of, frames)) == pytest.approx([0, 10, 20, 30], abs=1)
    assert frames[0].format.rate == Fraction(30000, 1001)
    for call in (open_source, check_source):
        with pytest.raises(InputError, match=r"no file matches .*g%03d.png"):
            call(str(tmp_path / "g%03d.png"))


def test_a_decoder_that_waits_for_its_stream_ends_with_a_probe_that_is_killed():
    url = f"udp://127.0.0.1:{free_udp_port()}?fifo_size=1000&block=127.0.0.9"
    with subprocess.Popen([sys.executable, "-m", "probe", "run", "--input", url], stderr=subprocess.DEVNULL) as probe:
        try:
            (decoder,) = wait_until(psutil.Process(probe.pid).children)
            wait_until(decoder.net_connections)
        finally:
            probe.kill()

    def has_ended():
        try:
            return decoder.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(has_ended)


def test_a_port_that_is_taken_is_named_as_the_reason(monkeypatch):
    monkeypatch.setattr("probe.video.decoder.source.STREAM_FIRST_GRACE_S", 0)
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        with closing(open_source(f"udp://127.0.0.1:{taken.getsockname()[1]}")) as source:
            next_loss(iter(source), "another program is using the port")


def test_a_decklink_card_with_no_input_is_no_signal_and_not_frozen_bars(tmp_path, monkeypatch):
    """Stands in for FFmpeg's decklink_dec.cpp, which logs these two lines and goes on giving pictures between them."""
    said = "[decklink @ 0x1] [warning] Frame received (#1) - {} - Frames dropped 1"
    play = f"{shutil.which('ffmpeg')} -loglevel level+info -f lavfi -i {{}}=s=64x48:d=0.4 -vf {{}} -f rawvideo -"
    script = ["#!/bin/sh"]
    for message, pattern in (("No input signal detected", "smptebars"), ("Input returned", "color")):
        script += [f"echo '{said.format(message)}' >&2", play.format(pattern, "format=yuv420p,settb=AVTB,showinfo")]
    (tmp_path / "ffmpeg").write_text("\n".join(script) + "\n")
    (tmp_path / "ffmpeg").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    with closing(open_source("decklink:DeckLink Mini Recorder")) as source:
        first = until(items := iter(source), lambda item: isinstance(item, Frame) or "card" in item.reason)
        assert first.reason == "the card has no signal at its input" and first.duration_s > 0
        assert number_of(next_frame(items)) == 0


@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        ("ffmpeg:h264", None),
        ("ffmpeg:auto", None),
        ("gstreamer:avdec_h264", None),
        ("ffmpeg:h264_nosuch", "h264_nosuch"),
        ("gstreamer:nosuchdec", "GStreamer has no element nosuchdec"),
        ("ffmpeg:-y", "must be ffmpeg or gstreamer"),
    ],
)
def test_the_integrator_names_the_decoder(web_site, choice, cause):
    if "gstreamer" in choice and not shutil.which("gst-launch-1.0"):
        pytest.skip("GStreamer is not installed")
    if cause is None:
        assert list(map(number_of, frames_of(web_site / "0.ts", decoder=choice))) == list(range(10))
    else:
        with pytest.raises(InputError, match=cause):
            frames_of(web_site / "0.ts", decoder=choice)
