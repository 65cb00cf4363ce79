"""The differences between pictures and the frames that they were matched to, with gain and offset undone."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cy_kernels.sketch import take_turns
from probe.bt1907.levels import Levels
from probe.bt1907.similarity import BLOCK_COUNT
from probe.sketch import sampling
from probe.sketch.digest import Digests
from probe.sketch.quantising import (
    BLOCK_ROUNDING_VARIANCE,
    BLOCK_UNIT,
    PIXEL_ROUNDING_VARIANCE,
    PIXEL_UNIT,
    projections_on_circle,
)
from probe.sketch.sampling import Numbers
from probe.sketch.store import Stream

Errors = NDArray[np.int8]
Values = NDArray[np.float32]


class BlockResiduals(NamedTuple):
    """One row a picture. Errors are in `BLOCK_UNIT`s; variances are the picture's unless they say otherwise.

    A picture's `detail_errors` have a row for each projection and a column for each block.
    """

    survey_errors: Errors
    survey_variances: Values
    detail_errors: Errors
    variances: Values
    reference_variances: Values

    def after(self, earlier: "BlockResiduals") -> "BlockResiduals":
        """These rows behind the `earlier` ones; or alone, if those are of a stream with another layout."""
        pairs: list[tuple[Any, Any]] = list(zip(earlier, self, strict=True))
        alike = all(old.shape[1:] == new.shape[1:] for old, new in pairs)
        return BlockResiduals._make(np.concatenate(pair) for pair in pairs) if alike else self


@dataclass(frozen=True)
class Pairs:
    """The pictures `rows` of `digests`, each with its frame of `numbers`, which the stream must hold."""

    stream: Stream
    digests: Digests
    rows: Numbers
    numbers: Numbers
    levels: Levels

    def select(self, which: NDArray[np.bool_] | slice, numbers: Numbers | None = None) -> "Pairs":
        """Some of the pairs; or some of the pictures, each with its frame of other `numbers`."""
        numbers = self.numbers if numbers is None else numbers
        return Pairs(self.stream, self.digests, self.rows[which], numbers[which], self.levels)

    def figure(self, field: str) -> NDArray[Any]:
        """A small field of each picture's digest."""
        return self.digests[field][self.rows]

    def sent(self, field: str) -> NDArray[Any]:
        """A field of each frame's record."""
        return self.stream.records[field][self._slots]

    @cached_property
    def plain_means(self) -> Values:
        """The pictures' block means, for the blocks that the records hold."""
        sums = self._seen("sums", self.stream.info.layout.means, sampling.MEAN_COUNT)
        means: Values = sums * np.float32(sampling.BLOCK_SIDE**-2)
        return means

    @cached_property
    def means(self) -> Values:
        """The same with gain and offset undone."""
        return (self.plain_means - np.float32(self.levels.offset)) / np.float32(self.levels.gain)

    def textures(self) -> Values:
        """The variances of the same blocks."""
        return self._seen("variances", self.stream.info.layout.means, sampling.MEAN_COUNT)

    def blocks(self) -> BlockResiduals:
        layout, scale = self.stream.info.layout, np.float32(self.levels.gain**-2)
        errors = self._errors()
        return BlockResiduals(
            errors[:, : layout.survey],
            self._seen("variances", layout.survey, BLOCK_COUNT) * scale,
            errors[:, layout.survey :].reshape(len(errors), -1, layout.details),
            self._seen("variances", layout.details, BLOCK_COUNT) * scale,
            self.sent("variances"),
        )

    def distances(self) -> Values:
        """Each RMS difference at R2: what differs inside the blocks, and what differs in their means."""
        inside = np.square(self._errors() * np.float32(BLOCK_UNIT)).mean(axis=1) - BLOCK_ROUNDING_VARIANCE
        between = np.square(self.means - self.sent("means")).mean(axis=1)
        distances: Values = np.sqrt(np.maximum(inside + between, 0))
        return distances

    def squared_errors(self) -> Values:
        """The full-resolution mean squared error of each picture that has the source's size. Levels count too."""
        info = self.stream.info
        comparable = (self.figure("width") == info.width) & (self.figure("height") == info.height)
        if not (info.layout.pixels and comparable.any()):
            return np.empty(0, np.float32)
        seen = self.digests["pixels"][self.rows[:, None], sampling.pixel_turns(self.numbers, info.layout.pixels)]
        turned = seen * np.float32(1 / (256 * sampling.PIXEL_NORM * PIXEL_UNIT))
        turned -= self.sent("pixels") * np.float32(1 / 256)
        errors = (turned - np.rint(turned))[comparable]
        # The projections are blind to an error that all pixels share. Sampling alone adds to its square.
        means = (self.plain_means - self.sent("means"))[comparable]
        shared = (np.square(means.sum(axis=1)) - np.square(means).sum(axis=1)) / math.perm(info.layout.means, 2)
        squares: Values = np.square(errors).mean(axis=1) * (256 * PIXEL_UNIT) ** 2 + shared
        return squares - PIXEL_ROUNDING_VARIANCE

    @cached_property
    def _slots(self) -> Numbers:
        return self.stream.slots(self.numbers)

    def _seen(self, field: str, count: int, population: int) -> NDArray[Any]:
        return _in_turn(self.digests[field][:, :population], self.rows, self.numbers * count, count)

    def _errors(self) -> Errors:
        """The survey's, and then those of the detail blocks one projection at a time."""
        layout, projections = self.stream.info.layout, self.digests["projections"]
        parts = [self._seen("projections", layout.survey, sampling.PROJECTION_COUNT)]
        for start in range(0, sampling.PROJECTION_COUNT, BLOCK_COUNT):
            table = projections[:, start : start + BLOCK_COUNT]
            parts.append(_in_turn(table, self.rows, self.numbers * layout.details, layout.details))
        seen = projections_on_circle(np.hstack(parts), self.levels.gain)
        errors: Errors = (seen - self.sent("projections")).view(np.int8)
        return errors


def _in_turn(table: NDArray[Any], rows: Numbers, starts: Numbers, count: int) -> NDArray[Any]:
    """What `sampling.turns` would pick, copied in runs."""
    result = np.empty((len(rows), count), table.dtype)
    take_turns(
        table.view(np.uint8), rows.astype(np.int64), starts % table.shape[1] * table.itemsize, result.view(np.uint8)
    )
    return result
