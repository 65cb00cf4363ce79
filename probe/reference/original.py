"""A store of reduced frames as the alignment engine sees it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from probe.alignment.original import Digests, Frames
from probe.alignment.projections import MEAN_COUNT, Bytes, Numbers, Values, as_bytes, as_means, project
from probe.alignment.stillness import is_black
from probe.alignment.thumbnails import FULL_SAMPLES
from probe.alignment.tuning import NEAR_FRAMES
from probe.reference.reduced import FrameStore, ReducedFrame


class _Sampled(NamedTuple):
    frame: ReducedFrame
    projections: Bytes
    means: Values


class ReducedOriginal:
    """The `Original` in `store`. A frame is read and sampled once, and kept while the picture is near it."""

    samples = cycle = FULL_SAMPLES

    def __init__(self, store: FrameStore, *, by_field: bool = False) -> None:
        self.store, self.by_field = store, by_field
        self._sampled: dict[int, _Sampled] = {}

    @property
    def rate(self) -> float:
        return float(self.store.rate or 0)

    @property
    def size(self) -> tuple[int, int] | None:
        return self.store.size

    @property
    def first_lines(self) -> int | None:
        return self.store.first_lines

    def frames(self, numbers: Numbers) -> Frames:
        found = {number: sampled for number in numbers.tolist() if (sampled := self._get(number))}
        means = np.array([sampled.means for sampled in found.values()], np.float32).reshape(-1, MEAN_COUNT)
        return Frames(
            np.array(list(found), np.int64),
            np.array([sampled.frame.motion for sampled in found.values()]),
            np.array(list(map(is_black, means.mean(axis=1).tolist(), means.std(axis=1).tolist())), bool),
            means,
            np.array([sampled.projections for sampled in found.values()], np.uint8).reshape(-1, FULL_SAMPLES),
        )

    def searchable(self, near: int) -> Numbers:
        return self.store.searchable(near)

    def rough_distances(self, digests: Digests, numbers: Numbers) -> Iterator[Values]:
        yield self.store.distances(digests["thumbnail"], numbers)

    def reduced(self, number: int) -> ReducedFrame:
        """Return a frame that `frames` has given since the last `keep_near`."""
        return self._sampled[number].frame

    def keep_near(self, *numbers: int) -> None:
        """Let go of all other frames."""
        near = {number + step for number in numbers for step in range(-NEAR_FRAMES, NEAR_FRAMES + 2)}
        self._sampled = {number: self._sampled[number] for number in near & self._sampled.keys()}

    def _get(self, number: int) -> _Sampled | None:
        if number not in self._sampled and (frame := self.store.get(number)):
            frame = frame.first_field if self.by_field and frame.first_field else frame
            projections, sums = project(frame.r2)
            self._sampled[number] = _Sampled(frame, as_bytes(projections[None, :FULL_SAMPLES])[0], as_means(sums))
        return self._sampled.get(number)
