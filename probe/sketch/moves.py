"""Which move makes pictures fit their frames best. Delays are tried too, since on a pan one looks like the other.

Projections are linear, so those at whole R2 steps give those at every shift between by interpolation. On fine texture
that can be a pixel out, which only pictures scanned again at a few moves can settle.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from probe.bt1907.similarity import Floats
from probe.sketch import sampling
from probe.sketch.digest import project
from probe.sketch.distances import DISTANCE_CAP
from probe.sketch.quantising import BLOCK_UNIT, Bytes, projections_on_circle
from probe.sketch.store import Stream
from probe.video.frame import Plane
from probe.video.shift import MAX_SHIFT, NO_SHIFT, Shift

NEIGHBOUR_FRAMES = 8
# Only the delays that fit best at whole steps are tried between steps, and none if the picture fits this well unmoved.
FINE_DELAYS = 4
EXACT_DISTANCE = 2.8
# A delay needs this many projections to be judged by.
MIN_SAMPLES = 60
# Half-way between two steps, interpolation errs by about this share of the second difference.
INTERPOLATION_ERROR = 0.14
# A shift must cut the distance to this share. Damage, and coding that lags behind a pan, look a little like a shift,
# but do not then fit closely: a distance under the last figure needs only the second share.
SHARE_OF_UNMOVED = 0.78
CLOSE_SHARE_OF_UNMOVED = 0.89
CLOSE_DISTANCE = 6.5
# It must also beat its opposite by this many standard errors, since interpolation smooths noise away for both.
ERRORS_OVER_OPPOSITE = 2.5
# A shift that does not pass, but comes under this share, is worth an exact trial.
HINT_SHARE = 0.97

_MAX_R2_STEPS = 6


class Clock(NamedTuple):
    """At `time_s` the picture shows about frame `number` of `stream`, with this `gain`. It holds up to `until_s`."""

    stream: Stream
    time_s: float
    number: int
    gain: float
    until_s: float = math.inf


class Finding(NamedTuple):
    """A move that is clearly better, or else one that may be."""

    move: Shift = NO_SHIFT
    hint: Shift = NO_SHIFT


class _Comparison(NamedTuple):
    """One picture's projections by step down, step right and delay; and for each delay the frame's, if it is held."""

    stepped: NDArray[np.int16]
    sent: Bytes
    held: NDArray[np.bool_]

    def at(self, delays: NDArray[np.intp]) -> "_Comparison":
        return _Comparison(self.stepped[:, :, delays], self.sent[delays], self.held[delays])


def _comparison(stream: Stream, number: int, projections: NDArray[np.int16], count: int) -> _Comparison:
    layout, frames = stream.info.layout, number + np.arange(-NEIGHBOUR_FRAMES, NEIGHBOUR_FRAMES + 1, dtype=np.int64)
    which = sampling.block_turns(frames, layout.survey, layout.details)[:, :count]
    sent = stream.records["projections"][stream.slots(frames), :count]
    return _Comparison(projections.take(which.astype(np.intp), axis=-1), sent, stream.holds(frames))


def _distance_sums(values: NDArray[np.int16], comparison: _Comparison, gain: float) -> Floats:
    seen = projections_on_circle(values.reshape(len(values), -1), gain).reshape(values.shape)
    distances = np.minimum(np.abs((seen - comparison.sent).view(np.int8)).view(np.uint8), DISTANCE_CAP)
    sums: Floats = (distances.sum(axis=-1, dtype=np.uint16) * comparison.held).astype(np.float64)
    return sums


def _mean_distances(comparisons: list[_Comparison], gain: float, count: int) -> tuple[Floats, Floats, NDArray[np.intp]]:
    """Return the mean distances at the usable delays, every delay's number of samples, and which are usable."""
    samples: Floats = count * np.array([each.held for each in comparisons], np.float64).sum(axis=0)
    usable = np.flatnonzero(samples >= max(MIN_SAMPLES, samples.max() / 2))
    sums = np.sum([_distance_sums(each.stepped, each, gain) for each in comparisons], axis=0)
    return sums[..., usable] / samples[usable], samples, usable


def tried_move(
    clock: Clock, pictures: list[tuple[int, NDArray[np.int16]]], moves: Sequence[Shift], count: int, *, settled: bool
) -> Shift:
    """Each picture has its frame's number, and a row of projections for each of `moves`, of which the first is none.

    Unless the present shift is `settled`, it is no likelier than the others, and one standard error decides.
    """
    comparisons = [_comparison(clock.stream, number, projections, count) for number, projections in pictures]
    means, samples, usable = _mean_distances(comparisons, clock.gain, count)
    row, delay = map(int, np.unravel_index(means.argmin(), means.shape))
    best, used = means[row, delay], samples[usable[delay]]
    share = _needed_share(best, used) if settled else 1 - 1 / math.sqrt(used)
    return moves[row] if best < share * means[0].min() else NO_SHIFT


