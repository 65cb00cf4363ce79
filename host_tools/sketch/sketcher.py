"""Sketches frames as they pass, to a file, a channel's topic or both."""

import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, BinaryIO

from host_tools.sketch.tolerant import TolerantEncoder, tolerant
from probe.channel.index import IndexEncoder
from probe.config.settings import MqttSettings
from probe.errors import InputError
from probe.files import StrPath, atomic_output
from probe.sketch.encoder import DEFAULT_KBPS, MESSAGES_PER_S, SketchEncoder
from probe.sketch.supplements import Kind
from probe.telemetry.topics import index_topic, sketch_topic
from probe.video.frame import Frame

if TYPE_CHECKING:
    from probe.telemetry.client import Client

Send = Callable[[bytes], object]
OnFrame = Callable[[Frame], object]

# No probe can use a message that is older than this.
_QUEUE_S = 30
# Each message may be followed by a supplement of each kind.
_MAX_QUEUED = _QUEUE_S * MESSAGES_PER_S * (1 + len(Kind))

_log = logging.getLogger(__name__)


class Sketcher:
    """Hands the messages for the frames it is given to each of `outlets`, and counts what it has sent."""

    def __init__(
        self, encoder: SketchEncoder | TolerantEncoder, outlets: Sequence[Send], on_frame: OnFrame | None = None
    ) -> None:
        self.frames = 0
        self.duration_s = 0.0
        self.sent_bytes = 0
        self._encoder = encoder
        self._outlets = outlets
        self._on_frame = on_frame

    def add(self, frame: Frame) -> None:
        """Take the next picture, as it goes to the encoder. Its luma is not kept."""
        self._send(self._encoder.add(frame))
        if self._on_frame:
            self._on_frame(frame)
        self.frames += 1
        self.duration_s += (1 + frame.skipped) * frame.format.rate.denominator / frame.format.rate.numerator

    def flush(self) -> None:
        """Send the frames that still wait for their message to fill."""
        self._send(self._encoder.flush())

    def _send(self, messages: list[bytes]) -> None:
        for message in messages:
            self.sent_bytes += len(message)
            for send in self._outlets:
                send(message)


@contextmanager
def open_sketcher(
    kbps: float = DEFAULT_KBPS,
    *,
    out: StrPath | None = None,
    mqtt: MqttSettings | None = None,
    channel: str | None = None,
    inputs: Iterable[StrPath] = (),
    live: bool = False,
    index: bool = False,
) -> Iterator[Sketcher]:
    """Yield a `Sketcher` that writes to `out` (`-` is standard output) and publishes to `channel` on `mqtt`'s broker.

    The file appears only if the block succeeds, and is never one of `inputs`. The broker must answer at the start;
    after that, its absence never holds up the video. A `live` sketch does not wait for the broker at the start, and
    outlasts faults of its own and of its file: it logs them, and tries again. With `index`, the broker also gets what
    lets probes find the channel.
    """
    encoder = TolerantEncoder(kbps) if live else SketchEncoder(kbps)
    has_broker = mqtt is not None and mqtt.broker is not None
    if has_broker != (channel is not None):
        raise InputError("a live sketch needs both --broker and --channel")
    if index and not has_broker:
        raise InputError("--index needs --broker and --channel")
    if out is None and not has_broker:
        raise InputError("say where the sketch goes: a file, or --broker and --channel")
    with ExitStack() as cleanup:
        outlets: list[Send] = []
        on_frame = None
        if out is not None:
            write = cleanup.enter_context(_file_outlet(out, inputs))
            outlets.append(tolerant(write, f"writing the sketch to {out}") if live else write)
        if mqtt is not None and channel is not None:
            topic = sketch_topic(channel)
            client = cleanup.enter_context(_connected(mqtt, must_connect=not live))
            outlets.append(lambda message: client.publish(topic, message))
            on_frame = _index_publisher(client, channel) if index else None
        sketcher = Sketcher(encoder, outlets, on_frame)
        try:
            yield sketcher
        finally:
            sketcher.flush()


@contextmanager
def _file_outlet(out: StrPath, inputs: Iterable[StrPath]) -> Iterator[Send]:
    def writer(file: BinaryIO) -> Send:
        return lambda message: (file.write(message), file.flush())

    if out != "-":
        with atomic_output(out, inputs=inputs) as partial, partial.open("wb") as file:
            yield writer(file)
    elif sys.stdout.isatty():
        raise InputError("a sketch is binary; send standard output to a file or a pipe")
    else:
        yield writer(sys.stdout.buffer)


@contextmanager
def _connected(mqtt: MqttSettings, *, must_connect: bool) -> Iterator["Client"]:
    from probe.telemetry.client import Client

    with Client(mqtt, must_connect=must_connect, max_queued=_MAX_QUEUED) as client:
        yield client
    if client.dropped:
        _log.warning("%d sketch messages did not reach the broker", client.dropped)


def _index_publisher(client: "Client", channel: str) -> OnFrame:
    encoder = IndexEncoder()

    def add(frame: Frame) -> None:
        # Each history replaces the one before, so there is nothing to keep through an outage.
        if (messages := encoder.add(frame)) and client.connected:
            client.publish(index_topic(channel), messages.latest, qos=0)
            client.publish(index_topic(channel, history=True), messages.history, retain=True, qos=0)

    return add
