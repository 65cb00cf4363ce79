import itertools

import numpy as np
import pytest

from cy_kernels.alignment import TICKS_PER_FRAME as TICKS
from cy_kernels.alignment import cheapest_path

SEEDS = pytest.mark.parametrize("seed", range(12))


def run(costs, step_costs, numbers, landing, steps, moves, start):
    scores = np.array([start, np.full(len(start), np.inf)], np.float32)
    path = np.empty((len(costs), 2), np.int64)
    tables = (np.asarray(table, np.float32) for table in (costs, step_costs, landing, moves))
    costs, step_costs, landing, moves = tables
    cheapest_path(costs, step_costs, numbers, landing, steps, moves, scores, np.zeros(len(start), np.int64), path)
    return scores.min(), path


@SEEDS
def test_no_path_of_two_pictures_is_cheaper(seed):
    rng = np.random.default_rng(seed)
    numbers, steps = np.sort(rng.choice(6, 4, replace=False)).astype(np.int64) - 2, rng.choice([2, 3, 4, 8], 2)
    costs, step_costs = rng.integers(0, 20, (2, 2, 4))
    moves, landing, start = rng.integers(0, 9, (2, 5)), rng.integers(0, 3, 4), rng.integers(0, 12, 4 * TICKS)
    column = {number: index for index, number in enumerate(numbers.tolist())}
    positions = [number * TICKS + tick for number in column for tick in range(TICKS)]

    def ways(row, position, clock):
        """Each next position, its clock, and the cost of going there."""
        (unchanged, hold, pause, jump, slip), step = moves[row], steps[row]
        yield position, clock + step, hold + unchanged
        for target in positions:
            yield target, target, jump + landing[column[target // TICKS]]
            frames, error = target // TICKS - position // TICKS, target - clock - step
            motion = unchanged if frames == 0 else step_costs[row, column[target // TICKS]] * (frames == 1)
            if abs(error) <= 1:
                resume = step_costs[row, column[target // TICKS]]
                yield target, target, slip * abs(error) + (motion if clock == position else resume)
            if target == position + step + TICKS * (clock == position):
                yield target, target, pause

    def totals(row, position, clock):
        for target, due, cost in ways(row, position, clock):
            rest = min(totals(1, target, due)) if row == 0 else 0
            yield cost + costs[row, column[target // TICKS]] + rest

    least = min(cost + min(totals(0, position, position)) for cost, position in zip(start, positions, strict=True))
    assert run(costs, step_costs, numbers, landing, steps.astype(np.int64), moves, start)[0] == least


def test_a_path_that_holds_pauses_and_jumps_is_found_with_its_clock():
    shown = [1, 2, 2, 2, 5, 6, 6, 7, 8, 0, 1, 20]
    numbers = np.array([*range(10), 20], np.int64)
    costs = 50 * (numbers != np.array(shown)[:, None])
    start = [0, *itertools.repeat(np.inf, len(numbers) * TICKS - 1)]
    moves, steps = [[0, 2, 6, 12, np.inf]] * len(shown), np.full(len(shown), TICKS, np.int64)
    cost, path = run(costs, 0 * costs, numbers, 0 * numbers, steps, moves, start)
    assert (path // TICKS).T.tolist() == [shown, [1, 2, 3, 4, 5, 6, 7, 7, 8, 0, 1, 20]]
    assert cost == 3 * 2 + 6 + 2 * 12


def test_tables_that_do_not_fit_are_refused():
    numbers, steps = np.arange(2, dtype=np.int64), np.ones(1, np.int64)
    with pytest.raises(ValueError, match="an entry for each tick"):
        run([[0, 0]], [[0, 0]], numbers, [0, 0], steps, [[0] * 5], [0])
