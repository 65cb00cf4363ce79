"""The transport stream between an encoder and its decoder: its packets, its faults, and what a receiver gets of it."""

import itertools
import math
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from host_tools.impair.steps import BitErrors, Fault, PacketLoss

PACKET_BYTES = 188
VIDEO_PID = 0x100  # What FFmpeg's muxer gives to the first stream.
_SYNC_BYTE = 0x47
_CLOCK_HZ = 90_000
_PES_HEADER_BYTES = 9

Packets = NDArray[np.uint8]


@dataclass(frozen=True, slots=True)
class CodedPicture:
    """The transport packets of one picture, a row each. `number` is its place in display order."""

    number: int
    packets: Packets


def split_pictures(blocks: Iterable[bytes], rate: Fraction) -> Iterator[CodedPicture]:
    """Cut an undamaged stream, given in blocks of whole packets, into pictures. Tables go with the picture before."""
    origin: int | None = None
    number = 0
    rows: list[Packets] = []
    for block in blocks:
        packets = np.frombuffer(block, np.uint8).reshape(-1, PACKET_BYTES)
        done = 0
        for start in np.flatnonzero(_carries_video(packets) & (packets[:, 1] & 0x40 != 0)).tolist():
            time = _presentation_time(_payload(packets[start].tobytes()))
            if origin is None:
                origin = time
                continue
            yield CodedPicture(number, np.concatenate([*rows, packets[done:start]]))
            # The 33-bit clock wraps after 26 hours.
            step = (time - origin - round(number * _CLOCK_HZ / rate) + 2**32) % 2**33 - 2**32
            number, rows, done = number + round(step * rate / _CLOCK_HZ), [], start
        rows.append(packets[done:])
    if origin is not None:
        yield CodedPicture(number, np.concatenate(rows))


class Channel:
    """Damages a stream with one fault, and counts the `hits`: lost packets or flipped bits."""

    def __init__(self, fault: Fault, seed: str) -> None:
        self.fault = fault
        self.hits = 0
        # Python promises the same sequence from random() in every release; numpy does not.
        generator = random.Random(seed)
        if isinstance(fault, PacketLoss):
            self._positions = _hit_positions(fault.share, fault.burst, generator)
        else:
            self._positions = _hit_positions(fault.ratio, 1.0, generator)
        self._next = next(self._positions)
        self._passed = 0

    def carry(self, pictures: Iterable[CodedPicture], numbers: range) -> Iterator[CodedPicture]:
        """Pass `pictures` on, damaging those whose number is in `numbers`."""
        for picture in pictures:
            yield replace(picture, packets=self._damage(picture.packets)) if picture.number in numbers else picture

    def _damage(self, packets: Packets) -> Packets:
        if not isinstance(self.fault, BitErrors):
            return np.delete(packets, self._hits_among(len(packets)), axis=0)
        damaged = packets.copy()
        for bit in self._hits_among(8 * packets.size):
            damaged.flat[bit // 8] ^= 0x80 >> bit % 8
        return damaged

    def _hits_among(self, count: int) -> list[int]:
        hits = []
        while self._next < self._passed + count:
            hits.append(int(self._next) - self._passed)
            self._next = next(self._positions)
        self._passed += count
        self.hits += len(hits)
        return hits


def _hit_positions(share: float, burst: float, generator: random.Random) -> Iterator[float]:
    """Gilbert's two-state model: good and bad runs of geometric length, bad ones `burst` long on average."""
    if share < 1e-15:
        yield from itertools.repeat(math.inf)

    def run_length(mean: float) -> int:
        return int(math.log(1 - generator.random()) / -math.log1p(1 / mean)) if mean else 0

    position = 0
    while True:
        position += run_length(burst * (1 - share) / share)
        length = 1 + run_length(burst - 1)
        yield from range(position, position + length)
        position += length


def demultiplex(pictures: Iterable[CodedPicture]) -> Iterator[tuple[int, bytes]]:
    """Yield the number and the coded data of each picture whose start arrives, as a receiver tuned to the PID does.

    The rest of a picture whose start is lost goes to the decoder with the picture before it.
    """
    number = 0
    parts: list[bytes] = []
    for picture in pictures:
        for row in picture.packets[_carries_video(picture.packets)]:
            payload = _payload(row.tobytes())
            if row[1] & 0x40 and payload.startswith(b"\0\0\1") and len(payload) >= _PES_HEADER_BYTES:
                if parts:
                    yield number, b"".join(parts)
                number, parts = picture.number, [payload[_PES_HEADER_BYTES + payload[8] :]]
            elif parts:
                parts.append(payload)
    if parts:
        yield number, b"".join(parts)


def _carries_video(packets: Packets) -> NDArray[np.bool_]:
    pid = (packets[:, 1].astype(np.uint16) & 0x1F) << 8 | packets[:, 2]
    carries: NDArray[np.bool_] = (packets[:, 0] == _SYNC_BYTE) & (pid == VIDEO_PID) & (packets[:, 3] & 0x10 != 0)
    return carries


def _payload(packet: bytes) -> bytes:
    has_adaptation_field = packet[3] & 0x20
    return packet[5 + packet[4] :] if has_adaptation_field else packet[4:]


def _presentation_time(pes: bytes) -> int:
    """The 33-bit PTS of a PES header, which comes in three pieces with a marker bit after each."""
    field = int.from_bytes(pes[_PES_HEADER_BYTES : _PES_HEADER_BYTES + 5])
    return (field >> 33 & 0x7) << 30 | (field >> 17 & 0x7FFF) << 15 | field >> 1 & 0x7FFF
