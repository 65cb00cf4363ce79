"""Thousands of simulated probes, each on its own connection to the broker.

They send the real probe's messages. The MQTT packets are packed here, since a client object for each probe would
cost more CPU than the monitor under test.
"""

import random
import socket
import struct
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from probe.measurement import Measurement
from probe.telemetry.messages import Health, Info, InputInfo, Message, Report, Stamp, to_json
from probe.telemetry.topics import Topic
from probe.version import VERSION

PROBES_A_SITE = 100
FAULTY_SITE = "site-1"
_HEALTH_EVERY = 10
_CONNECT, _PUBLISH_AT_QOS_1 = 0x10, 0x32
_ANSWER_BYTES = 4


def position(number: int) -> tuple[str, str, str | None]:
    """Return the site, device and upstream. Probe 0 is the head-end, and the first of each other site its edge."""
    site, place = divmod(number, PROBES_A_SITE)
    upstream = f"site-{site}/edge" if place else "site-0/edge" if site else None
    return f"site-{site}", f"box-{place}" if place else "edge", upstream


class SimulatedProbe:
    """The probe at a `position`."""

    def __init__(self, number: int, link: socket.socket) -> None:
        self.site, self.device, upstream = position(number)
        self.sent = 0
        self._number = number
        self._link = link
        self._random = random.Random(number)
        self._started_s = time.monotonic()
        self._published = 0
        self._send(_CONNECT, _field("MQTT") + struct.pack("!BBH", 4, 0b10, 0) + _field(f"probe-{number}"))
        place_in_chain = InputInfo(name="main", kind="v4l2", evidence=("sketch",), channel="news", upstream=upstream)
        info = Info(
            stamp=self._stamp(), version=VERSION, simd="neon", interval_s=1.0, window_s=10.0, inputs=(place_in_chain,)
        )
        self._publish(Topic(self.site, self.device, "info"), info)

    def report(self, *, faulty: bool) -> None:
        """Publish one report, and every tenth time the probe's health."""
        noise = self._random.random
        measurement = Measurement(
            video_time_s=self.sent + 1.0,
            duration_s=1.0,
            frames=25,
            channel="news",
            width=1920,
            height=1080,
            frozen_s=0.0,
            black_s=0.0,
            blockiness=0.02 * noise(),
            blur=0.3 + 0.1 * noise(),
            marker_lock=True,
            fdr=0.1 * noise(),
            sketch_lock=True,
            sketch_state="matched",
            sketch_coverage=1.0,
            psnr_db=38 + noise(),
            psnr_source="sketch",
            mos=(2.2 if faulty else 4.4) + 0.2 * noise(),
            mos_source="sketch",
            mos_uncertainty=0.05 + 0.02 * noise(),
            mos_window_s=10.0,
            validated_format=True,
        )
        report = Report(stamp=self._stamp(), seq=self.sent, input="main", measurement=measurement)
        self._publish(Topic(self.site, self.device, "metrics", "main"), report)
        self.sent += 1
        if (self.sent + self._number) % _HEALTH_EVERY == 0:
            health = Health(stamp=self._stamp(), cpu_share=0.3, memory_mb=60.0, frames_skipped=0)
            self._publish(Topic(self.site, self.device, "health"), health)

    def await_acknowledgements(self) -> None:
        """Return when the broker has answered the login and every message."""
        left = _ANSWER_BYTES * (1 + self._published)
        while left:
            if not (answers := self._link.recv(left)):
                raise ConnectionError("the broker hung up")
            left -= len(answers)

    def _stamp(self) -> Stamp:
        uptime_ms = round(1000 * (time.monotonic() - self._started_s))
        return Stamp(ts_ms=time.time_ns() // 1_000_000, boot=f"{self._number:08x}", uptime_ms=uptime_ms)

    def _publish(self, topic: Topic, message: Message) -> None:
        self._published += 1
        self._send(_PUBLISH_AT_QOS_1, _field(str(topic)) + self._published.to_bytes(2) + to_json(message).encode())

    def _send(self, kind: int, body: bytes) -> None:
        high, low = divmod(len(body), 128)
        self._link.sendall(bytes([kind, low | 128, high] if high else [kind, low]) + body)


@contextmanager
def simulated_probes(count: int, port: int) -> Iterator[list[SimulatedProbe]]:
    """Connect `count` probes to the broker on this machine's `port`."""
    with ExitStack() as stack:
        links = (stack.enter_context(socket.create_connection(("127.0.0.1", port), 30)) for _ in range(count))
        yield [SimulatedProbe(number, link) for number, link in enumerate(links)]


def _field(text: str) -> bytes:
    return len(text).to_bytes(2) + text.encode()
