"""Which frame each picture shows: the cheapest path through their distances, which plays, holds or jumps."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cy_kernels.alignment import TICKS_PER_FRAME, cheapest_path, motion_costs
from probe.alignment import tuning
from probe.alignment.original import Digests, Frames
from probe.alignment.projections import Bytes, Flags, Numbers, Values, as_bytes
from probe.alignment.search import Anchor, places_in, proposals
from probe.bt1907.similarity import Floats


class Path(NamedTuple):
    """For each picture, in ticks of the original: its position, the position that is due, and the time since the last.

    The first two differ while the picture is held. `frames` has those that were at hand.
    """

    positions: Numbers
    due_positions: Numbers
    steps: Numbers
    frames: Frames

    @property
    def shown(self) -> Numbers:
        return self.positions // TICKS_PER_FRAME

    @property
    def due(self) -> Numbers:
        return self.due_positions // TICKS_PER_FRAME


class _Route(NamedTuple):
    """A path, the state at its end, and each picture's distance and cost on it."""

    path: Path
    state: "_State"
    distances: Values
    costs: Values


class _State(NamedTuple):
    """What it costs to be at each tick of the frames `numbers`, playing or holding, and each hold's clock."""

    numbers: Numbers
    scores: Values
    clocks: Numbers

    @classmethod
    def at(cls, position: int, due_position: int) -> "_State":
        scores = np.full((2, 1, TICKS_PER_FRAME), np.inf, np.float32)
        scores[int(position != due_position), 0, position % TICKS_PER_FRAME] = 0
        numbers = np.array([position // TICKS_PER_FRAME], np.int64)
        return cls(numbers, scores, np.full((1, TICKS_PER_FRAME), due_position, np.int64))

    def on(self, numbers: Numbers) -> "_State":
        """A copy for other frames. Near misses are carried on, so that weak evidence adds up over time."""
        at = np.minimum(self.numbers.searchsorted(numbers), len(self.numbers) - 1)
        scores = np.where((self.numbers[at] == numbers)[:, None], self.scores[:, at], np.float32(np.inf))
        return _State(numbers, np.ascontiguousarray(scores - scores.min()), self.clocks[at])


class Tracker:
    """Follows an original from an `anchor`, starting with the picture at `start_s`. That may be at `other_starts` too.

    The last pictures were `troubled` if they fitted much worse than those before.
    """

    def __init__(self, anchor: Anchor, start_s: float, other_starts: Iterable[int] = ()) -> None:
        self.original = anchor.original
        self.time_s = start_s
        self.troubled = False
        self.shown = anchor.number_at(start_s)
        self._clock = self.shown * TICKS_PER_FRAME
        self._leftover_ticks = 0.0
        self._other_starts = list(other_starts)
        self._state: _State | None = None
        self._typical_distance = 0.0
        self._searched_s = start_s

    @property
    def anchor(self) -> Anchor:
        """The last picture placed."""
        return Anchor(self.original, self.time_s, self.shown)

    def due(self, time_s: float) -> int:
        """The frame that should be showing at a later time."""
        return self._clock // TICKS_PER_FRAME + round((time_s - self.time_s) * self.original.rate)

    def follow(self, digests: Digests, gain: float, lookahead: int = 0) -> Path:
        """Place the next pictures. The last `lookahead` only help to place the others, and must be given again.

        So must any at the end that fit badly, if they are too few to find or pay for a jump: the path is then shorter.
        """
        pictures = as_bytes(digests["projections"], gain)
        ticks = self._ticks(digests)
        steps = np.diff(np.rint(ticks), prepend=0).astype(np.int64)
        uneven = np.abs(ticks - np.rint(ticks)).max() > tuning.RATE_TOLERANCE
        elapsed = np.rint(ticks / TICKS_PER_FRAME).astype(np.int64)
        starts = [self.shown, self._clock // TICKS_PER_FRAME, *self._other_starts]
        route = self._route(digests, pictures, steps, _bands(starts, elapsed), uneven)
        if found := self._far_starts(digests, pictures, route.path, route.distances, elapsed):
            route = self._route(digests, pictures, steps, _bands(starts + found, elapsed), uneven)
        path, state, distances, costs = route
        undecided = int(np.argmin(costs[::-1] >= tuning.SIGNIFICANCE))
        # Those that suddenly fit nothing near may show a far frame, which takes a whole run of them to find.
        far = max(tuning.SURPRISE**3 * (self._typical_distance or math.inf), tuning.DISTANCE_CAP / 3)
        strange = int(np.argmin(distances[::-1] > far))
        lookahead = lookahead or max(
            undecided * (undecided * tuning.SIGNIFICANCE < tuning.JUMP_COST),
            strange * (strange < self._run_length(digests)),
        )
        count = len(digests) - lookahead
        position, self._clock = int(path.positions[count - 1]), int(path.due_positions[count - 1])
        self._state = _State.at(position, self._clock) if lookahead else state
        self.shown, self.time_s = position // TICKS_PER_FRAME, float(digests["time_s"][count - 1])
        self._leftover_ticks, self._other_starts = float(ticks[count - 1] - np.rint(ticks[count - 1])), []
        self._note_trouble(distances[:count], self._run_length(digests))
        return Path(path.positions[:count], path.due_positions[:count], steps[:count], path.frames)

    def _ticks(self, digests: Digests) -> Floats:
        """The time of each picture since the last one placed."""
        steps = np.diff(digests["time_s"], prepend=self.time_s) * (self.original.rate * TICKS_PER_FRAME)
        whole = np.rint(steps)
        steps = np.where(np.abs(steps - whole) <= tuning.RATE_TOLERANCE * whole, whole, steps)
        return np.asarray(self._leftover_ticks + np.cumsum(steps))

    def _run_length(self, digests: Digests) -> int:
        return max(1, int(digests["time_s"].searchsorted(digests["time_s"][0] + tuning.SEARCH_RUN_S)))

    def _route(self, digests: Digests, pictures: Bytes, steps: Numbers, numbers: Numbers, uneven: bool) -> _Route:
        """Return the cheapest path through the frames `numbers`."""
        frames = self.original.frames(numbers)
        held, still = frames.find(numbers)[1], digests["still"]
        distances = np.full((len(digests), len(numbers)), np.nan, np.float32)
        costs, step_costs = np.zeros((2, *distances.shape), np.float32)
        moves = np.empty((len(digests), 5), np.float32)
        moves[:] = 0, tuning.HOLD_COST, tuning.PAUSE_COST, tuning.JUMP_COST, tuning.SLIP_COST if uneven else np.inf
        # A picture that has not changed has not moved on.
        moves[still, 2:4] = np.inf
        if held.any():
            distances[:, held] = known = frames.distances(pictures)
            evidence = _Evidence.of(pictures, frames, known)
            moves[:, :1] = evidence.motion_costs(digests["motion"], np.zeros(1))
            # A scanner's first picture has no motion, but is not known to be still.
            unchanged = still | ((digests["motion"] > 0) & (digests["motion"] < evidence.least))
            usual = evidence.least / (self._typical_distance or evidence.least.min())
            # A picture that stands on a frame at hand is held there, and not unseen. One that moves, and fits no frame
            # as well as usual, most likely shows one that is missing.
            held_there = still | ((digests["motion"] < 2 * evidence.least) & (usual <= 1 + 2 * tuning.CODING_BIAS))
            missing_costs = tuning.MISSING_COST * (held_there | (usual <= 1)) + held_there * moves[:, :2].sum(axis=1)
            costs[:] = (evidence.telling * missing_costs)[:, None]
            frame_costs = evidence.frame_costs(known, self.original.samples)
            if unchanged.any():
                frame_costs[unchanged] *= ~_differs_by_noise(known[unchanged], frames.motion, self.original.samples)
            costs[:, held] = frame_costs
            step_costs[:, held] = evidence.motion_costs(digests["motion"], frames.motion, tuning.MOTION_COST)
        # A path may not flee to missing frames, or damage would go unscored.
        landing_costs = np.where(held, np.float32(0), np.float32(np.inf))
        state = self._state.on(numbers) if self._state else self._first_state(numbers, landing_costs)
        result = np.empty((len(digests), 2), np.int64)
        scores, clocks = state.scores.reshape(2, -1), state.clocks.reshape(-1)
        cheapest_path(costs, step_costs, numbers, landing_costs, steps, moves, scores, clocks, result)
        path = Path(result[:, 0], result[:, 1], steps, frames)
        cells = np.arange(len(digests)), numbers.searchsorted(path.shown)
        return _Route(path, state, distances[cells], costs[cells] * held[cells[1]])

    def _first_state(self, numbers: Numbers, landing_costs: Values) -> _State:
        """An anchor only says where to look, and starting elsewhere is no jump."""
        scores = np.full((2, len(numbers), TICKS_PER_FRAME), np.inf, np.float32)
        scores[0] = landing_costs[:, None] + tuning.HOLD_COST
        scores[0, numbers == self.shown] = 0
        return _State(numbers, scores, np.zeros(scores.shape[1:], np.int64))

    def _far_starts(
        self, digests: Digests, pictures: Bytes, path: Path, distances: Values, elapsed: Numbers
    ) -> list[int]:
        """Search the whole original for each run that fits badly, and return where the better paths would start."""
        length, found = self._run_length(digests), []
        distances = np.where(np.isnan(distances), np.float32(tuning.DISTANCE_CAP), distances)
        routine = digests["time_s"][-1] - self._searched_s >= tuning.SEARCH_EVERY_S
        for stop in range(len(digests), 0, -length):
            run = slice(max(0, stop - length), max(stop, length))
            distance = float(distances[run].mean())
            if distance > tuning.SURPRISE * self._typical_distance or (routine and stop == len(digests)):
                self._searched_s = float(digests["time_s"][-1])
                places, shown = places_in(self.original, digests[run]), int(path.shown[run.start])
                for number in set(proposals(self.original, digests[run], shown)):
                    start = number - int(elapsed[run.start])
                    if abs(number - shown) > tuning.NEAR_FRAMES // 2 and start not in found:
                        far = self._run_distance(pictures[run], number + places)
                        found += [start] * (tuning.SURPRISE * far < distance)
        return found

    def _run_distance(self, pictures: Bytes, numbers: Numbers) -> float:
        frames = self.original.frames(np.unique(numbers))
        rows, held = frames.find(numbers)
        return float(frames.distances(pictures[held], rows[held]).mean()) if held.any() else math.inf

    def _note_trouble(self, distances: Values, run_length: int) -> None:
        if len(known := distances[~np.isnan(distances)]):
            distance, typical = float(known[-run_length:].mean()), self._typical_distance or float(np.median(known))
            self.troubled = distance > tuning.SURPRISE * typical
            # It falls at once and rises slowly, so that a wrong path goes on being doubted.
            self._typical_distance = min(distance, tuning.SURPRISE * typical)


class _Evidence(NamedTuple):
    """For each picture: its `least` distance, and a `weight` from 0, if it is flat or fits no frame, to 1.

    `telling` is 1 for a picture that is related to some frame, and falls to 0 for one that is half as alike.
    """

    least: Values
    weight: Values
    telling: Values

    @classmethod
    def of(cls, pictures: Bytes, frames: Frames, distances: Values) -> "_Evidence":
        best = distances.argmin(axis=1).astype(np.int64)
        least = distances.min(axis=1)
        weight = np.maximum(1 - least / frames.distances(-pictures, best), np.float32(1e-3))
        telling = weight * np.float32(2 / (1 - tuning.RELATED_PROJECTIONS)) - np.float32(1)
        return cls(least, weight, np.minimum(np.maximum(telling, np.float32(0)), np.float32(1)))

    def frame_costs(self, distances: Values, samples: int) -> Values:
        bias = (np.float32(tuning.CODING_BIAS) / self.weight)[:, None]
        excess = np.maximum(np.log(distances / self.least[:, None]) - bias, 0)
        costs: Values = excess / np.sqrt(np.float32(1 / samples) + bias**2)
        return costs

    def motion_costs(self, seen: Floats, sent: Values | Floats, most_for_excess: float = math.inf) -> Values:
        """An encoder leaves out changes that are small beside its error, but none of several times that.

        It also adds as much of its own. The end of any damage is a large motion too, so a caller may limit what an
        excess costs.
        """
        floors = np.float32(tuning.MOTION_FLOOR) + np.minimum(self.least, np.float32(tuning.NOISE_CAP))
        return motion_costs(seen, sent.astype(np.float64), floors, self.telling, tuning.MOTION_COST, most_for_excess)


def _differs_by_noise(distances: Values, motion: Values | Floats, samples: int) -> Flags:
    """Whether each picture differs from each frame only by the noise on a still, which an encoder need not keep.

    Noise changes from frame to frame by about the whole distance, yet takes later frames no further. Motion does.
    """
    lag, last = tuning.NEAR_FRAMES // 2, distances.shape[1] - 1
    columns = np.arange(last + 1)
    sides = (
        distances[:, np.abs(columns - lag).clip(max=last)],
        distances[:, last - np.abs(last - columns - lag).clip(max=last)],
    )
    level = np.minimum(*(np.abs(np.log(side / distances)) for side in sides)) < tuning.CODING_BIAS + 2 / math.sqrt(
        samples
    )
    return np.asarray(level & (distances < np.minimum(2 * motion, tuning.NOISE_CAP)))


def _bands(starts: list[int], elapsed: Numbers) -> Numbers:
    """The frames near each start, and near where it gets to with each picture."""
    reached, numbers = {0, *elapsed.tolist()}, list[int]()
    for middle in sorted({start + frames for start in starts for frames in reached}):
        first = middle - tuning.NEAR_FRAMES
        numbers += range(
            numbers[-1] + 1 if numbers and numbers[-1] >= first else first, middle + tuning.NEAR_FRAMES + 1
        )
    return np.array(numbers, np.int64)
