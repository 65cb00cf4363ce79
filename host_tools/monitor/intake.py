"""The thread that owns the fleet and the database. It acknowledges a message only once it is stored."""

import logging
import queue
import sqlite3
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from host_tools.monitor.decoding import MAX_PAYLOAD_BYTES, Skipped
from host_tools.monitor.fleet import Fleet
from host_tools.monitor.snapshot import Snapshot, survey
from host_tools.monitor.store import Store
from host_tools.monitor.symptoms import Thresholds
from host_tools.monitor.watch import Watch
from probe.telemetry.client import Client, Received

_LOOK_EVERY_S = 1.0
# A very large fleet is judged less often, so that the rest of the time is left for its reports.
_LOOK_SHARE = 0.4
_EXPIRE_EVERY_S = 300.0
_MAX_WAITING = 2000
# Brokers send about 20 messages and then wait for acknowledgements, so a commit gathers company only briefly.
_GATHER_S = 0.005
_GATHER_MESSAGES = 16
# A broker hands over what it has kept without a pause, so after this much quiet there is no more of it.
_QUIET_S = 0.25
_LOG_SKIPPED_EVERY_S = 60.0

_log = logging.getLogger(__name__)


def now_ms() -> int:
    """The monitor's clock."""
    return time.time_ns() // 1_000_000


class Intake:
    """Subscribe `put`, and have a thread call `run`. `snapshot` is replaced once a second."""

    def __init__(self, store: Store, client: Client, thresholds: Thresholds, retention_ms: int) -> None:
        self.snapshot = Snapshot(now_ms())
        self._store = store
        self._client = client
        self._retention_ms = retention_ms
        self._fleet = Fleet(store)
        self._watch = Watch(self._fleet, store, thresholds)
        self._waiting: queue.SimpleQueue[tuple[Received, int]] = queue.SimpleQueue()
        self._unacknowledged: list[Callable[[], None]] = []
        self._disk_problem: str | None = None
        self._stopping = threading.Event()
        self._logged_s: dict[str, float] = {}
        self._expire_at_s = time.monotonic()
        store.tidy(file_all=True)
        for topic, payload, time_ms in store.retained():
            with suppress(Skipped):
                self._fleet.receive(topic, payload, time_ms, retained=True)
        # While the monitor was away, nobody could hear them.
        for probe in self._fleet.probes.values():
            probe.heard_ms = self.snapshot.time_ms

    def put(self, message: Received) -> None:
        """Queue a message, on the network's thread. A full queue holds that up, and so the broker."""
        if len(message.payload) > MAX_PAYLOAD_BYTES:
            message = replace(message, payload=message.payload[: MAX_PAYLOAD_BYTES + 1])
        self._waiting.put((message, now_ms()))
        while self._waiting.qsize() > _MAX_WAITING and not self._stopping.wait(_GATHER_S):
            pass

    def stop(self) -> None:
        """Make `run` return. What it has not acknowledged stays with the broker."""
        self._stopping.set()

    def run(self) -> None:
        """Work until `stop`."""
        look_at_s = time.monotonic()
        try:
            while not self._stopping.is_set():
                if self._disk_problem:
                    self._stopping.wait(_QUIET_S)
                else:
                    self._take()
                self._write(self._store.commit)
                if (began_s := time.monotonic()) >= look_at_s:
                    self._look()
                    spent_s = time.monotonic() - began_s
                    look_at_s = max(look_at_s + _LOOK_EVERY_S, began_s + max(_LOOK_EVERY_S / 2, spent_s / _LOOK_SHARE))
            self._watch.close(now_ms())
            self._write(lambda: self._store.tidy(file_all=True))
        finally:
            self._stopping.set()

    def _take(self) -> None:
        connected = self._client.connected
        self._fleet.caught_up &= connected
        try:
            batch = [self._waiting.get(timeout=_QUIET_S)]
        except queue.Empty:
            self._fleet.caught_up = connected
            return
        if self._waiting.qsize() < _GATHER_MESSAGES:
            time.sleep(_GATHER_S)
        batch += [self._waiting.get() for _ in range(self._waiting.qsize())]
        for message, arrival_ms in batch:
            try:
                self._fleet.receive(message.topic, message.payload, arrival_ms, retained=message.retained)
            except Skipped as skipped:
                self._count(message.topic, skipped)
            self._unacknowledged.append(message.ack)

    def _count(self, topic: str, skipped: Skipped) -> None:
        self._fleet.counts[skipped.reason] += 1
        now_s = time.monotonic()
        if now_s >= self._logged_s.get(skipped.reason, -_LOG_SKIPPED_EVERY_S) + _LOG_SKIPPED_EVERY_S:
            self._logged_s[skipped.reason] = now_s
            _log.warning("skipped a message on %.200s: %s", topic, skipped)

    def _write(self, write: Callable[[], None]) -> None:
        """Run something that commits. If it fails, no more is taken until a commit succeeds."""
        try:
            write()
        except sqlite3.Error as error:
            problem = f"cannot write to the database ({error}); reports wait at the broker"
            if problem != self._disk_problem:
                _log.error("%s", problem)
            self._disk_problem, self._fleet.caught_up = problem, False
            return
        self._disk_problem = None
        for acknowledge in self._unacknowledged:
            acknowledge()
        self._unacknowledged.clear()

    def _look(self) -> None:
        time_ms = now_ms()
        rows, verdicts = survey(self._watch.look(time_ms), time_ms)
        self._write(lambda: self._keep_house(time_ms - self._retention_ms))
        self.snapshot = Snapshot(
            time_ms,
            rows,
            verdicts,
            dict(self._fleet.counts),
            connected=self._client.connected,
            storing=not self._disk_problem,
            problem=self._disk_problem or self._client.problem,
        )

    def _keep_house(self, before_ms: int) -> None:
        self._store.tidy()
        if time.monotonic() >= self._expire_at_s:
            self._expire_at_s = time.monotonic() + _EXPIRE_EVERY_S
            self._fleet.forget_silent(before_ms)
            self._store.begin_expiry(before_ms)
        self._store.expire(before_ms)
