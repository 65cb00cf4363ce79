"""Writes to the database. Changes wait in memory until `commit`, which may be tried again if the disk fails.

Reports are appended to `arrived`, and moved to the sorted `filed` in bulk: sorting each one in as it came would
rewrite two pages of the disk for every report.
"""

import json
import sqlite3
from dataclasses import asdict

from host_tools.monitor.clocks import Run
from host_tools.monitor.decoding import Reading, Report
from host_tools.monitor.verdicts import Verdict

_COLUMNS = ("input", "time_ms", "run", "seq", "ts_ms", "uptime_ms", *Reading._fields)
_ADD_REPORT = f"INSERT INTO arrived ({', '.join(_COLUMNS)}) VALUES ({', '.join('?' * len(_COLUMNS))})"
_FILE_AT_REPORTS = 40_000
# Expiry goes in steps, so that a shortened retention does not hold up the reports that arrive.
_EXPIRE_AT_ONCE = 20_000


class Store:
    """For one thread at a time. `identity` is a random name that the database got when it was made."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self.identity: str = database.execute("SELECT name FROM identity").fetchone()[0]
        self._inputs: dict[str, int] = dict(database.execute("SELECT name, id FROM inputs"))
        self._last_input = max(self._inputs.values(), default=0)
        self._last_run: int = database.execute("SELECT coalesce(max(id), 0) FROM runs").fetchone()[0]
        self._unfiled: set[tuple[int, int, int]] = set(database.execute("SELECT run, seq, input FROM arrived"))
        self._reports: list[tuple[object, ...]] = []
        self._statements: list[tuple[str, tuple[object, ...]]] = []
        self._changed_runs: dict[tuple[str, str, bool], Run] = {}
        self._moved_runs: dict[int, int] = {}
        self._expiring: list[str] = []

    def retained(self) -> list[tuple[str, bytes, int]]:
        """The topic, payload and arrival of each message that was passed to `retain`."""
        return self._database.execute("SELECT topic, payload, time_ms FROM retained ORDER BY time_ms").fetchall()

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
        if row := self._database.execute(query, key).fetchone():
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
        if name not in self._inputs:
            self._inputs[name] = self._last_input = self._last_input + 1
            self._statements.append(("INSERT INTO inputs VALUES (?, ?)", (self._last_input, name)))
        key = (run.id, report.seq, self._inputs[name])
        if key in self._unfiled:
            return False
        if run.last_seq is None:
            # The run's row goes when it has no reports, which may have happened since it was found.
            self.save_run(run)
        elif report.seq <= run.last_seq and self._is_filed(key):
            return False
        self._unfiled.add(key)
        stamp = report.stamp
        self._reports.append((key[2], time_ms, run.id, report.seq, stamp.ts_ms, stamp.uptime_ms, *report.reading))
        return True

    def save_verdict(self, key: str, verdict: Verdict) -> None:
        """Add a verdict to the log, or replace the one with this key."""
        row = (key, verdict.until_ms, json.dumps(asdict(verdict)))
        self._statements.append(("REPLACE INTO verdicts VALUES (?, ?, ?)", row))

    def commit(self) -> None:
        """Write all that waits. After an `sqlite3.Error` nothing is written, and everything still waits."""
        runs = [(run.id, *key, run.offset_ms, run.witnessed) for key, run in self._changed_runs.items()]
        with self._database as database:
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
        move = """SET time_ms = min(coalesce(uptime_ms, ts_ms) + (SELECT offset_ms FROM runs WHERE id = run), ?)
            WHERE run IN (SELECT value FROM json_each(?))"""
        if self._moved_runs:
            values = (max(self._moved_runs.values()), json.dumps(list(self._moved_runs)))
            with self._database as database:
                for table in ("arrived", "filed"):
                    database.execute(f"UPDATE {table} {move}", values)
            self._moved_runs.clear()
        if file_all or len(self._unfiled) >= _FILE_AT_REPORTS:
            with self._database as database:
                database.execute("INSERT OR IGNORE INTO filed SELECT * FROM arrived ORDER BY input, time_ms")
                database.execute("DELETE FROM arrived")
            self._unfiled.clear()

    def begin_expiry(self, before_ms: int) -> None:
        """File the reports, remove old verdicts and unused names, and queue every input for `expire`."""
        self.tidy(file_all=True)
        with self._database as database:
            database.execute("DELETE FROM verdicts WHERE until_ms < ?", (before_ms,))
            unused = "offset_ms < ? AND NOT EXISTS (SELECT 1 FROM filed WHERE run = id)"
            database.execute(f"DELETE FROM runs WHERE {unused}", (before_ms,))
            database.execute("DELETE FROM inputs WHERE NOT EXISTS (SELECT 1 FROM filed WHERE input = id)")
        self._inputs = dict(self._database.execute("SELECT name, id FROM inputs"))
        # Those that still wait go first, or a long expiry would never reach them.
        self._expiring = [name for name in self._expiring if name in self._inputs] or list(self._inputs)

    def expire(self, before_ms: int) -> None:
        """Remove some of the reports from before `before_ms`."""
        oldest = "SELECT input, time_ms, run, seq FROM filed WHERE input = ? AND time_ms < ? LIMIT ?"
        allowance = _EXPIRE_AT_ONCE
        with self._database as database:
            while self._expiring and allowance:
                values = (self._inputs[self._expiring[-1]], before_ms, allowance)
                removal = database.execute(f"DELETE FROM filed WHERE (input, time_ms, run, seq) IN ({oldest})", values)
                if allowance := allowance - removal.rowcount:
                    self._expiring.pop()

    def _is_filed(self, key: tuple[int, int, int]) -> bool:
        query = "SELECT 1 FROM filed WHERE run = ? AND seq = ? AND input = ?"
        return self._database.execute(query, key).fetchone() is not None
