"""Takes a transport stream out of RTP packets (RFC 3550, 5.1), and puts them back in order."""

import struct
from collections.abc import Iterable

# How long, and behind how many others, a missing packet is waited for.
REORDER_S = 0.1
REORDER_PACKETS = 512

_HEADER = struct.Struct("!BBH4xI")
_VERSION_2, _PADDING, _EXTENSION = 0x80, 0x20, 0x10
_MP2T = 33
_RTCP_TYPES = range(200, 205)
_SEQUENCE_RANGE = 1 << 16


def looks_like_rtp(datagram: memoryview) -> bool:
    """Say whether a datagram is a plain RTP header and whole transport packets."""
    return len(datagram) % 188 == _HEADER.size < len(datagram) and (datagram[0], datagram[1] & 0x7F) == (0x80, _MP2T)


class Depacketiser:
    """`gaps` counts the breaks in the sequence numbers, and `packets_lost` the packets missing in them."""

    def __init__(self) -> None:
        self.gaps = self.packets_lost = 0
        self._source: int | None = None
        self._expected = 0
        self._early: dict[int, bytes] = {}
        self._waiting_since_s = 0.0

    def unpack(self, datagrams: Iterable[memoryview], now_s: float) -> bytes:
        """Return the payloads that are now in order. What is not RTP, or comes twice or too late, is left out."""
        ready: list[bytes | memoryview] = []
        for datagram in datagrams:
            if len(datagram) < _HEADER.size:
                continue
            flags, payload_type, sequence, source = _HEADER.unpack_from(datagram)
            if flags & 0xC0 != _VERSION_2 or payload_type in _RTCP_TYPES:
                continue
            payload = datagram[_HEADER.size :] if flags == _VERSION_2 else _payload(datagram)
            if sequence == self._expected and source == self._source and not self._early:
                ready.append(payload)
                self._expected = (sequence + 1) % _SEQUENCE_RANGE
            else:
                self._place(source, sequence, payload, now_s, ready)
        if now_s - self._waiting_since_s >= REORDER_S:
            self._give_up(ready)
        return b"".join(ready)

    def _place(
        self, source: int, sequence: int, payload: memoryview, now_s: float, ready: list[bytes | memoryview]
    ) -> None:
        ahead = (sequence - self._expected) % _SEQUENCE_RANGE
        if source == self._source and ahead >= _SEQUENCE_RANGE - REORDER_PACKETS:
            return
        if source != self._source or ahead >= _SEQUENCE_RANGE // 2:
            # The sender has started again, and how much is missing cannot be told.
            self._give_up(ready)
            self.gaps += self._source is not None
            self._source, self._expected = source, sequence
        if not self._early:
            self._waiting_since_s = now_s
        self._early[sequence] = bytes(payload)
        self._release(ready)
        if len(self._early) > REORDER_PACKETS:
            self._give_up(ready)

    def _release(self, ready: list[bytes | memoryview]) -> None:
        while self._expected in self._early:
            ready.append(self._early.pop(self._expected))
            self._expected = (self._expected + 1) % _SEQUENCE_RANGE

    def _give_up(self, ready: list[bytes | memoryview]) -> None:
        start = self._expected
        for sequence in sorted(self._early, key=lambda number: (number - start) % _SEQUENCE_RANGE):
            if missing := (sequence - self._expected) % _SEQUENCE_RANGE:
                self.gaps += 1
                self.packets_lost += missing
            ready.append(self._early.pop(sequence))
            self._expected = (sequence + 1) % _SEQUENCE_RANGE


def _payload(datagram: memoryview) -> memoryview:
    """What follows the contributing sources and the extension, less the padding."""
    start = _HEADER.size + 4 * (datagram[0] & 0x0F)
    if datagram[0] & _EXTENSION:
        start += 4 + 4 * int.from_bytes(datagram[start + 2 : start + 4])
    return datagram[start : max(0, len(datagram) - datagram[-1]) if datagram[0] & _PADDING else len(datagram)]
