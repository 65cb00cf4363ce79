"""Finds a marker grid that the chain has shifted."""

import math

import numpy as np
from numpy.typing import NDArray

from cy_kernels import markers
from probe.j147.grid import GOLDEN_RATIO, Grid, lattice_origin
from probe.j147.tally import significance_of_sums
from probe.video.frame import Plane
from probe.video.shift import MAX_SHIFT, Shift

_SHIFTS = [(x, y) for y in range(-MAX_SHIFT, MAX_SHIFT + 1) for x in range(-MAX_SHIFT, MAX_SHIFT + 1)]

# A step tries every shift on this many pixels' worth of blocks. A round takes no block twice, to keep its tests fair.
_STEP_PIXELS = 32768
_STEPS_PER_ROUND = 16
_NEIGHBOURS = 8
# Frames from one step to the next, once the first round, which steps at every frame, is over.
_PAUSE_IN_DOUBT = 12
_PAUSE_LOCKED = 100

# The significance that a shift needs, by itself and against the shift that the round began with.
_PLAUSIBLE = 4.5
_BETTER = 3.0
_CERTAIN = 12.0


class _Round:
    """Sums of the scores at every shift. The scores themselves would take 9 MB a round with 8x8 blocks."""

    def __init__(self, incumbent: Shift) -> None:
        self.incumbent = incumbent
        self.steps = self._blocks = 0
        self.totals, self._squares, self._products = np.zeros((3, len(_SHIFTS)))
        self._incumbent_row = _SHIFTS.index(incumbent)

    def add(self, scores: NDArray[np.float32]) -> None:
        """`scores` is [shift, block]."""
        self.steps += 1
        self._blocks += scores.shape[1]
        self.totals += scores.sum(axis=1)
        self._squares += np.einsum("sb,sb->s", scores, scores)
        self._products += np.einsum("sb,b->s", scores, scores[self._incumbent_row])

    def significance(self, row: int) -> float:
        return significance_of_sums(self.totals[row], self._squares[row], self._blocks)

    def lead(self, row: int) -> float:
        """The significance of that shift's scores less the incumbent's, block by block."""
        other = self._incumbent_row
        squares = self._squares[row] - 2 * self._products[row] + self._squares[other]
        return significance_of_sums(self.totals[row] - self.totals[other], max(squares, 0.0), self._blocks)


class GridSearch:
    """Keeps `shift` at the best position of the grid, trying all of them on a few blocks at a time.

    It only proposes: the lock is judged on whole frames.
    """

    def __init__(self, grid: Grid) -> None:
        self.shift: Shift = (0, 0)
        self._samples = _samples(grid.moved((0, 0), margin=MAX_SHIFT))
        self._distinct = _distinct_shifts(grid)
        self._round = _Round(self.shift)
        self._first_round = self._doubtful = True
        self._frames_waited = 0
        # Chips of one pixel lose their lock with the least move, so there is nothing to check while they hold it.
        self._pause_locked = _PAUSE_LOCKED if grid.profile.chip_size > 1 else math.inf

    def observe(self, luma: Plane, *, locked: bool) -> None:
        """Take a step, if one is due."""
        self._frames_waited += 1
        pause = self._pause_locked if locked and not self._doubtful else _PAUSE_IN_DOUBT
        if self._samples and (self._first_round or self._frames_waited >= pause):
            self._frames_waited = 0
            self._step(luma)

    def doubt(self) -> None:
        """Begin a quick round, as the grid may have moved."""
        self._begin_round(doubtful=True)

    def _begin_round(self, *, doubtful: bool) -> None:
        self._doubtful = doubtful
        self._round = _Round(self.shift)

    def _step(self, luma: Plane) -> None:
        sums = self._round
        sums.add(_scores_at_every_shift(self._samples[sums.steps], luma))
        best = int(np.where(self._distinct, sums.totals, -np.inf).argmax())
        confidence = sums.significance(best)
        if confidence >= _PLAUSIBLE:
            self.shift = _SHIFTS[best] if sums.lead(best) >= _BETTER else sums.incumbent
        if confidence >= _CERTAIN or sums.steps == len(self._samples):
            self._first_round = False
            # A shift that was just found may be a pixel off, so it is checked once more.
            self._begin_round(doubtful=self.shift != sums.incumbent)


def _distinct_shifts(grid: Grid) -> NDArray[np.bool_]:
    """With equal bits in every block, one row of blocks is like the next: of such shifts the smallest is taken."""
    profile = grid.profile
    half_period = profile.block_size * grid.line_step // 2
    repeats = profile.bits != "random" and profile.spacing == 1
    return np.array([not repeats or -half_period < y <= half_period for _, y in _SHIFTS])


def _samples(grid: Grid) -> list[Grid]:
    """Deal the blocks out to the steps of a round, in short runs from all over the picture."""
    order = np.argsort(np.arange(len(grid)) // _NEIGHBOURS * GOLDEN_RATIO % 1.0, kind="stable")
    count = _STEP_PIXELS // grid.profile.block_size**2
    return [grid.select(order[start : start + count]) for start in range(0, len(grid), count)[:_STEPS_PER_ROUND]]


def _scores_at_every_shift(grid: Grid, luma: Plane) -> NDArray[np.float32]:
    """Return [shift, block] for the first marker of each block."""
    amplitudes = np.empty(len(_SHIFTS) * len(grid), np.int32)
    grid.project(luma, 0, amplitudes, MAX_SHIFT)
    scores, errors = np.zeros((2, amplitudes.size), np.int16)
    strength = grid.profile.strengths[0]
    bits = np.tile(grid.bits[0], len(_SHIFTS))
    markers.tally(amplitudes, bits, strength, lattice_origin(grid.profile, strength), scores, errors)
    # The amplitudes have been used, and their room saves half a megabyte.
    result = amplitudes.view(np.float32)
    result[:] = scores
    return result.reshape(len(_SHIFTS), -1)
