"""A channel's index: four signatures a second, which the head-end publishes and a searching probe keeps.

docs/sketch-format.md gives the format.
"""

import os
import struct
import threading
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from probe.channel.grid import sample_grid
from probe.channel.signature import SIGNATURE_BYTES, signature
from probe.video.frame import Frame

STEP_S = 0.25
MAX_CHANNELS = 1000
# What a probe keeps, and so the longest delay behind the head-end at which it finds its channel.
KEPT_S = 40.0

_VERSION = 1
# The version, a random number for this run of the head-end, and the number of the first signature.
_HEADER = struct.Struct("<BHI")
_PER_MESSAGE = 4
_IN_HISTORY = 40
_KEPT = round(KEPT_S / STEP_S)


class IndexMessages(NamedTuple):
    """`latest` holds the signatures of the last second, and `history` those of the last ten."""

    latest: bytes
    history: bytes


class IndexEncoder:
    """The head-end's side."""

    def __init__(self) -> None:
        self._run = int.from_bytes(os.urandom(2))
        self._signatures: deque[bytes] = deque(maxlen=_IN_HISTORY)
        self._count = self._sent = 0
        self._time_s = 0.0

    def add(self, frame: Frame) -> IndexMessages | None:
        """Take the next frame, and return the messages if they are due."""
        period_s = float(1 / frame.format.rate)
        self._time_s += (1 + frame.skipped) * period_s
        # Each signature is of the frame that starts nearest to its time.
        while self._count * STEP_S < self._time_s - period_s / 2:
            self._signatures.append(signature(sample_grid(frame.luma)))
            self._count += 1
        if self._count - self._sent < _PER_MESSAGE:
            return None
        new, self._sent = self._count - self._sent, self._count
        return IndexMessages(self._pack(new), self._pack(_IN_HISTORY))

    def _pack(self, count: int) -> bytes:
        signatures = list(self._signatures)[-count:]
        return _HEADER.pack(_VERSION, self._run, (self._count - len(signatures)) % 2**32) + b"".join(signatures)


@dataclass(frozen=True, slots=True)
class Index:
    """One channel's `signatures`, a row each, up to the number `end`. Those that did not arrive are zeros."""

    run: int
    end: int
    signatures: NDArray[np.uint8]
    heard_s: float


class IndexStore:
    """The probe's side. `add` may be called from any thread; `grew_s` is when a channel was last heard anew."""

    def __init__(self) -> None:
        self.grew_s = 0.0
        self._indexes: dict[str, Index] = {}
        self._lock = threading.Lock()

    def add(self, channel: str, message: bytes, now_s: float) -> None:
        """Take either kind of message. One that is malformed, or of another version, is ignored."""
        count, extra = divmod(len(message) - _HEADER.size, SIGNATURE_BYTES)
        if extra or not 0 < count <= _KEPT or message[0] != _VERSION:
            return
        _, run, first = _HEADER.unpack_from(message)
        new = np.frombuffer(message, np.uint8, offset=_HEADER.size).reshape(count, SIGNATURE_BYTES)
        with self._lock:
            old = self._indexes.get(channel)
            if old is None and len(self._indexes) >= MAX_CHANNELS:
                return
            if old is None:
                self.grew_s = now_s
            parts = [(first, new)]
            if old and old.run == run and abs(old.end - first) < _KEPT:
                parts.insert(0, (old.end - len(old.signatures), old.signatures))
            start, end = min(at for at, _ in parts), max(at + len(rows) for at, rows in parts)
            merged = np.zeros((end - start, SIGNATURE_BYTES), np.uint8)
            for at, rows in parts:
                merged[at - start :][: len(rows)] = rows
            self._indexes[channel] = Index(run, end, merged[-_KEPT:], now_s)

    def current(self, now_s: float, only: str | None = None) -> dict[str, Index]:
        """Forget the channels that have been silent for too long, and any but `only`; return the rest."""
        with self._lock:
            self._indexes = {
                name: index
                for name, index in self._indexes.items()
                if now_s - index.heard_s < KEPT_S and only in (None, name)
            }
            return dict(self._indexes)
