"""Reads the database, from any thread. Every call has its own connection, so none keeps the log from being reused."""

import json
from pathlib import Path
from typing import Any

from host_tools.monitor.database import open_for_reading
from host_tools.monitor.decoding import Reading
from host_tools.monitor.verdicts import Verdict

REPORT_KEYS = ("time_ms", "boot", "seq", "ts_ms", *Reading._fields)
_FLAGS = ("marker_lock", "sketch_lock", "reference_lock", "source_still", "source_black")
_IN_RANGE = "input = (SELECT id FROM inputs WHERE name = :name) AND time_ms >= :start AND time_ms < :end"
# FDR without a lock is near 0.5 whatever the picture is like.
_SERIES = {
    "mos": ("mos_source", "mos IS NOT NULL"),
    "psnr_db": ("psnr_source", "psnr_db IS NOT NULL"),
    "fdr": ("'marker'", "fdr IS NOT NULL AND marker_lock IS NOT 0"),
}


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
        report.update({key: bool(report[key]) for key in _FLAGS if report[key] is not None})
    return reports, end_ms


def read_series(path: Path, name: str, start_ms: int, end_ms: int, step_ms: int) -> dict[str, list[dict[str, Any]]]:
    """Return MOS, PSNR and FDR in steps of `step_ms`. Values from different sources are never averaged."""
    span = {"name": name, "start": start_ms, "end": end_ms, "step": step_ms}
    keys = ("time_ms", "source", "mean", "min", "max")
    series = {}
    with open_for_reading(path) as database:
        for key, (source, measured) in _SERIES.items():
            query = f"""SELECT CAST(avg(time_ms) AS INTEGER), {source}, round(avg({key}), 5), min({key}), max({key})
                FROM reports WHERE {_IN_RANGE} AND {measured} GROUP BY time_ms / :step, 2 ORDER BY 1"""
            series[key] = [dict(zip(keys, row, strict=True)) for row in database.execute(query, span)]
    return series


def read_verdicts(path: Path, limit: int) -> list[Verdict]:
    """Return the latest verdicts of the log, newest first."""
    with open_for_reading(path) as database:
        rows = database.execute("SELECT verdict FROM verdicts ORDER BY until_ms DESC LIMIT ?", (limit,)).fetchall()
    records = (json.loads(text) for (text,) in rows)
    verdicts = [Verdict(**record | {"first_bad": tuple(record["first_bad"])}) for record in records]
    return sorted(verdicts, key=lambda verdict: (verdict.since_ms, verdict.video_time_s or 0.0), reverse=True)