def interpolated_move(clock: Clock, pictures: list[tuple[int, Plane]], size: tuple[int, int], count: int) -> Finding:
    """Each picture has its frame's number and its R2. `count` of a frame's projections are used."""
    moves, r2_size = np.arange(-MAX_SHIFT, MAX_SHIFT + 1), pictures[0][1].shape[::-1]
    across, down = (
        np.clip(moves * r2 / own, -_MAX_R2_STEPS, _MAX_R2_STEPS) for r2, own in zip(r2_size, size, strict=True)
    )
    reach = math.ceil(across[-1]), math.ceil(down[-1])
    comparisons = [_comparison(clock.stream, number, _at_whole_steps(r2, *reach), count) for number, r2 in pictures]
    whole, samples, usable = _mean_distances(comparisons, clock.gain, count)
    unmoved = whole[reach[1], reach[0]]
    if unmoved.min() <= EXACT_DISTANCE:
        return Finding()
    delays = usable[np.union1d(whole.min(axis=(0, 1)).argsort()[:FINE_DELAYS], [unmoved.argmin()])]
    means, samples = np.zeros((len(moves), len(moves), len(delays))), samples[delays]
    for each in (each.at(delays) for each in comparisons):
        for row, line in enumerate(_between(each.stepped, down)):
            means[row] += _distance_sums(np.rint(_between(line, across)).astype(np.int16), each, clock.gain) / samples
    roughness = np.mean([_roughness(each.stepped) for each in comparisons], axis=0) / clock.gain
    # Without this allowance whole steps would win, since they need no interpolation.
    in_y, in_x = (
        4 * (at % 1) * (-at % 1) * (INTERPOLATION_ERROR * r) ** 2
        for at, r in zip((down, across), roughness, strict=True)
    )
    fair = np.sqrt(np.maximum(means**2 - np.add.outer(in_y, in_x)[..., None], means**2 / 4))
    return _clear_move(means, fair, samples)


def _clear_move(means: Floats, fair: Floats, samples: Floats) -> Finding:
    """`means` holds the distance for each move down, move to the right and delay; `fair` the same with allowance."""
    row, column, delay = map(int, np.unravel_index(fair.argmin(), fair.shape))
    best, share = means[row, column, delay], fair[row, column, delay] / means[MAX_SHIFT, MAX_SHIFT].min()
    if best >= means[-1 - row, -1 - column, delay] * (1 - ERRORS_OVER_OPPOSITE / math.sqrt(samples[delay])):
        return Finding()
    move = column - MAX_SHIFT, row - MAX_SHIFT
    if share < _needed_share(best, samples[delay]):
        return Finding(move)
    return Finding(hint=move if share < HINT_SHARE else NO_SHIFT)


def _needed_share(distance: float, samples: float) -> float:
    share = CLOSE_SHARE_OF_UNMOVED if distance < CLOSE_DISTANCE else SHARE_OF_UNMOVED
    return min(share, 1 - 2 / math.sqrt(samples))


def _roughness(stepped: NDArray[np.int16]) -> Floats:
    """The mean second differences down and across, in the units of a distance."""
    lines = stepped[:3, stepped.shape[1] // 2], stepped[len(stepped) // 2, :3]
    sizes = [np.abs(np.diff(line.astype(np.float32), 2, axis=0)).mean() for line in lines]
    return np.array(sizes, np.float64) / (sampling.BLOCK_NORM * BLOCK_UNIT)


def _at_whole_steps(r2: Plane, reach_x: int, reach_y: int) -> NDArray[np.int16]:
    """The projections for each step down and each step to the right."""
    padded = np.pad(r2, ((reach_y, reach_y), (reach_x, reach_x)), mode="edge")
    rows, columns = range(2 * reach_y + 1), range(2 * reach_x + 1)
    return np.array([[project(padded[y:, x:]) for x in columns] for y in rows])


def _between(values: NDArray[np.number], places: NDArray[np.float64]) -> NDArray[np.float32]:
    """Interpolate along the first axis, whose middle is place 0."""
    places = places + len(values) // 2
    below = np.minimum(places.astype(np.intp), len(values) - 2)
    share = (places - below).astype(np.float32).reshape(-1, *[1] * (values.ndim - 1))
    result: NDArray[np.float32] = values[below] * (1 - share) + values[below + 1] * share
    return result
