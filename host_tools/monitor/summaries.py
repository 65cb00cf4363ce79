"""Summaries of each input by minute, hour and day: time in each state and under each MOS, and the figures' range.

A row holds one channel and one source of each figure, since values from different sources are never averaged.
"""

import sqlite3
import struct
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from host_tools.monitor.hindsight import Interval
from host_tools.monitor.tracing import State

MINUTE_MS, HOUR_MS, DAY_MS = 60_000, 3_600_000, 86_400_000
TABLES = {MINUTE_MS: "minutes", HOUR_MS: "hours", DAY_MS: "days"}
HEARD_STATES: tuple[State, ...] = ("outage", "degraded", "unrated", "good")
MOS_LIMITS = (4.0, 3.5, 3.0, 2.5, 2.0, 1.5)
FIGURES = ("mos", "psnr_db", "fdr")
# Figures are stored as whole multiples of 1 / SCALE, which take three bytes where a float takes eight.
SCALE = 10_000
STATE_COLUMNS = tuple(f"{state}_ms" for state in HEARD_STATES)
UNDER_COLUMNS = {limit: f"under_{10 * limit:.0f}_ms" for limit in MOS_LIMITS}

_MAX_PSNR_DB = 1000
_RUN = struct.Struct("<HHBB")
_AGGREGATES = ", ".join(
    (
        *(f"sum({column})" for column in (*STATE_COLUMNS, *UNDER_COLUMNS.values())),
        *(f"sum({key}_count), sum({key}_sum), min({key}_min), max({key}_max)" for key in FIGURES),
    )
)


class StateRun(NamedTuple):
    """Part of a minute in one state. The MOS was under the first `limits_under` of `MOS_LIMITS`."""

    since_ms: int
    until_ms: int
    state: State
    limits_under: int


def floor_to(time_ms: int, unit_ms: int) -> int:
    """Return the start of the minute, hour or day that holds a time."""
    return time_ms - time_ms % unit_ms


def ceil_to(time_ms: int, unit_ms: int) -> int:
    """Return the first start of a minute, hour or day from a time on."""
    return time_ms + -time_ms % unit_ms


def read_timeline(start_ms: int, timeline: bytes) -> Iterator[StateRun]:
    """Yield the runs in the `timeline` of a minute's row."""
    for since_ms, until_ms, state, limits_under in _RUN.iter_unpack(timeline):
        yield StateRun(start_ms + since_ms, start_ms + until_ms, HEARD_STATES[state], limits_under)


def rewrite_summaries(
    database: sqlite3.Connection, input_id: int, start_ms: int, end_ms: int, intervals: Iterable[Interval]
) -> None:
    """Replace an input's minutes from `start_ms` up to `end_ms`, and the hours and days that hold them."""
    rows = [(input_id, *key, *minute.columns()) for key, minute in _minutes(intervals, start_ms, end_ms).items()]
    within = "WHERE input = ? AND start_ms >= ? AND start_ms < ?"
    database.execute(f"DELETE FROM minutes {within}", (input_id, start_ms, end_ms))
    if rows:
        database.executemany(f"INSERT INTO minutes VALUES ({', '.join('?' * len(rows[0]))})", rows)
    for (_, finer), (unit_ms, table) in pairwise(TABLES.items()):
        span = (input_id, floor_to(start_ms, unit_ms), ceil_to(end_ms, unit_ms))
        key = f"input, start_ms - start_ms % {unit_ms}, channel, mos_source, psnr_source"
        database.execute(f"DELETE FROM {table} {within}", span)
        database.execute(f"INSERT INTO {table} SELECT {key}, {_AGGREGATES} FROM {finer} {within} GROUP BY {key}", span)


class _Minute:
    def __init__(self) -> None:
        self.compared = False
        self._runs: list[list[int]] = []
        self._figures: tuple[list[float], ...] = ([], [], [])

    def add_time(self, since_ms: int, until_ms: int, state: int, limits_under: int) -> None:
        if self._runs and self._runs[-1][1:] == [since_ms, state, limits_under]:
            self._runs[-1][1] = until_ms
        else:
            self._runs.append([since_ms, until_ms, state, limits_under])

    def add_figures(self, interval: Interval) -> None:
        reading, (mos, psnr_db, fdr) = interval.reading, self._figures
        if reading.mos is not None:
            mos.append(reading.mos)
        if reading.psnr_db is not None and abs(reading.psnr_db) < _MAX_PSNR_DB:
            psnr_db.append(reading.psnr_db)
        # FDR without a lock is near 0.5 whatever the picture is like.
        if reading.fdr is not None and reading.marker_lock is not False:
            fdr.append(reading.fdr)

    def columns(self) -> Iterator[int | bytes | None]:
        lengths = [(until_ms - since_ms, state, under) for since_ms, until_ms, state, under in self._runs]
        for wanted in range(len(HEARD_STATES)):
            yield sum(length_ms for length_ms, state, _ in lengths if state == wanted)
        for limit in range(len(MOS_LIMITS)):
            yield sum(length_ms for length_ms, _, under in lengths if under > limit)
        for values in self._figures:
            yield len(values)
            yield from (round(SCALE * pool(values)) if values else None for pool in (sum, min, max))
        yield self.compared
        yield b"".join(_RUN.pack(*run) for run in self._runs)


def _minutes(intervals: Iterable[Interval], start_ms: int, end_ms: int) -> dict[tuple[int, str, str, str], _Minute]:
    minutes: dict[tuple[int, str, str, str], _Minute] = defaultdict(_Minute)
    for interval in intervals:
        since_ms, until_ms, reading, channel, state, compared = interval
        labels = (channel or "", reading.mos_source or "", reading.psnr_source or "")
        mos = reading.mos
        under = 0 if mos is None or mos >= MOS_LIMITS[0] else sum(mos < limit for limit in MOS_LIMITS)
        # A report's figures go to the minute in which its interval ends.
        last_ms = floor_to(until_ms - 1, MINUTE_MS)
        first_ms = max(start_ms, min(last_ms, floor_to(since_ms, MINUTE_MS)))
        for minute_ms in range(first_ms, min(end_ms, last_ms + 1), MINUTE_MS):
            minute = minutes[minute_ms, *labels]
            minute.compared |= compared
            if since_ms < until_ms:
                span_ms = (max(0, since_ms - minute_ms), min(MINUTE_MS, until_ms - minute_ms))
                minute.add_time(*span_ms, HEARD_STATES.index(state), under)
            if minute_ms == last_ms:
                minute.add_figures(interval)
    return minutes
