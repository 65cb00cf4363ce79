"""How far pictures are from frames of the sketch, without knowing yet which belongs to which."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cy_kernels.sketch import circular_distances, fold_diagonals
from probe.sketch.digest import Digests, block_means
from probe.sketch.quantising import Bytes, on_circle, projections_on_circle
from probe.sketch.sampling import Numbers
from probe.sketch.store import Stream

# No value counts for more than this many steps of its circle, so that local damage cannot decide.
DISTANCE_CAP = 32
# A diagonal needs frames for this share of the pictures, or pictures for this share of the frames.
MIN_OVERLAP = 0.5
# The mean distance of a perfect picture: a quarter of a symbol.
ROUNDING_DISTANCE = 2.0


class Signatures(NamedTuple):
    """Pictures and frames as comparable bytes. A picture has every value, and each frame `per_frame` in its turn."""

    stream: Stream
    pictures: Bytes
    frames: Bytes
    per_frame: int

    def distances(self, numbers: Numbers) -> NDArray[np.float32]:
        """Return the mean distance of each picture (rows) from each of the frames `numbers`, which must be held."""
        result = np.empty((len(self.pictures), len(numbers)), np.float32)
        starts = numbers * self.per_frame % self.pictures.shape[1]
        circular_distances(self.pictures, self.frames, self.stream.slots(numbers), starts, DISTANCE_CAP, result)
        return result

    def diagonals(self, places: Numbers, numbers: Numbers) -> "Diagonals":
        """Try every delay between pictures at `places`, counted in frames from the first, and the frames `numbers`."""
        first = int(numbers[0] - places[-1])
        sums, counts = np.zeros((2, int(numbers[-1]) + 1 - first), np.float32)
        fold_diagonals(self.distances(numbers), places, numbers - first, sums, counts)
        enough = counts >= MIN_OVERLAP * min(len(places), len(numbers))
        return Diagonals(first, np.where(enough, sums / np.maximum(counts, 1), np.inf))


class Diagonals(NamedTuple):
    """`means[i]` is the mean distance if the first picture shows frame `first + i`; infinite where unknown."""

    first: int
    means: NDArray[np.float32]

    @property
    def best(self) -> int:
        return self.first + int(self.means.argmin())

    @property
    def least(self) -> float:
        return float(self.means.min())


def fine(stream: Stream, digests: Digests, gain: float) -> Signatures:
    """The survey sees what the model sees, but only once shift and gain are right."""
    pictures, survey = projections_on_circle(digests["projections"], gain), stream.info.layout.survey
    return Signatures(stream, pictures, stream.records["projections"][:, :survey], survey)


def coarse(stream: Stream, digests: Digests) -> Signatures:
    """The steps between block means survive a shift and a change of levels."""
    means = on_circle(block_means(digests), 1.0)
    return Signatures(stream, np.roll(means, -1, axis=1) - means, stream.records["steps"], stream.info.layout.means)


def places_in(stream: Stream, digests: Digests) -> Numbers:
    """Return how many of the stream's frames pass between the first picture and each of them."""
    times_s = digests["time_s"]
    places: NDArray[np.float64] = (times_s - times_s[0]) * stream.rate + 0.49
    return places.astype(np.int64)


def mean_distance(one: Bytes, other: Bytes) -> float:
    """The same measure between values that are already paired."""
    return float(np.minimum(np.abs((one - other).view(np.int8), dtype=np.int16), DISTANCE_CAP).mean())
