"""`vqprobe run` and `vqprobe info`, as a user runs them."""

import json
import os
import signal
import socket
import subprocess
import sys

import pytest

from probe.api import InputError, measure
from tests.support.brokers import Subscriber, free_port
from tests.support.commands import VQPROBE, error_line, json_lines, vqprobe
from tests.support.pictures import noisy, programme, write_y4m

pytestmark = pytest.mark.host

WIDTH, HEIGHT = 640, 360
FRAME_BYTES = WIDTH * HEIGHT * 3 // 2


@pytest.fixture(scope="module")
def pictures():
    return programme(30, WIDTH, HEIGHT)


@pytest.fixture(scope="module")
def original(pictures, tmp_path_factory):
    return write_y4m(tmp_path_factory.mktemp("run") / "original.y4m", pictures)


@pytest.fixture(scope="module")
def received(pictures, original):
    return write_y4m(original.with_name("received.y4m"), [noisy(p, 2.0, seed) for seed, p in enumerate(pictures)])


@pytest.fixture(scope="module")
def reports(received, original):
    return json_lines(vqprobe("run", "--input", received, "--reference", original))


def test_a_file_gives_a_report_an_interval_and_the_rest(reports):
    assert [(report["schema"], report["seq"], report["frames"]) for report in reports] == [(1, 0, 25), (1, 1, 5)]
    assert reports[0]["boot"] == reports[1]["boot"]
    assert all(1 < report["mos"] < 4.8 and report["mos_source"] == "reference" for report in reports)


def test_what_was_not_measured_is_left_out(received):
    keys = set(json_lines(vqprobe("run", "--input", received))[0])
    assert {"frozen_s", "black_s", "blockiness", "blur"} <= keys
    assert not keys & {"mos", "mos_source", "psnr_db", "fdr", "marker_lock", "sketch_lock"}


def test_a_pipe_and_raw_video_give_what_the_file_gives(received, original, reports, tmp_path):
    data = received.read_bytes()
    raw = tmp_path / "received.yuv"
    raw.write_bytes(data[data.index(b"\n") + 1 :].replace(b"FRAME\n", b""))
    piped = vqprobe("run", "--input", "-", "--reference", original, stdin=data)
    piped_original = vqprobe("run", "--input", received, "--reference", "-", stdin=original.read_bytes())
    plain = vqprobe("run", "--input", raw, "--size", f"{WIDTH}x{HEIGHT}", "--reference", original)
    for done in (piped, piped_original, plain):
        assert [report["mos"] for report in json_lines(done)] == [report["mos"] for report in reports]


def test_python_gives_what_the_command_gives(received, original, reports):
    assert [round(item.mos, 5) for item in measure(received, reference=original)] == [r["mos"] for r in reports]
    with pytest.raises(InputError, match="interval_s"):
        next(measure(received, interval_s=0))


