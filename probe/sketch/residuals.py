"""The differences between pictures and the frames that they were matched to, with gain and offset undone."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from probe.alignment.pairs import Pairs
from probe.alignment.projections import PROJECTION_COUNT, Values, as_bytes, in_turn
from probe.bt1907.similarity import BLOCK_COUNT
from probe.sketch import sampling
from probe.sketch.quantising import PIXEL_ROUNDING_VARIANCE, PIXEL_UNIT
from probe.sketch.store import Stream

Errors = NDArray[np.int8]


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


def block_residuals(stream: Stream, pairs: Pairs) -> BlockResiduals:
    """Compare the blocks that each frame carries."""
    layout, numbers, scale = stream.info.layout, pairs.numbers, np.float32(pairs.levels.gain**-2)
    projections, variances, slots = pairs.digests["projections"], pairs.digests["variances"], stream.slots(numbers)
    # The survey's projections come first, and then those of the detail blocks, one projection at a time.
    parts = [in_turn(projections, pairs.rows, numbers, layout.survey)]
    for start in range(0, PROJECTION_COUNT, BLOCK_COUNT):
        parts.append(in_turn(projections[:, start : start + BLOCK_COUNT], pairs.rows, numbers, layout.details))
    errors = (as_bytes(np.hstack(parts), pairs.levels.gain) - stream.records["projections"][slots]).view(np.int8)
    details = errors[:, layout.survey :].reshape(len(errors), -1, layout.details)
    if pairs.frames.visible is not None:
        details = np.stack([pairs.unmasked(details[:, bucket]) for bucket in range(details.shape[1])], axis=1)
    return BlockResiduals(
        pairs.unmasked(errors[:, : layout.survey]),
        pairs.unmasked(in_turn(variances, pairs.rows, numbers, layout.survey) * scale),
        details,
        pairs.unmasked(in_turn(variances, pairs.rows, numbers, layout.details) * scale),
        pairs.unmasked(stream.records["variances"][slots]),
    )


def pixel_errors(stream: Stream, pairs: Pairs) -> Values:
    """The full-resolution mean squared error of each picture that has the source's size. Levels count too."""
    info = stream.info
    comparable = (pairs.figure("width") == info.width) & (pairs.figure("height") == info.height)
    # Each projection takes pixels from all over the picture, so none can be masked.
    if not (info.layout.pixels and comparable.any()) or pairs.frames.visible is not None:
        return np.empty(0, np.float32)
    seen = pairs.digests["pixels"][pairs.rows[:, None], sampling.pixel_turns(pairs.numbers, info.layout.pixels)]
    turned = seen * np.float32(1 / (256 * sampling.PIXEL_NORM * PIXEL_UNIT))
    turned -= stream.records["pixels"][stream.slots(pairs.numbers)] * np.float32(1 / 256)
    errors = (turned - np.rint(turned))[comparable]
    # The projections are blind to an error that all pixels share. Sampling alone adds to its square.
    means = (pairs.seen_means - pairs.sent_means)[comparable]
    shared = (np.square(means.sum(axis=1)) - np.square(means).sum(axis=1)) / math.perm(info.layout.means, 2)
    squares: Values = np.square(errors).mean(axis=1) * (256 * PIXEL_UNIT) ** 2 + shared
    return squares - PIXEL_ROUNDING_VARIANCE
