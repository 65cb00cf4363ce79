"""Sketch messages from the network: checked, counted, and kept from crowding out the stream being followed."""

import threading
from collections import deque
from collections.abc import Iterator

from probe.errors import InputError
from probe.sketch import supplements, wire
from probe.sketch.store import HISTORY_S, Stream
from probe.sketch.supplements import Supplement
from probe.sketch.wire import Header, StreamInfo

# A whole history may come at once; after that, this many messages are taken for each second of video.
MAX_WAITING = 96
MAX_MESSAGES_PER_S = 20
MAX_STREAMS = 3


class _Queue:
    """The newest messages, let out no faster than the limit."""

    def __init__(self) -> None:
        self.messages: deque[tuple[Header, bytes]] = deque(maxlen=MAX_WAITING)
        self._allowance = float(MAX_WAITING)
        self._time_s = 0.0

    def take(self, now_s: float) -> list[tuple[Header, bytes]]:
        self._allowance = min(MAX_WAITING, self._allowance + MAX_MESSAGES_PER_S * max(0.0, now_s - self._time_s))
        self._time_s = max(self._time_s, now_s)
        count = min(len(self.messages), int(self._allowance))
        self._allowance -= count
        return [self.messages.popleft() for _ in range(count)]


class Inbox:
    """The `Feed` for a broker. `receive` may be called from any thread."""

    def __init__(self) -> None:
        self.dropped = 0
        self._lock = threading.Lock()
        self._followed: StreamInfo | None = None
        self._own, self._others = _Queue(), _Queue()
        self._seen: deque[tuple[int, int]] = deque(maxlen=MAX_WAITING)
        self._streams: dict[StreamInfo, Stream] = {}
        # They wait apart, so that they never take the place of the messages that the MOS needs.
        self._supplements: deque[Supplement] = deque(maxlen=2 * MAX_WAITING)

    @property
    def latest(self) -> Stream | None:
        """The stream that was heard last."""
        return max(reversed(self._streams.values()), key=lambda stream: stream.heard_s, default=None)

    def receive(self, payload: bytes) -> None:
        if supplements.is_supplement(payload):
            self._receive_supplement(payload)
            return
        try:
            header = wire.check(payload)
        except InputError:
            header = None
        with self._lock:
            if header is None or (key := (header.info.identity, header.first)) in self._seen:
                self.dropped += 1
                return
            self._seen.append(key)
            queue = self._own if header.info == self._followed else self._others
            self.dropped += len(queue.messages) == MAX_WAITING
            queue.messages.append((header, payload))

    def update(self, now_s: float, followed: Stream | None, due: int) -> None:
        self._followed = followed.info if followed else None
        if not (self._own.messages or self._others.messages or self._supplements):
            return
        with self._lock:
            messages = self._own.take(now_s) + self._others.take(now_s)
            extras = list(self._supplements)
            self._supplements.clear()
        useless = sum(not self._stream(header.info).add(header, message, now_s) for header, message in messages)
        with self._lock:
            self.dropped += useless
        for supplement in extras:
            for stream in self._streams.values():
                if stream.info.identity == supplement.identity:
                    stream.add_supplement(supplement, now_s)

    def candidates(self, now_s: float) -> Iterator[Stream]:
        for stream in reversed(self._streams.values()):
            if stream.info == self._followed or now_s - max(stream.heard_s, 0.0) < HISTORY_S:
                yield stream

    def ended(self, stream: Stream) -> bool:
        return False

    def close(self) -> None:
        """The caller owns the connection."""

    def _receive_supplement(self, payload: bytes) -> None:
        try:
            supplement = supplements.unpack(payload)
        except InputError:
            supplement = None
        with self._lock:
            if supplement is None:
                self.dropped += 1
            elif supplement.is_known:
                self._supplements.append(supplement)

    def _stream(self, info: StreamInfo) -> Stream:
        if info not in self._streams:
            if len(self._streams) == MAX_STREAMS:
                spare = (stream for stream in self._streams.values() if stream.info != self._followed)
                del self._streams[min(spare, key=lambda stream: (stream.message_count > 1, stream.heard_s)).info]
            self._streams[info] = Stream(info)
        return self._streams[info]
