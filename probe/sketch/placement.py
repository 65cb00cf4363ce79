"""Finding by how many pixels the picture is shifted.

A short burst of R2 pictures is kept until its frames are known. Projections are linear, so those at whole R2 steps
give those at every shift between by interpolation. Delays are tried too, since on a pan one looks like the other.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from probe.bt1907.similarity import Floats
from probe.evidence import Picture
from probe.sketch import sampling
from probe.sketch.digest import project
from probe.sketch.distances import DISTANCE_CAP
from probe.sketch.quantising import BLOCK_UNIT, Bytes, projections_on_circle
from probe.sketch.store import Stream
from probe.video.frame import Plane

Shift = tuple[int, int]

MAX_SHIFT = sampling.PIXEL_MARGIN
NEIGHBOUR_FRAMES = 8
# Only the delays that fit best at whole steps are tried between steps, and none if the picture fits this well unmoved.
FINE_DELAYS = 4
EXACT_DISTANCE = 2.8
# A look takes this many projections if the burst has them, no more than half from one picture, and needs the second.
SAMPLES = 560
MIN_SAMPLES = 60
BURST_PICTURES = 20
# Half-way between two steps, interpolation errs by about this share of the second difference.
INTERPOLATION_ERROR = 0.14
# A shift must cut the distance to this share. Damage, and coding that lags behind a pan, look a little like a shift,
# but do not then fit closely: a distance under the last figure needs only the second share.
SHARE_OF_UNMOVED = 0.78
CLOSE_SHARE_OF_UNMOVED = 0.89
CLOSE_DISTANCE = 6.5
# It must also beat its opposite by this many standard errors, since interpolation smooths noise away for both.
ERRORS_OVER_OPPOSITE = 2.5
# Looks that find no shift come at doubling intervals. Trouble cuts the interval short.
FIRST_PAUSE_S = 0.25
TROUBLED_PAUSE_S = 4.0
LONGEST_PAUSE_S = 64.0

_MAX_R2_STEPS = 6


class Clock(NamedTuple):
    """At `time_s` the picture shows about frame `number` of `stream`, with this `gain`. It holds up to `until_s`."""

    stream: Stream
    time_s: float
    number: int
    gain: float
    until_s: float = math.inf


class Placer:
    """Keeps `shift` right. The pictures that it is given were scanned with that shift undone."""

    def __init__(self) -> None:
        self.shift = (0, 0)
        self._burst: list[tuple[float, Plane]] = []
        self._size = (0, 0)
        self._pause_s = 0.0
        self._looked_s = 0.0

    def observe(self, picture: Picture, time_s: float) -> None:
        if len(self._burst) < BURST_PICTURES and time_s >= self._looked_s + self._pause_s:
            self._burst.append((time_s, picture.pyramid.r2.copy()))
            self._size = picture.frame.format.width, picture.frame.format.height

    def doubt(self) -> None:
        """Have the next look come soon."""
        self._pause_s = min(self._pause_s, TROUBLED_PAUSE_S)

    def look(self, clock: Clock, now_s: float) -> bool:
        """Look at the burst, if there is one and its frames are in. Return whether `shift` has changed."""
        stream = clock.stream
        numbers = [clock.number + round((time_s - clock.time_s) * stream.rate) for time_s, _ in self._burst]
        known = np.array([time_s <= clock.until_s for time_s, _ in self._burst], np.bool_)
        held = np.flatnonzero(known & stream.holds(np.array(numbers, np.int64)))
        per_picture = min(stream.info.layout.projections, SAMPLES // 2)
        enough = len(held) * per_picture >= MIN_SAMPLES
        if not numbers or (
            not enough and (numbers[-1] > stream.newest or not known[-1] or len(numbers) < BURST_PICTURES)
        ):
            return False
        # Newer pictures are the likelier to be of this programme.
        pictures = [(numbers[row], self._burst[row][1]) for row in held[-math.ceil(SAMPLES / per_picture) :]]
        move = _best_move(clock, pictures, self._size, per_picture) if enough else (0, 0)
        x, y = (max(-MAX_SHIFT, min(MAX_SHIFT, old + step)) for old, step in zip(self.shift, move, strict=True))
        changed, self.shift = (x, y) != self.shift, (x, y)
        self._burst, self._looked_s = [], now_s
        self._pause_s = 0.0 if changed or not enough else min(LONGEST_PAUSE_S, max(FIRST_PAUSE_S, 2 * self._pause_s))
        return changed

    def forget_before(self, time_s: float) -> None:
        """Give up a burst that began before this time."""
        if self._burst and self._burst[0][0] < time_s:
            self._burst = []


class _Trial(NamedTuple):
    """One picture's projections by step down, step right and delay; and for each delay the frame's, if it is held."""

    stepped: NDArray[np.int16]
    sent: Bytes
    held: NDArray[np.bool_]

    def at(self, delays: NDArray[np.intp]) -> "_Trial":
        return _Trial(self.stepped[:, :, delays], self.sent[delays], self.held[delays])


def _trial(stream: Stream, number: int, r2: Plane, reach: tuple[int, int], count: int) -> _Trial:
    layout, frames = stream.info.layout, number + np.arange(-NEIGHBOUR_FRAMES, NEIGHBOUR_FRAMES + 1, dtype=np.int64)
    which = sampling.block_turns(frames, layout.survey, layout.details)[:, :count]
    sent = stream.records["projections"][stream.slots(frames), :count]
    return _Trial(_at_whole_steps(r2, *reach, which), sent, stream.holds(frames))


def _distance_sums(values: NDArray[np.int16], trial: _Trial, gain: float) -> Floats:
    seen = projections_on_circle(values.reshape(len(values), -1), gain).reshape(values.shape)
    distances = np.minimum(np.abs((seen - trial.sent).view(np.int8)).view(np.uint8), DISTANCE_CAP)
    sums: Floats = (distances.sum(axis=-1, dtype=np.uint16) * trial.held).astype(np.float64)
    return sums


def _best_move(clock: Clock, pictures: list[tuple[int, Plane]], size: tuple[int, int], count: int) -> Shift:
    moves, r2_size = np.arange(-MAX_SHIFT, MAX_SHIFT + 1), pictures[0][1].shape[::-1]
    across, down = (
        np.clip(moves * r2 / own, -_MAX_R2_STEPS, _MAX_R2_STEPS) for r2, own in zip(r2_size, size, strict=True)
    )
    reach = math.ceil(across[-1]), math.ceil(down[-1])
    trials = [_trial(clock.stream, number, r2, reach, count) for number, r2 in pictures]
    samples: Floats = count * np.array([trial.held for trial in trials], np.float64).sum(axis=0)
    usable = np.flatnonzero(samples >= max(MIN_SAMPLES, samples.max() / 2))
    whole = np.sum([_distance_sums(trial.stepped, trial, clock.gain) for trial in trials], axis=0)[..., usable]
    whole /= samples[usable]
    unmoved = whole[reach[1], reach[0]]
    if unmoved.min() <= EXACT_DISTANCE:
        return 0, 0
    delays = usable[np.union1d(whole.min(axis=(0, 1)).argsort()[:FINE_DELAYS], [unmoved.argmin()])]
    means, samples = np.zeros((len(moves), len(moves), len(delays))), samples[delays]
    for trial in (trial.at(delays) for trial in trials):
        for row, line in enumerate(_between(trial.stepped, down)):
            means[row] += _distance_sums(np.rint(_between(line, across)).astype(np.int16), trial, clock.gain) / samples
    roughness = np.mean([_roughness(trial.stepped) for trial in trials], axis=0) / clock.gain
    # Without this allowance whole steps would win, since they need no interpolation.
    in_y, in_x = (
        4 * (at % 1) * (-at % 1) * (INTERPOLATION_ERROR * r) ** 2
        for at, r in zip((down, across), roughness, strict=True)
    )
    fair = np.sqrt(np.maximum(means**2 - np.add.outer(in_y, in_x)[..., None], means**2 / 4))
    return _clear_move(means, fair, samples)


def _clear_move(means: Floats, fair: Floats, samples: Floats) -> Shift:
    """`means` holds the distance for each move down, move to the right and delay; `fair` the same with allowance."""
    row, column, delay = map(int, np.unravel_index(fair.argmin(), fair.shape))
    best, error = means[row, column, delay], 1 / math.sqrt(max(samples[delay], 1))
    share = CLOSE_SHARE_OF_UNMOVED if best < CLOSE_DISTANCE else SHARE_OF_UNMOVED
    beats_none = fair[row, column, delay] < min(share, 1 - 2 * error) * means[MAX_SHIFT, MAX_SHIFT].min()
    clear = beats_none and best < means[-1 - row, -1 - column, delay] * (1 - ERRORS_OVER_OPPOSITE * error)
    return (column - MAX_SHIFT, row - MAX_SHIFT) if clear else (0, 0)


def _roughness(stepped: NDArray[np.int16]) -> Floats:
    """The mean second differences down and across, in the units of a distance."""
    lines = stepped[:3, stepped.shape[1] // 2], stepped[len(stepped) // 2, :3]
    sizes = [np.abs(np.diff(line.astype(np.float32), 2, axis=0)).mean() for line in lines]
    return np.array(sizes, np.float64) / (sampling.BLOCK_NORM * BLOCK_UNIT)


def _at_whole_steps(r2: Plane, reach_x: int, reach_y: int, which: sampling.Numbers) -> NDArray[np.int16]:
    """The projections `which`, for each step down and each step to the right."""
    padded = np.pad(r2, ((reach_y, reach_y), (reach_x, reach_x)), mode="edge")
    rows, columns = range(2 * reach_y + 1), range(2 * reach_x + 1)
    return np.array([[project(padded[y:, x:])[which] for x in columns] for y in rows])


def _between(values: NDArray[np.number], places: NDArray[np.float64]) -> NDArray[np.float32]:
    """Interpolate along the first axis, whose middle is place 0."""
    places = places + len(values) // 2
    below = np.minimum(places.astype(np.intp), len(values) - 2)
    share = (places - below).astype(np.float32).reshape(-1, *[1] * (values.ndim - 1))
    result: NDArray[np.float32] = values[below] * (1 - share) + values[below + 1] * share
    return result
