"""Which frame each picture shows, once the programme is found: the cheapest path through their distances."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cy_kernels.sketch import cheapest_path
from probe.sketch.digest import Digests
from probe.sketch.distances import ROUNDING_DISTANCE, Signatures, fine, places_in
from probe.sketch.quantising import BLOCK_UNIT
from probe.sketch.sampling import Numbers
from probe.sketch.store import Stream

# Costs are in standard errors of one picture's distance.
STAY_COST = 2.5
STILL_STAY_COST = 1.5
JUMP_COST = 12.0
# Heavy coding leaves parts of a moving picture behind in time. From this error on, in levels, a distance is unsure by
# this share however many the samples.
HEAVY_ERROR = 3.0
HEAVY_BIAS = 0.1
# A missing frame costs nothing if it is due and the picture moves, and otherwise a little more than staying. In a gap
# between frames it costs less, since frames may have been dropped unseen.
MISSING_COST = 3.0
GAP_COST = 1.0
# A picture that repeats the last one also repeats its luck with each frame's samples, so this much counts for nothing.
REPEAT_LUCK = 3.5
# For each factor of e between the picture's motion and the frame's, with this much motion added to both.
MOTION_COST = 1.5
MOTION_FLOOR = 0.05
# An encoder leaves out changes that are small beside its error, such as the noise on a still. This share is added too.
HIDDEN_MOTION = 0.7
NEAR_FRAMES = 12
# All frames are searched when the distance grows by this factor, and at this spacing in any case.
SURPRISE = 1.3
SEARCH_EVERY_S = 5.0
SEARCH_PICTURES_S = 0.3
# Frames found that way must have under this share of the distance of the near ones.
FAR_MARGIN = 0.8
# A distance that has grown by this factor, and that no other frames mend, may come from a new shift.
TROUBLE = 1.6
STEADY_FRAMES = 4
# Rates this close count as equal.
RATE_TOLERANCE = 0.05


class Path(NamedTuple):
    """For each picture, the frame on screen and the frame that is due. They differ while the picture is frozen."""

    shown: Numbers
    due: Numbers


class Tracker:
    """Follows `stream` from a picture at `time_s` that shows about frame `number`.

    The last pictures were `troubled` if they fitted much worse than before, and `steady` if they kept to one clock.
    """

    def __init__(self, stream: Stream, number: int, time_s: float) -> None:
        self.stream = stream
        self.time_s = time_s
        self._shown = number
        self._clock = float(number)
        self._candidates: Numbers = np.empty(0, np.int64)
        self._scores = np.empty(0, np.float32)
        self._typical_distance = math.inf
        self._searched_s = time_s
        self.troubled = False
        self.steady = True

    def due(self, time_s: float) -> int:
        """The frame that should be showing at a later time."""
        return round(self._clock + (time_s - self.time_s) * self.stream.rate)

    def ready(self, digests: Digests, horizon: int, ended: bool) -> int:
        """Return how many of the next pictures need no frame after `horizon`."""
        # A paused picture outlasts the end of its sketch, so the clock is then no guide.
        start = self._shown if ended else self._clock
        expected = start + (digests["time_s"] - self.time_s) * self.stream.rate
        return int(np.searchsorted(expected, horizon + 0.5, side="right"))

    def follow(self, digests: Digests, gain: float) -> Path:
        """Place the next pictures."""
        signatures = fine(self.stream, digests, gain)
        end_s = float(digests["time_s"][-1])
        span = self.due(end_s) - round(self._clock)
        bands = [_band(self._shown, span), _band(round(self._clock), span)]
        route = self._route(digests, signatures, bands)
        tail = int(np.searchsorted(digests["time_s"], end_s - SEARCH_PICTURES_S))
        distance = _known_mean(route.distances[tail:])
        if distance > SURPRISE * self._typical_distance or end_s - self._searched_s >= SEARCH_EVERY_S:
            self._searched_s = end_s
            last = signatures._replace(pictures=signatures.pictures[tail:])
            places = places_in(self.stream, digests[tail:])
            far = last.diagonals(places, self.stream.recent())
            if far.least < FAR_MARGIN * distance:
                route = self._route(digests, signatures, [*bands, _band(far.best + int(places[-1]) - span, span)])
                distance = _known_mean(route.distances[tail:])
        self.troubled = distance > TROUBLE * self._typical_distance
        if not math.isnan(distance):
            # It falls at once and rises slowly, so that a wrong path goes on being doubted.
            self._typical_distance = min(distance, 1.1 * self._typical_distance)
        self._candidates, self._scores = route.candidates, route.scores
        delays = route.shown - digests["time_s"] * self.stream.rate
        due = self._run_clock(route.shown, digests)
        self.steady = bool(max(np.ptp(delays), due[-1] - self._shown) <= STEADY_FRAMES)
        if due[-1] != self._shown:
            self.stream.keep(self._shown)
        return Path(route.shown, due)

    def _steps(self, digests: Digests) -> NDArray[np.float64]:
        """How many frames of the stream pass before each picture."""
        steps = np.diff(digests["time_s"], prepend=self.time_s) * self.stream.rate
        whole = np.rint(steps)
        return np.where((np.abs(steps - whole) < RATE_TOLERANCE) & (whole > 0), whole, steps)

    def _route(self, digests: Digests, signatures: Signatures, bands: list[Numbers]) -> "_Route":
        candidates = np.unique(np.concatenate(bands))
        held = self.stream.holds(candidates)
        distances = np.full((len(digests), len(candidates)), np.nan, np.float32)
        costs = np.zeros_like(distances)
        steps = self._steps(digests)
        floor = MOTION_FLOOR
        # A path may not flee to before the stream's start or past its end, or damage would go unscored.
        between = np.logical_or.accumulate(held) & (candidates <= self.stream.newest)
        if not held.all():
            due = np.abs(candidates - (self._clock + np.cumsum(steps))[:, None]) < 1
            undue_costs = np.where(between, GAP_COST, MISSING_COST) * ~due
            costs += np.where(digests["still"][:, None], MISSING_COST, undue_costs)
        if held.any():
            distances[:, held] = known = signatures.distances(candidates[held])
            error = math.sqrt(max(0.0, float(known.min(axis=1).mean()) ** 2 - ROUNDING_DISTANCE**2)) * BLOCK_UNIT
            floor += HIDDEN_MOTION * error
            bias = HEAVY_BIAS * min(1.0, error / HEAVY_ERROR) ** 2 * ~digests["still"][:, None]
            known = np.log(known + np.float32(0.1)) * ((1 / signatures.per_frame + bias**2) ** -0.5).astype(np.float32)
            luck = np.float32(REPEAT_LUCK) * digests["still"]
            costs[:, held] = np.maximum(known - (known.min(axis=1) + luck)[:, None], 0)

        # Motion is comparable only where one picture follows another as one frame does.
        weights = (MOTION_COST * (steps == 1)).astype(np.float32)
        seen = np.log(digests["motion"] / floor + 1).astype(np.float32)
        sent = np.log(self.stream.records["motion"][self.stream.slots(candidates)] / np.float32(floor) + 1)
        step_costs = np.abs(seen[:, None] - sent) * weights[:, None] * held
        stay_costs = np.where(digests["still"], STILL_STAY_COST, STAY_COST) + weights * seen
        stay_costs = np.where(steps < 1, 0, stay_costs).astype(np.float32)
        jump_costs = np.where(between | ~held.any(), JUMP_COST, np.inf).astype(np.float32)

        scores = self._carried_scores(candidates)
        path = np.empty(len(digests), np.int64)
        cheapest_path(costs, candidates, steps, step_costs, stay_costs, jump_costs, scores, path)
        return _Route(candidates, scores - scores.min(), candidates[path], distances[np.arange(len(path)), path])

    def _carried_scores(self, candidates: Numbers) -> NDArray[np.float32]:
        """Near misses are carried on, so that weak evidence adds up over time."""
        if not len(self._candidates):
            return np.where(candidates == self._shown, 0, JUMP_COST / 4).astype(np.float32)
        at = np.searchsorted(self._candidates, candidates).clip(max=len(self._candidates) - 1)
        return np.where(self._candidates[at] == candidates, self._scores[at], np.inf).astype(np.float32)

    def _run_clock(self, shown: Numbers, digests: Digests) -> Numbers:
        due = []
        for number, step, still in zip(
            shown.tolist(), self._steps(digests).tolist(), digests["still"].tolist(), strict=True
        ):
            # A frozen picture may be taken for several like frames in turn, but that does not end the freeze.
            held = number == self._shown or (still and number <= self._clock)
            self._clock = self._clock + step if held else float(number)
            self._shown = number
            due.append(math.floor(self._clock + 1e-6))
        self.time_s = float(digests["time_s"][-1])
        return np.array(due, np.int64)


class _Route(NamedTuple):
    candidates: Numbers
    scores: NDArray[np.float32]
    shown: Numbers
    distances: NDArray[np.float32]


def _band(start: int, span: int) -> Numbers:
    return np.arange(start - NEAR_FRAMES, start + span + NEAR_FRAMES + 1, dtype=np.int64)


def _known_mean(distances: NDArray[np.float32]) -> float:
    known = distances[~np.isnan(distances)]
    return float(known.mean()) if len(known) else math.nan
