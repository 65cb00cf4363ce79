"""The real command against Mosquitto: kills, signals and a clock that jumps."""

import json
import os
import random
import re
import subprocess
import time
from collections import defaultdict
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.support.brokers import Mosquitto, Relay, Subscriber, wait_until
from tests.support.commands import VQPROBE, vqprobe
from tests.support.pictures import panning, write_y4m
from tests.support.terminals import Terminal

pytestmark = pytest.mark.host

FAKETIME = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return write_y4m(tmp_path_factory.mktemp("clip") / "clip.y4m", panning(10, 320, 180))


@contextmanager
def live_probe(clip, url, spool, *flags, **environment):
    """A probe that makes a report for each frame, until it is killed."""
    arguments = [
        "run",
        "--input",
        clip,
        "--loop",
        "--realtime",
        "--interval",
        "0.04",
        "--broker",
        url,
        "--spool",
        spool,
    ]
    with subprocess.Popen([*VQPROBE, *arguments, *flags], env=os.environ | environment) as process:
        try:
            yield process
        finally:
            process.kill()


def spooled(folder):
    """The complete reports on disk, read as the docs specify them."""
    lines = []
    for path in folder.glob("*.spool"):
        # A file is deleted once it has been delivered.
        with suppress(FileNotFoundError):
            lines += path.read_bytes().split(b"\n")[1:-1]
    return {line.split(b"\t")[2] for line in lines}


def assert_in_order_without_gaps(payloads):
    """Identical duplicates aside, each run's reports count up from 0."""
    runs = defaultdict(list)
    for report in map(json.loads, dict.fromkeys(payloads)):
        runs[report["boot"]].append(report["seq"])
    assert all(numbers == list(range(len(numbers))) for numbers in runs.values())


def test_twenty_kills_at_random_moments_lose_no_spooled_report(mosquitto, clip, tmp_path):
    chance, spool, ever_spooled = random.Random(7), tmp_path / "spool", set()
    with Subscriber(mosquitto.url) as heard:
        for kill in range(20):
            logins = len(heard.payloads("/info"))
            # Two runs fill the spool, and the third is killed while or just after it replays.
            with Relay(mosquitto.port, "up" if kill % 3 == 2 else "down") as relay, live_probe(clip, relay.url, spool):
                if relay.state == "up":
                    wait_until(lambda logins=logins: len(heard.payloads("/info")) > logins)
                    time.sleep(chance.uniform(0, 0.003))
                else:
                    wait_until(lambda: spooled(spool) - ever_spooled)
                    time.sleep(chance.uniform(0, 0.2))
            ever_spooled.update(spooled(spool))
        vqprobe("run", "--input", clip, "--broker", mosquitto.url, "--spool", spool, "--device", "last")
        wait_until(lambda: b"offline" in heard.payloads("/last/status"))
    assert len(ever_spooled) >= 14
    assert ever_spooled <= set(heard.payloads("/metrics"))
    assert_in_order_without_gaps(heard.payloads("/metrics"))
    assert list(spool.iterdir()) == []


def test_a_wrong_password_a_stall_and_a_restart_lose_no_report(tmp_path, clip):
    broker = Mosquitto(tmp_path / "broker", f"password_file {tmp_path / 'users'}")
    password, spool = tmp_path / "password", tmp_path / "spool"
    password.write_text("wrong")
    subprocess.run(["mosquitto_passwd", "-c", "-b", tmp_path / "users", "box", "right"], check=True)
    (tmp_path / "vqprobe.toml").write_text(f'[[input]]\nsource = "{clip}"\n[mqtt]\nkeepalive_s = 2\n')
    flags = ["--config", tmp_path / "vqprobe.toml", "--username", "box", "--password-file", password]

    def outage_ends_with(remedy):
        """Wait until reports go to the spool, and then until those have arrived."""
        known = set(heard.payloads("/metrics"))
        waiting = wait_until(lambda: spooled(spool) - known)
        remedy()
        wait_until(lambda: waiting <= set(heard.payloads("/metrics")))

    with (
        broker,
        Subscriber(broker.open_port) as heard,
        Relay(broker.port) as relay,
        live_probe(clip, relay.url, spool, *flags),
    ):
        outage_ends_with(lambda: password.write_text("right"))
        relay.state = "stalled"
        outage_ends_with(lambda: setattr(relay, "state", "up"))
        relay.state = "down"
        broker.stop()
        broker.start()
        outage_ends_with(lambda: setattr(relay, "state", "up"))
    assert_in_order_without_gaps(heard.payloads("/metrics"))
    assert len({report["boot"] for report in heard.json("/metrics")}) == 1


