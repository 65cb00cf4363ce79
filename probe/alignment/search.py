"""Finding a run of pictures in an original, by content alone."""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from cy_kernels.sketch import fold_diagonals
from probe.alignment import tuning
from probe.alignment.levels import Levels, LevelSample, sample_levels, typical_levels
from probe.alignment.original import Digests, Original, byte_distances, in_levels
from probe.alignment.pairs import Pairs, is_flat
from probe.alignment.projections import Numbers, Values, as_bytes
from probe.bt1907.similarity import BLOCK_COUNT

# `rough`: the pictures resemble the original there, and may fit once they are shifted.
# `untimed`: they fit, but would fit other frames of the same still too. `timed`: they fit there alone.
Certainty = Literal["rough", "untimed", "timed"]
_RANKS: tuple[Certainty, ...] = ("rough", "untimed", "timed")


class Anchor(NamedTuple):
    """The picture at `time_s` shows frame `number` of `original`."""

    original: Original
    time_s: float
    number: int
    levels: LevelSample | None = None
    certainty: Certainty = "timed"

    def number_at(self, time_s: float) -> int:
        """The frame at another time, if nothing holds or jumps in between."""
        return self.number + round((time_s - self.time_s) * self.original.rate)


class _Delays(NamedTuple):
    """`means[i]` is a run's mean distance if its first picture shows frame `first + i`; infinite where unknown."""

    first: int
    means: Values

    @classmethod
    def of(cls, distances: Values, places: Numbers, numbers: Numbers) -> "_Delays":
        first = int(numbers[0] - places[-1])
        sums, counts = np.zeros((2, int(numbers[-1]) + 1 - first), np.float32)
        fold_diagonals(distances, places, numbers - first, sums, counts)
        # At least half of the pictures need a frame, or half of the frames a picture.
        enough = 2 * counts >= min(len(places), len(numbers))
        return cls(first, np.where(enough, sums / np.maximum(counts, 1), np.inf))

    def best(self, near: int) -> int:
        """Where a passage is sent twice, take the airing that is `near` the clock."""
        means = np.concatenate(([np.inf], self.means, [np.inf]))
        dips = self.means <= np.minimum(np.minimum(means[:-2], means[2:]), means.min() * (1 + tuning.CODING_BIAS))
        ties = self.first + np.flatnonzero(dips)
        return int(ties[np.abs(ties - near).argmin()])


def places_in(original: Original, digests: Digests) -> Numbers:
    """Return how many of the original's frames pass between the first picture and each of them."""
    times_s = digests["time_s"]
    return np.asarray((times_s - times_s[0]) * original.rate + 0.49).astype(np.int64)


def proposals(original: Original, digests: Digests, near: int) -> Iterator[int]:
    """Yield the frames that the first of a run of pictures is likeliest to show."""
    if len(numbers := original.searchable(near)):
        places = places_in(original, digests)
        for distances in original.rough_distances(digests, numbers):
            yield _Delays.of(distances, places, numbers).best(near)


def lock_run_s(original: Original) -> float:
    """The seconds of pictures that it takes to lock."""
    shortest_s, longest_s = tuning.LOCK_RUN_S
    return min(longest_s, max(shortest_s, tuning.LOCK_SAMPLES / original.samples / original.rate))


def search(original: Original, digests: Digests, near: int) -> Anchor | None:
    """Look for the newest pictures in all frames; then, as the video may be ahead, for the newest frames."""
    places, length = places_in(original, digests), max(2, round(lock_run_s(original) * original.rate))
    last = int(places.searchsorted(places[-1] + 1 - length))
    anchor = locate(original, digests[last:], near, int(places[last]))
    if last and not (anchor and anchor.certainty != "rough") and len(numbers := original.searchable(near)):
        numbers = numbers[-length - 2 * _lag(original) :][:length]
        first = _Delays.of(next(original.rough_distances(digests, numbers)), places, numbers).best(near)
        start = int(places.searchsorted(numbers[0] - first))
        if start < last:
            run = digests[start : int(places.searchsorted(places[start] + length))]
            return _surest([anchor, locate(original, run, near, int(places[start]))])
    return anchor


