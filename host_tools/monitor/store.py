"""Writes to the database. Changes wait in memory until `commit`, which may be tried again if the disk fails.

Reports are appended to `arrived`, and moved to the sorted `filed` in bulk: sorting each one in as it came would
rewrite two pages of the disk for every report.
"""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from dataclasses import asdict
from typing import Any, NamedTuple

from host_tools.monitor.backlog import Backlog
from host_tools.monitor.clocks import Run
from host_tools.monitor.decoding import FLAGS, Picture, Place, Reading, Report
from host_tools.monitor.topology import Topology
from host_tools.monitor.verdicts import Verdict

_COLUMNS = ("rowid", "input", "time_ms", "run", "seq", "ts_ms", "uptime_ms", *Reading._fields)
_ADD_REPORT = f"INSERT INTO arrived ({', '.join(_COLUMNS)}) VALUES ({', '.join('?' * len(_COLUMNS))})"
_FILE_AT_REPORTS = 40_000
_FIELDS = f"time_ms, run, seq, {', '.join(Reading._fields)}"
# `arrived` has no index, so an input's rows are named to it.
_SELECT_REPORTS = f"""
    SELECT {_FIELDS} FROM filed WHERE input = :input AND time_ms BETWEEN :since AND :until UNION ALL
    SELECT {_FIELDS} FROM arrived WHERE rowid IN (SELECT value FROM json_each(:rows))
        AND time_ms BETWEEN :since AND :until
"""
_FLAG_COLUMNS = tuple(map(Reading._fields.index, FLAGS))


class StoredReport(NamedTuple):
    """A report, made at `time_ms` on the monitor's clock in the run with the id `run`."""

    time_ms: int
    run: int
    reading: Reading


def stored_reading(values: list[Any]) -> Reading:
    """Make a reading of its columns. SQLite has no booleans, and a lock is told from its absence by identity."""
    for column in _FLAG_COLUMNS:
        if values[column] is not None:
            values[column] = values[column] == 1
    return Reading._make(values)


