"""`vqhost monitor`: its flags, its output and who may see its page."""

import base64
import socket

import pytest

from host_tools.cli import main
from host_tools.monitor import Monitor
from tests.support.brokers import free_port, wait_until
from tests.support.rooms import FakeProbe, ask, fetch, monitor_process, publishing, reporting, sketch

TOKEN = "correct-horse:battery"


def test_it_prints_verdicts_for_its_sites_by_its_thresholds_and_ends_cleanly(broker, tmp_path):
    flags = ("--site", "lab", "--site", "madrid", "--good-mos", "4.5", "--mos-step", "0.3")
    with monitor_process(broker, tmp_path / "room.db", *flags) as process, publishing(broker) as publish:
        probes = [
            FakeProbe(publish, "other", site="paris", sees=sketch(1.0)),
            FakeProbe(publish, "head"),
            FakeProbe(publish, "box", "head", sees=sketch(4.2)),
        ]
        with reporting([probe.log_in() for probe in probes]):
            assert process.stdout.readline().startswith("Fault in the link from lab/head to lab/box: MOS falls")
            assert ask(process.url, "probes")["total"] == 2
        process.terminate()
        assert (process.communicate(), process.returncode) == (("", ""), 0)


def test_it_waits_for_a_broker_that_is_away_and_says_so(tmp_path):
    with Monitor(f"mqtt://127.0.0.1:{free_port()}", tmp_path / "room.db", "127.0.0.1:0", must_connect=False) as monitor:
        assert "refuse" in wait_until(lambda: ask(monitor.url, "status").get("problem"))
        assert "\nvqprobe_monitor_connected 0.0" in fetch(monitor.url, "/metrics").text


def test_with_a_token_every_route_asks_for_it(broker, tmp_path):
    def basic(text):
        return {"Authorization": f"Basic {base64.b64encode(text.encode()).decode()}"}

    # As Notepad saves it.
    (tmp_path / "token").write_text(f"{TOKEN}\r\n", encoding="utf-16")
    with monitor_process(broker, tmp_path / "room.db", "--token-file", tmp_path / "token", connected=False) as process:
        for path in ("/", "/static/room.js", "/metrics", "/api/v1/status", "/api/v1/probes.csv"):
            for headers in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": "Basic \xe9"}, basic(TOKEN)):
                assert fetch(process.url, path, headers).status == 401
            for headers in ({"Authorization": f"Bearer {TOKEN}"}, basic(f"anyone:{TOKEN}")):
                assert fetch(process.url, path, headers).status == 200


def test_without_a_token_it_answers_only_as_localhost(broker, tmp_path):
    with Monitor(broker, tmp_path / "room.db", "127.0.0.1:0") as monitor:
        hosts = ("localhost:8147", "[::1]:80", "room.example", "[")
        assert [fetch(monitor.url, "/", {"Host": host}).status for host in hosts] == [200, 200, 403, 403]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--listen", "0.0.0.0:0"], "needs a token"),
        (["--listen", "[::]:0"], "needs a token"),
        (["--listen", "8147"], "HOST:PORT"),
        (["--listen", "127.0.0.1:99999"], "HOST:PORT"),
        (["--listen", "127.0.0.1:{taken}"], "cannot listen on"),
        (["--token-file", "short"], "16 or more"),
        (["--token-file", "missing"], "cannot read missing"),
        (["--db", "missing/room.db"], "cannot use missing/room.db"),
        (["--db", "."], "not a file"),
        (["--retention-days", "0"], "retention"),
        (["--retention-days", "nan"], "retention"),
        (["--good-mos", "2"], "poor one not above"),
        (["--fdr-step", "inf"], "steps of MOS and FDR"),
        (["--site", "a/#"], "site"),
        (["--broker", "http://127.0.0.1"], "mqtt://"),
    ],
)
def test_a_bad_flag_is_refused_in_one_line_and_leaves_no_file(tmp_path, monkeypatch, capsys, flags, words):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    (tmp_path / "short").write_text("secret\n")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        usual = ["--broker", f"mqtt://127.0.0.1:{free_port()}", "--listen", "127.0.0.1:0"]
        assert main(["monitor", *usual, *(flag.format(taken=taken.getsockname()[1]) for flag in flags)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert [path.name for path in tmp_path.iterdir()] == ["short"]
