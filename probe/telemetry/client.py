"""A plain MQTT client for the host's tools, with the probe's options, reconnects and explanations."""

import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Self

from probe.config.settings import MqttSettings
from probe.errors import InputError
from probe.telemetry.connection import MAX_IN_FLIGHT, Connection, Publication, Received
from probe.telemetry.session import Session, Subscription

__all__ = ["Client", "Received"]

_LOOK_AGAIN_S = 0.01


class Client:
    """Publishes and subscribes, by default at QoS 1, and reconnects until it is closed. Any thread may call it.

    Entering it waits for the broker and for the subscriptions made so far, and raises `InputError` with the reason
    if that fails; with `must_connect=False` it returns at once and keeps trying. A `persistent` session needs a
    `client_id`: the broker then keeps each message until its `ack()` is called, across restarts of the client.
    `dropped` counts the messages that were never delivered.
    """

    def __init__(
        self, settings: MqttSettings, *, must_connect: bool = True, persistent: bool = False, max_queued: int = 1000
    ) -> None:
        if persistent and settings.client_id is None:
            raise InputError("mqtt.client_id: a persistent session needs a client identifier")
        self.dropped = 0
        self._broker = settings.broker
        self._must_connect = must_connect
        self._queue: deque[Publication] = deque(maxlen=max_queued)
        self._in_flight: list[Publication] = []
        self._lock = threading.Lock()
        self._closing = False
        self._session = Session(settings, self._serve, persistent=persistent, must_connect=must_connect)

    def __enter__(self) -> Self:
        self._session.start()
        while self._must_connect and not self._session.subscribed:
            if not self._session.running:
                raise InputError(f"{self._broker}: {self._session.problem}")
            time.sleep(_LOOK_AGAIN_S)
        if self._must_connect and (denied := self._session.denied):
            self.close()
            raise InputError(f"{self._broker}: the broker refuses the subscription to {denied[0]}")
        return self

    def __exit__(self, error_type: object, *_error: object) -> None:
        self.close(timeout_s=60.0 if error_type is None else 1.0)

    @property
    def connected(self) -> bool:
        """Whether it is logged in and subscribed."""
        return self._session.subscribed

    @property
    def problem(self) -> str | None:
        """Why it is not connected, in plain words."""
        return self._session.problem

    def subscribe(self, topic_filter: str, callback: Callable[[Received], None]) -> None:
        """Have `callback` called for each matching message. It runs on the network thread, so keep it short."""
        self._session.subscribe(Subscription(topic_filter, callback))

    def publish(self, topic: str, payload: bytes, *, retain: bool = False, wait: bool = False, qos: int = 1) -> None:
        """Queue a message. A full queue drops its oldest; with `wait` only while the broker is away."""
        while wait and self._session.connected and len(self._queue) == self._queue.maxlen:
            time.sleep(_LOOK_AGAIN_S)
        with self._lock:
            self.dropped += len(self._queue) == self._queue.maxlen
            self._queue.append(Publication(topic, payload, retain, qos))
        self._session.wake()

    def close(self, timeout_s: float = 60.0) -> None:
        """Deliver what is queued, as long as that makes progress, and disconnect."""
        if not self._closing:
            self._closing = True
            deadline = time.monotonic() + timeout_s
            self._session.finish(self._waiting, lambda: deadline, retry=self._waiting() > 0)
            self.dropped += self._waiting()

    def _waiting(self) -> int:
        with self._lock:
            return len(self._queue) + len(self._in_flight)

    def _serve(self, connection: Connection) -> None:
        self._session.established()
        while not self._closing or self._waiting():
            self._session.step(connection)
            with self._lock:
                while self._queue and len(self._in_flight) < MAX_IN_FLIGHT:
                    self._in_flight.append(self._queue.popleft())
            if self._in_flight:
                connection.publish(self._in_flight)
                self._in_flight = []
            else:
                connection.poll()