class Store:
    """For one thread at a time. `identity` is a random name that the database got when it was made.

    `backlog` has the times whose history is out of date, and `topology` each input's places.
    """

    def __init__(self, database: sqlite3.Connection) -> None:
        self.database = database
        self.identity: str = database.execute("SELECT name FROM identity").fetchone()[0]
        self.input_ids: dict[str, int] = dict(database.execute("SELECT name, id FROM inputs"))
        self.backlog = Backlog.load(database)
        self.topology = Topology(database)
        self._last_input = max(self.input_ids.values(), default=0)
        self._last_run: int = database.execute("SELECT coalesce(max(id), 0) FROM runs").fetchone()[0]
        self._unfiled: set[tuple[int, int, int]] = set(database.execute("SELECT run, seq, input FROM arrived"))
        self._unfiled_rows: dict[int, list[int]] = {}
        self._last_row = 0
        for self._last_row, input_id in database.execute("SELECT rowid, input FROM arrived ORDER BY rowid"):
            self._unfiled_rows.setdefault(input_id, []).append(self._last_row)
        self._reports: list[tuple[object, ...]] = []
        self._statements: list[tuple[str, tuple[object, ...]]] = []
        self._changed_runs: dict[tuple[str, str, bool], Run] = {}
        self._moved_runs: dict[int, int] = {}
        self._backlog_unsaved = False

    def retained(self) -> list[tuple[str, bytes, int]]:
        """The topic, payload and arrival of each message that was passed to `retain`."""
        return self.database.execute("SELECT topic, payload, time_ms FROM retained ORDER BY time_ms").fetchall()

    def retain(self, topic: str, payload: bytes, time_ms: int) -> None:
        """Keep a topic's last message, as not every broker does. An empty one removes it."""
        if payload:
            self._statements.append(("REPLACE INTO retained VALUES (?, ?, ?)", (topic, payload, time_ms)))
        else:
            self._statements.append(("DELETE FROM retained WHERE topic = ?", (topic,)))

    def release(self, prefix: str) -> None:
        """Remove the retained messages of every topic below `prefix`."""
        # "0" is the character after "/".
        self._statements.append(("DELETE FROM retained WHERE topic BETWEEN ? AND ?", (f"{prefix}/", f"{prefix}0")))

    def find_run(self, probe: str, boot: str, by_uptime: bool) -> Run:
        """Return the stored run, or a new one."""
        key = (probe, boot, by_uptime)
        if key in self._changed_runs:
            return self._changed_runs[key]
        query = """SELECT id, offset_ms, witnessed, (SELECT max(seq) FROM filed WHERE run = id)
            FROM runs WHERE probe = ? AND boot = ? AND by_uptime = ?"""
        if row := self.database.execute(query, key).fetchone():
            return Run(row[0], *key, offset_ms=row[1], witnessed=bool(row[2]), last_seq=row[3])
        self._last_run += 1
        return self._changed_runs.setdefault(key, Run(self._last_run, *key))

    def save_run(self, run: Run, *, move_up_to_ms: int | None = None) -> None:
        """Keep a run's offset. With `move_up_to_ms`, the next `tidy` moves its reports by it, but to no later time."""
        self._changed_runs[run.probe, run.boot, run.by_uptime] = run
        if move_up_to_ms is not None:
            self._moved_runs[run.id] = move_up_to_ms

    def add_report(self, name: str, run: Run, time_ms: int, report: Report) -> bool:
        """Keep a report of the input `name`, and say whether it is new."""
        if name not in self.input_ids:
            self.input_ids[name] = self._last_input = self._last_input + 1
            self._statements.append(("INSERT INTO inputs (id, name) VALUES (?, ?)", (self._last_input, name)))
            self.topology.add_input(name)
        key = (run.id, report.seq, self.input_ids[name])
        if key in self._unfiled:
            return False
        if run.last_seq is None:
            # The run's row goes when it has no reports, which may have happened since it was found.
            self.save_run(run)
        elif report.seq <= run.last_seq and self._is_filed(key):
            return False
        self._unfiled.add(key)
        self._last_row += 1
        self._unfiled_rows.setdefault(key[2], []).append(self._last_row)
        _, ts_ms, uptime_ms = report.stamp
        self._reports.append((self._last_row, key[2], time_ms, run.id, report.seq, ts_ms, uptime_ms, *report.reading))
        self.backlog.add(name, time_ms, time_ms)
        return True

    def add_picture(self, name: str, run: Run, time_ms: int, picture: Picture) -> None:
        """Keep a picture of the input `name`, unless it is a copy. One of an alarm is pinned from the start."""
        row = (name, time_ms, run.id, picture.stamp.tick_ms, picture.alarm or "", bool(picture.alarm))
        insert = "INSERT OR IGNORE INTO pictures VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)"
        self._statements.append((insert, (*row, len(picture.png), picture.png)))

    def save_place(self, name: str, since_ms: int, now_ms: int, place: Place) -> None:
        """Note an input's place from `since_ms` on, if it is a new one. Its first place holds for all earlier time."""
        if (row := self.topology.add_place(name, since_ms, place)) is None:
            return
        self._statements.append(("REPLACE INTO places VALUES (?, ?, ?, ?, ?, ?)", row))
        if name in self.input_ids:
            (first_ms,) = self.database.execute("SELECT min(first_ms) FROM inputs WHERE name = ?", (name,)).fetchone()
            if first_ms is not None:
                self.backlog.add(name, max(row[1], first_ms), now_ms)
                self._backlog_unsaved = True

    def save_presence(self, name: str, removed_ms: int | None) -> None:
        """Note that an input was removed from the fleet, or with None that it is part of it."""
        self._statements.append(("UPDATE inputs SET removed_ms = ? WHERE name = ?", (removed_ms, name)))

    def save_departure(self, name: str) -> None:
        """Note that an input left the fleet with its last report, unless a time is known."""
        last = "SELECT max(time_ms) FROM filed WHERE input = id"
        update = f"UPDATE inputs SET removed_ms = coalesce(removed_ms, ({last}), last_ms, 0) WHERE name = ?"
        self._statements.append((update, (name,)))

    def read_reports(self, name: str, since_ms: int, until_ms: int, order: str = "ASC") -> Iterator[StoredReport]:
        """Yield an input's committed reports from `since_ms` to `until_ms` inclusive, in `ASC` or `DESC` order."""
        input_id = self.input_ids.get(name, 0)
        rows = json.dumps(self._unfiled_rows.get(input_id, ()))
        query = f"{_SELECT_REPORTS} ORDER BY time_ms {order}, run {order}, seq {order}"
        values = {"input": input_id, "since": since_ms, "until": until_ms, "rows": rows}
        with closing(self.database.execute(query, values)) as cursor:
            for time_ms, run, _, *reading in cursor:
                yield StoredReport(time_ms, run, stored_reading(reading))

    def save_verdict(self, key: str, verdict: Verdict) -> None:
        """Add a verdict to the log, or replace the one with this key."""
        row = (key, verdict.until_ms, json.dumps(asdict(verdict)))
        self._statements.append(("REPLACE INTO verdicts VALUES (?, ?, ?)", row))

    def commit(self) -> None:
        """Write all that waits. After an `sqlite3.Error` nothing is written, and everything still waits."""
        runs = [(run.id, *key, run.offset_ms, run.witnessed) for key, run in self._changed_runs.items()]
        with self.database as database:
            database.executemany("REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?)", runs)
            for statement, values in self._statements:
                database.execute(statement, values)
            database.executemany(_ADD_REPORT, self._reports)
        self._changed_runs.clear()
        self._statements.clear()
        self._reports.clear()

    def tidy(self, *, file_all: bool = False) -> None:
        """Commit, move the reports of runs whose offset has changed, and file the reports if they are many."""
        self.commit()
        if file_all or self._moved_runs or len(self._unfiled) >= _FILE_AT_REPORTS:
            with self.database as database:
                database.execute("INSERT OR IGNORE INTO filed SELECT * FROM arrived ORDER BY input, time_ms")
                database.execute("DELETE FROM arrived")
                self._move_runs()
                # Until now, `arrived` itself said what was still to be summarised.
                self.backlog.save(database)
            self._moved_runs.clear()
            self._unfiled.clear()
            self._unfiled_rows.clear()
            self._last_row = 0
        elif self._backlog_unsaved:
            with self.database as database:
                self.backlog.save(database)
        self._backlog_unsaved = False

    def _move_runs(self) -> None:
        if not self._moved_runs:
            return
        values = {"latest": max(self._moved_runs.values()), "runs": json.dumps(list(self._moved_runs))}
        moved = "run IN (SELECT value FROM json_each(:runs))"
        move = f"SET time_ms = min({{}} + (SELECT offset_ms FROM runs WHERE id = run), :latest) WHERE {moved}"
        extents = f"""SELECT (SELECT name FROM inputs WHERE id = input), min(time_ms), max(time_ms)
            FROM filed WHERE {moved} GROUP BY run, input"""
        before = self.database.execute(extents, values).fetchall()
        self.database.execute(f"UPDATE filed {move.format('coalesce(uptime_ms, ts_ms)')}", values)
        self.database.execute(f"UPDATE pictures {move.format('tick_ms')}", values)
        for extent in (*before, *self.database.execute(extents, values)):
            self.backlog.add(*extent)

    def _is_filed(self, key: tuple[int, int, int]) -> bool:
        query = "SELECT 1 FROM filed WHERE run = ? AND seq = ? AND input = ?"
        return self.database.execute(query, key).fetchone() is not None
