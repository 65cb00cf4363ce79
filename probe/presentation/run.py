"""A short run of pictures at R2, as they were shown, and the frames that each weave would make of them."""

from typing import NamedTuple

import numpy as np

from probe.alignment.projections import Numbers
from probe.presentation.presentation import Weave
from probe.presentation.weaves import CYCLES
from probe.video.frame import Chroma, Plane, VideoFormat


class RunFrames(NamedTuple):
    """Frames at R2, and how many of the original's pass between the run's start and each.

    `chroma` is the nearest sample to each, if the pictures have any.
    """

    frames: Plane
    places: Numbers
    chroma: Chroma | None = None


class Run(NamedTuple):
    """`numbers` count the input's pictures, which have the format `video`. A few have a sample in `chroma`."""

    pictures: Plane
    numbers: Numbers
    video: VideoFormat
    chroma: tuple[tuple[int, Chroma], ...] = ()

    def as_frames(self, weave: Weave | None, rate: float) -> RunFrames:
        """At R2, a frame is the mean of two pictures that each hold one of its fields."""
        places = (self.numbers - self.numbers[0]) * (rate / float(self.video.rate))
        if weave is None or CYCLES[weave.scan].pictures == 1:
            whole, rows = np.unique((places + 0.01).astype(np.int64), return_index=True)
            return RunFrames(
                self.pictures if len(rows) == len(places) else self.pictures[rows], whole, self._chroma(rows)
            )
        firsts, seconds, counts = self.fields(weave)
        first, second = self.pictures[firsts], self.pictures[seconds]
        # The mean, in bytes.
        first = (first | second) - ((first ^ second) >> 1)
        return RunFrames(
            first, counts - counts[:1] + np.rint(places[firsts[:1]]).astype(np.int64), self._chroma(firsts)
        )

    def _chroma(self, rows: Numbers) -> Chroma | None:
        if not self.chroma:
            return None
        numbers, samples = zip(*self.chroma, strict=True)
        return np.asarray(np.array(samples)[np.abs(self.numbers[rows, None] - numbers).argmin(axis=1)])

    def has_frames(self, weave: Weave | None) -> bool:
        return weave is None or CYCLES[weave.scan].pictures == 1 or bool(len(self.fields(weave)[0]))

    def change(self) -> float:
        """The mean absolute difference from one picture to the next."""
        pictures = self.pictures[:, ::5, ::5].astype(np.int16)
        return float(np.abs(np.diff(pictures, axis=0)).sum() / pictures.size)

    def repeats(self, weave: Weave) -> bool:
        """Whether the two pictures of each frame differ far less than frames do, as when each frame is shown twice."""
        first, second = (self.pictures[rows, ::5, ::5].astype(np.int16) for rows in self.fields(weave)[:2])
        return len(first) > 1 and bool(2 * np.abs(first - second).mean() < np.abs(first[1:] - second[:-1]).mean())

    def fields(self, weave: Weave) -> tuple[Numbers, Numbers, Numbers]:
        """The rows with each frame's first and second field, and its count. Pictures that mix frames are left out."""
        cycle, rows = CYCLES[weave.scan], {number: row for row, number in enumerate(self.numbers.tolist())}
        found = []
        for number, row in rows.items():
            cycles, place = divmod(number - weave.phase, cycle.pictures)
            for index, (first, second) in enumerate(cycle.frames):
                if first == place and second is not None and second >= place and number + second - place in rows:
                    found.append((row, rows[number + second - place], cycles * len(cycle.frames) + index))
        first_rows, second_rows, counts = np.array(found, np.int64).reshape(-1, 3).T
        return first_rows, second_rows, counts
