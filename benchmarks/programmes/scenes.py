"""Seeded television programmes, as luma planes at 25 Hz, cut from footage and drawn."""

import itertools
import random
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from probe.video.frame import Plane

RATE = 25
BLACK, WHITE = 16, 235
_BAR_LEVELS = (180, 162, 131, 112, 84, 65, 35, 16)
_ADVERT_S = 4
_FADE_S = 0.8

Scene = list[Plane]


class Editor:
    """Makes scenes from `footage`, each clip of which is an array of pictures of one size."""

    def __init__(self, footage: Sequence[Plane], seed: int) -> None:
        self._footage = footage
        self._shape: tuple[int, int] = footage[0].shape[1:]
        self._random = random.Random(seed)
        self._noise = np.random.default_rng(seed)

    def programme(self, seconds: float) -> Scene:
        """Shots with every other kind of scene between them. A long programme has an advert twice."""
        count = round(seconds * RATE)
        advert = self._shots(_ADVERT_S * RATE)
        airings = [count // 5, count // 2] if count >= 8 * len(advert) else []
        pictures: Scene = []
        for scene in self._scenes():
            pictures += scene
            if airings and len(pictures) >= airings[0]:
                pictures += advert
                del airings[0]
            if len(pictures) >= count:
                break
        return pictures[:count]

    @property
    def kinds(self) -> list[Callable[[], Scene]]:
        """The makers of every kind of scene but plain shots."""
        return [
            *(self._fade_through_black, self._black, self._caption, self._noisy_still, self._credits, self._bars),
            *(self._grain, lambda: self._animation(2), lambda: self._animation(3)),
        ]

    def _scenes(self) -> Iterator[Scene]:
        kinds = self.kinds
        while True:
            self._random.shuffle(kinds)
            for kind in kinds:
                yield self._shots(self._length(1.5, 4))
                yield kind()

    def _length(self, shortest_s: float, longest_s: float) -> int:
        return round(self._random.uniform(shortest_s, longest_s) * RATE)

    def _shots(self, count: int) -> Scene:
        """Footage, with a cut wherever a clip runs out. Shots are turned four ways, so that few recur."""
        pictures: Scene = []
        while len(pictures) < count:
            clip = self._random.choice(self._footage)
            start = self._random.randint(0, max(0, len(clip) - count))
            down, across = self._random.choice(list(itertools.product((1, -1), repeat=2)))
            pictures += map(np.ascontiguousarray, clip[start : start + count - len(pictures), ::down, ::across])
        return pictures

    def _fade_through_black(self) -> Scene:
        count = round(_FADE_S * RATE)

        def faded() -> Scene:
            shot = self._shots(2 * count)
            return [_levels(BLACK + (p - np.float32(BLACK)) * min(1.0, (n + 1) / count)) for n, p in enumerate(shot)]

        return [*reversed(faded()), *self._black(), *faded()]

    def _black(self) -> Scene:
        return [np.full(self._shape, BLACK, np.uint8)] * self._length(0.3, 4)

    def _caption(self) -> Scene:
        height = self._shape[0]
        card = np.full(self._shape, self._random.choice((BLACK, 60)), np.uint8)
        text = self._text(height // 3, height // 12)
        card[height // 3 :][: len(text)][text] = WHITE
        return [card] * self._length(1, 4)

    def _noisy_still(self) -> Scene:
        return self._with_noise(self._shots(1) * self._length(2, 4), self._random.uniform(1, 4))

    def _credits(self) -> Scene:
        height, count = self._shape[0], self._length(3, 5)
        speed = max(1, round(height / self._random.uniform(120, 250)))
        roll = np.where(self._text(height + count * speed, height // 18), np.uint8(WHITE), np.uint8(BLACK))
        return [roll[n * speed :][:height] for n in range(count)]

    def _bars(self) -> Scene:
        width = self._shape[1]
        row = np.array(_BAR_LEVELS, np.uint8)[np.arange(width) * len(_BAR_LEVELS) // width]
        return [np.tile(row, (self._shape[0], 1))] * self._length(2, 4)

    def _grain(self) -> Scene:
        return self._with_noise(self._shots(self._length(2, 3)), self._random.uniform(2, 6))

    def _animation(self, held: int) -> Scene:
        shot = self._shots(self._length(2, 4))
        return [shot[n - n % held] for n in range(len(shot))]

    def _with_noise(self, scene: Scene, deviation: float) -> Scene:
        return [_levels(p + deviation * self._noise.standard_normal(p.shape, np.float32)) for p in scene]

    def _text(self, height: int, line_height: int) -> np.ndarray[tuple[int, ...], np.dtype[np.bool_]]:
        """Centred lines of made-up letters, each of 3 by 5 dots."""
        width, dot = self._shape[1], max(1, line_height // 8)
        dots = self._noise.random((height // dot + 1, width // dot + 1)) < 0.6
        rows, columns = np.indices(dots.shape)
        reach = self._noise.uniform(0.1, 0.4, len(dots) // 8 + 1)[rows // 8]
        dots &= (rows % 8 < 5) & (columns % 4 < 3) & (np.abs(columns / dots.shape[1] - 0.5) < reach)
        return dots.repeat(dot, 0).repeat(dot, 1)[:height, :width]


def _levels(values: np.ndarray[tuple[int, ...], np.dtype[np.floating]]) -> Plane:
    return np.asarray(np.clip(np.rint(values), 0, 255), np.uint8)
