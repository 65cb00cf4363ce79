"""Generates the history that a monitor would hold of the simulated fleet, and measures its size.

Summaries are written directly, a day at a time for all inputs, so that pages fill as they do in service. Incidents are
made from generated episodes by the monitor's own code. Only the input `CHARTED` gets reports.
"""

import random
import sqlite3
import struct
from itertools import pairwise
from pathlib import Path

from benchmarks.fleet_probes import position
from host_tools.monitor.clocks import now_ms
from host_tools.monitor.correlation import update_incidents
from host_tools.monitor.database import open_for_writing
from host_tools.monitor.episodes import Episode, rewrite_episodes
from host_tools.monitor.retention import Retention
from host_tools.monitor.summaries import DAY_MS, HEARD_STATES, MINUTE_MS, SCALE, TABLES, floor_to
from host_tools.monitor.topology import Topology

CHARTED = "site-0/box-1/main"
INCIDENTS_A_PROBE_A_DAY = 2
_TIMES = "WITH RECURSIVE times (ms) AS (SELECT :start UNION ALL SELECT ms + :step FROM times WHERE ms + :step < :end)"
_GOOD_MINUTE = struct.pack("<HHBB", 0, MINUTE_MS, HEARD_STATES.index("good"), 0)


def generate_history(path: Path, count: int, days: int) -> dict[str, float]:
    """Fill a new database up to now, as far as the default retention keeps each part. Return figures of its size."""
    end_ms, kept = floor_to(now_ms(), MINUTE_MS), Retention()
    start_ms = floor_to(end_ms, DAY_MS) - days * DAY_MS
    reports_ms, minutes_ms, _ = (max(start_ms, cutoff_ms) for cutoff_ms in kept.cutoffs_ms(end_ms))
    with open_for_writing(path) as database:
        database.execute("PRAGMA journal_mode = OFF")
        upstreams = _add_inputs(database, count, start_ms, end_ms)
        sizes = [_size(database)]
        _add_reports(database, reports_ms, end_ms)
        sizes.append(_size(database))
        _add_summaries(database, MINUTE_MS, minutes_ms, end_ms)
        sizes.append(_size(database))
        for unit_ms in TABLES.keys() - {MINUTE_MS}:
            _add_summaries(database, unit_ms, start_ms, end_ms)
        sizes.append(_size(database))
        _add_incidents(database, upstreams, start_ms, end_ms)
        sizes.append(_size(database))
    reports, minutes, hours_and_days, incidents = (after - before for before, after in pairwise(sizes))
    return {
        "database_gb": round(sizes[-1] / 1e9, 2),
        "database_bytes_a_report": round(reports / ((end_ms - reports_ms) / 1000)),
        "minutes_mb_a_day": round(minutes / 1e6 * DAY_MS / (end_ms - minutes_ms), 1),
        "hours_and_days_mb_a_day": round(hours_and_days / 1e6 * DAY_MS / (end_ms - start_ms), 2),
        "incidents_mb_a_day": round(incidents / 1e6 * DAY_MS / (end_ms - start_ms), 2),
    }


def _size(database: sqlite3.Connection) -> int:
    database.commit()
    return int(database.execute("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size").fetchone()[0])


def _add_inputs(database: sqlite3.Connection, count: int, start_ms: int, end_ms: int) -> dict[str, str | None]:
    upstreams = {f"{site}/{device}/main": upstream for site, device, upstream in map(position, range(count))}
    for name, upstream in upstreams.items():
        database.execute("INSERT INTO inputs VALUES (NULL, ?, ?, ?, NULL)", (name, start_ms, end_ms))
        database.execute("INSERT INTO places VALUES (?, 0, 'news', ?, NULL, 10.0)", (name, upstream))
    return upstreams


def _add_reports(database: sqlite3.Connection, start_ms: int, end_ms: int) -> None:
    noise, uptime_ms = "abs(random() % 1000)", "(ms - :start)"
    columns = {
        **{"input": "id", "time_ms": "ms", "run": 1, "seq": f"{uptime_ms} / 1000", "ts_ms": "ms"},
        **{"uptime_ms": uptime_ms, "video_time_s": f"{uptime_ms} / 1000", "duration_s": 1, "frames": 25},
        **{"mos": f"4.4 + {noise} / 5e3", "psnr_db": f"38 + {noise} / 1e3", "fdr": f"{noise} / 1e4"},
        **{"mos_source": "'sketch'", "psnr_source": "'sketch'", "sketch_state": "'matched'"},
        **{"mos_uncertainty": f"0.05 + {noise} / 5e4", "colour_error": f"{noise} / 1e3", "channel": "'news'"},
        **{"marker_lock": 1, "sketch_lock": 1, "frozen_s": 0, "black_s": 0},
        **{"blockiness": f"{noise} / 5e4", "blur": f"0.3 + {noise} / 1e4"},
    }
    database.execute("INSERT INTO runs VALUES (1, ?, 'earlier', 1, ?, 1)", (CHARTED.rpartition("/")[0], start_ms))
    database.execute(
        f"""INSERT INTO filed ({", ".join(columns)}) {_TIMES}
            SELECT {", ".join(map(str, columns.values()))} FROM inputs, times WHERE name = :name""",
        {"start": start_ms, "end": end_ms, "step": 1000, "name": CHARTED},
    )


def _add_summaries(database: sqlite3.Connection, unit_ms: int, start_ms: int, end_ms: int) -> None:
    """Every input is good all the time."""
    length_ms = "min(:step, :end - ms)"
    figures = ", ".join(
        f"{length_ms} / 1000, {length_ms} / 1000 * {round(SCALE * mean)}, {round(SCALE * (mean - spread))}, "
        f"{round(SCALE * (mean + spread))}"
        for mean, spread in ((4.5, 0.1), (38.5, 0.5), (0.05, 0.04))
    )
    insert = f"""INSERT INTO {TABLES[unit_ms]} {_TIMES}
        SELECT id, ms, 'news', 'sketch', 'sketch', 0, 0, 0, {length_ms}, 0, 0, 0, 0, 0, 0, {figures}
            {", 0, :timeline" if unit_ms == MINUTE_MS else ""} FROM inputs CROSS JOIN times"""
    for day_ms in range(start_ms, end_ms, DAY_MS):
        values = {"start": day_ms, "end": min(end_ms, day_ms + DAY_MS), "step": unit_ms, "timeline": _GOOD_MINUTE}
        database.execute(insert, values)


def _add_incidents(database: sqlite3.Connection, upstreams: dict[str, str | None], start_ms: int, end_ms: int) -> None:
    chance, topology, apart_ms = random.Random(0), Topology(database), DAY_MS // INCIDENTS_A_PROBE_A_DAY
    for first_ms in range(start_ms, end_ms, apart_ms):
        for name, upstream in upstreams.items():
            since_ms = first_ms + chance.randrange(apart_ms - 10 * MINUTE_MS)
            if (until_ms := since_ms + chance.randrange(3000, 2 * MINUTE_MS)) < end_ms - 10 * MINUTE_MS:
                fault = Episode(name, since_ms, until_ms, "mos", name, "news", upstream and f"{upstream}/main")
                fault = fault._replace(reason="MOS falls from 4.5 to 2.2 (sketch)", mos=2.2, mos_source="sketch")
                rewrite_episodes(database, name, since_ms, until_ms, [fault])
        update_incidents(database, topology, end_ms)
