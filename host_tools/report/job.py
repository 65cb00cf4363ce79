"""Reads a period from the database. The monitor may be running."""

import sqlite3
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

from host_tools.monitor.annotations import Note, read_notes
from host_tools.monitor.availability import DEFAULT_MOS, Availability, Grouping, Period
from host_tools.monitor.clocks import now_ms
from host_tools.monitor.database import open_for_reading, read_mark, require_present_version
from host_tools.monitor.incidents import Incident, Search, find_incidents, longest_incidents
from probe.errors import InputError
from probe.files import StrPath

INCIDENTS_LISTED = 50
# The saved backlog also holds the minutes since the reports were last filed.
_USUAL_BACKLOG_MS = 600_000


@dataclass(frozen=True, slots=True, kw_only=True)
class FleetReport:
    """`rows` are worst first, and `whole` is None if nothing was watched. `longest` are some of the `incidents`."""

    start_ms: int
    end_ms: int
    mos: float
    search: str
    whole: Availability | None
    rows: Mapping[Grouping, list[Availability]]
    incidents: int
    longest: list[tuple[Incident, list[Note]]]
    warnings: list[str]


def read_report(
    database: StrPath, start_ms: int, end_ms: int, *, mos: float = DEFAULT_MOS, search: str = ""
) -> FleetReport:
    """Report on the inputs whose name or channel holds every word of `search`. A period ends now at the latest."""
    path, present_ms = Path(database), now_ms()
    require_present_version(path)
    if not 0 <= start_ms < min(end_ms, present_ms):
        raise InputError("the period must begin in the past, from 1970 on, and end after it begins")
    try:
        with open_for_reading(path) as reader:
            period = Period(reader, start_ms, min(end_ms, present_ms), present_ms, mos)
            span_ms, wanted = (period.start_ms, period.end_ms), Search(words=search)
            longest = longest_incidents(reader, *span_ms, wanted, INCIDENTS_LISTED)
            whole = next(iter(period.by(None, search)), None)
            return FleetReport(
                start_ms=period.start_ms,
                end_ms=period.end_ms,
                mos=mos,
                search=search,
                whole=whole,
                rows={grouping: period.by(grouping, search) for grouping in get_args(Grouping)},
                incidents=find_incidents(reader, *span_ms, wanted, 0)[0],
                longest=[(incident, read_notes(reader, incident)) for incident in longest],
                warnings=_warnings(reader, period, whole),
            )
    except sqlite3.Error as error:
        raise InputError(f"cannot read {path}: {error}") from None


def _warnings(database: sqlite3.Connection, period: Period, whole: Availability | None) -> list[str]:
    query = "SELECT 1 FROM backlog WHERE until_ms >= ? AND since_ms < ? AND until_ms - since_ms > ?"
    waiting = database.execute(query, (period.start_ms, period.end_ms, _USUAL_BACKLOG_MS)).fetchone()
    conditions = {
        "No such input was watched in this period.": whole is None,
        "The period begins before the history that is kept.": period.start_ms < read_mark(database, "history_from"),
        "The monitor has not yet summarised all of this period, so the figures may change.": waiting,
    }
    return [text for text, holds in conditions.items() if holds]
