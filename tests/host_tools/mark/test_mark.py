import json
import subprocess

import av
import imageio_ffmpeg
import numpy as np
import pytest

from benchmarks.corpus import prepared
from host_tools.impair import impair
from host_tools.mark import mark
from host_tools.media.reader import open_video
from host_tools.sketch import open_sketcher
from probe.api import measure
from probe.config.settings import MqttSettings
from probe.j147.profile import BUILT_IN, load_profile
from probe.sketch import wire
from probe.sketch.encoder import SketchEncoder
from probe.telemetry.client import Client
from probe.telemetry.topics import sketch_topic
from probe.video.frame import Frame
from tests.support.brokers import Mosquitto, Subscriber, wait_until
from tests.support.commands import VQHOST, error_line, json_lines, vqhost, vqprobe
from tests.support.markers import marked
from tests.support.pictures import programme, write_y4m
from tests.support.videos import CAPTION, broadcast

PICTURES = programme(12, 480, 288)


@pytest.fixture
def clip(tmp_path):
    return write_y4m(tmp_path / "clip.y4m", PICTURES)


def planes(path):
    with open_video(path) as video:
        return [[plane.copy() for plane in picture.planes] for picture in video]


def sound(path):
    with av.open(path) as container:
        return [bytes(packet) for packet in container.demux(audio=0)]


def write_coded(path, pixel_format):
    """H.264 with predicted pictures, colour and a tone."""
    with av.open(path, "w") as container:
        video = container.add_stream("libx264", 25, width=480, height=288, pix_fmt=pixel_format)
        audio = container.add_stream("mp2", 48000, layout="mono")
        for luma in PICTURES:
            frame = av.VideoFrame.from_ndarray(np.dstack([luma, luma[::-1], 255 - luma]), "rgb24")
            container.mux(video.encode(frame.reformat(format=pixel_format)))
        tone = (np.sin(np.arange(23040) / 9) * 9000).astype(np.int16)[None]
        frame = av.AudioFrame.from_ndarray(tone, "s16", "mono")
        frame.sample_rate, frame.pts = 48000, 0
        container.mux([*video.encode(), *audio.encode(frame), *audio.encode()])
    return path


