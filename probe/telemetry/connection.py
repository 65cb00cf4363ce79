"""One connection to a broker, from the login to its end, driven by the thread that opened it.

paho serves only as the protocol engine. Its network thread, its reconnects and its queue are not used: a new
connection starts empty, so what is sent again, and when, is decided by the caller alone.
"""

import selectors
import socket
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self, cast

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from probe.config.settings import MqttSettings
from probe.telemetry.endpoint import load_endpoint
from probe.telemetry.failures import LinkError, Refusal, explain_hang_up, explain_refusal, explain_socket_error

MAX_IN_FLIGHT = 20
_QOS = 1
_ANSWER_TIMEOUT_S = 15.0
_POLL_S = 1.0
_MAX_PACKET_BYTES = 1 << 20
_SESSION_EXPIRY_S = 7 * 24 * 3600


class Publication(NamedTuple):
    """A message to publish. At `qos` 0 the broker neither acknowledges it nor queues it for absent subscribers."""

    topic: str
    payload: bytes
    retain: bool = False
    qos: int = _QOS


@dataclass(frozen=True, slots=True)
class Received:
    """A message from the broker. In a persistent session, call `ack()` (any thread) once it is safely stored."""

    topic: str
    payload: bytes
    retained: bool
    ack: Callable[[], None]


class Waker:
    """Lets any thread end a connection's wait for the network."""

    def __init__(self) -> None:
        self.reader, self._writer = socket.socketpair()
        self._writer.setblocking(False)

    def wake(self) -> None:
        """End the current wait, or the next."""
        with suppress(OSError):
            self._writer.send(b"\0")

    def close(self) -> None:
        """Release the sockets."""
        self.reader.close()
        self._writer.close()


