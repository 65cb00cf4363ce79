"""The frames of a sketch that a probe has at hand, in bounded memory."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from probe.alignment.original import Digests, Frames, byte_distances
from probe.alignment.projections import PROJECTION_COUNT, Numbers, Values, as_bytes, as_means
from probe.errors import InputError
from probe.sketch import wire
from probe.sketch.quantising import Records, in_units, record_type, restore
from probe.sketch.supplements import Kind, Supplement, Supplements
from probe.sketch.wire import Header, StreamInfo

HISTORY_S = 40.0
SEARCHED_S = 37.0
# How long pictures wait for a message that later ones have overtaken.
LATE_S = 1.5
# A picture also waits for this many frames after its own, in case frames were dropped before it.
MARGIN_FRAMES = 3


class Stream:
    """The last `HISTORY_S` of one stream, by frame number: an `Original`."""

    def __init__(self, info: StreamInfo, first_lines: int | None = None) -> None:
        self.info = info
        self.rate = float(info.rate)
        self.size = info.width, info.height
        self.first_lines, self.by_field = first_lines, first_lines is not None
        self.first_fields: Stream | None = None
        self.samples, self.cycle = info.layout.survey, PROJECTION_COUNT
        self.capacity = math.ceil(HISTORY_S * self.rate)
        self.records: Records = np.zeros(self.capacity + 1, record_type(info.layout))
        self.supplements = Supplements()
        self.newest = -1
        self.message_count = 0
        self.heard_s = -math.inf
        self._numbers = np.full(self.capacity + 1, -(2**62), np.int64)
        self._kept: int | None = None
        self._settled = -1
        self._arrivals: deque[tuple[float, int]] = deque(maxlen=64)

    def add(self, header: Header, message: bytes, now_s: float = -math.inf) -> bool:
        """Keep a sound message that came at the video time `now_s`. Return False if it brought nothing new."""
        numbers = np.arange(header.first, header.first + header.frames, dtype=np.int64)
        if self.holds(numbers).all():
            return False
        slots = self.slots(numbers)
        self.records[slots] = restore(wire.unpack(header, message), numbers, self.info.layout)
        self._numbers[slots] = numbers
        # Frames from before the history are a jump back, as when a file is read again.
        if not self.newest - self.capacity < header.first <= self.newest:
            self.newest = int(numbers[-1])
        self._arrivals.append((now_s, self.newest))
        self.heard_s = now_s
        self.message_count += 1
        return True

    def add_supplement(self, supplement: Supplement, now_s: float = -math.inf) -> None:
        """Keep a supplement of this stream. That of the first fields holds a message of a stream of its own."""
        if supplement.kind != Kind.FIRST_FIELDS:
            self.supplements.add(supplement)
            return
        with suppress(InputError):
            header = wire.check(message := supplement.content[1:])
            if header.info[:4] == self.info[:4]:
                self.first_lines = supplement.content[0] & 1
                self.first_fields = self.first_fields or Stream(header.info, self.first_lines)
                if header.info == self.first_fields.info:
                    self.first_fields.add(header, message, now_s)

    def slots(self, numbers: Numbers) -> Numbers:
        """Return the rows of `records` that these frames have, if they are held."""
        slots = numbers % self.capacity
        if self._kept is not None:
            slots[numbers == self._kept] = self.capacity
        return slots

    def keep(self, number: int) -> None:
        """Hold on to one frame however old it gets, as that of a frozen picture, in place of the one kept so far."""
        if self.first_fields:
            self.first_fields.keep(number)
        slot = number % self.capacity
        if number != self._kept and self._numbers[slot] == number:
            self.records[-1], self._numbers[-1], self._kept = self.records[slot], number, number

    def holds(self, numbers: Numbers) -> NDArray[np.bool_]:
        held: NDArray[np.bool_] = self._numbers[self.slots(numbers)] == numbers
        return held

    def frames(self, numbers: Numbers) -> Frames:
        numbers = numbers[self.holds(numbers)]
        records, slots = self.records, self.slots(numbers)
        survey = records["projections"][slots, : self.samples]
        return Frames(numbers, records["motion"][slots], records["black"][slots], records["means"][slots], survey)

    def searchable(self, near: int) -> Numbers:
        """The oldest frames are left out, as they are about to be forgotten."""
        numbers = np.arange(
            max(0, self.newest + 1 - math.ceil(SEARCHED_S * self.rate)), self.newest + 1, dtype=np.int64
        )
        return numbers[self.holds(numbers)]

    def rough_distances(self, digests: Digests, numbers: Numbers) -> Iterator[Values]:
        """The steps between block means bear a shift; the survey is more exact, and bears a wreck."""
        means, slots = in_units(as_means(digests["sums"]), 1.0), self.slots(numbers)
        steps = np.roll(means, -1, axis=1) - means
        yield byte_distances(steps, self.records["steps"], slots, numbers, turn=self.info.layout.means)
        survey = self.records["projections"][:, : self.samples]
        yield byte_distances(as_bytes(digests["projections"]), survey, slots, numbers)

    def horizon(self, now_s: float) -> int:
        """Return the last frame whose picture has nothing more to wait for."""
        while self._arrivals and self._arrivals[0][0] <= now_s - LATE_S:
            self._settled = self._arrivals.popleft()[1]
        if not self._arrivals:
            return self.newest
        start = max(self._settled + 1, self.newest + 1 - self.capacity)
        numbers = np.arange(start, self.newest + 1, dtype=np.int64)
        held = self.holds(numbers)
        # What came before a stream's first message is not late.
        gaps = numbers[~held & (np.logical_or.accumulate(held) | (self._settled >= 0))]
        return max(self._settled, (int(gaps[0]) - 1 if len(gaps) else self.newest) - MARGIN_FRAMES)


class Feed(Protocol):
    """Where streams come from. `dropped` counts the messages that were of no use."""

    @property
    def dropped(self) -> int: ...

    def update(self, now_s: float, followed: Stream | None, due: int) -> None:
        """Take in what is there at the video time `now_s`, when the frame `due` of `followed` should be showing."""

    def candidates(self, now_s: float) -> Iterator[Stream]:
        """Yield the streams to search, until the caller has found its pictures."""

    def ended(self, stream: Stream) -> bool:
        """Whether it is known that no later frame of `stream` will come."""

    def close(self) -> None: ...
