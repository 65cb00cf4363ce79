"""Finding by how many pixels the picture is shifted. A short burst of pictures is kept until its frames are known."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cy_kernels.pyramid import Pyramid
from probe.evidence import Picture
from probe.sketch.digest import project
from probe.sketch.moves import MAX_SHIFT, MIN_SAMPLES, NO_MOVE, Clock, Finding, Shift, interpolated_move, tried_move

# A look takes this many projections if the burst has them, and no more than half from one picture.
SAMPLES = 560
BURST_PICTURES = 20
# Looks that find no shift come at doubling intervals. Trouble cuts the interval short.
FIRST_PAUSE_S = 0.25
TROUBLED_PAUSE_S = 4.0
LONGEST_PAUSE_S = 64.0

_NEIGHBOURS = tuple((x, y) for y in (-1, 0, 1) for x in (-1, 0, 1))


class Placer:
    """Keeps `shift` right. The pictures that it is given were scanned with that shift undone.

    A burst holds R2 pictures. While moves are on trial it holds each picture's projections at those moves instead.
    """

    def __init__(self) -> None:
        self.shift = (0, 0)
        self._burst: list[tuple[float, NDArray[Any]]] = []
        self._burst_length = BURST_PICTURES
        self._on_trial: list[Shift] = []
        self._changed = False
        self._size = (0, 0)
        self._pause_s = 0.0
        self._looked_s = 0.0

    def observe(self, picture: Picture, time_s: float) -> None:
        if len(self._burst) < self._burst_length and (self._on_trial or time_s >= self._looked_s + self._pause_s):
            self._size = picture.frame.format.width, picture.frame.format.height
            self._burst.append((time_s, self._rescanned(picture) if self._on_trial else picture.pyramid.r2.copy()))

    def doubt(self) -> None:
        """Have the next look come soon."""
        self._pause_s = min(self._pause_s, TROUBLED_PAUSE_S)

    def look(self, clock: Clock, now_s: float) -> bool:
        """Look at the burst, if there is one and its frames are in. Return whether `shift` has changed."""
        stream = clock.stream
        numbers = [clock.number + round((time_s - clock.time_s) * stream.rate) for time_s, _ in self._burst]
        known = np.array([time_s <= clock.until_s for time_s, _ in self._burst], np.bool_)
        held = np.flatnonzero(known & stream.holds(np.array(numbers, np.int64)))
        per_picture = min(stream.info.layout.projections, SAMPLES // 2)
        enough = len(held) * per_picture >= MIN_SAMPLES
        if not numbers or (
            not enough and (numbers[-1] > stream.newest or not known[-1] or len(numbers) < self._burst_length)
        ):
            return False
        wanted = min(BURST_PICTURES, math.ceil(SAMPLES / per_picture))
        # Newer pictures are the likelier to be of this programme.
        pictures = [(numbers[row], self._burst[row][1]) for row in held[-wanted:]]
        if not enough:
            found, self._pause_s = Finding(), 0.0
        elif self._on_trial:
            found = Finding(tried_move(clock, pictures, self._on_trial, per_picture, settled=not self._changed))
        else:
            found = interpolated_move(clock, pictures, self._size, per_picture)
            self._pause_s = min(LONGEST_PAUSE_S, max(FIRST_PAUSE_S, 2 * self._pause_s))
        changed, self.shift = self._moved(found.move) != self.shift, self._moved(found.move)
        self._changed = changed
        if changed:
            self._pause_s = 0.0
        doubtful = [move for move in (_NEIGHBOURS if changed else [found.hint]) if self._moved(move) != self.shift]
        self._on_trial = [NO_MOVE, *doubtful] if doubtful else []
        self._burst, self._burst_length, self._looked_s = [], wanted if doubtful else BURST_PICTURES, now_s
        return changed

    def forget_before(self, time_s: float) -> None:
        """Give up a burst that began before this time, and any trial with it."""
        if self._burst and self._burst[0][0] < time_s:
            self._burst, self._burst_length, self._on_trial = [], BURST_PICTURES, []

    def _moved(self, move: Shift) -> Shift:
        x, y = (max(-MAX_SHIFT, min(MAX_SHIFT, old + step)) for old, step in zip(self.shift, move, strict=True))
        return x, y

    def _rescanned(self, picture: Picture) -> NDArray[np.int16]:
        pyramid, rows = Pyramid(*self._size), [project(picture.pyramid.r2)]
        for move in self._on_trial[1:]:
            pyramid.scan(picture.frame.luma, *self._moved(move))
            rows.append(project(pyramid.r2))
        return np.array(rows)
