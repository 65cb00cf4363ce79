"""Reads reports and the verdict log, from any thread. No call keeps its connection, so the WAL is reused."""

import json
import sqlite3
from pathlib import Path
from typing import Any

from host_tools.monitor.database import open_for_reading
from host_tools.monitor.decoding import FLAGS, Reading
from host_tools.monitor.store import stored_reading
from host_tools.monitor.verdicts import Verdict

REPORT_KEYS = ("time_ms", "boot", "seq", "ts_ms", *Reading._fields)
# The report that speaks for a moment is the next one, which comes within an interval.
_LONGEST_INTERVAL_MS = 60_000
_IN_RANGE = "input = (SELECT id FROM inputs WHERE name = :name) AND time_ms >= :start AND time_ms < :end"


def read_reports(path: Path, name: str, start_ms: int, end_ms: int, limit: int) -> tuple[list[dict[str, Any]], int]:
    """Return about `limit` reports of an input, oldest first, and the time from which to ask for the rest.

    Reports of one millisecond stay together, so there may be more than `limit`.
    """
    columns = ", ".join(key if key != "boot" else "(SELECT boot FROM runs WHERE id = run)" for key in REPORT_KEYS)
    span = {"name": name, "start": start_ms, "end": end_ms, "limit": limit - 1}
    with open_for_reading(path) as database:
        find_last = f"SELECT time_ms FROM reports WHERE {_IN_RANGE} ORDER BY time_ms LIMIT 1 OFFSET :limit"
        if last := database.execute(find_last, span).fetchone():
            end_ms = span["end"] = last[0] + 1
        rows = database.execute(f"SELECT {columns} FROM reports WHERE {_IN_RANGE} ORDER BY time_ms, run, seq", span)
        reports = [dict(zip(REPORT_KEYS, row, strict=True)) for row in rows]
    for report in reports:
        report.update({key: bool(report[key]) for key in FLAGS if report[key] is not None})
    return reports, end_ms


def read_verdicts(path: Path, limit: int, start_ms: int = 0, end_ms: int = 2**53) -> list[Verdict]:
    """Return the latest verdicts of the log that overlap a span, newest first."""
    query = """SELECT verdict FROM verdicts WHERE until_ms >= ? AND json_extract(verdict, '$.since_ms') < ?
        ORDER BY until_ms DESC LIMIT ?"""
    with open_for_reading(path) as database:
        rows = database.execute(query, (start_ms, end_ms, limit)).fetchall()
    records = (json.loads(text) for (text,) in rows)
    verdicts = [Verdict(**record | {"first_bad": tuple(record["first_bad"])}) for record in records]
    return sorted(verdicts, key=lambda verdict: (verdict.since_ms, verdict.video_time_s or 0.0), reverse=True)


def readings_at(database: sqlite3.Connection, time_ms: int) -> dict[str, Reading]:
    """Return each input's first report after a moment."""
    columns, soon = ", ".join(Reading._fields), "time_ms > :time AND time_ms <= :time + :interval"
    query = f"""SELECT name, time_ms, {columns} FROM inputs CROSS JOIN filed ON input = id
            AND time_ms = (SELECT min(time_ms) FROM filed WHERE input = id AND {soon})
        UNION ALL SELECT name, min(time_ms), {columns} FROM arrived JOIN inputs ON input = id WHERE {soon} GROUP BY id
        ORDER BY 2 DESC"""
    rows = database.execute(query, {"time": time_ms, "interval": _LONGEST_INTERVAL_MS})
    return {name: stored_reading(values) for name, _, *values in rows}
