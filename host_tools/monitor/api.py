"""The web server's application: the page, `/metrics`, and the table of the API's routes."""

import asyncio
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from host_tools.monitor import history
from host_tools.monitor.access import guard
from host_tools.monitor.clocks import now_ms
from host_tools.monitor.fleet_routes import FleetRoutes
from host_tools.monitor.history_routes import HistoryRoutes
from host_tools.monitor.metrics import exposition
from host_tools.monitor.parameters import NotFound, Parameters, read_body
from host_tools.monitor.responses import BYTE_ORDER_MARK, Answer, csv_headers
from host_tools.monitor.snapshot import Snapshot
from host_tools.monitor.write_routes import WriteRoutes
from host_tools.tables import csv_line
from probe.errors import InputError

_CSV_REPORTS_AT_ONCE = 2000
_MAX_BODY_BYTES = 16_384
_STATIC = Path(__file__).with_name("static")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    # Or a page elsewhere could show the probes' pictures.
    "Cross-Origin-Resource-Policy": "same-origin",
}


def make_app(snapshot: Callable[[], Snapshot], database: Path, token: str | None) -> web.Application:
    """Return the application. `snapshot` gives the present one."""
    fleet, past, writes = FleetRoutes(snapshot, database), HistoryRoutes(snapshot, database), WriteRoutes(database)
    # Each route with its parameters. Those of the first table answer from memory, unless they are given `at_ms`.
    quick = {
        "status": (fleet.status, "at_ms"),
        "verdicts": (fleet.verdicts, "limit offset"),
        "chains": (fleet.chains, "q limit branches at_ms"),
        "alarms": (fleet.alarms, "q limit offset"),
        "probes": (fleet.probes, "q limit offset at_ms"),
        "probe": (fleet.probe, "probe at_ms"),
    }
    slow = {
        "probes.csv": (fleet.probes_csv, "q at_ms"),
        "wall": (fleet.wall, "q limit offset at_ms"),
        "picture": (past.picture, "id"),
        "verdict-log": (past.verdict_log, "from_ms to_ms limit"),
        "series": (past.series, "probe from_ms to_ms points"),
        "reports": (past.reports, "probe from_ms to_ms limit"),
        "incidents": (past.incidents, "from_ms to_ms probe q limit offset"),
        "incident": (past.incident, "id at_ms q"),
        "availability": (past.availability, "from_ms to_ms by mos q limit offset"),
        "availability.csv": (past.availability_csv, "from_ms to_ms by mos q"),
        "silences": (past.silences, ""),
    }
    changes = {
        "acknowledge": (writes.acknowledge, "id note"),
        "silences": (writes.silence, "probe channel since_ms until_ms duration_s note"),
        "end-silence": (writes.end_silence, "id"),
    }

    async def metrics(_request: web.Request) -> web.Response:
        body = await asyncio.to_thread(exposition, snapshot())
        return web.Response(body=body, headers={hdrs.CONTENT_TYPE: "text/plain; version=0.0.4; charset=utf-8"})

    async def reports_csv(request: web.Request) -> web.StreamResponse:
        parameters = Parameters(request.query, ("probe", "from_ms", "to_ms"))
        name = await asyncio.to_thread(past.known_input, parameters)
        return await _stream_reports(request, database, name, *parameters.span(now_ms() + 1))

    app = web.Application(middlewares=[guard(token), _explain_bad_requests], client_max_size=_MAX_BODY_BYTES)
    app.on_response_prepare.append(_add_headers)
    app.add_routes([web.get("/", _page), web.get("/metrics", metrics), web.static("/static", _STATIC)])
    app.add_routes([web.get("/api/v1/reports.csv", reports_csv)])
    app.add_routes(web.get(f"/api/v1/{path}", _handler(*route, blocks=False)) for path, route in quick.items())
    app.add_routes(web.get(f"/api/v1/{path}", _handler(*route)) for path, route in slow.items())
    app.add_routes(web.post(f"/api/v1/{path}", _handler(*route)) for path, route in changes.items())
    return app


def _handler(answer: Callable[[Parameters], Answer], known: str, *, blocks: bool = True) -> Handler:
    def respond(parameters: Parameters) -> web.Response:
        response = answer(parameters)
        return response if isinstance(response, web.Response) else web.json_response(response)

    async def handle(request: web.Request) -> web.Response:
        given = await read_body(request) if request.method == hdrs.METH_POST else request.query
        parameters = Parameters(given, known.split())
        return await asyncio.to_thread(respond, parameters) if blocks or "at_ms" in parameters else respond(parameters)

    return handle


async def _stream_reports(
    request: web.Request, database: Path, name: str, start_ms: int, end_ms: int
) -> web.StreamResponse:
    def read_lines(since_ms: int) -> tuple[str, int]:
        reports, next_ms = history.read_reports(database, name, since_ms, end_ms, _CSV_REPORTS_AT_ONCE)
        lines = (csv_line((*name.split("/"), _utc(report["time_ms"]), *report.values())) for report in reports)
        return "".join(lines), next_ms

    response = web.StreamResponse(headers=csv_headers("reports.csv"))
    await response.prepare(request)
    text = BYTE_ORDER_MARK + csv_line(("site", "device", "input", "time_utc", *history.REPORT_KEYS))
    with suppress(ConnectionError):
        await response.write(text.encode())
        while start_ms < end_ms:
            text, start_ms = await asyncio.to_thread(read_lines, start_ms)
            await response.write(text.encode())
    return response


async def _page(_request: web.Request) -> web.FileResponse:
    return web.FileResponse(_STATIC / "index.html")


async def _add_headers(_request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
    response.headers.setdefault(hdrs.CACHE_CONTROL, "no-cache")


@web.middleware
async def _explain_bad_requests(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except InputError as error:
        return web.json_response({"error": str(error)}, status=404 if isinstance(error, NotFound) else 400)
    except sqlite3.OperationalError as error:
        return web.json_response({"error": f"the database cannot be used now: {error}"}, status=503)


def _utc(time_ms: int) -> str:
    return datetime.fromtimestamp(time_ms / 1000, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
