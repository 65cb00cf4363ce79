"""Pictures beside the frames that they were matched to, and how well they fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from probe.alignment import tuning
from probe.alignment.levels import Levels
from probe.alignment.original import Digests, Frames
from probe.alignment.projections import BLOCK_UNIT, Bytes, Flags, Numbers, Values, as_bytes, as_means, in_turn


class Fit(NamedTuple):
    """Each pair's distance in projections and in block means, each beside what chance would give."""

    distance: Values
    chance: Values
    mean_distance: Values
    mean_chance: Values

    def pooled(self, which: slice | Flags = slice(None)) -> "Fit":
        """Some of the pairs taken as one, which is surer where a frame has few samples."""
        return Fit._make(np.array(self)[:, which].mean(axis=1, keepdims=True))

    @property
    def related(self) -> Flags:
        """Whether the picture shows its frame, however damaged. Means bear heavy coding, and projections a wreck."""
        alike = self.mean_distance <= np.maximum(tuning.RELATED_MEANS * self.mean_chance, tuning.ALIKE_MEANS)
        return np.asarray(alike | (self.distance < tuning.RELATED_PROJECTIONS * self.chance))


@dataclass(frozen=True)
class Pairs:
    """The pictures `rows` of `digests`, each with its one of the `frame_rows` of `frames`."""

    digests: Digests
    rows: Numbers
    frames: Frames
    frame_rows: Numbers
    levels: Levels

    @classmethod
    def of(cls, digests: Digests, frames: Frames, numbers: Numbers, levels: Levels) -> "Pairs":
        """Each picture with its frame of `numbers`, leaving out those whose frames are missing."""
        frame_rows, held = frames.find(numbers)
        return cls(digests, np.flatnonzero(held), frames, frame_rows[held], levels)

    def select(self, which: Flags | slice) -> "Pairs":
        return Pairs(self.digests, self.rows[which], self.frames, self.frame_rows[which], self.levels)

    @property
    def numbers(self) -> Numbers:
        return self.frames.numbers[self.frame_rows]

    def figure(self, field: str) -> NDArray[Any]:
        """A small field of each picture's digest."""
        return self.digests[field][self.rows]

    @cached_property
    def sent_means(self) -> Values:
        return self.frames.means[self.frame_rows]

    @cached_property
    def seen_means(self) -> Values:
        """The pictures' means of the same blocks, as they came."""
        return as_means(in_turn(self.digests["sums"], self.rows, self.numbers, self.frames.means.shape[1]))

    def fit(self) -> Fit:
        # A projection is as likely as its negative, and a mean as that of another block.
        distances = (self.frames.distances(seen, self.frame_rows) for seen in (self._projections, -self._projections))
        half = self.frames.means.shape[1] // 2
        others = np.concatenate((self._means[:, half:], self._means[:, :half]), axis=1)
        errors = np.minimum(np.abs(np.array((self._means, others)) - self.sent_means), np.float32(tuning.DISTANCE_CAP))
        mean_distance, mean_chance = errors.mean(axis=2)
        # Black is black in any range.
        mean_distance[self.figure("black") & self.frames.black[self.frame_rows]] = 0
        distance, chance = distances
        return Fit(distance, chance, mean_distance, mean_chance)

    def squared_errors(self) -> Values:
        """Each pair's mean squared difference at R2: inside the blocks, and between their means."""
        count = self.frames.projections.shape[1]
        seen = in_turn(self._projections, np.arange(len(self.rows)), self.numbers, count)
        inside = (seen - self.frames.projections[self.frame_rows]).view(np.int8).astype(np.float32)
        errors: Values = np.einsum("ij,ij->i", inside, inside) * np.float32(BLOCK_UNIT**2 / count)
        return errors + self.mean_errors

    @cached_property
    def mean_errors(self) -> Values:
        """The same between the means alone, which coding and a small shift hardly change."""
        return np.asarray(np.square(self._means - self.sent_means).mean(axis=1))

    @cached_property
    def _projections(self) -> Bytes:
        projections = self.digests["projections"]
        return as_bytes(projections if len(self.rows) == len(projections) else projections[self.rows], self.levels.gain)

    @cached_property
    def _means(self) -> Values:
        return (self.seen_means - np.float32(self.levels.offset)) / np.float32(self.levels.gain)


def is_flat(digests: Digests) -> Flags:
    """Whether each picture is black or plain, and so would fit any programme."""
    return np.asarray(as_means(digests["sums"]).std(axis=1) < tuning.ALIKE_MEANS)
