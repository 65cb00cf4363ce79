"""Starts and stops the parts of the monitor."""

import asyncio
import logging
import socket
import sqlite3
import threading
import time
import zlib
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Self

from aiohttp import web
from aiohttp.http import HttpProcessingError

from host_tools.monitor.access import DEFAULT_LISTEN, open_listener
from host_tools.monitor.api import make_app
from host_tools.monitor.clocks import now_ms
from host_tools.monitor.database import open_for_writing
from host_tools.monitor.history import read_verdicts
from host_tools.monitor.intake import Intake
from host_tools.monitor.retention import Retention
from host_tools.monitor.snapshot import Snapshot
from host_tools.monitor.store import Store
from host_tools.monitor.symptoms import Thresholds
from host_tools.monitor.verdicts import Verdict
from host_tools.monitor.webhook import Webhook, check_url
from probe.config.settings import MqttSettings
from probe.errors import InputError
from probe.files import StrPath
from probe.telemetry.client import Client
from probe.telemetry.endpoint import load_endpoint
from probe.telemetry.topics import fleet_filter

DEFAULT_RETENTION = Retention()
_SHUTDOWN_S = 1.0

_server_log = logging.getLogger(__name__).getChild("server")
# A request that is malformed or too long has had its status 400, and is no fault of the monitor's.
_server_log.addFilter(lambda record: not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError)))


class Monitor:
    """The control room, on threads of its own while it is entered; `url` is then the page's address.

    Entering it waits for the subscription, and raises `InputError` if that fails. With `must_connect=False` it
    starts without the broker and keeps trying. Port 0 in `listen` picks a free one. No `sites` means all.
    `retention_days` is for reports, `minute_days` for summaries by minute and `history_days` for all else. Incidents
    are announced to the URL `webhook`.
    """

    url: str

    def __init__(
        self,
        broker: str | MqttSettings,
        database: StrPath,
        listen: str = DEFAULT_LISTEN,
        *,
        token: str | None = None,
        sites: Sequence[str] = (),
        retention_days: float = DEFAULT_RETENTION.report_days,
        minute_days: float = DEFAULT_RETENTION.minute_days,
        history_days: float = DEFAULT_RETENTION.history_days,
        picture_mb: float = DEFAULT_RETENTION.picture_mb,
        webhook: str | None = None,
        thresholds: Thresholds | None = None,
        must_connect: bool = True,
    ) -> None:
        self._retention = Retention(
            report_days=retention_days, minute_days=minute_days, history_days=history_days, picture_mb=picture_mb
        )
        if webhook is not None:
            check_url(webhook)
        self._webhook_url = webhook
        self._webhook: Webhook | None = None
        self._mqtt = MqttSettings(broker=broker) if isinstance(broker, str) else broker
        load_endpoint(self._mqtt)
        self._filters = sorted({fleet_filter(site) for site in sites}) or [fleet_filter()]
        self._database = Path(database)
        self._listen, self._token, self._must_connect = listen, token, must_connect
        self._thresholds = thresholds or Thresholds()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            listener = stack.enter_context(open_listener(self._listen, self._token))
            self.url = f"http://{self._listen.rpartition(':')[0]}:{listener.getsockname()[1]}"
            client = self._open_intake(stack)
            for topic_filter in self._filters:
                client.subscribe(topic_filter, self._intake.put)
            # Last in, first out: the intake ends before the client, which then sends its last acknowledgements.
            stack.callback(client.close, _SHUTDOWN_S)
            self._work = stack.enter_context(ThreadPoolExecutor(1, "intake")).submit(self._intake.run)
            stack.callback(self._intake.stop)
            client.__enter__()
            if self._webhook:
                # A daemon, since a receiver that does not answer must not hold up the exit.
                announcing = threading.Thread(target=self._webhook.run, name="webhook", daemon=True)
                announcing.start()
                stack.callback(announcing.join, _SHUTDOWN_S)
                stack.callback(self._webhook.stop)
            app = make_app(self._snapshot, self._database, self._token)
            stack.enter_context(_serving(app, listener))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_error: object) -> None:
        self._stack.close()
        self._work.result()

    def verdicts(self) -> tuple[Verdict, ...]:
        """The faults that stand now, the widest first. They are judged once a second."""
        return self._intake.snapshot.verdicts

    def verdict_log(self, limit: int = 100) -> list[Verdict]:
        """The verdicts so far, newest first, those that have ended included."""
        return read_verdicts(self._database, limit)

    def states(self) -> dict[str, str]:
        """The state of each `site/device/input`: `outage`, `degraded`, `unknown`, `unrated` or `good`."""
        return {row.name: row.state for row in self._intake.snapshot.inputs()}

    def catch_up(self) -> None:
        """Return once what has arrived so far is judged, which takes up to two seconds."""
        for _ in range(2):
            asked_ms = now_ms()
            while self._intake.snapshot.time_ms < asked_ms and not self._work.done():
                time.sleep(0.01)

    def wait(self, timeout_s: float | None = None) -> bool:
        """Wait, and say whether the monitor is still at work. Leaving it raises the error that ended it."""
        return not wait([self._work], timeout_s).done

    def _snapshot(self) -> Snapshot:
        problem = self._webhook.problem if self._webhook else None
        return replace(self._intake.snapshot, webhook_problem=problem) if problem else self._intake.snapshot

    def _open_intake(self, stack: ExitStack) -> Client:
        try:
            store = Store(stack.enter_context(open_for_writing(self._database)))
            # The broker keeps this session's subscriptions, so other sites need another session.
            sites = zlib.crc32("\n".join(self._filters).encode())
            mqtt = replace(self._mqtt, client_id=self._mqtt.client_id or f"vqhost-{store.identity}{sites:08x}")
            client = Client(mqtt, must_connect=self._must_connect, persistent=True)
            self._intake = Intake(store, client, self._thresholds, self._retention)
            if self._webhook_url:
                self._webhook = Webhook(self._webhook_url, self._database, self._snapshot)
        except sqlite3.Error as error:
            raise InputError(f"cannot use {self._database} as the database: {error}") from None
        return client


@contextmanager
def _serving(app: web.Application, listener: socket.socket) -> Iterator[None]:
    async def serve() -> None:
        runner = web.AppRunner(app, access_log=None, logger=_server_log, shutdown_timeout=_SHUTDOWN_S)
        await runner.setup()
        await web.SockSite(runner, listener).start()
        await asyncio.wrap_future(stop)
        await runner.cleanup()

    stop: Future[None] = Future()
    thread = threading.Thread(target=asyncio.run, args=(serve(),), name="web", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set_result(None)
        thread.join()
