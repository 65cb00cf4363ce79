"""A thread that keeps a connection up for as long as it is wanted: reconnects, subscriptions and their callbacks."""

import logging
import random
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from paho.mqtt.client import topic_matches_sub

from probe.config.settings import MqttSettings
from probe.errors import InputError
from probe.telemetry.connection import Connection, Publication, Received, Waker
from probe.telemetry.endpoint import load_endpoint
from probe.telemetry.failures import LinkError
from probe.telemetry.state import LONGEST_DELAY_S

FIRST_DELAY_S = 0.5
# A broker that accepts the login and then drops it must not be hammered, so only a lasting connection resets the delay.
_LASTING_S = 10.0
_PATIENCE_S = 10.0

_log = logging.getLogger(__name__)


def reconnect_delays() -> Iterator[float]:
    """Yield growing delays, each drawn at random so that a fleet does not return all at once."""
    ceiling = FIRST_DELAY_S
    while True:
        yield random.uniform(ceiling / 2, ceiling)
        ceiling = min(2 * ceiling, LONGEST_DELAY_S)


@dataclass(frozen=True, slots=True, eq=False)
class Subscription:
    """With `retained_only` it is ended as soon as it is made, which fetches the retained messages and no later ones."""

    topic_filter: str
    callback: Callable[[Received], None]
    retained_only: bool = False


class Session:
    """Calls `serve` with each new connection, until it returns instead of raising `LinkError`.

    `problem` says why there is no connection, `failures` counts the attempts that failed, and `denied` holds the
    subscriptions that the broker refused. With `must_connect`, a failure before the first connection is final.
    """

    def __init__(
        self,
        settings: MqttSettings,
        serve: Callable[[Connection], None],
        *,
        will: Publication | None = None,
        persistent: bool = False,
        must_connect: bool = False,
    ) -> None:
        load_endpoint(settings)
        self.connected = False
        self.problem: str | None = None
        self.failures = 0
        self.denied: tuple[str, ...] = ()
        self._settings = settings
        self._serve = serve
        self._will = will
        self._persistent = persistent
        self._must_connect = must_connect
        self._wanted: list[Subscription] = []
        self._made: list[Subscription] = []
        self._callback_failed = False
        self._waker = Waker()
        self._hurry = threading.Event()
        self._stopped = False
        # A daemon, since a name look-up cannot be interrupted and must not hold up the exit.
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)

    @property
    def running(self) -> bool:
        """Whether the thread is at work."""
        return self._thread.is_alive()

    @property
    def subscribed(self) -> bool:
        """Whether the broker has answered every subscription on this connection."""
        return self.connected and self._made == self._wanted

    def start(self) -> None:
        """Begin to connect."""
        self._thread.start()

    def subscribe(self, subscription: Subscription) -> None:
        """Have its callback called on the session's thread for each matching message, on every connection."""
        self._wanted.append(subscription)
        self.wake()

    def unsubscribe(self, subscription: Subscription) -> None:
        """End a subscription. Others with the same filter go on."""
        self._wanted.remove(subscription)
        self.wake()

    def wake(self) -> None:
        """Make the connection's `poll` return."""
        self._waker.wake()

    def finish(self, remaining: Callable[[], int], deadline: Callable[[], float], *, retry: bool) -> None:
        """Wait for `serve` to return, then stop for good.

        It gives up at the monotonic `deadline()`, when `remaining()` stops falling, or without `retry` at a failure.
        """
        self._hurry.set()
        self.wake()
        progressed = time.monotonic()
        least, failures = remaining(), self.failures
        while self.running and (retry or self.failures == failures):
            self._thread.join(0.05)
            now = time.monotonic()
            if (left := remaining()) < least:
                least, progressed = left, now
            if now > deadline() or now - progressed > _PATIENCE_S:
                break
        self._stopped = True
        self._hurry.set()
        self.wake()
        if self._thread.ident is None:
            self._waker.close()

    def established(self) -> None:
        """For `serve` to call once the connection has proved usable."""
        if self.problem is not None:
            _log.info("connected to %s", self._settings.broker)
        self.connected, self.problem, self._must_connect = True, None, False

    def step(self, connection: Connection) -> None:
        """For `serve` to call in its loop: makes and ends the subscriptions that are due."""
        if self._stopped:
            raise LinkError("stopped")
        wanted = list(self._wanted)
        for topic_filter in {made.topic_filter for made in self._made} - {each.topic_filter for each in wanted}:
            connection.unsubscribe(topic_filter)
            self.denied = tuple(denied for denied in self.denied if denied != topic_filter)
        for subscription in wanted:
            if subscription not in self._made:
                self._make(connection, subscription)
        self._made = wanted

    def _make(self, connection: Connection, subscription: Subscription) -> None:
        topic_filter = subscription.topic_filter
        if not connection.subscribe(topic_filter) and topic_filter not in self.denied:
            _log.warning("the broker refuses the subscription to %s; check its access list", topic_filter)
            self.denied += (topic_filter,)
        if subscription.retained_only:
            connection.unsubscribe(topic_filter)

    def _run(self) -> None:
        delays = reconnect_delays()
        while not self._stopped:
            began = time.monotonic()
            problem = self._attempt()
            if problem is None or self._stopped:
                break
            if self._must_connect:
                self.problem = problem
                break
            if self.connected and time.monotonic() - began > _LASTING_S:
                delays = reconnect_delays()
            self._note_failure(problem)
            if self._hurry.wait(next(delays)):
                self._hurry.clear()
                delays = reconnect_delays()
        self.connected = False
        self._waker.close()

    def _attempt(self) -> str | None:
        self._made, self.denied = [], ()
        try:
            with Connection(
                self._settings, self._waker, self._deliver, will=self._will, persistent=self._persistent
            ) as connection:
                self._serve(connection)
                connection.disconnect()
        except (LinkError, InputError) as error:
            return str(error)
        except Exception as error:  # paho raises all sorts of errors at a peer that is not a broker.
            return f"the exchange broke down ({type(error).__name__}); check that the port is a broker's"
        return None

    def _note_failure(self, problem: str) -> None:
        if problem != self.problem:
            _log.warning("%s: %s", self._settings.broker, problem)
        self.connected, self.problem = False, problem
        self.failures += 1

    def _deliver(self, message: Received) -> None:
        for subscription in list(self._wanted):
            if topic_matches_sub(subscription.topic_filter, message.topic):
                try:
                    subscription.callback(message)
                except Exception as error:
                    # Logged once: a flood of bad messages must not become a flood in the log.
                    if not self._callback_failed:
                        _log.error("a message on %s could not be handled: %r", message.topic, error)
                    self._callback_failed = True
