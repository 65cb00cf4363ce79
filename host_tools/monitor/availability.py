"""How much of a period the inputs were good, errored, unavailable or unknown, by channel, site or probe.

Each second of each input counts once, from its first report until it is removed. `unavailable_s` and `errored_s` are
the states `outage` and `degraded`, and with `good_s`, `unrated_s` and `unknown_s` they make `total_s`. Standby is
unrated, and has no channel. `under_mos_s` is the time with a MOS, of any source, under the chosen one. `availability`
is (`good_s` + `unrated_s` + `errored_s`) / `total_s`.

The worst row has the largest share of unavailable, errored and unknown time. Once the summaries by minute have expired,
a period is widened to whole hours.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from host_tools.monitor.database import read_mark
from host_tools.monitor.episodes import OPEN_MS
from host_tools.monitor.historian import BEHIND_MS
from host_tools.monitor.summaries import (
    HEARD_STATES,
    HOUR_MS,
    MINUTE_MS,
    MOS_LIMITS,
    STATE_COLUMNS,
    TABLES,
    UNDER_COLUMNS,
    ceil_to,
    floor_to,
    read_timeline,
)
from host_tools.monitor.topology import Topology
from probe.errors import InputError

Grouping = Literal["channel", "site", "probe"]
DEFAULT_MOS = 3.0
_NO_CHANNEL = ""


class Availability(NamedTuple):
    """Seconds, summed over the `inputs`. The five from `good_s` to `unknown_s` add up to `total_s`.

    `availability` is the share of `total_s` with a picture, so unknown time counts against it.
    """

    name: str
    inputs: int
    total_s: float
    good_s: float
    unrated_s: float
    errored_s: float
    unavailable_s: float
    unknown_s: float
    under_mos_s: float
    availability: float

    @property
    def lost_share(self) -> float:
        """The share of the time that was errored, unavailable or unknown."""
        return (self.errored_s + self.unavailable_s + self.unknown_s) / self.total_s


def csv_header(grouping: Grouping) -> tuple[str, ...]:
    """Return the names of the columns of `Availability` rows."""
    return (grouping, *Availability._fields[1:])


@dataclass(slots=True)
class _Tally:
    """Milliseconds in each of `HEARD_STATES` and then under the MOS."""

    heard_ms: list[int] = field(default_factory=lambda: [0] * (len(HEARD_STATES) + 1))
    unknown_ms: int = 0


class Period:
    """The fleet's time from `start_ms` to `end_ms`, which are widened to whole hours where minutes are not kept."""

    def __init__(self, database: sqlite3.Connection, start_ms: int, end_ms: int, now_ms: int, mos: float) -> None:
        if mos not in MOS_LIMITS:
            raise InputError(f"the MOS must be one of {', '.join(f'{limit:g}' for limit in sorted(MOS_LIMITS))}")
        self._database, self.mos = database, mos
        self._minutes_from_ms = read_mark(database, "minutes_from")
        self.start_ms, self.end_ms = self._widen(start_ms, end_ms)
        self._tallies: dict[tuple[str, str], _Tally] = defaultdict(_Tally)
        heard, topology = self._heard(self.start_ms, self.end_ms), Topology(database)
        for name, since_ms, until_ms in watched_spans(database, now_ms):
            for channel, heard_ms in heard[name].items():
                self._tallies[name, channel].heard_ms = heard_ms
            spans = list(_channel_spans(topology, name, max(since_ms, self.start_ms), min(until_ms, self.end_ms)))
            for channel, first_ms, last_ms in spans:
                own = heard if len(spans) == 1 else self._heard(*self._widen(first_ms, last_ms), name)
                known_ms = sum(sum(heard_ms[:-1]) for heard_ms in own[name].values())
                self._tallies[name, channel].unknown_ms += max(0, last_ms - first_ms - known_ms)

    def by(self, grouping: Grouping | None, search: str = "") -> list[Availability]:
        """Return a row for each group, worst first, or one for all. Only what holds every word of `search` counts."""
        words = search.casefold().split()
        groups: dict[str, list[tuple[str, _Tally]]] = defaultdict(list)
        for (name, channel), tally in self._tallies.items():
            if (tally.unknown_ms or any(tally.heard_ms)) and all(w in f"{name} {channel}".casefold() for w in words):
                group = {"channel": channel, "site": name.partition("/")[0], "probe": name, None: "all"}[grouping]
                groups[group].append((name, tally))
        rows = [_row(group, members) for group, members in groups.items()]
        return sorted(rows, key=lambda row: (-row.lost_share, row.name))

    def _widen(self, start_ms: int, end_ms: int) -> tuple[int, int]:
        return (
            floor_to(start_ms, HOUR_MS) if start_ms < self._minutes_from_ms else start_ms,
            ceil_to(end_ms, HOUR_MS) if end_ms < self._minutes_from_ms else end_ms,
        )

    def _heard(self, start_ms: int, end_ms: int, name: str | None = None) -> dict[str, dict[str, list[int]]]:
        """Return `heard_ms` by input and channel, for all inputs or for one."""
        heard: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(lambda: _Tally().heard_ms))
        where = f"ON input = id AND start_ms >= :start AND start_ms < :end {'WHERE name = :name' if name else ''}"
        sums = ", ".join(f"sum({column})" for column in (*STATE_COLUMNS, UNDER_COLUMNS[self.mos]))
        limit = MOS_LIMITS.index(self.mos)
        for unit_ms, first_ms, last_ms in _pieces(start_ms, end_ms, sorted(TABLES, reverse=True)):
            values = {"start": floor_to(first_ms, MINUTE_MS), "end": last_ms, "name": name}
            if unit_ms:
                query = f"SELECT name, channel, {sums} FROM inputs CROSS JOIN {TABLES[unit_ms]} {where} GROUP BY id, 2"
                for own, channel, *more_ms in self._database.execute(query, values):
                    heard[own][channel] = [a + b for a, b in zip(heard[own][channel], more_ms, strict=True)]
                continue
            query = f"SELECT name, channel, start_ms, timeline FROM inputs CROSS JOIN minutes {where}"
            for own, channel, minute_ms, timeline in self._database.execute(query, values):
                heard_ms = heard[own][channel]
                for run in read_timeline(minute_ms, timeline):
                    length_ms = max(0, min(run.until_ms, last_ms) - max(run.since_ms, first_ms))
                    heard_ms[HEARD_STATES.index(run.state)] += length_ms
                    heard_ms[-1] += length_ms if run.limits_under > limit else 0
        return heard


