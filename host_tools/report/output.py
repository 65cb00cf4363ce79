"""A report as text, as CSV and as one HTML page. Times are written in this machine's zone."""

import math
from datetime import datetime

from host_tools.monitor.availability import Availability, Grouping, csv_header
from host_tools.monitor.responses import BYTE_ORDER_MARK
from host_tools.pages import render_page
from host_tools.report.job import FleetReport
from host_tools.tables import Listing, format_csv, format_listings


def as_csv(report: FleetReport, grouping: Grouping) -> str:
    """The same table as the route `availability.csv` gives."""
    return BYTE_ORDER_MARK + format_csv(csv_header(grouping), report.rows[grouping])


def as_text(report: FleetReport, grouping: Grouping) -> str:
    """The totals, and one table."""
    return format_listings([_summary(report), _availability(report, grouping)])


def as_html(report: FleetReport) -> str:
    """A page with every table, that needs no other file."""
    tables = {grouping: _availability(report, grouping) for grouping in report.rows}
    listings = [_summary(report), tables["channel"], tables["site"], _incidents(report), tables["probe"]]
    return render_page(__package__, "report.html", listings=listings, warnings=report.warnings)


def _summary(report: FleetReport) -> Listing:
    facts = [("From", _time(report.start_ms)), ("To", _time(report.end_ms))]
    if report.search:
        facts.append(("Only", report.search))
    if report.whole:
        facts += zip(_columns(report), _cells(report.whole), strict=True)
    return Listing("Summary", (), [*facts, ("Incidents", f"{report.incidents:,}")])


def _availability(report: FleetReport, grouping: Grouping) -> Listing:
    rows = [(row.name or "(no channel)", *_cells(row)) for row in report.rows[grouping]]
    return Listing(f"By {grouping}, worst first", (grouping.title(), *_columns(report)), rows)


def _columns(report: FleetReport) -> tuple[str, ...]:
    return "Available", "Unavailable", "Errored", "Unknown", "Unrated", f"Under MOS {report.mos:g}", "Inputs"


def _cells(row: Availability) -> tuple[str, ...]:
    seconds = (row.unavailable_s, row.errored_s, row.unknown_s, row.unrated_s, row.under_mos_s)
    # Rounded down, so that 100% means that nothing was lost.
    percent = round(row.availability * 1e8) // 1000 / 1000
    return f"{percent:.3f}%", *map(_duration, seconds), f"{row.inputs:,}"


def _incidents(report: FleetReport) -> Listing:
    rows = [
        (
            _time(incident.since_ms),
            _duration((min(incident.until_ms, report.end_ms) - max(incident.since_ms, report.start_ms)) / 1000),
            incident.channel or "",
            incident.text,
            "\n".join(note.note or "Acknowledged" for note in notes),
        )
        for incident, notes in report.longest
    ]
    title = f"Incidents, longest first: {len(rows):,} of {report.incidents:,}"
    return Listing(title, ("Began", "In the period", "Channel", "What happened", "Notes"), rows)


def _time(time_ms: int) -> str:
    return datetime.fromtimestamp(time_ms / 1000).astimezone().isoformat(" ", "seconds")


def _duration(seconds: float) -> str:
    minutes, rest = divmod(math.ceil(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
