"""A few pictures that wait for their frames' sketch, so that a move can be judged on them."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from cy_kernels.pyramid import Pyramid
from probe.evidence import Picture
from probe.sketch.digest import project
from probe.sketch.moves import Clock, Finding, interpolated_move, tried_move
from probe.video.frame import Plane
from probe.video.shift import NO_SHIFT, Shift

MAX_PICTURES = 20


class Burst(ABC):
    """Up to `length` pictures, taken at `times_s`."""

    def __init__(self, length: int) -> None:
        self.times_s: list[float] = []
        self._length = length

    @property
    def full(self) -> bool:
        return len(self.times_s) >= self._length

    def add(self, picture: Picture, time_s: float) -> None:
        self.times_s.append(time_s)
        self._keep(picture)

    @abstractmethod
    def judge(self, clock: Clock, numbers: dict[int, int], count: int) -> Finding:
        """`numbers` gives the frame of each picture to judge by, and `count` how many projections of each to use."""

    @abstractmethod
    def _keep(self, picture: Picture) -> None: ...


class Survey(Burst):
    """Keeps R2 pictures, on which every move is tried roughly."""

    def __init__(self) -> None:
        super().__init__(MAX_PICTURES)
        self._planes: list[Plane] = []
        self._size = (0, 0)

    def judge(self, clock: Clock, numbers: dict[int, int], count: int) -> Finding:
        pictures = [(number, self._planes[row]) for row, number in numbers.items()]
        return interpolated_move(clock, pictures, self._size, count)

    def _keep(self, picture: Picture) -> None:
        self._size = picture.frame.format.width, picture.frame.format.height
        self._planes.append(picture.pyramid.r2.copy())


class Trial(Burst):
    """Scans each picture again, to try a few moves exactly. `moves` gives the shift that each one leads to."""

    def __init__(self, length: int, moves: dict[Shift, Shift], *, settled: bool) -> None:
        super().__init__(length)
        self._moves = moves
        self._settled = settled
        self._projections: list[NDArray[np.int16]] = []

    def judge(self, clock: Clock, numbers: dict[int, int], count: int) -> Finding:
        pictures = [(number, self._projections[row]) for row, number in numbers.items()]
        return Finding(tried_move(clock, pictures, [NO_SHIFT, *self._moves], count, settled=self._settled))

    def _keep(self, picture: Picture) -> None:
        pyramid = Pyramid(picture.frame.format.width, picture.frame.format.height)
        rows = [project(picture.pyramid.r2)]
        for shift in self._moves.values():
            pyramid.scan(picture.frame.luma, *shift)
            rows.append(project(pyramid.r2))
        self._projections.append(np.array(rows))