def watched_spans(database: sqlite3.Connection, now_ms: int, name: str | None = None) -> list[tuple[str, int, int]]:
    """Return for each input, or for one, the span in which it should have been heard.

    It begins with the first report and ends with the input's removal. For one that is reporting, it ends with the
    last report that is summarised, so that the wait for that is not unknown time.
    """
    query = f"""SELECT name, first_ms, CASE
            WHEN removed_ms NOT NULL THEN removed_ms
            WHEN last_ms > :now - {BEHIND_MS}
                AND NOT EXISTS (SELECT 1 FROM episodes WHERE episodes.name = inputs.name AND until_ms = {OPEN_MS})
                THEN last_ms
            ELSE max(:now, coalesce(last_ms, 0)) END
        FROM inputs WHERE first_ms NOT NULL {"AND name = :name" if name else ""}"""
    kept_ms = read_mark(database, "history_from")
    rows = database.execute(query, {"now": now_ms, "name": name})
    return [(own, max(since_ms, kept_ms), until_ms) for own, since_ms, until_ms in rows]


def _pieces(start_ms: int, end_ms: int, units_ms: list[int]) -> Iterator[tuple[int, int, int]]:
    """Cut a span into as few whole days, hours and minutes as can be. What is left has the unit 0."""
    if start_ms >= end_ms:
        return
    if not units_ms:
        yield 0, start_ms, end_ms
        return
    unit_ms, *finer_ms = units_ms
    first_ms, last_ms = ceil_to(start_ms, unit_ms), floor_to(end_ms, unit_ms)
    if first_ms >= last_ms:
        yield from _pieces(start_ms, end_ms, finer_ms)
        return
    yield unit_ms, first_ms, last_ms
    yield from _pieces(start_ms, first_ms, finer_ms)
    yield from _pieces(last_ms, end_ms, finer_ms)


def _channel_spans(topology: Topology, name: str, start_ms: int, end_ms: int) -> Iterator[tuple[str, int, int]]:
    """Yield the channels that an input was set to, to which its unknown time belongs."""
    channel = topology.place(name, start_ms).channel
    for since_ms, place in topology.places[name]:
        if start_ms < since_ms < end_ms and place.channel != channel:
            yield channel or _NO_CHANNEL, start_ms, since_ms
            channel, start_ms = place.channel, since_ms
    if start_ms < end_ms:
        yield channel or _NO_CHANNEL, start_ms, end_ms


def _row(group: str, members: list[tuple[str, _Tally]]) -> Availability:
    outage, degraded, unrated, good, under = map(sum, zip(*(tally.heard_ms for _, tally in members), strict=True))
    unknown = sum(tally.unknown_ms for _, tally in members)
    total = outage + degraded + unrated + good + unknown
    return Availability(
        name=group,
        inputs=len({name for name, _ in members}),
        total_s=total / 1000,
        good_s=good / 1000,
        unrated_s=unrated / 1000,
        errored_s=degraded / 1000,
        unavailable_s=outage / 1000,
        unknown_s=unknown / 1000,
        under_mos_s=under / 1000,
        # Rounded down, so that 1 means that nothing was lost.
        availability=10**8 * (good + unrated + degraded) // total / 10**8,
    )