def locate(original: Original, run: Digests, near: int, earlier: int = 0) -> Anchor | None:
    """Return where a run of pictures lies. The pictures that wait before it need `earlier` frames."""
    if is_flat(run).all():
        return None
    anchors: list[Anchor | None] = []
    for number in proposals(original, run, near):
        anchors.append(anchor := _verify(original, run, number, earlier))
        if anchor and anchor.certainty == "timed":
            break
    return _surest(anchors)


def _surest(anchors: list[Anchor | None]) -> Anchor | None:
    return max(filter(None, anchors), key=lambda anchor: _RANKS.index(anchor.certainty), default=None)


def _verify(original: Original, run: Digests, number: int, earlier: int) -> Anchor | None:
    places, lag = places_in(original, run), _lag(original)
    frames = original.frames(np.arange(number - 4 * lag, number + places[-1] + 4 * lag + 1, dtype=np.int64))
    pairs = Pairs.of(run, frames, number + places, Levels())
    if not len(pairs.rows):
        return None
    sample = sample_levels(pairs.sent_means, pairs.seen_means)
    levels = typical_levels([sample])
    pictures = as_bytes(run["projections"], levels.gain)
    delays = _Delays.of(frames.distances(pictures), places, frames.numbers)
    best, least = delays.best(number), float(delays.means.min())
    pairs = Pairs.of(run, frames, best + places, levels)
    if not len(pairs.rows) or not (fit := pairs.fit().pooled()).related[0]:
        return None
    anchor = Anchor(original, float(run["time_s"][0]), best, sample, "rough")

    samples = min(len(np.unique(pairs.numbers)) * original.samples, 2 * tuning.LOCK_SAMPLES)
    doubt = tuning.SIGNIFICANCE / math.sqrt(samples)
    apart = min(len(run) - 1, int(places.searchsorted(lag)))
    rows = np.arange(len(run) - apart, dtype=np.int64)
    change = float(
        in_levels(byte_distances(pictures[apart:], pictures[:, :BLOCK_COUNT], rows, 0 * rows, paired=True)).mean()
    )
    change = math.sqrt(max(0.0, change**2 - tuning.DISTANCE_FLOOR**2))
    needed = max(least * (1 + doubt), math.hypot(least, tuning.CONTRAST_SHARE * change))
    # A slow scene looks like its own past, and ever more so: only a dip with two sides is the right time. Where the
    # original ends on one side, the pictures' own change stands for that side.
    at = best - delays.first
    sides = delays.means[max(0, at - 4 * lag) : max(0, at - lag + 1)], delays.means[at + lag : at + 4 * lag + 1]
    known = (side[np.isfinite(side)] for side in sides)
    if all((side.mean() if len(side) else tuning.QUIET_CHANGE * change) > needed for side in known):
        return anchor._replace(certainty="timed")
    # The change is a mean, which one small thing that moves hardly shows in. The motion is an RMS.
    quiet = change <= tuning.QUIET_CHANGE * least and np.median(run["motion"][-lag:]) <= tuning.SURPRISE * least
    if quiet and least <= (tuning.QUIET_SHARE - doubt / 2) * fit.chance[0]:
        return anchor._replace(number=_earliest(anchor, run, earlier, doubt), certainty="untimed")
    return anchor


def _earliest(anchor: Anchor, run: Digests, earlier: int, doubt: float) -> int:
    """A clock that is late only skips when the still ends; one that is early would see a freeze."""
    original = anchor.original
    numbers = original.searchable(anchor.number)
    *_, distances = original.rough_distances(run, numbers)
    delays = _Delays.of(distances, places_in(original, run), numbers)
    ties = delays.first + np.flatnonzero(delays.means <= delays.means.min() * (1 + doubt))
    safe = ties[ties >= numbers[0] + earlier]
    return int(safe[0] if len(safe) else ties[-1])


def _lag(original: Original) -> int:
    return max(1, round(tuning.CONTRAST_LAG_S * original.rate))
