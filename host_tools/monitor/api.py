"""The routes of the web server: the page, the JSON API, CSV and `/metrics`. All of them only read."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from host_tools.monitor import documents, history
from host_tools.monitor.access import guard
from host_tools.monitor.intake import now_ms
from host_tools.monitor.metrics import exposition
from host_tools.monitor.snapshot import Row, Snapshot
from host_tools.tables import csv_line, format_csv
from probe.errors import InputError

MAX_LIMIT = 100_000
_MAX_TIME_MS = 2**53
_DEFAULT_SPAN_MS = 3_600_000
_CSV_REPORTS_AT_ONCE = 2000
_STATIC = Path(__file__).with_name("static")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}
_FLEET_COLUMNS = (
    *("site", "device", "input", "channel", "upstream", "state", "reason", "suspect_link", "last_report_ms"),
    *("mos", "mos_source", "psnr_db", "psnr_source", "fdr", "marker_lock", "alarms"),
)
# Without it, Excel reads UTF-8 in the machine's own code page.
_BYTE_ORDER_MARK = "\ufeff"


def make_app(snapshot: Callable[[], Snapshot], database: Path, token: str | None) -> web.Application:
    """Return the application. `snapshot` gives the present one."""
    api = _Api(snapshot, database)
    app = web.Application(middlewares=[guard(token), _explain_bad_requests])
    app.on_response_prepare.append(_add_headers)
    routes = {
        "/": _page,
        "/metrics": api.metrics,
        "/api/v1/status": api.status,
        "/api/v1/verdicts": api.verdicts,
        "/api/v1/verdict-log": api.verdict_log,
        "/api/v1/chains": api.chains,
        "/api/v1/alarms": api.alarms,
        "/api/v1/probes": api.probes,
        "/api/v1/probes.csv": api.probes_csv,
        "/api/v1/probe": api.probe,
        "/api/v1/series": api.series,
        "/api/v1/reports": api.reports,
        "/api/v1/reports.csv": api.reports_csv,
    }
    app.add_routes([*(web.get(path, handler) for path, handler in routes.items()), web.static("/static", _STATIC)])
    return app


class _Api:
    def __init__(self, snapshot: Callable[[], Snapshot], database: Path) -> None:
        self._snapshot = snapshot
        self._database = database

    async def metrics(self, _request: web.Request) -> web.Response:
        body = await asyncio.to_thread(exposition, self._snapshot())
        return web.Response(body=body, headers={hdrs.CONTENT_TYPE: "text/plain; version=0.0.4; charset=utf-8"})

    async def status(self, _request: web.Request) -> web.Response:
        return web.json_response(documents.status(self._snapshot()))

    async def verdicts(self, request: web.Request) -> web.Response:
        return _page_of(request, "verdicts", list(self._snapshot().verdicts), documents.verdict)

    async def verdict_log(self, request: web.Request) -> web.Response:
        verdicts = await asyncio.to_thread(history.read_verdicts, self._database, _limit(request))
        return web.json_response({"verdicts": [documents.verdict(verdict) for verdict in verdicts]})

    async def chains(self, request: web.Request) -> web.Response:
        snapshot, branches = self._snapshot(), _whole(request, "branches", MAX_LIMIT, 1, MAX_LIMIT)
        rows = documents.matching(snapshot, request.query.get("q", ""))
        return web.json_response(documents.chains(snapshot, rows, _limit(request), branches))

    async def alarms(self, request: web.Request) -> web.Response:
        return _page_of(request, "alarms", documents.alarms(self._matching(request)), dict)

    async def probes(self, request: web.Request) -> web.Response:
        return _page_of(request, "probes", self._matching(request), documents.probe)

    async def probes_csv(self, request: web.Request) -> web.Response:
        rows = (map(documents.probe(row).get, _FLEET_COLUMNS) for row in self._matching(request))
        text = await asyncio.to_thread(format_csv, _FLEET_COLUMNS, rows)
        return web.Response(text=_BYTE_ORDER_MARK + text, headers=_csv_headers("probes.csv"))

    async def probe(self, request: web.Request) -> web.Response:
        name = _input_name(request)
        for row in self._snapshot().inputs():
            if row.name == name:
                return web.json_response(documents.probe(row))
        return web.json_response({"error": f"there is no input {name}"}, status=404)

    async def series(self, request: web.Request) -> web.Response:
        start_ms, end_ms = _span(request)
        step_ms = max(1, -((start_ms - end_ms) // _whole(request, "points", 300, 1, 10_000)))
        name = _input_name(request)
        series = await asyncio.to_thread(history.read_series, self._database, name, start_ms, end_ms, step_ms)
        return web.json_response({"from_ms": start_ms, "to_ms": end_ms, "step_ms": step_ms, **series})

    async def reports(self, request: web.Request) -> web.Response:
        start_ms, end_ms = _span(request)
        query = (_input_name(request), start_ms, end_ms, _whole(request, "limit", 1000, 1, 10_000))
        reports, next_ms = await asyncio.to_thread(history.read_reports, self._database, *query)
        more = {"next_from_ms": next_ms} if next_ms < end_ms else {}
        return web.json_response({"reports": [documents.without_nulls(report) for report in reports], **more})

    async def reports_csv(self, request: web.Request) -> web.StreamResponse:
        name, (start_ms, end_ms) = _input_name(request), _span(request, default_ms=_MAX_TIME_MS)
        response = web.StreamResponse(headers=_csv_headers("reports.csv"))
        await response.prepare(request)
        text = _BYTE_ORDER_MARK + csv_line(("site", "device", "input", "time_utc", *history.REPORT_KEYS))
        with suppress(ConnectionError):
            await response.write(text.encode())
            while start_ms < end_ms:
                text, start_ms = await asyncio.to_thread(self._csv_lines, name, start_ms, end_ms)
                await response.write(text.encode())
        return response

    def _csv_lines(self, name: str, start_ms: int, end_ms: int) -> tuple[str, int]:
        reports, next_ms = history.read_reports(self._database, name, start_ms, end_ms, _CSV_REPORTS_AT_ONCE)
        lines = (csv_line((*name.split("/"), _utc(report["time_ms"]), *report.values())) for report in reports)
        return "".join(lines), next_ms

    def _matching(self, request: web.Request) -> list[Row]:
        return documents.matching(self._snapshot(), request.query.get("q", ""))


async def _page(_request: web.Request) -> web.FileResponse:
    return web.FileResponse(_STATIC / "index.html")


async def _add_headers(_request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


@web.middleware
async def _explain_bad_requests(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except InputError as error:
        return web.json_response({"error": str(error)}, status=400)


def _page_of(request: web.Request, key: str, items: list[Any], document: Callable[[Any], object]) -> web.Response:
    offset = _whole(request, "offset", 0, 0, MAX_LIMIT)
    listed = items[offset : offset + _limit(request)]
    return web.json_response({"total": len(items), key: [document(item) for item in listed]})


def _limit(request: web.Request) -> int:
    return _whole(request, "limit", 1000, 1, MAX_LIMIT)


def _span(request: web.Request, default_ms: int = _DEFAULT_SPAN_MS) -> tuple[int, int]:
    end_ms = _whole(request, "to_ms", now_ms() + 1, 1, _MAX_TIME_MS)
    return _whole(request, "from_ms", max(0, end_ms - default_ms), 0, end_ms - 1), end_ms


def _whole(request: web.Request, key: str, default: int, low: int, high: int) -> int:
    with suppress(ValueError):
        if low <= (value := int(request.query.get(key, default))) <= high:
            return value
    raise InputError(f"{key} must be a whole number from {low} to {high}")


def _input_name(request: web.Request) -> str:
    name = request.query.get("probe", "")
    if name.count("/") not in (1, 2) or not name.isprintable():
        raise InputError("give probe=SITE/DEVICE/INPUT, or probe=SITE/DEVICE for the input main")
    return name if name.count("/") == 2 else f"{name}/main"


def _csv_headers(file_name: str) -> dict[str, str]:
    return {"Content-Type": "text/csv; charset=utf-8", "Content-Disposition": f'attachment; filename="{file_name}"'}


def _utc(time_ms: int) -> str:
    return datetime.fromtimestamp(time_ms / 1000, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
