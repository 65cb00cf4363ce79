"""An input's figures and states over time, for a chart: from its reports for a short span, else from its summaries."""

import sqlite3
from collections import defaultdict
from typing import Any

from host_tools.monitor.availability import watched_spans
from host_tools.monitor.database import read_mark
from host_tools.monitor.summaries import (
    DAY_MS,
    FIGURES,
    HEARD_STATES,
    HOUR_MS,
    MINUTE_MS,
    SCALE,
    STATE_COLUMNS,
    TABLES,
    ceil_to,
    floor_to,
    read_timeline,
)

Points = list[dict[str, Any]]

_LONGEST_FROM_REPORTS_MS = 6 * HOUR_MS
_LONGEST_FROM_MINUTES_MS = 15 * DAY_MS
_OF_INPUT = "input = (SELECT id FROM inputs WHERE name = :name)"
_SOURCES = {"mos": "mos_source", "psnr_db": "psnr_source", "fdr": "'marker'"}
_POINT_KEYS = ("time_ms", "source", "mean", "min", "max")


def read_chart(
    database: sqlite3.Connection, name: str, start_ms: int, end_ms: int, step_ms: int, now_ms: int
) -> dict[str, Any]:
    """Return `step_ms`, which may be longer than was asked for, the figures and the `states`."""
    unit_ms = _unit_ms(database, start_ms, end_ms, step_ms)
    if unit_ms:
        step_ms, start_ms, end_ms = ceil_to(step_ms, unit_ms), floor_to(start_ms, unit_ms), ceil_to(end_ms, unit_ms)
    span = {"name": name, "start": start_ms, "end": end_ms, "step": step_ms}
    figures = {
        key: _summarised(database, key, span, unit_ms) if unit_ms else _reported(database, key, span) for key in FIGURES
    }
    return {"step_ms": step_ms, **figures, "states": _states(database, span, unit_ms, now_ms)}


def _reported(database: sqlite3.Connection, key: str, span: dict[str, Any]) -> Points:
    # FDR without a lock is near 0.5 whatever the picture is like.
    locked = "AND marker_lock IS NOT 0" if key == "fdr" else ""
    query = f"""SELECT CAST(avg(time_ms) AS INTEGER), {_SOURCES[key]}, round(avg({key}), 5), min({key}), max({key})
        FROM reports WHERE {_OF_INPUT} AND time_ms >= :start AND time_ms < :end AND {key} NOT NULL {locked}
        GROUP BY time_ms / :step, 2 ORDER BY 1"""
    return [dict(zip(_POINT_KEYS, row, strict=True)) for row in database.execute(query, span)]


def _unit_ms(database: sqlite3.Connection, start_ms: int, end_ms: int, step_ms: int) -> int:
    """Choose the summaries to read, or 0 for the reports."""
    length_ms = end_ms - start_ms
    if step_ms >= DAY_MS:
        return DAY_MS
    if step_ms >= HOUR_MS or length_ms > _LONGEST_FROM_MINUTES_MS or start_ms < read_mark(database, "minutes_from"):
        return HOUR_MS
    if step_ms >= MINUTE_MS or length_ms > _LONGEST_FROM_REPORTS_MS or start_ms < read_mark(database, "reports_from"):
        return MINUTE_MS
    return 0


def _summarised(database: sqlite3.Connection, key: str, span: dict[str, Any], unit_ms: int) -> Points:
    query = f"""SELECT CAST(avg(start_ms) AS INTEGER) + {unit_ms // 2}, nullif({_SOURCES[key]}, ''),
            round(1.0 * sum({key}_sum) / sum({key}_count) / {SCALE}, 5),
            1.0 * min({key}_min) / {SCALE}, 1.0 * max({key}_max) / {SCALE}
        FROM {TABLES[unit_ms]} WHERE {_OF_INPUT} AND start_ms >= :start AND start_ms < :end AND {key}_count
        GROUP BY start_ms / :step, 2 ORDER BY 1"""
    return [dict(zip(_POINT_KEYS, row, strict=True)) for row in database.execute(query, span)]


def _states(database: sqlite3.Connection, span: dict[str, Any], unit_ms: int, now_ms: int) -> Points:
    """Return the seconds in each state, for each step in which the input should have been heard."""
    step_ms = span["step"]
    heard: dict[int, list[int]] = defaultdict(lambda: [0] * len(HEARD_STATES))
    if unit_ms:
        query = f"""SELECT start_ms - start_ms % :step, {", ".join(f"sum({column})" for column in STATE_COLUMNS)}
            FROM {TABLES[unit_ms]} WHERE {_OF_INPUT} AND start_ms >= :start AND start_ms < :end GROUP BY 1"""
        heard.update({time_ms: lengths_ms for time_ms, *lengths_ms in database.execute(query, span)})
    else:
        query = f"""SELECT start_ms, timeline FROM minutes
            WHERE {_OF_INPUT} AND start_ms > :start - {MINUTE_MS} AND start_ms < :end"""
        for row in database.execute(query, span):
            for run in read_timeline(*row):
                for time_ms, length_ms in _steps(
                    max(run.since_ms, span["start"]), min(run.until_ms, span["end"]), step_ms
                ):
                    heard[time_ms][HEARD_STATES.index(run.state)] += length_ms
    points = []
    for _, since_ms, until_ms in watched_spans(database, now_ms, span["name"]):
        for time_ms, length_ms in _steps(max(since_ms, span["start"]), min(until_ms, span["end"]), step_ms):
            lengths_ms = dict(zip(HEARD_STATES, heard[time_ms], strict=True), unknown=length_ms - sum(heard[time_ms]))
            points.append({"time_ms": time_ms, **{f"{key}_s": ms / 1000 for key, ms in lengths_ms.items() if ms > 0}})
    return points


def _steps(since_ms: int, until_ms: int, step_ms: int) -> list[tuple[int, int]]:
    """Return the beginning of each step that a span reaches into, and by how much."""
    starts_ms = range(floor_to(since_ms, step_ms), until_ms, step_ms) if since_ms < until_ms else ()
    return [(time_ms, min(until_ms, time_ms + step_ms) - max(since_ms, time_ms)) for time_ms in starts_ms]
