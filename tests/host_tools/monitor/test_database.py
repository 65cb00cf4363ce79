"""The stored history: its version, its retention and how it is read."""

import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from host_tools.monitor import Monitor, retention
from host_tools.monitor.history import read_reports
from host_tools.monitor.retention import Expiry, Retention
from probe.errors import InputError
from tests.support.brokers import wait_until
from tests.support.rooms import START_MS, Room, links, marker, query, sketch

SAMPLE = Path(__file__).parents[2] / "samples" / "monitor-v1.db"


def test_version_1_is_read_and_written_on(tmp_path):
    path = shutil.copy(SAMPLE, tmp_path / "old.db")
    with closing(Room(path, START_MS + 5000)) as room:
        assert [(r["time_ms"] - START_MS, r["mos"]) for r in room.history("box")] == [(n * 1000, 2.5) for n in range(5)]
        assert [(v.last_good, v.first_bad, v.cause) for v in room.log()] == [
            ("lab/head/main", ("lab/box/main",), "mos")
        ]
        assert len(room.store.retained()) == 3
        room.run(6, room.probe("box"))
        assert (room.fleet.counts["duplicate"], len(room.history("box"))) == (5, 6)


KILLED_AGAIN_AND_AGAIN = """
import itertools, os, pathlib, signal, sqlite3, sys
from tests.support.rooms import START_MS, Room

def doomed(*arguments, connect=sqlite3.connect, **options):
    database, count = connect(*arguments, **options), itertools.count()
    database.set_trace_callback(lambda sql: next(count) == last and (print(sql.split()[0], flush=True), die()))
    return database

def die():
    os.kill(os.getpid(), signal.SIGKILL)

sqlite3.connect = doomed
for last in itertools.count(0, 3):
    if not os.fork():
        room = Room(pathlib.Path(sys.argv[1]), START_MS + 5000)
        room.fleet.restore(room.now_ms)
        room.tick()
        os._exit(0)
    if not os.wait()[1]:
        break
"""


def test_a_migration_that_is_killed_at_any_point_loses_nothing(tmp_path):
    released, path = (shutil.copy(SAMPLE, tmp_path / name) for name in ("released.db", "killed.db"))
    killed_in = subprocess.check_output([sys.executable, "-c", KILLED_AGAIN_AND_AGAIN, path], cwd=SAMPLE.parents[2])
    assert {b"ALTER", b"CREATE", b"INSERT"} <= set(killed_in.split())
    assert query(path, "SELECT * FROM pragma_integrity_check, pragma_user_version") == [("ok", 2)]
    for table in ("reports", "inputs", "runs", "retained", "verdicts", "identity"):
        columns = ", ".join(name for (name,) in query(released, f"SELECT name FROM pragma_table_info('{table}')"))
        before, after = (set(query(file, f"SELECT {columns} FROM {table}")) for file in (released, path))
        assert before == after, table
    with closing(Room(path, START_MS + 5000)) as room:
        room.fleet.restore(room.now_ms)
        room.tick()
        assert ([one.cause for one in room.incidents()], links(room.incidents())) == (["mos"], ["head>box"])
        assert room.availability()["box"].errored_s == 5


def newer(path):
    shutil.copy(SAMPLE, path)
    query(path, "PRAGMA user_version = 3")


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (newer, "has version 3, and this release reads up to 2"),
        (lambda path: query(path, "CREATE TABLE songs (title)"), "another program's database"),
        (lambda path: path.write_text("my notes\n" * 100), "not a database"),
        (lambda path: path.write_text("x"), "not a database"),
    ],
)
def test_any_other_file_is_refused_untouched(tmp_path, make, words):
    make(path := tmp_path / "other.db")
    before = path.read_bytes()
    with pytest.raises(InputError, match=words):
        Room(path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def test_two_monitors_cannot_share_a_database(room):
    with pytest.raises(InputError, match="another monitor is using"):
        Room(room.path)


def test_old_history_expires_in_steps(room, monkeypatch):
    monkeypatch.setattr(retention, "_EXPIRE_AT_ONCE", 8)
    gone, box = room.probe("gone", sees=sketch(2.0)), room.probe("box")
    room.run(5, gone, box)
    room.run(25, box)
    assert len(room.log()) == 1
    room.fleet.forget_silent(START_MS + 20_000, room.now_ms)
    expiry = Expiry(room.store, Retention(report_days=10 / 86_400))
    for _ in range(2):
        expiry.begin(room.now_ms)
        for _ in range(4):
            expiry.step(room.now_ms)
    assert [report["seq"] for report in room.history("box")] == list(range(20, 30))
    assert (room.history("gone"), room.log(), list(room.fleet.probes)) == ([], [], ["lab/box"])
    assert query(room.path, "SELECT probe FROM runs") == [("lab/box",)]
    assert room.availability()["gone"].errored_s == 5
    room.now_ms += 60_000
    room.run(1, box)
    room.tick(401 * 86_400)
    box.log_in()
    for _ in range(4):
        expiry.begin(room.now_ms)
        for _ in range(4):
            expiry.step(room.now_ms)
    assert query(room.path, "SELECT name FROM inputs UNION SELECT name FROM places") == [("lab/box/main",)]
    for table in ("minutes", "hours", "days", "episodes", "faults", "incidents"):
        assert query(room.path, f"SELECT * FROM {table}") == []


def test_a_running_monitor_applies_its_retention(tmp_path, broker):
    with closing(Room(tmp_path / "room.db", now_ms=1_000_000_000_000)) as room:
        room.run(3, room.probe("box"))
    assert query(room.path, "SELECT count(*) FROM reports") == [(3,)]
    with Monitor(broker, room.path, "127.0.0.1:0"):
        wait_until(lambda: query(room.path, "SELECT count(*) FROM reports") == [(0,)])


def test_pages_of_reports_join_up(room):
    box = room.probe("box")
    for second in range(10):
        for _ in range(3):
            box.report()
        room.tick()
        room.store.tidy(file_all=second == 4)
    seen, start_ms = [], 0
    while start_ms < room.now_ms:
        page, start_ms = read_reports(room.path, "lab/box/main", start_ms, room.now_ms, 4)
        assert len(page) <= 6
        seen += page
    assert [report["seq"] for report in seen] == list(range(30))


@pytest.mark.parametrize("step_ms", [10_000, 60_000, 3_600_000, 86_400_000])
def test_a_series_keeps_sources_apart_and_dips_visible(room, step_ms):
    room.tick()
    box = room.probe("box")
    for box.sees in (sketch(4.0), sketch(1.0), sketch(4.0), marker(0.1, 3.5), {"marker_lock": False, "fdr": 0.5}):
        room.run(1, box)
    series = room.chart("box", START_MS, room.now_ms, step_ms)
    points = {
        key: [(p["source"], p["min"], p["mean"], p["max"]) for p in series[key]] for key in ("mos", "psnr_db", "fdr")
    }
    points["mos"].sort(reverse=True)
    assert points == {
        "mos": [("sketch", 1.0, 3.0, 4.0), ("marker", 3.5, 3.5, 3.5)],
        "psnr_db": [],
        "fdr": [("marker", 0.1, 0.1, 0.1)],
    }
