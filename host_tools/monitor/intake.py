"""The thread that owns the fleet and the database. It acknowledges a message only once it is stored."""

import logging
import queue
import sqlite3
import threading
import time
from collections.abc import Callable
from dataclasses import replace

from host_tools.monitor.annotations import read_silences
from host_tools.monitor.clocks import now_ms
from host_tools.monitor.decoding import MAX_PAYLOAD_BYTES, Skipped
from host_tools.monitor.fleet import Fleet
from host_tools.monitor.historian import Historian
from host_tools.monitor.retention import Expiry, Retention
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
# The history gets a turn of this length, and then the reports get three times as long as it took.
_HISTORY_TURN_S = 0.03
_HISTORY_SHARE = 0.25
# A broker sends the retained messages at once, and Mosquitto does not say that a login may read none.
_DEAF_AFTER_MS = 5000
_DEAF = "no message has come since the login; check that a probe is running, and that the login may read vqprobe/v1/#"

_log = logging.getLogger(__name__)


class Intake:
    """Subscribe `put`, and have a thread call `run`. `snapshot` is replaced once a second."""

    def __init__(self, store: Store, client: Client, thresholds: Thresholds, retention: Retention) -> None:
        self.snapshot = Snapshot(now_ms())
        self._store = store
        self._client = client
        self._retention = retention
        self._fleet = Fleet(store)
        self._watch = Watch(self._fleet, store, thresholds)
        self._historian = Historian(store, self._fleet, thresholds)
        self._expiry = Expiry(store, retention)
        self._connected_ms: int | None = None
        self._listening_since_ms: int | None = None
        self._heard = False
        self._history_at_s: float | None = None
        self._waiting: queue.SimpleQueue[tuple[Received, int]] = queue.SimpleQueue()
        self._unacknowledged: list[Callable[[], None]] = []
        self._disk_problem: str | None = None
        self._stopping = threading.Event()
        self._logged_s: dict[str, float] = {}
        self._expire_at_s = time.monotonic()
        store.tidy(file_all=True)
        self._fleet.restore(self.snapshot.time_ms)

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
                if self._history_at_s is not None and time.monotonic() >= self._history_at_s and not self._disk_problem:
                    self._write(self._write_history)
            self._watch.close(now_ms())
            self._write(lambda: self._store.tidy(file_all=True))
        finally:
            self._stopping.set()

    def _take(self) -> None:
        connected = self._client.connected
        self._fleet.caught_up &= connected
        if not connected:
            self._heard &= self._connected_ms is None
            self._connected_ms = self._listening_since_ms = None
        # The history is not kept waiting, unless only a longer quiet can show that the monitor has caught up.
        hurried = self._history_at_s is not None and self._fleet.caught_up == connected
        try:
            batch = [self._waiting.get(timeout=_GATHER_S if hurried else _QUIET_S)]
        except queue.Empty:
            self._fleet.caught_up = connected
            return
        self._heard = True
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
        connected, caught_up = self._client.connected, self._fleet.caught_up
        self._connected_ms = (self._connected_ms or time_ms) if connected else None
        self._listening_since_ms = (self._listening_since_ms or time_ms) if caught_up else None
        listening_ms = time_ms - (self._listening_since_ms or time_ms)
        hearing = self._heard or time_ms - (self._connected_ms or time_ms) < _DEAF_AFTER_MS
        if self.snapshot.hearing and not hearing:
            _log.warning("%s", _DEAF)
        judgements, silences = self._watch.look(time_ms), read_silences(self._store.database, time_ms)
        rows, verdicts = survey(judgements, time_ms, silences)
        self._write(lambda: self._keep_house(time_ms))
        self._historian.observe(judgements, time_ms, listening_ms)
        self._history_at_s = self._history_at_s or time.monotonic()
        self.snapshot = Snapshot(
            time_ms,
            rows,
            verdicts,
            dict(self._fleet.counts),
            connected=connected,
            storing=not self._disk_problem,
            problem=self._disk_problem or self._client.problem or (None if hearing else _DEAF),
            hearing=hearing,
            listening_ms=listening_ms,
            behind_ms=self._historian.behind_ms,
            silences=silences,
        )

    def _write_history(self) -> None:
        began_s = time.monotonic()
        while (busy := self._historian.step()) and time.monotonic() - began_s < _HISTORY_TURN_S:
            pass
        # With no report waiting, there is nothing to leave time for.
        share = _HISTORY_SHARE if self._waiting.qsize() else 1.0
        self._history_at_s = began_s + (time.monotonic() - began_s) / share if busy else None

    def _keep_house(self, time_ms: int) -> None:
        self._store.tidy()
        if time.monotonic() >= self._expire_at_s:
            self._expire_at_s = time.monotonic() + _EXPIRE_EVERY_S
            self._fleet.forget_silent(self._retention.cutoffs_ms(time_ms)[0], time_ms)
            self._expiry.begin(time_ms)
        self._expiry.step(time_ms)