class Connection:
    """A context manager that logs in. Every method raises `LinkError` once the connection has failed."""

    def __init__(
        self,
        settings: MqttSettings,
        waker: Waker,
        deliver: Callable[[Received], None],
        *,
        will: Publication | None,
        persistent: bool,
    ) -> None:
        self._settings = settings
        self._waker = waker
        self._deliver = deliver
        self._persistent = persistent
        # Read anew for every connection, so that a renewed password or certificate needs no restart.
        self._endpoint = load_endpoint(settings)
        self._logged_in = False
        self._failure: str | None = None
        self._in_flight_limit = MAX_IN_FLIGHT
        self._answers: dict[int, ReasonCode] = {}
        self._acks: deque[tuple[int, int]] = deque()
        self._client = self._make_client(will)
        self._selector = selectors.DefaultSelector()

    def __enter__(self) -> Self:
        try:
            self._log_in()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_error: object) -> None:
        self._selector.close()
        if (link := self._client.socket()) is not None:
            link.close()
        # The callbacks point back here, and the cycle would keep a TLS context alive for each failed attempt.
        del self._client

    def publish(self, messages: Sequence[Publication]) -> None:
        """Publish in order, and return when the broker has accepted every message that it acknowledges."""
        for start in range(0, len(messages), self._in_flight_limit):
            batch = messages[start : start + self._in_flight_limit]
            sent = [
                (item.topic, self._client.publish(item.topic, item.payload, item.qos, item.retain).mid)
                for item in batch
            ]
            for topic, mid in sent:
                if (answer := self._answer(mid)).is_failure:
                    raise Refusal(f"the broker refuses {topic} ({str(answer).lower()}); check its access list")

    def subscribe(self, topic_filter: str) -> bool:
        """Subscribe, and say whether the broker allowed it."""
        _, mid = self._client.subscribe(topic_filter, _QOS)
        return not self._answer(mid or 0).is_failure

    def unsubscribe(self, topic_filter: str) -> None:
        """End a subscription, without waiting for the answer."""
        self._client.unsubscribe(topic_filter)

    def disconnect(self) -> None:
        """Say goodbye, which makes the broker discard the will."""
        self._send_acks()
        self._client.disconnect()

    def poll(self) -> None:
        """Serve the network once, waiting until it has something, the waker is rung, or a second has passed."""
        self._send_acks()
        link = self._open_socket()
        self._selector.modify(link, selectors.EVENT_READ | (selectors.EVENT_WRITE if self._client.want_write() else 0))
        # Bytes that TLS has already decrypted do not make the socket readable.
        decrypted = self._endpoint.tls is not None and cast(Any, link).pending()
        for key, _ in self._selector.select(0 if decrypted else _POLL_S):
            if key.fileobj is self._waker.reader:
                self._waker.reader.recv(4096)
        self._client.loop_read()
        self._client.loop_write()
        self._client.loop_misc()

    def _make_client(self, will: Publication | None) -> paho.Client:
        version_5 = self._settings.protocol == "5"
        client = paho.Client(
            CallbackAPIVersion.VERSION2,
            client_id=self._settings.client_id or "",
            clean_session=None if version_5 else not self._persistent,
            protocol=paho.MQTTv5 if version_5 else paho.MQTTv311,
            reconnect_on_failure=False,
            manual_ack=self._persistent,
        )
        if self._settings.username is not None:
            client.username_pw_set(self._settings.username, self._endpoint.password)
        if self._endpoint.tls is not None:
            client.tls_set_context(self._endpoint.tls)
        if will is not None:
            client.will_set(will.topic, will.payload, _QOS, will.retain)
        client.on_connect = self._on_connect
        client.on_disconnect = self._on_disconnect
        client.on_message = self._on_message
        client.on_publish = lambda _client, _data, mid, reason, _properties: self._answers.update({mid: reason})
        client.on_subscribe = lambda _client, _data, mid, reasons, _properties: self._answers.update({mid: reasons[0]})
        return client

    def _log_in(self) -> None:
        host, port = self._endpoint.host, self._endpoint.port
        try:
            self._client.connect(host, port, self._settings.keepalive_s, **self._version_5_options())
        except OSError as error:
            raise LinkError(explain_socket_error(error, host, port)) from None
        link = self._open_socket()
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._selector.register(link, selectors.EVENT_READ)
        self._selector.register(self._waker.reader, selectors.EVENT_READ)
        self._wait_for(lambda: self._logged_in)

    def _version_5_options(self) -> dict[str, Any]:
        if self._settings.protocol != "5":
            return {}
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.MaximumPacketSize = _MAX_PACKET_BYTES
        properties.SessionExpiryInterval = _SESSION_EXPIRY_S if self._persistent else 0
        return {"clean_start": not self._persistent, "properties": properties}

    def _open_socket(self) -> socket.socket:
        link = self._client.socket()
        if self._failure is not None or link is None:
            tls = self._endpoint.tls is not None
            raise LinkError(self._failure or explain_hang_up(logged_in=self._logged_in, tls=tls))
        return cast(socket.socket, link)

    def _answer(self, mid: int) -> ReasonCode:
        self._wait_for(lambda: mid in self._answers)
        return self._answers.pop(mid)

    def _wait_for(self, done: Callable[[], bool]) -> None:
        timeout_s = min(_ANSWER_TIMEOUT_S, self._settings.keepalive_s)
        deadline = time.monotonic() + timeout_s
        while not done():
            if time.monotonic() > deadline:
                raise LinkError(f"the link is stalled; the broker gave no answer for {timeout_s:g} s")
            self.poll()

    def _send_acks(self) -> None:
        while self._acks:
            self._client.ack(*self._acks.popleft())

    def _acknowledge(self, mid: int, qos: int) -> None:
        if self._persistent:
            self._acks.append((mid, qos))
            self._waker.wake()

    def _on_connect(self, _client: object, _data: object, _flags: object, reason: ReasonCode, granted: object) -> None:
        if reason.is_failure:
            self._failure = explain_refusal(reason.value, str(reason))
        else:
            self._logged_in = True
            self._in_flight_limit = min(MAX_IN_FLIGHT, getattr(granted, "ReceiveMaximum", MAX_IN_FLIGHT))

    def _on_disconnect(
        self, _client: object, _data: object, flags: paho.DisconnectFlags, reason: ReasonCode, _properties: object
    ) -> None:
        if flags.is_disconnect_packet_from_server and reason.is_failure:
            self._failure = explain_refusal(reason.value, str(reason))
        elif reason == "Keep alive timeout":
            self._failure = "the link is stalled; the broker does not answer keep-alive packets"

    def _on_message(self, _client: object, _data: object, message: paho.MQTTMessage) -> None:
        ack = partial(self._acknowledge, message.mid, message.qos)
        self._deliver(Received(message.topic, bytes(message.payload), bool(message.retain), ack))
