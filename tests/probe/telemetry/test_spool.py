import errno
import os
import shutil
import tempfile
from collections import deque
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from probe.telemetry import backlog as backlog_module
from probe.telemetry.backlog import Backlog
from probe.telemetry.spool import Record, Spool
from tests.support.brokers import wait_until

SAMPLE = Path(__file__).parents[2] / "samples" / "spool-v1"
MEGABYTE = 2**20


def records(numbers):
    return [Record("main", b'{"seq":%d,"pad":"%b"}' % (n, b"x" * 300)) for n in numbers]


def drain(queue):
    taken = []
    while batch := queue.peek(20):
        taken += batch
        queue.remove(batch)
    return taken


def spool_with(folder, numbers):
    with closing(Spool(Path(folder), MEGABYTE)) as spool:
        spool.append(deque(records(numbers)))


def test_it_replays_in_order_across_runs_and_leaves_nothing(tmp_path):
    spool_with(tmp_path, range(500))
    spool_with(tmp_path, range(500, 600))
    with closing(Spool(tmp_path, MEGABYTE)) as spool:
        assert spool.depth == 600
        assert drain(spool) == records(range(600))
        assert (spool.depth, spool.dropped) == (0, 0)
    assert list(tmp_path.iterdir()) == []


def test_when_full_it_drops_the_oldest_and_counts_them(tmp_path):
    with closing(Spool(tmp_path, 65536)) as spool:
        for record in records(range(1000)):
            spool.append(deque([record]))
            assert spool.depth + spool.dropped == int(record.payload[7:].split(b",")[0]) + 1
        assert 50_000 < sum(path.stat().st_size for path in tmp_path.iterdir()) <= 65536
        assert drain(spool) == records(range(spool.dropped, 1000))


def test_an_acknowledgement_for_dropped_records_removes_no_others(tmp_path):
    with closing(Spool(tmp_path, 32768)) as spool:
        spool.append(deque(records(range(5))))
        in_flight = spool.peek(5)
        spool.append(deque(records(range(5, 300))))
        spool.remove(in_flight)
        assert drain(spool) == records(range(spool.dropped, 300))


@given(cut=st.integers(0, 3400), tail=st.sampled_from([b"", bytes(700), b"\xff" * 9]))
def test_a_power_cut_costs_only_the_unfinished_record(cut, tail):
    with tempfile.TemporaryDirectory() as folder:
        spool_with(folder, range(10))
        (path,) = Path(folder).iterdir()
        kept = path.read_bytes()[:cut]
        path.write_bytes(kept + tail)
        spool_with(folder, [99])
        with closing(Spool(Path(folder), MEGABYTE)) as spool:
            assert drain(spool) == records([*range(kept.count(b"\n") - 1), 99])


def test_a_damaged_record_is_counted_and_its_neighbours_survive(tmp_path):
    spool_with(tmp_path, range(5))
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes().replace(b'"seq":2', b'"seq":7'))
    with closing(Spool(tmp_path, MEGABYTE)) as spool:
        assert drain(spool) == records([0, 1, 3, 4])
        assert (spool.dropped, spool.depth) == (1, 0)


def test_the_version_1_sample_opens(tmp_path):
    with closing(Spool(shutil.copytree(SAMPLE, tmp_path / "spool"), MEGABYTE)) as spool:
        found = drain(spool)
    assert [record.input for record in found] == ["main", "main", "hdmi"]
    assert b'"seq":2,' in found[2].payload


def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    newer = tmp_path / "000000000000.spool"
    newer.write_bytes(b"vqprobe-spool 2\nanything\n")
    with pytest.raises(OSError, match="format 2, which needs a newer vqprobe"):
        Spool(tmp_path, MEGABYTE)
    assert newer.exists()


def test_two_probes_cannot_share_a_spool(tmp_path):
    with closing(Spool(tmp_path, MEGABYTE)), pytest.raises(OSError, match="Another probe"):
        Spool(tmp_path, MEGABYTE)


def test_without_a_spool_the_backlog_is_bounded_and_keeps_the_newest(monkeypatch):
    monkeypatch.setattr(backlog_module, "MEMORY_REPORTS", 50)
    backlog = Backlog(None, 0, lambda: False)
    for record in records(range(80)):
        backlog.add(record)
    assert backlog.dropped == 30
    assert drain(backlog) == records(range(30, 80))


@pytest.mark.parametrize("fault", [errno.ENOSPC, errno.EROFS, None], ids=["full", "read-only", "short write"])
def test_reports_wait_in_memory_until_a_bad_disk_recovers(tmp_path, monkeypatch, fault):
    real_write = os.pwrite

    def failing_write(descriptor, data, offset):
        if fault is None:
            return real_write(descriptor, data[:100], offset)
        raise OSError(fault, os.strerror(fault))

    with closing(Backlog(tmp_path, MEGABYTE, lambda: False)) as backlog:
        backlog.start()
        backlog.add(*records([0]))
        wait_until(lambda: backlog.in_memory == 0)
        with monkeypatch.context() as patch:
            patch.setattr(os, "pwrite", failing_write)
            for record in records(range(1, 20)):
                backlog.add(record)
            assert os.strerror(fault or errno.ENOSPC) in wait_until(lambda: backlog.disk_problem)
        wait_until(lambda: backlog.disk_problem is None and backlog.in_memory == 0)
        assert drain(backlog) == records(range(20))
        assert backlog.dropped == 0


def test_a_bad_disk_and_its_repair_are_noticed_with_nothing_to_spool(tmp_path, monkeypatch):
    def refuse(_descriptor):
        raise OSError(errno.EROFS, os.strerror(errno.EROFS))

    with closing(Backlog(tmp_path, MEGABYTE, lambda: True)) as backlog:
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", refuse)
            backlog.start()
            assert "Read-only" in wait_until(lambda: backlog.disk_problem)
        wait_until(lambda: backlog.disk_problem is None)
    assert list(tmp_path.iterdir()) == []


def test_a_hanging_disk_does_not_hold_up_the_sender(tmp_path, monkeypatch):
    waiting, released = [], []
    monkeypatch.setattr(os, "fsync", lambda _: (waiting.append(1), wait_until(lambda: released)))
    with closing(Backlog(tmp_path, MEGABYTE, lambda: False)) as backlog:
        backlog.start()
        backlog.add(*records([0]))
        wait_until(lambda: waiting)
        for record in records(range(1, 100)):
            backlog.add(record)
        assert backlog.depth == 100
        released.append(1)
        assert drain(backlog) == records(range(100))


def test_writes_are_synced_by_the_clock_and_not_one_by_one(tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(Path(f"/proc/self/fd/{descriptor}").is_file()))
    monkeypatch.setattr(backlog_module, "SYNC_S", 1000.0)
    with closing(Backlog(tmp_path, MEGABYTE, lambda: False)) as backlog:
        backlog.start()
        assert backlog.peek(1) == []  # It waits for the trial of the disk at the start.
        synced.clear()
        for record in records(range(10)):
            backlog.add(record)
            wait_until(lambda: backlog.in_memory == 0)
        assert not any(synced)
        monkeypatch.setattr(backlog_module, "SYNC_S", 0.0)
        wait_until(lambda: any(synced))
