"""What the console remembers of the probe's messages, in bounded memory."""

import threading
import time
from collections import deque
from dataclasses import dataclass

from probe.telemetry.messages import Alarm, Health, Info, Message, Report

HISTORY_REPORTS = 600
HISTORY_ALARMS = 40


@dataclass(frozen=True, slots=True)
class Snapshot:
    """The board at one moment. `uptime_ms` is that moment on the messages' own steady clock."""

    uptime_ms: int
    info: Info | None
    health: Health | None
    reports: tuple[Report, ...]
    latest: dict[str, Report]
    raised: tuple[Alarm, ...]
    alarm_changes: tuple[Alarm, ...]

    def age_s(self, message: Message) -> float:
        """Say how long ago a message was made."""
        return (self.uptime_ms - message.stamp.uptime_ms) / 1000

    def since_s(self, alarm: Alarm) -> float:
        """Say how long ago the cause of an alarm's change began."""
        return self.age_s(alarm) + (alarm.stamp.ts_ms - alarm.since_ms) / 1000


class Board:
    """Written by the measuring threads, read by the console's."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._started_at = time.monotonic()
        self._info: Info | None = None
        self._health: Health | None = None
        self._reports: deque[Report] = deque(maxlen=HISTORY_REPORTS)
        self._latest: dict[str, Report] = {}
        self._raised: dict[tuple[str, str], Alarm] = {}
        self._alarm_changes: deque[Alarm] = deque(maxlen=HISTORY_ALARMS)

    def add(self, message: Message) -> None:
        """Take note of a message."""
        with self._lock:
            self._started_at = time.monotonic() - message.stamp.uptime_ms / 1000
            match message:
                case Report():
                    self._reports.append(message)
                    self._latest[message.input] = message
                case Alarm(state="raised"):
                    self._raised[message.input, message.name] = message
                    self._alarm_changes.append(message)
                case Alarm():
                    if self._raised.pop((message.input, message.name), None):
                        self._alarm_changes.append(message)
                case Info():
                    self._info = message
                case Health():
                    self._health = message

    def snapshot(self) -> Snapshot:
        """Return a copy that the measuring threads do not touch."""
        with self._lock:
            return Snapshot(
                uptime_ms=round((time.monotonic() - self._started_at) * 1000),
                info=self._info,
                health=self._health,
                reports=tuple(self._reports),
                latest=dict(self._latest),
                raised=tuple(self._raised.values()),
                alarm_changes=tuple(self._alarm_changes),
            )