@pytest.mark.parametrize("ending", ["kill", "terminate"])
def test_a_probe_that_is_ended_goes_offline(mosquitto, clip, tmp_path, ending):
    with Subscriber(mosquitto.url) as heard, live_probe(clip, mosquitto.url, tmp_path / "spool") as process:
        wait_until(lambda: heard.payloads("/metrics"))
        getattr(process, ending)()
        heard.wait_offline()
        assert process.wait() == (0 if ending == "terminate" else -9)
    assert heard.payloads("/status") == [b"online", b"offline"]


@pytest.mark.skipif(FAKETIME is None, reason="libfaketime is not installed")
def test_jumps_of_the_clock_during_an_outage_lose_nothing(mosquitto, clip, tmp_path):
    offset, spool = tmp_path / "offset", tmp_path / "spool"
    faked = {"FAKETIME_TIMESTAMP_FILE": str(offset), "FAKETIME_NO_CACHE": "1", "FAKETIME_DONT_FAKE_MONOTONIC": "1"}
    # libfaketime 0.9.10 makes the call behind time.sleep fail with EINVAL.
    (tmp_path / "sitecustomize.py").write_text(
        "import select, time\ntime.sleep = lambda s: select.select([], [], [], s)"
    )

    def move_clock(days):
        (tmp_path / "next").write_text(f"{days:+d}d")
        (tmp_path / "next").replace(offset)

    def days_off(payloads):
        return {round((json.loads(payload)["ts_ms"] / 1000 - time.time()) / 86400) for payload in payloads}

    move_clock(0)
    with (
        Subscriber(mosquitto.url) as heard,
        Relay(mosquitto.port, "down") as relay,
        live_probe(clip, relay.url, spool, LD_PRELOAD=str(FAKETIME), PYTHONPATH=str(tmp_path), **faked) as process,
    ):
        for days in (0, 4000, -4000):
            move_clock(days)
            wait_until(lambda days=days: days in days_off(spooled(spool)))
        waiting = spooled(spool)
        relay.state = "up"
        wait_until(lambda: waiting <= set(heard.payloads("/metrics")))
        assert process.poll() is None
    assert_in_order_without_gaps(heard.payloads("/metrics"))
    uptimes = [json.loads(payload)["uptime_ms"] for payload in dict.fromkeys(heard.payloads("/metrics"))]
    assert uptimes == sorted(uptimes)
    assert heard.json("/info")[0]["uptime_ms"] >= max(json.loads(payload)["uptime_ms"] for payload in waiting)


def test_a_technician_finds_an_outage_changes_settings_and_restarts(mosquitto, clip, tmp_path):
    terminal, config = Terminal(tmp_path / "tty"), tmp_path / "vqprobe.toml"
    config.write_text(f'[[input]]\nsource = "{clip}"\nreference = "{clip}"\n[alarms]\nlow_mos_hold_s = 9\n')
    vqprobe("pin", "--config", config, stdin=b"271828\n")
    terminal.plug_in()
    with (
        Relay(mosquitto.port, "down") as relay,
        live_probe(clip, relay.url, tmp_path / "spool", "--config", config, "--serial", terminal.path) as process,
    ):
        terminal.answer()
        wait_until(lambda: "hung up" in terminal.ask("net"))
        relay.state = "up"
        wait_until(lambda: re.search(r"Reports [1-9]\d* delivered", terminal.ask("net")))
        assert "No check failed" in terminal.ask("selftest")
        for line in ("login 271828", "set low_mos_hold_s 1", "set device renamed", "save"):
            assert "Error" not in terminal.ask(line)
        saved = config.read_text()
        config.write_text(saved.replace(f'reference = "{clip}"', 'reference = "missing.y4m"'))
        assert "missing.y4m is not there" in terminal.ask("restart")
        config.write_text(saved)
        terminal.type("restart\r")
        terminal.read_until(lambda text: "vqprobe on default/renamed" in text)
        assert process.poll() is None
    terminal.unplug()
    assert "low_mos_hold_s = 1.0\n" in config.read_text()
    assert "spool" not in config.read_text()
