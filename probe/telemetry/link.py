"""Publishes the probe's messages, and keeps its reports through outages."""

import logging
import math
import threading
import time
import zlib
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from probe.config.settings import Settings
from probe.telemetry.backlog import MEMORY_REPORTS, Backlog
from probe.telemetry.connection import MAX_IN_FLIGHT, Connection, Publication, Received
from probe.telemetry.failures import LinkError
from probe.telemetry.messages import Alarm, Health, Info, Message, Report, Stamp, Thumbnail, to_json
from probe.telemetry.session import Session, Subscription
from probe.telemetry.spool import Record
from probe.telemetry.state import LinkState
from probe.telemetry.thumbnail_queue import ThumbnailQueue
from probe.telemetry.topics import OFFLINE, ONLINE, Kind, Topic

# Some brokers give a wildcard subscriber no retained messages, so a monitor that starts later must hear it again.
INFO_EVERY_S = 60.0
_MAX_ALARM_CHANGES = 1000
# The part of the time for closing that the backlog may take; the rest is for saying `offline`.
_DRAIN_SHARE = 0.75

_log = logging.getLogger(__name__)


class Link:
    """The `Sink` for a broker. Send `Info` and the alarms' first states, subscribe, and then `start` it.

    `stamp` gives the time now, for each `info`.
    """

    def __init__(self, settings: Settings, stamp: Callable[[], Stamp]) -> None:
        self._settings = settings
        self._stamp = stamp
        self._lock = threading.Lock()
        self._info: Info | None = None
        self._info_due = False
        self._repeat_info_at = math.inf
        self._health: Health | None = None
        self._alarms: dict[tuple[str, str], Alarm] = {}
        self._alarm_changes: deque[Alarm] = deque(maxlen=_MAX_ALARM_CHANGES)
        self._thumbnails = ThumbnailQueue()
        self._delivered = 0
        self._closing = False
        self._drain_until = self._close_by = math.inf
        mqtt = replace(settings.mqtt, client_id=settings.mqtt.client_id or _client_id(settings))
        self._session = Session(mqtt, self._serve, will=self._status(OFFLINE) if mqtt.will else None)
        folder = None if mqtt.spool is None else Path(mqtt.spool)
        self._backlog = Backlog(folder, int(mqtt.spool_max_mb * 2**20), lambda: self._session.connected)

    def start(self) -> None:
        """Begin to connect, in the background."""
        self._backlog.start()
        self._session.start()

    def subscribe(
        self, topic_filter: str, callback: Callable[[Received], None], *, retained_only: bool = False
    ) -> Subscription:
        """Have `callback` called with each matching message, from the network thread."""
        self._session.subscribe(subscription := Subscription(topic_filter, callback, retained_only))
        return subscription

    def unsubscribe(self, subscription: Subscription) -> None:
        """End what `subscribe` began."""
        self._session.unsubscribe(subscription)

    def send(self, message: Message) -> None:
        """Queue a message. It waits for neither the network nor the disk."""
        with self._lock:
            match message:
                case Report():
                    self._backlog.add(Record(message.input, to_json(message).encode()))
                case Alarm():
                    self._alarms[message.input, message.name] = message
                    self._alarm_changes.append(message)
                case Info():
                    self._info, self._info_due = message, True
                case Health():
                    self._health = message
                case Thumbnail():
                    self._thumbnails.add(message)
        self._session.wake()

    def keep_pace(self) -> None:
        """Wait while a connected broker is far behind. For inputs that can wait, such as files."""
        while self._session.connected and self._backlog.depth > MEMORY_REPORTS // 10:
            time.sleep(0.05)

    def state(self) -> LinkState:
        """Say how the link is doing."""
        return LinkState(
            connected=self._session.connected,
            problem=self._session.problem,
            denied=self._session.denied,
            delivered=self._delivered,
            spool_depth=self._backlog.depth,
            reports_dropped=self._backlog.dropped,
            spool_problem=self._backlog.disk_problem,
        )

    def close(self, timeout_s: float = 60.0) -> None:
        """Deliver what is waiting and say `offline`, for at most `timeout_s`; spool the rest, and log what is lost."""
        if self._closing:
            return
        self._drain_until = self._close_by = math.inf
        self.close_within(timeout_s)
        self._closing = True
        has_spool = self._settings.mqtt.spool is not None and self._backlog.disk_problem is None
        must_deliver = not has_spool and self._backlog.depth > 0
        self._session.finish(lambda: self._backlog.depth, lambda: self._close_by, retry=must_deliver)
        self._backlog.close()
        if spooled := self._backlog.depth - self._backlog.in_memory:
            _log.warning("%d reports stay in the spool %s for the next run", spooled, self._settings.mqtt.spool)
        if lost := self.lost:
            _log.warning("%d reports could be neither delivered nor spooled, and are lost", lost)

    def close_within(self, timeout_s: float) -> None:
        """Shorten a `close` that is under way. Safe in a signal handler."""
        self._drain_until = min(self._drain_until, time.monotonic() + _DRAIN_SHARE * timeout_s)
        self._close_by = min(self._close_by, time.monotonic() + timeout_s)

    @property
    def lost(self) -> int:
        """After `close`: how many reports are neither at the broker nor in the spool."""
        return self._backlog.dropped + self._backlog.in_memory

    def _serve(self, connection: Connection) -> None:
        self._restate()
        self._thumbnails.note_new_connection()
        connection.publish([self._status(ONLINE)])
        self._session.established()
        while not self._closing or time.monotonic() < self._drain_until:
            last_round = self._closing
            self._session.step(connection)
            self._publish_state(connection)
            if not self._publish_reports(connection) and not self._publish_picture(connection):
                if last_round:
                    break
                if not self._closing and not self._state_due() and not self._backlog.depth:
                    connection.poll()
        # A clean disconnect makes the broker discard the will.
        connection.publish([self._status(OFFLINE)])

    def _restate(self) -> None:
        """Queue all that a broker may have forgotten. Alarm changes that it missed follow, and end on the present."""
        with self._lock:
            self._info_due, self._health = True, None
            changed = {(alarm.input, alarm.name) for alarm in self._alarm_changes}
            unchanged = [alarm for key, alarm in self._alarms.items() if key not in changed]
            self._alarm_changes = deque([*self._alarm_changes, *unchanged], _MAX_ALARM_CHANGES + len(self._alarms))

    def _state_due(self) -> bool:
        return self._info_due or self._health is not None or bool(self._alarm_changes) or not self._session.subscribed

    def _publish_state(self, connection: Connection) -> None:
        with self._lock:
            info = self._info if self._info_due or time.monotonic() >= self._repeat_info_at else None
            if info is not None:
                self._repeat_info_at = time.monotonic() + INFO_EVERY_S
            alarms, health = list(self._alarm_changes), self._health
            self._info_due, self._health = False, None
            self._alarm_changes.clear()
        messages = [] if info is None else [self._retained(self._topic("info"), replace(info, stamp=self._stamp()))]
        messages += [self._retained(self._topic("alarm", alarm.input, alarm.name), alarm) for alarm in alarms]
        if health is not None:
            messages.append(Publication(self._topic("health"), to_json(health).encode()))
        try:
            connection.publish(messages)
        except LinkError:
            with self._lock:
                self._alarm_changes = deque([*alarms, *self._alarm_changes], self._alarm_changes.maxlen)
            raise

    def _publish_reports(self, connection: Connection) -> int:
        records = self._backlog.peek(MAX_IN_FLIGHT)
        if records:
            connection.publish([Publication(self._topic("metrics", name), payload) for name, payload in records])
            self._backlog.remove(records)
            self._delivered += len(records)
            self._thumbnails.note_delivery()
        return len(records)

    def _publish_picture(self, connection: Connection) -> bool:
        """Send one picture. A thumbnail goes at QoS 0, so that it takes no room in an absent monitor's queue."""
        picture = self._thumbnails.take()
        if picture is not None:
            topic, qos = self._topic("picture", picture.input), int(picture.reason == "alarm")
            connection.publish([Publication(topic, to_json(picture).encode(), qos=qos)])
        return picture is not None

    def _topic(self, kind: Kind, input_name: str | None = None, alarm: str | None = None) -> str:
        return str(Topic(self._settings.site, self._settings.device, kind, input_name, alarm))

    def _status(self, status: bytes) -> Publication:
        return Publication(self._topic("status"), status, self._settings.mqtt.retain)

    def _retained(self, topic: str, message: Message) -> Publication:
        return Publication(topic, to_json(message).encode(), self._settings.mqtt.retain)


def _client_id(settings: Settings) -> str:
    """The same on every run, so that a new connection ends a stale one, and its will, before it says `online`."""
    return f"vqprobe-{settings.device}-{zlib.crc32(settings.site.encode()):08x}"