@pytest.mark.parametrize("pixel_format", ["yuv420p", "yuv422p10le"])
def test_a_container_keeps_its_depth_chroma_and_audio(tmp_path, pixel_format):
    source, output = write_coded(tmp_path / "in.mkv", pixel_format), tmp_path / "out.mkv"
    assert mark(source, output, "j147-60") == len(PICTURES)
    step = 4 if "10" in pixel_format else 1
    for before, after in zip(planes(source), planes(output), strict=True):
        # Markers written into the decoder's own pictures would pile up in those predicted from them.
        assert np.unique(np.abs(after[0].astype(int) - before[0])).tolist() == [0, step]
        assert np.array_equal(before[1:], after[1:])
    assert sound(output) == sound(source)
    decoded = tmp_path / "out.y4m"
    subprocess.run([imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error", "-i", output, "-strict", "-1", decoded], check=True)
    (seen,) = measure(decoded, profile="j147-60")
    assert (seen.marker_lock, seen.fdr) == (True, 0)


def test_a_live_pipe_passes_each_picture_on_before_the_next_comes(clip):
    header, _, body = clip.read_bytes().partition(b"\n")
    size = len(body) // len(PICTURES)
    command = [*VQHOST, "mark", "-", "-", "--profile", "distribution"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(header + b"\n")
        for number, expected in enumerate(marked(PICTURES[:3], BUILT_IN["distribution"])):
            process.stdin.write(body[number * size :][:size])
            process.stdin.flush()
            if number == 0:
                assert process.stdout.readline().startswith(b"YUV4MPEG2 W480 H288 F25:1")
            assert process.stdout.read(size).startswith(b"FRAME\n" + expected.tobytes())
    assert process.returncode == 0


@pytest.mark.parametrize("refuses_login", [False, True], ids=["stopped", "wrong password"])
def test_a_live_pipe_goes_on_without_its_broker_and_sketches_once_that_is_there(clip, tmp_path, refuses_login):
    header, _, body = clip.read_bytes().partition(b"\n")
    mosquitto = Mosquitto(tmp_path / "mosquitto", f"allow_anonymous {str(not refuses_login).lower()}")
    command = [*VQHOST, "mark", "-", "-", "--profile", "distribution", "--broker", mosquitto.url, "--channel", "news"]
    with mosquitto, Subscriber(mosquitto.open_port) as heard, (tmp_path / "out.y4m").open("wb") as output:
        if not refuses_login:
            mosquitto.stop()
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=output, stderr=subprocess.PIPE) as process:
            process.stdin.write(header + b"\n" + body)
            process.stdin.flush()
            wait_until(lambda: (tmp_path / "out.y4m").stat().st_size > len(body))
            assert (b"refused the login" if refuses_login else b"refuses connections") in process.stderr.readline()
            if refuses_login:
                mosquitto.stop()
            mosquitto.listener = ("allow_anonymous true",)
            mosquitto.start()
            process.communicate(timeout=60)
        wait_until(lambda: heard.payloads("sketch/v1/news"))
    assert process.returncode == 0


def test_a_live_pipe_goes_on_when_no_sketch_can_be_made_of_it(clip, tmp_path):
    fast = clip.read_bytes().replace(b"F25:1", b"F240:1", 1)
    done = vqhost("mark", "-", "-", "--profile", "j147-60", "--sketch", tmp_path / "s", "--sketch-rate", 10, stdin=fast)
    assert done.stdout.count(b"FRAME\n") == len(PICTURES)
    assert done.stderr.count(b"the video goes on") == 1


def test_a_live_sketch_starts_a_new_stream_after_a_fault_of_its_own(clip, tmp_path, monkeypatch, caplog):
    with open_video(clip) as video, open_sketcher(out=tmp_path / "sketch", live=True) as sketcher:
        frame = Frame(PICTURES[0], video.format)
        with monkeypatch.context() as patch:
            patch.setattr(SketchEncoder, "add", lambda *_: 1 / 0)
            sketcher.add(frame)
        for _ in range(25 + 12):
            sketcher.add(frame)
    assert wire.read_header((tmp_path / "sketch").read_bytes()).first == 0
    assert "division by zero" in caplog.text


def test_a_full_disk_under_the_sketch_is_an_error_only_after_all_the_video(clip):
    done = vqhost("mark", clip, "-", "--profile", "j147-60", "--sketch", "/dev/full", status=2)
    assert done.stdout.count(b"FRAME\n") == len(PICTURES)
    assert b"No space left" in done.stderr


@pytest.mark.parametrize(
    ("suffix", "kept", "left_out"),
    [
        (".ts", ["aac", "dvb_subtitle"], ["teletext"]),
        (".mkv", ["aac", "dvb_subtitle"], ["teletext", "captions"]),
        (".mov", ["aac"], ["dvb_subtitle subtitle, 'eng'", "teletext"]),
        (".y4m", [], ["aac audio", "dvb_subtitle", "teletext", "captions"]),
    ],
)
def test_what_goes_with_a_broadcast_picture_is_carried_over_or_named(tmp_path, caplog, suffix, kept, left_out):
    def subtitles(path):
        with av.open(path) as container:
            origin_s = container.streams.video[0].start_time * container.streams.video[0].time_base
            packets = [packet for packet in container.demux(subtitles=0) if packet.size]
            return [(bytes(packet), round(float(packet.pts * packet.time_base - origin_s), 2)) for packet in packets]

    mark(source := broadcast(tmp_path / "in.ts"), output := tmp_path / f"out{suffix}", "distribution")
    assert all(words in line for words, line in zip(left_out, caplog.messages, strict=True))
    with av.open(output) as container:
        assert [track.codec_context.codec.canonical_name for track in container.streams][1:] == kept
        captions = [CAPTION in bytes(frame.side_data.get("A53_CC", b"")) for frame in container.decode(video=0)]
    assert captions == ["captions" not in left_out] * 25
    if "dvb_subtitle" in kept:
        assert subtitles(output) == subtitles(source) != []
    if kept:
        with av.open(output) as container:
            assert sum(frame.samples for frame in container.decode(audio=0)) >= 44_100


def test_one_command_marks_and_sketches_the_marked_picture(clip, tmp_path, broker):
    output, sketch, messages = tmp_path / "out.y4m", tmp_path / "out.sketch", []
    with Client(MqttSettings(broker=broker)) as client:
        client.subscribe(sketch_topic("news"), lambda received: messages.append(received.payload))
        live = ("--broker", broker, "--channel", "news")
        vqhost("mark", clip, output, "--profile", "j147-100", "--sketch", sketch, "--sketch-rate", 256, *live)
        wait_until(lambda: b"".join(messages) == sketch.read_bytes())
    (seen,) = measure(output, profile="j147-100", sketch=sketch)
    assert (seen.marker_lock, seen.sketch_lock) == (True, True)
    assert seen.psnr_db > 52  # Against the unmarked picture it would be 49.


def test_markers_outlive_h264_and_a_shift_and_give_calibrated_reports(clip, tmp_path):
    mark(clip, sent := tmp_path / "sent.y4m", "distribution")
    impair(sent, seen := tmp_path / "seen.y4m", "h264:crf=20 shift:x=6:y=-4")
    options = ("--profile", "distribution", "--calibration", "h264", "--regions")
    (report,) = json_lines(vqprobe("run", "--input", seen, *options))
    assert (report["marker_shift_x"], report["marker_shift_y"]) == pytest.approx((6, -4), abs=1)
    assert (report["psnr_source"], report["mos_source"], report["outside_calibration"]) == ("marker", "marker", True)
    assert 0 < report["fdr"] < max(report[f"fdr_region_{n}"] for n in range(9)) < 0.5


def test_a_profile_with_a_new_key_reads_only_its_own_markers(clip, tmp_path):
    path = tmp_path / "news.json"
    vqhost("profile", path)
    profile = load_profile(path)
    assert (profile.name, profile.design) == ("news", BUILT_IN["distribution"].design)
    assert "--force" in error_line(vqhost("profile", path, status=2))
    assert json.loads(vqhost("profile", "-").stdout)["key"] != load_profile(path).key == profile.key
    mark(clip, tmp_path / "out.y4m", path)
    assert json_lines(vqprobe("run", "--input", tmp_path / "out.y4m", "--profile", path))[0]["marker_lock"]
    assert not next(measure(tmp_path / "out.y4m", profile="distribution")).marker_lock


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["clip.y4m", "clip.y4m"], "would overwrite the input"),
        (["cut.y4m", "out.y4m", "--sketch", "out.sketch"], "cut.y4m"),
        (["clip.y4m", "-", "--sketch", "-"], "same place"),
        (["clip.y4m", "out.y4m", "--sketch-rate", "56"], "where the sketch goes"),
        (["clip.y4m", "out.mkv", "--codec-option", "crf"], "KEY=VALUE"),
    ],
)
def test_a_refusal_leaves_the_folder_as_it_was(clip, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cut.y4m").write_bytes(clip.read_bytes()[:-100])
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert message in error_line(vqhost("mark", *arguments, "--profile", "j147-60", status=2))
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(("name", "table_db"), [("j147-60", 51.45), ("j147-100", 49.15)])
@pytest.mark.parametrize("clip_name", ["juggle", "cups"])
def test_real_pictures_have_the_psnr_of_table_iii_3(corpus, tmp_path, name, table_db, clip_name):
    source = prepared(clip_name, size=None, seconds=0.2)
    mark(source, tmp_path / "out.y4m", name)
    before, after = (
        np.array([each[0] for each in planes(path)], np.float32) for path in (source, tmp_path / "out.y4m")
    )
    assert 10 * np.log10(255**2 / np.mean((after - before) ** 2)) > table_db
    assert next(measure(tmp_path / "out.y4m", profile=name)).fdr == 0
