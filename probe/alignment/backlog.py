"""What is kept of each picture until it is matched. A digest does not depend on which frame the picture shows."""

import math
import struct
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from probe.alignment.original import Digests
from probe.bt1907.similarity import Floats
from probe.evidence import Picture
from probe.video.shift import NO_SHIFT, Shift

_FIGURES: list[tuple[Any, ...]] = [
    ("time_s", np.float64),
    ("display_time_ms", np.float64),
    ("motion", np.float64),
    ("edges", np.float64, 4),
    ("width", np.uint16),
    ("height", np.uint16),
    ("still", np.bool_),
    ("black", np.bool_),
]
# Packing the figures in one go costs a fraction of setting each field.
_PACK_FIGURES = struct.Struct("=7d2H2?").pack_into
_NO_EDGES = (math.nan,) * 4


class Backlog(ABC):
    """The digests of up to `capacity` pictures, oldest first. Memory that is never needed is never touched.

    Each has its figures and the `fields` that a kind of evidence samples.
    """

    def __init__(self, capacity: int, fields: list[tuple[Any, ...]]) -> None:
        self.capacity = capacity
        # The spare room saves moving everything along for each picture that leaves.
        self._spare = capacity // 16
        self._array = np.empty(capacity + self._spare, np.dtype(_FIGURES + fields, align=True))
        self._bytes = self._array.view(np.uint8).data
        self._fields = [self._array[field[0]] for field in fields]
        self._start = self._end = 0
        self._blockiness = 0.0

    def __len__(self) -> int:
        return self._end - self._start

    @property
    def digests(self) -> Digests:
        """A view, valid until the next picture is added."""
        return self._array[self._start : self._end]

    def add(self, picture: Picture, time_s: float = 0.0, shift: Shift = NO_SHIFT) -> None:
        """Measure a picture that was scanned with `shift` undone. If there is no room, the oldest one goes."""
        size = self._array.itemsize
        if self._end - self._start == self.capacity:
            self._start += 1
        if self._start and self._start >= min(len(self), self._spare):
            self._bytes[: len(self) * size] = self._bytes[self._start * size : self._end * size]
            self._start, self._end = 0, len(self)
        row = self._end
        self._end += 1
        self._sample(picture, shift, row)
        # A picture whose pixels were not restored has no size, and so none of them is compared.
        height, width = (0, 0) if picture.restore else picture.frame.luma.shape
        edges = _NO_EDGES if picture.edges_held else picture.edges
        figures = time_s, picture.display_time_ms, picture.motion, *edges, width, height
        _PACK_FIGURES(self._bytes, row * size, *figures, picture.still, picture.black)

    def remove(self, count: int) -> None:
        """Forget the oldest `count` pictures."""
        self._start += count

    def count_until(self, time_s: float) -> int:
        """Return how many pictures are from this time or earlier."""
        return int(self.digests["time_s"].searchsorted(time_s, side="right"))

    def filled(self, blockiness: Floats) -> Floats:
        """Take a run of pictures' blockiness, which is NaN where no edges were taken, and fill it in from the rest."""
        known = np.flatnonzero(~np.isnan(blockiness))
        if not len(known):
            return np.full(len(blockiness), self._blockiness)
        self._blockiness = float(blockiness[known[-1]])
        return np.asarray(np.interp(np.arange(len(blockiness)), known, blockiness[known]))

    @abstractmethod
    def _sample(self, picture: Picture, shift: Shift, row: int) -> None:
        """Fill this row of each of `_fields`."""
