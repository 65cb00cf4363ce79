"""Pictures beside the frames that they were matched to, and how well they fit."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from probe.alignment import tuning
from probe.alignment.levels import Levels
from probe.alignment.original import Digests, Frames
from probe.alignment.projections import (
    BLOCK_UNIT,
    MEAN_COUNT,
    Bytes,
    Flags,
    Numbers,
    Values,
    as_bytes,
    as_means,
    in_turn,
    stand_ins,
)
from probe.bt1907.similarity import BLOCK_COUNT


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

    def with_visible(self, visible: Flags | None) -> "Pairs":
        """The same pairs under another mask."""
        return self if visible is self.frames.visible else replace(self, frames=self.frames._replace(visible=visible))

    def unmasked(self, samples: NDArray[Any], cycle: int = BLOCK_COUNT) -> NDArray[Any]:
        """Rows of samples that the frames take in turn, with a visible one in the place of each that is masked."""
        if self.frames.visible is None:
            return samples
        return samples.take(stand_ins(self.frames.visible, self.numbers, samples.shape[1], cycle))

    @property
    def numbers(self) -> Numbers:
        return self.frames.numbers[self.frame_rows]

    def figure(self, field: str) -> NDArray[Any]:
        """A small field of each picture's digest."""
        return self.digests[field][self.rows]

    @cached_property
    def sent_means(self) -> Values:
        return self.unmasked(self.frames.means[self.frame_rows], MEAN_COUNT)

    @cached_property
    def seen_means(self) -> Values:
        """The pictures' means of the same blocks, as they came."""
        sums = in_turn(self.digests["sums"], self.rows, self.numbers, self.frames.means.shape[1])
        return as_means(self.unmasked(sums, MEAN_COUNT))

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
        inside = self.differences
        errors: Values = np.einsum("ij,ij->i", inside, inside) / np.float32(inside.shape[1])
        return errors + self.mean_errors

    @cached_property
    def mean_errors(self) -> Values:
        """The same between the means alone, which coding and a small shift hardly change."""
        return np.asarray(np.square(self.mean_differences).mean(axis=1))

    @cached_property
    def differences(self) -> Values:
        """Each projection's error, in levels."""
        seen = in_turn(self._projections, np.arange(len(self.rows)), self.numbers, self.frames.projections.shape[1])
        steps = self.unmasked((seen - self.frames.projections[self.frame_rows]).view(np.int8))
        return np.asarray(steps * np.float32(BLOCK_UNIT))

    @property
    def mean_differences(self) -> Values:
        return self._means - self.sent_means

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
