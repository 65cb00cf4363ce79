"""`vqhost sketch` and `vqprobe run`, as a user runs them."""

import json
import subprocess

import pytest

from host_tools.impair import impair
from host_tools.score import score_pair
from probe.sketch import wire
from tests.support.brokers import Subscriber, free_port, wait_until
from tests.support.commands import VQPROBE, error_line, json_lines, vqhost, vqprobe
from tests.support.videos import footage

pytestmark = pytest.mark.host


@pytest.fixture(scope="module")
def sent(tmp_path_factory):
    """3 s of street scenes."""
    path = tmp_path_factory.mktemp("sketch") / "sent.y4m"
    impair(footage("bikes.mp4"), path, "drop:20:from=3")
    return path


@pytest.fixture(scope="module")
def seen(sent):
    impair(sent, sent.with_name("seen.y4m"), "h264:crf=25")
    return sent.with_name("seen.y4m")


@pytest.mark.parametrize(("kbps", "tolerance"), [(10, 0.5), (256, 0.15)])
def test_a_sketch_file_stands_in_for_the_original(sent, seen, tmp_path, kbps, tolerance):
    done = vqhost("sketch", sent, "--rate", kbps, "--out", tmp_path / "sent.sketch")
    assert (done.stdout, b"sketched 75 frames" in done.stderr) == (b"", True)
    assert 0.9 * kbps < (tmp_path / "sent.sketch").stat().st_size * 8 / 3000 <= kbps
    (report,) = json_lines(vqprobe("run", "--input", seen, "--sketch", tmp_path / "sent.sketch", "--interval", 3))
    truth = score_pair(sent, seen)
    assert (report["mos_source"], report["sketch_lock"], report["sketch_coverage"]) == ("sketch", True, 1.0)
    assert report["mos"] == pytest.approx(truth.mos, abs=tolerance)
    assert report["psnr_db"] == pytest.approx(truth.psnr_db, abs=3 * tolerance)


def test_from_a_pipe_to_a_pipe(sent):
    sketch = vqhost("sketch", "-", "--out", "-", stdin=sent.read_bytes()).stdout
    assert wire.check(sketch[: wire.read_header(sketch).message_bytes]).info.width == 640
    assert 50 < len(sketch) * 8 / 3000 <= 56


def test_live_through_a_broker(sent, seen, broker, tmp_path):
    flags = ("--broker", broker, "--channel", "news")
    command = [*VQPROBE, "run", "--input", "-", *flags, "--site", "lab", "--device", "box"]
    with Subscriber(broker) as heard, subprocess.Popen(command, stdin=subprocess.PIPE) as probe:
        try:
            header, _, pictures = seen.read_bytes().partition(b"\n")
            probe.stdin.write(header + b"\n")
            probe.stdin.flush()
            wait_until(lambda: heard.payloads("/status"))
            vqhost("sketch", sent, *flags, "--out", tmp_path / "copy.sketch")
            wait_until(lambda: b"".join(heard.payloads("sketch/v1/news")) == (tmp_path / "copy.sketch").read_bytes())
            probe.communicate(pictures, timeout=120)
        finally:
            probe.kill()
        heard.wait_offline()
    report = [report for report in map(json.loads, heard.payloads("/metrics")) if report["frames"]][-1]
    assert report["mos_source"] == "sketch"
    assert report["mos"] == pytest.approx(score_pair(sent, seen).mos, abs=0.3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["sent.y4m"], "where the sketch goes"),
        (["sent.y4m", "--channel", "news"], "both --broker and --channel"),
        (["sent.y4m", "--rate", "5", "--out", "out"], "from 10 to 256 kb/s"),
        (["sent.y4m", "--out", "sent.y4m"], "sent.y4m"),
        (["absent.y4m", "--out", "out"], "absent.y4m"),
        (["cut.y4m", "--out", "out"], "cut.y4m"),
        (["sent.y4m", "--out", "out", "--channel", "news", "--broker", "mqtt://127.0.0.1:{port}"], "127.0.0.1"),
    ],
)
def test_a_refusal_is_one_line_and_leaves_nothing(sent, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sent.y4m").symlink_to(sent)
    (tmp_path / "cut.y4m").write_bytes(sent.read_bytes()[:4_000_000])
    done = vqhost("sketch", *(argument.format(port=free_port()) for argument in arguments), status=2)
    assert cause in error_line(done)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["cut.y4m", "sent.y4m"]
    assert sent.stat().st_size > 19_000_000