def test_frames_before_a_truncation_are_reported(received, tmp_path):
    cut = tmp_path / "cut.y4m"
    cut.write_bytes(received.read_bytes()[: -FRAME_BYTES // 2])
    done = vqprobe("run", "--input", cut, status=2)
    assert [report["frames"] for report in json_lines(done)] == [25, 4]
    assert "truncated" in error_line(done)


@pytest.mark.parametrize("role", ["--input", "--reference"])
@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [("a.y4m", b"", "empty"), ("a.y4m", b"Dear reader,\n" * 99, "not"), ("a.yuv", bytes(999), "--size")],
    ids=["empty", "text", "raw"],
)
def test_bad_input_gets_one_line(original, tmp_path, role, name, content, cause):
    (tmp_path / name).write_bytes(content)
    arguments = {"--input": original, role: tmp_path / name}
    done = vqprobe("run", *(part for pair in arguments.items() for part in pair), status=2)
    assert name in error_line(done)
    assert cause in error_line(done)
    assert not done.stdout


def test_several_inputs_share_one_sequence_and_outlive_a_bad_one(received, original, tmp_path):
    cut = tmp_path / "cut.y4m"
    cut.write_bytes(received.read_bytes()[: 3 * FRAME_BYTES])
    found = json_lines(vqprobe("run", "--input", cut, "--input", received, "--input", original, status=2))
    assert [report["seq"] for report in found] == list(range(5))
    frames = {name: sum(r["frames"] for r in found if r["input"] == name) for name in ("input1", "input2", "input3")}
    assert frames == {"input1": 2, "input2": 30, "input3": 30}


def test_a_subscriber_gets_status_info_reports_alarms_and_health(broker, pictures, original, tmp_path):
    frozen = write_y4m(tmp_path / "frozen.y4m", pictures[:25] + [pictures[24]] * 75)
    with Subscriber(broker) as heard:
        flags = ("--broker", broker, "--site", "lab", "--device", "box", "--channel", "news")
        assert not vqprobe("run", "--input", frozen, "--reference", original, *flags).stdout
        heard.wait_offline()
    assert heard.payloads("vqprobe/v1/lab/box/status") == [b"online", b"offline"]
    assert heard.json("/info")[0]["inputs"][0]["evidence"] == ["reference", "sketch"]
    metrics = heard.json("vqprobe/v1/lab/box/main/metrics")
    assert [report["seq"] for report in metrics] == [0, 1, 2, 3]
    assert "freeze" in metrics[-1]["alarms"].split(",")
    assert heard.json("/main/alarm/freeze")[-1]["state"] == "raised"
    assert heard.json("/health")[-1]["frames_skipped"] == 0


def test_reports_that_never_reach_the_broker_are_an_error(received):
    done = vqprobe("run", "--input", received, "--broker", f"mqtt://127.0.0.1:{free_port()}", status=2)
    assert b"not every report reached the broker" in done.stderr


def test_the_watchdog_is_fed_only_while_measuring_goes_on(received, tmp_path):
    """Standard output is never read, so the input's thread comes to a halt once the pipe is full."""
    command = [*VQPROBE, "run", "--input", received, "--loop", "--interval", "0.04"]
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(f"\0vqprobe-test-{os.getpid()}")
        environment = os.environ | {"NOTIFY_SOCKET": f"@vqprobe-test-{os.getpid()}"}
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) as process:
            try:
                manager.settimeout(60)
                assert [manager.recv(99), manager.recv(99)] == [b"READY=1", b"WATCHDOG=1"]
                manager.settimeout(2)
                with pytest.raises(TimeoutError):
                    for _ in range(200):
                        manager.recv(99)
                process.stdout.read(60_000)
                manager.settimeout(60)
                assert manager.recv(99) == b"WATCHDOG=1"
            finally:
                process.kill()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_ends_it_cleanly(received, number):
    command = [*VQPROBE, "run", "--input", received, "--loop", "--realtime", "--interval", "0.2"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        first = process.stdout.readline()
        process.send_signal(number)
        rest, errors = process.communicate(timeout=60)
    assert (process.returncode, errors) == (0, b"")
    assert json.loads(first)["seq"] == 0
    assert not rest or rest.endswith(b"}\n")


def test_it_imports_nothing_of_the_hosts(received, original):
    flags = ["run", "--input", str(received), "--reference", str(original), "--profile", "j147-60"]
    script = f"import sys, probe.cli; assert probe.cli.main({flags}) == 0; print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    loaded = {name.partition(".")[0] for name in done.stderr.split()}
    assert "cy_kernels" in loaded
    assert not loaded & {"host_tools", "av", "scipy", "matplotlib", "tqdm"}


def test_info_names_the_path_and_obeys_the_environment(monkeypatch):
    monkeypatch.delenv("VQPROBE_SIMD", raising=False)
    (facts,) = json_lines(vqprobe("info", "--json"))
    assert facts["simd"] == facts["simd_available"][-1]
    monkeypatch.setenv("VQPROBE_SIMD", "scalar")
    assert json_lines(vqprobe("info", "--json"))[0]["simd"] == "scalar"
    monkeypatch.setenv("VQPROBE_SIMD", "mmx")
    assert "VQPROBE_SIMD is 'mmx'" in error_line(vqprobe("info", status=2))
