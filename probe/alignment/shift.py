"""How far the picture lies off its original, to the pixel. Delays are tried too: on a pan, one looks like the other.

Moving R2 by whole steps is cheap, and points to a few likely shifts. The picture is then scanned again at each.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from probe.alignment import tuning
from probe.alignment.levels import Levels
from probe.alignment.original import Digests, Original
from probe.alignment.pairs import Pairs
from probe.alignment.projections import MEAN_COUNT, as_bytes, project
from probe.bt1907.similarity import Floats
from probe.video.frame import Plane
from probe.video.shift import MAX_SHIFT, NO_SHIFT, Shift, within_reach

_DELAYS = np.arange(-tuning.NEAR_FRAMES, tuning.NEAR_FRAMES + 1, dtype=np.int64)
_OFF_CLOCK = 1 + tuning.CODING_BIAS * (_DELAYS != 0)
_NEIGHBOURS = ((1, 0), (-1, 0), (0, 1), (0, -1))
_LIKELY_DELAYS = 3


class Snapshot(NamedTuple):
    """A picture that shows about frame `number`: its R2 with the present shift undone, and a scan for any other."""

    number: int
    r2: Plane
    scan: Callable[[Shift], Plane]


class Finding(NamedTuple):
    """A better shift, with which the pictures show frames `delay` later. The pairs hold the fit without it and with."""

    shift: Shift
    delay: int
    distances: tuple[float, float]
    errors: tuple[float, float]

    def is_real(self, best_error_nearby: float) -> bool:
        return self.shift == NO_SHIFT or is_real_shift(*self.errors, best_error_nearby)


def is_real_shift(error_before: float, error_after: float, best_error_nearby: float) -> bool:
    """Tell a shift from the drift after a concealed loss, which stays damaged once it is moved back.

    The errors are `Pairs.mean_errors`.
    """
    as_usual = error_after <= tuning.CODING_SPREAD * (best_error_nearby + tuning.DISTANCE_FLOOR**2)
    return as_usual or error_after < tuning.DECISIVE_SHIFT * error_before


def find_shift(
    original: Original, snapshots: Sequence[Snapshot], size: tuple[int, int], present: Shift, levels: Levels
) -> Finding | None:
    """Return a shift that fits pictures of this `size` clearly better than the `present` one, if there is one."""
    trials = _Trials(original, snapshots, present, levels)
    if not trials.samples:
        return None
    rows, columns = snapshots[0].r2.shape
    pixels = np.array([size[0] / columns, size[1] / rows])
    here = trials.exact(present)
    offset, _ = trials.low_point(NO_SHIFT, int(here.argmin()))
    suspected = np.abs(offset * pixels).max() if trials.tells_place(int(here.argmin())) else math.inf
    if suspected < tuning.SUSPECT_SHIFT:
        return None
    # A close fit, nearer to the present shift than to the next, needs only the walk from there, which costs far less.
    near = suspected < 0.5 and here.min() < tuning.NOISE_CAP / 2
    likely = [present] if near else _likely_shifts(trials, present, pixels)

    def least(shift: Shift) -> float:
        """Where shifts fit alike, as on an even pan or on bars, the clock is right and the smaller move."""
        pixels_moved = abs(shift[0] - present[0]) + abs(shift[1] - present[1])
        return float((trials.exact(shift) * _OFF_CLOCK).min() * (1 + tuning.CODING_BIAS * pixels_moved / MAX_SHIFT))

    best, last = min([NO_SHIFT, *likely], key=least), None
    while best != last:
        last = best
        best = min([last, *(within_reach(last[0] + x, last[1] + y) for x, y in _NEIGHBOURS)], key=least)
    margin = max(tuning.SHIFT_MARGIN, (tuning.SIGNIFICANCE - 1) / math.sqrt(trials.samples))
    # No shift at all is the likeliest, and needs less.
    if trials.exact(best).min() >= (1 - (margin / 2 if best == NO_SHIFT else margin)) * here.min():
        return None
    before, after = int(here.argmin()), int((trials.exact(best) * _OFF_CLOCK).argmin())
    distances = float(here[before]), float(trials.exact(best)[after])
    return Finding(best, int(_DELAYS[after]), distances, (trials.error(present, before), trials.error(best, after)))


def _likely_shifts(trials: "_Trials", present: Shift, pixels: Floats) -> list[Shift]:
    """Try every step of R2 within reach. Each is so many `pixels` of the picture."""
    reach, here = np.arange(-MAX_SHIFT, MAX_SHIFT + 1), trials.exact(present)
    across, down = (np.unique(np.rint((reach - present[axis]) / pixels[axis])).astype(int).tolist() for axis in (0, 1))
    steps = list(itertools.product(across, down))
    table = np.array([trials.stepped(step) for step in steps])
    lows = []
    # The clock's own delay is always tried, and first.
    for delay in dict.fromkeys([tuning.NEAR_FRAMES, *table.min(axis=0).argsort()[: 2 * _LIKELY_DELAYS].tolist()]):
        if math.isfinite(here[delay]):
            offset, distance = trials.low_point(steps[table[:, delay].argmin()], delay)
            lows.append((distance, within_reach(*np.rint(present + offset * pixels).astype(int).tolist())))
    return [shift for _, shift in lows[:1] + sorted(lows)[:_LIKELY_DELAYS]]


class _Trials:
    """The snapshots' mean distance at each delay, for each move that has been tried."""

    def __init__(self, original: Original, snapshots: Sequence[Snapshot], present: Shift, levels: Levels) -> None:
        self._snapshots, self._present, self._levels = snapshots, present, levels
        self._numbers = np.add.outer([snapshot.number for snapshot in snapshots], _DELAYS)
        self._frames = original.frames(np.unique(self._numbers))
        rows, held = self._frames.find(self._numbers.ravel())
        self._rows, self._held = rows.reshape(self._numbers.shape), held.reshape(self._numbers.shape)
        self._counts = self._held.sum(axis=0)
        self.samples = int(self._counts.max()) * original.samples
        self._type = np.dtype([("projections", np.int16, original.cycle), ("sums", np.uint16, MEAN_COUNT)])
        self._exact: dict[Shift, Floats] = {}
        self._stepped: dict[Shift, Floats] = {}
        self._padded: list[Plane] = []
        self._margin = 0

    def exact(self, shift: Shift) -> Floats:
        """With `shift` undone."""
        if shift not in self._exact:
            self._exact[shift] = self._distances(self._scanned(shift))
        return self._exact[shift]

    def stepped(self, step: Shift) -> Floats:
        """With the present shift undone, and `step` pixels of R2 more."""
        if step == NO_SHIFT:
            return self.exact(self._present)
        if step not in self._stepped:
            if (needed := max(map(abs, step))) > self._margin:
                self._margin = 2 * needed
                self._padded = [np.pad(snapshot.r2, self._margin, mode="edge") for snapshot in self._snapshots]
            left, top = (self._margin + pixels for pixels in step)
            self._stepped[step] = self._distances([padded[top:, left:] for padded in self._padded])
        return self._stepped[step]

    def low_point(self, step: Shift, delay: int) -> tuple[Floats, float]:
        """Where parabolas through the squared distances round `step` are lowest, and the distance there."""
        centre = self.stepped(step)[delay] ** 2
        around = np.array([self.stepped((step[0] + x, step[1] + y))[delay] for x, y in _NEIGHBOURS]) ** 2
        slopes = (around[1::2] - around[::2]) / 2
        # Where they do not curve upwards, go one step downhill.
        offsets = slopes / np.maximum(np.maximum(around[1::2] + around[::2] - 2 * centre, np.abs(slopes)), 1e-12)
        return step + offsets, math.sqrt(max(0.0, centre - float(slopes @ offsets) / 2))

    def tells_place(self, delay: int) -> bool:
        """Whether a step each way makes a difference. Far from the right place, on fine texture, it makes none."""
        around = np.reshape([self.stepped(step)[delay] for step in _NEIGHBOURS], (2, 2)).mean(axis=1).min()
        here = self.stepped(NO_SHIFT)[delay]
        return bool(around > (1 + tuning.SHIFT_MARGIN) * here or here < tuning.NOISE_CAP / 2)

    def error(self, shift: Shift, delay: int) -> float:
        pairs = Pairs.of(self._digests(self._scanned(shift)), self._frames, self._numbers[:, delay], self._levels)
        return float(pairs.mean_errors.mean())

    def _scanned(self, shift: Shift) -> list[Plane]:
        return [each.r2 if shift == self._present else each.scan(shift) for each in self._snapshots]

    def _digests(self, planes: list[Plane]) -> Digests:
        width = self._type["projections"].shape[0]
        return np.array([(projections[:width], sums) for projections, sums in map(project, planes)], self._type)

    def _distances(self, planes: list[Plane]) -> Floats:
        table = self._frames.distances(as_bytes(self._digests(planes)["projections"], self._levels.gain))
        sums = (np.take_along_axis(table, self._rows, axis=1) * self._held).sum(axis=0)
        return np.where(2 * self._counts >= self._counts.max(), sums / np.maximum(self._counts, 1), np.inf)
