"""The routes that read the history.

- `incidents` gives those that overlap the span. `q` looks in their inputs, channel, symptoms and text.
- `incident` adds its `picture` and `upstream_picture`, and `previous_id` and `next_id` among those that match `q`. A
  picture is described by `id`, `probe`, `time_ms` and `alarm`.
- `availability` gives the `rows`, worst first, their sum `all`, and the span that was used. `q` looks in names and
  channels, and `mos` is 1.5 to 4 in steps of 0.5.
- `series` gives `step_ms`; `mos`, `psnr_db` and `fdr` as lists of `time_ms`, `source`, `mean`, `min` and `max`; and
  `states`, with each step's seconds in each state, such as `outage_s`. `points` is 300 by default. A span of over
  6 hours has steps of a minute or more, and one of over 15 days of an hour or more.

The span is by default the last hour for `series` and `reports`, the last 7 days for availability, and otherwise all
time. One answer holds at most 10,000 reports, incidents or points.
"""

import sqlite3
from collections.abc import Callable
from pathlib import Path
from typing import get_args

from aiohttp import hdrs, web

from host_tools.monitor import documents, history
from host_tools.monitor.annotations import Silence, is_incident_silenced, read_notes, read_silences
from host_tools.monitor.availability import DEFAULT_MOS, Availability, Grouping, Period, csv_header
from host_tools.monitor.clocks import now_ms
from host_tools.monitor.database import open_for_reading
from host_tools.monitor.incidents import Incident, Search, find_incidents, neighbours, read_incident
from host_tools.monitor.parameters import MAX_TIME_MS, NotFound, Parameters
from host_tools.monitor.pictures import incident_pictures, read_png
from host_tools.monitor.responses import Answer, csv_file, page_of
from host_tools.monitor.series import read_chart
from host_tools.monitor.snapshot import Snapshot
from host_tools.monitor.summaries import DAY_MS, HOUR_MS

_MAX_ROWS = 10_000
_INPUTS_LISTED = 100


class HistoryRoutes:
    """Each public method but `known_input` is the route of its name; docs/monitor-api.md lists them."""

    def __init__(self, present: Callable[[], Snapshot], database: Path) -> None:
        self._present, self._database = present, database

    def known_input(self, parameters: Parameters) -> str:
        """Return the input that `probe` names, which must be in the fleet or in the history."""
        name = parameters.input_name()
        with open_for_reading(self._database) as database:
            stored = database.execute("SELECT 1 FROM inputs WHERE name = ?", (name,)).fetchone()
        if not (stored or any(row.name == name for row in self._present().inputs())):
            raise NotFound(f"there is no input {name}")
        return name

    def verdict_log(self, parameters: Parameters) -> Answer:
        verdicts = history.read_verdicts(self._database, parameters.limit(), *parameters.span(MAX_TIME_MS))
        return {"verdicts": [documents.verdict(verdict) for verdict in verdicts]}

    def series(self, parameters: Parameters) -> Answer:
        start_ms, end_ms = parameters.span(now_ms() + 1, HOUR_MS)
        step_ms = max(1, -((start_ms - end_ms) // parameters.whole("points", 300, 1, _MAX_ROWS)))
        name = self.known_input(parameters)
        with open_for_reading(self._database) as database:
            chart = read_chart(database, name, start_ms, end_ms, step_ms, now_ms())
        return {"from_ms": start_ms, "to_ms": end_ms, **chart}

    def reports(self, parameters: Parameters) -> Answer:
        (start_ms, end_ms), limit = parameters.span(now_ms() + 1, HOUR_MS), parameters.limit(most=_MAX_ROWS)
        reports, next_ms = history.read_reports(self._database, self.known_input(parameters), start_ms, end_ms, limit)
        more = {"next_from_ms": next_ms} if next_ms < end_ms else {}
        return {"reports": [documents.without_nulls(report) for report in reports], **more}

    def incidents(self, parameters: Parameters) -> Answer:
        start_ms, end_ms = parameters.span(MAX_TIME_MS)
        search = Search(self.known_input(parameters) if "probe" in parameters else None, parameters.search())
        page = (parameters.limit(most=_MAX_ROWS), parameters.offset())
        with open_for_reading(self._database) as database:
            # An absence that goes on has no end in the database, but it does not reach into the future.
            total, found = (
                find_incidents(database, start_ms, end_ms, search, *page) if start_ms <= now_ms() else (0, [])
            )
            silences = read_silences(database, min((incident.since_ms for incident in found), default=MAX_TIME_MS))
            return {"total": total, "incidents": [_annotated(database, one, silences, _INPUTS_LISTED) for one in found]}

    def incident(self, parameters: Parameters) -> Answer:
        with open_for_reading(self._database) as database:
            if "at_ms" in parameters and "id" not in parameters:
                place, found = (parameters.whole("at_ms", None, 0, MAX_TIME_MS), 0), {}
            else:
                incident = existing_incident(database, parameters)
                place = (incident.since_ms, incident.id)
                own, upstream = (one and documents.picture(one) for one in incident_pictures(database, incident))
                found = _annotated(database, incident, read_silences(database, incident.since_ms), None)
                found |= {"picture": own, "upstream_picture": upstream}
            previous, following = neighbours(database, *place, Search(words=parameters.search()))
        return documents.without_nulls(found | {"previous_id": previous, "next_id": following})

    def picture(self, parameters: Parameters) -> Answer:
        with open_for_reading(self._database) as database:
            png = read_png(database, number := parameters.whole("id", None, 1, MAX_TIME_MS))
        if png is None:
            raise NotFound(f"there is no picture {number}")
        return web.Response(body=png, content_type="image/png", headers={hdrs.CACHE_CONTROL: "private, max-age=300"})

    def availability(self, parameters: Parameters) -> Answer:
        period, grouping, search = self._period(parameters)
        listed = page_of(parameters, "rows", period.by(grouping, search), Availability._asdict)
        whole = {"all": rows[0]._asdict()} if (rows := period.by(None, search)) else {}
        return {
            "from_ms": period.start_ms,
            "to_ms": period.end_ms,
            "by": grouping,
            "mos": period.mos,
            **whole,
            **listed,
        }

    def availability_csv(self, parameters: Parameters) -> Answer:
        period, grouping, search = self._period(parameters)
        return csv_file("availability.csv", csv_header(grouping), period.by(grouping, search))

    def silences(self, _parameters: Parameters) -> Answer:
        with open_for_reading(self._database) as database:
            return {"silences": [documents.without_nulls(one._asdict()) for one in read_silences(database, now_ms())]}

    def _period(self, parameters: Parameters) -> tuple[Period, Grouping, str]:
        grouping, search = parameters.choice("by", get_args(Grouping)), parameters.search()
        span_ms, mos = parameters.span(now_ms(), 7 * DAY_MS), parameters.number("mos", DEFAULT_MOS)
        with open_for_reading(self._database) as database:
            return Period(database, *span_ms, now_ms(), mos), grouping, search


def existing_incident(database: sqlite3.Connection, parameters: Parameters) -> Incident:
    """Return the incident that `id` names."""
    if incident := read_incident(database, number := parameters.whole("id", None, 1, MAX_TIME_MS)):
        return incident
    raise NotFound(f"there is no incident {number}; late reports may have made it part of another")


def _annotated(
    database: sqlite3.Connection, incident: Incident, silences: list[Silence], most_inputs: int | None
) -> documents.Document:
    return documents.incident(incident, now_ms(), most_inputs) | {
        "notes": [note._asdict() for note in read_notes(database, incident)],
        "silenced": is_incident_silenced(silences, incident, now_ms()),
    }
