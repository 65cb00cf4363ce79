"""No report that the broker has acknowledged is lost when the monitor, the broker or the disk goes away."""

import signal
import sqlite3
import subprocess
import sys
import time

import pytest

from host_tools.monitor import Monitor
from host_tools.monitor.store import Store
from tests.support.brokers import Relay, wait_until
from tests.support.pictures import programme, write_y4m
from tests.support.rooms import FakeProbe, ask, monitor_process, publishing, query

SLOW_MS = 400 * 86_400_000
# faketime breaks Python's sleep.
SLOW_PROBE = [
    *(sys.executable, "-c"),
    f"import runpy, time; true = time.time_ns; time.time_ns = lambda: true() - {SLOW_MS} * 10**6;"
    "time.time = lambda: time.time_ns() / 1e9; runpy.run_module('probe', run_name='__main__')",
]


class Sender:
    """One probe, whose reports the broker has acknowledged when `send` returns."""

    def __init__(self, broker):
        self._broker = broker
        self.probe = FakeProbe(lambda *message, retain: self._publish(*message, retain=retain), "box")

    def send(self, count, *, log_in=False):
        with publishing(self._broker) as self._publish:
            if log_in:
                self.probe.log_in().alarm("freeze")
            for _ in range(count):
                self.probe.report()


def stored(database):
    return [seq for (seq,) in query(database, "SELECT seq FROM reports ORDER BY seq")]


def await_all(database, sender):
    wait_until(lambda: query(database, "SELECT max(seq) FROM reports") == [(sender.probe.seq - 1,)])
    assert stored(database) == list(range(sender.probe.seq))


@pytest.mark.parametrize(("ending", "version"), [(signal.SIGKILL, "3.1.1"), (signal.SIGTERM, "5")])
def test_a_monitor_that_ends_in_mid_flow_gets_the_rest_later(mosquitto, tmp_path, ending, version):
    database, sender = tmp_path / "room.db", Sender(mosquitto.url)
    with monitor_process(mosquitto.url, database, "--mqtt-version", version) as process:
        process.send_signal(signal.SIGSTOP)
        sender.send(2000, log_in=True)
        process.send_signal(signal.SIGCONT)
        wait_until(lambda: stored(database))
        process.send_signal(ending)
        process.wait()
    sender.send(100)
    with monitor_process(mosquitto.url, database, "--mqtt-version", version):
        await_all(database, sender)


def test_the_broker_may_restart_while_the_monitor_runs_or_is_away(mosquitto, tmp_path):
    database, sender = tmp_path / "room.db", Sender(mosquitto.url)
    with Monitor(mosquitto.url, database, "127.0.0.1:0"):
        sender.send(1000, log_in=True)
        mosquitto.stop()
        mosquitto.start()
        sender.send(100)
        await_all(database, sender)
    sender.send(100)
    mosquitto.stop()
    mosquitto.start()
    with Monitor(mosquitto.url, database, "127.0.0.1:0"):
        await_all(database, sender)


def test_a_real_probe_with_a_wrong_clock_fills_the_gap_of_an_outage(mosquitto, tmp_path):
    database, clip = tmp_path / "room.db", write_y4m(tmp_path / "clip.y4m", programme(100))
    with Monitor(mosquitto.url, database, "127.0.0.1:0") as monitor, Relay(mosquitto.port, "down") as network:
        monitor.catch_up()
        flags = ["--input", clip, "--realtime", "--interval", "0.2", "--broker", network.url, "--spool", tmp_path / "s"]
        began_ms = 1000 * time.time()
        subprocess.run([*SLOW_PROBE, "run", *flags], check=True)
        network.state = "up"
        subprocess.run([*SLOW_PROBE, "run", *flags, "--interval", "10"], check=True)
        # Run 1 is the later one, which logged in before it sent the spool of the earlier.
        wait_until(lambda: query(database, "SELECT * FROM reports WHERE run = 1"))
        rows = query(database, "SELECT seq, time_ms, ts_ms FROM reports WHERE run != 1 ORDER BY time_ms")
    assert [seq for seq, _, _ in rows] == list(range(len(rows)))
    assert began_ms < rows[0][1] < rows[-1][1] - 2000 < 1000 * time.time()
    assert all(abs(time_ms - ts_ms - SLOW_MS) < 10_000 for _, time_ms, ts_ms in rows)


def test_chains_and_alarms_are_known_again_without_the_broker(mosquitto, tmp_path):
    database, sender = tmp_path / "room.db", Sender(mosquitto.url)
    with Monitor(mosquitto.url, database, "127.0.0.1:0"):
        sender.send(1, log_in=True)
        await_all(database, sender)
    mosquitto.stop()
    with Monitor(mosquitto.url, database, "127.0.0.1:0", must_connect=False) as monitor:
        (probe,) = wait_until(lambda: ask(monitor.url, "probes")["probes"])
        assert (probe["channel"], probe["state"]) == ("news", "unknown")
        assert [alarm["name"] for alarm in ask(monitor.url, "alarms")["alarms"]] == ["freeze"]


@pytest.mark.parametrize("restart", [False, True])
def test_reports_wait_at_the_broker_while_the_disk_is_full(mosquitto, tmp_path, monkeypatch, restart):
    def fail(_store):
        raise sqlite3.OperationalError("database or disk is full")

    database, sender = tmp_path / "room.db", Sender(mosquitto.url)
    with Monitor(mosquitto.url, database, "127.0.0.1:0") as monitor:
        commit = Store.commit
        monkeypatch.setattr(Store, "commit", lambda store: fail(store) if store._reports else commit(store))
        sender.send(100, log_in=True)
        assert "disk is full" in wait_until(lambda: ask(monitor.url, "status").get("problem"))
        assert stored(database) == []
        if not restart:
            monkeypatch.undo()
            await_all(database, sender)
    monkeypatch.undo()
    with Monitor(mosquitto.url, database, "127.0.0.1:0"):
        await_all(database, sender)
