"""The tracker's dynamic programme, and the costs that it goes by."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY, logf
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

import numpy as np

cdef enum:
    TICK_BITS = 2
    TICKS = 1 << TICK_BITS

TICKS_PER_FRAME = TICKS

cdef enum:
    UNCHANGED, HOLD, PAUSE, JUMP, SLIP, MOVE_COUNT


cdef struct Stage:
    # One picture's states: each position playing, and then each position holding.
    const int64_t *numbers
    int32_t columns
    float *scores
    int32_t *origins


def cheapest_path(const float[:, ::1] costs not None, const float[:, ::1] step_costs not None,
                  const int64_t[::1] numbers not None, const float[::1] landing_costs not None,
                  const int64_t[::1] steps not None, const float[:, ::1] move_costs not None,
                  float[:, ::1] scores not None, int64_t[::1] clocks not None, int64_t[:, ::1] path not None):
    cdef Py_ssize_t row, rows = costs.shape[0], columns = costs.shape[1], count = TICKS * columns
    cdef int32_t state
    if not rows == step_costs.shape[0] == steps.shape[0] == move_costs.shape[0] == path.shape[0]:
        raise ValueError("steps, their costs, the moves' costs and the path need a row for each picture")
    if not 0 < columns == step_costs.shape[1] == numbers.shape[0] == landing_costs.shape[0]:
        raise ValueError("numbers, step costs and landing costs need an entry for each frame")
    if not (scores.shape[0] == path.shape[1] == 2 and scores.shape[1] == clocks.shape[0] == count):
        raise ValueError("scores and clocks need an entry for each tick, and the path two columns")
    if move_costs.shape[1] != MOVE_COUNT:
        raise ValueError(f"a picture has {MOVE_COUNT} move costs")
    cdef int32_t *origins = <int32_t *>PyMem_Malloc((rows + 1) * 2 * count * sizeof(int32_t))
    cdef float *before = <float *>PyMem_Malloc(2 * count * sizeof(float))
    cdef int64_t *first_clocks = <int64_t *>PyMem_Malloc(count * sizeof(int64_t))
    cdef bint failed = origins == NULL or before == NULL or first_clocks == NULL
    cdef Stage stage = Stage(&numbers[0], columns, &scores[0, 0], NULL)
    cdef int64_t clock
    if not failed:
        with nogil:
            for state in range(count):
                first_clocks[state] = clocks[state]
            for row in range(rows):
                memcpy(before, stage.scores, 2 * count * sizeof(float))
                stage.origins = origins + row * 2 * count
                _advance(&stage, before, &clocks[0], steps[row], &costs[row, 0], &step_costs[row, 0],
                         &landing_costs[0], &move_costs[row, 0])
            state = _least(stage.scores, 2 * count)
            for row in range(rows - 1, -1, -1):
                path[row, 0], path[row, 1] = _position(&stage, state % count), state >= count
                state = origins[row * 2 * count + state]
            clock = first_clocks[state - count] if state >= count else _position(&stage, state)
            for row in range(rows):
                clock = clock + steps[row] if path[row, 1] else path[row, 0]
                path[row, 1] = clock
    PyMem_Free(origins)
    PyMem_Free(before)
    PyMem_Free(first_clocks)
    if failed:
        raise MemoryError


cdef void _advance(Stage *stage, const float *before, int64_t *clocks, int64_t step, const float *costs,
                   const float *step_costs, const float *landing_costs, const float *moves) noexcept nogil:
    cdef int32_t state, target, count = TICKS * stage.columns, best = _least(before, 2 * count)
    cdef int64_t position, slip, reach = moves[SLIP] < INFINITY
    # A picture that may not pause has not changed, so leaving a hold for one picture must not pay.
    cdef float playing, holding, resume = 0 if moves[PAUSE] < INFINITY else 2 * moves[HOLD]
    for state in range(count):
        stage.scores[state] = before[best] + moves[JUMP] + landing_costs[state >> TICK_BITS]
        stage.origins[state] = best
    for state in range(count):
        position, playing, holding = _position(stage, state), before[state], before[count + state]
        if holding < INFINITY:
            for slip in range(-reach, reach + 1):
                target = _state_at(stage, clocks[state] + step + slip, state)
                if target >= 0:
                    _offer(stage, target, count + state,
                           holding + resume + (moves[SLIP] if slip else 0) + step_costs[target >> TICK_BITS])
            _offer(stage, _state_at(stage, position + step, state), count + state, holding + moves[PAUSE])
        if playing < INFINITY:
            for slip in range(-reach, reach + 1):
                target = _state_at(stage, position + step + slip, state)
                if target >= state:
                    _offer(stage, target, state, playing + (moves[SLIP] if slip else 0)
                           + _step_cost(stage, state, target, step_costs, moves[UNCHANGED]))
            _offer(stage, _state_at(stage, position + step + TICKS, state), state, playing + moves[PAUSE])
        if holding < playing:
            stage.scores[count + state], stage.origins[count + state] = holding, count + state
            clocks[state] += step
        else:
            stage.scores[count + state], stage.origins[count + state] = playing, state
            clocks[state] = position + step
    for state in range(count):
        stage.scores[state] += costs[state >> TICK_BITS]
        stage.scores[count + state] += costs[state >> TICK_BITS] + moves[HOLD] + moves[UNCHANGED]


cdef inline float _step_cost(const Stage *stage, int32_t state, int32_t target, const float *step_costs,
                             float unchanged_cost) noexcept nogil:
    cdef int64_t frames = stage.numbers[target >> TICK_BITS] - stage.numbers[state >> TICK_BITS]
    return unchanged_cost if frames == 0 else step_costs[target >> TICK_BITS] if frames == 1 else 0


cdef inline void _offer(Stage *stage, int32_t target, int32_t origin, float score) noexcept nogil:
    if target >= 0 and score <= stage.scores[target]:
        stage.scores[target], stage.origins[target] = score, origin


cdef inline int64_t _position(const Stage *stage, int32_t state) noexcept nogil:
    return stage.numbers[state >> TICK_BITS] * TICKS + (state & (TICKS - 1))


cdef inline int32_t _state_at(const Stage *stage, int64_t position, int32_t near) noexcept nogil:
    """The playing state at `position`, or -1. Most often no number is left out between it and the state `near`."""
    cdef int64_t tick = position & (TICKS - 1), number = (position - tick) // TICKS
    cdef int64_t column = (near >> TICK_BITS) + number - stage.numbers[near >> TICK_BITS], last = stage.columns - 1
    cdef int64_t middle
    if not (0 <= column <= last and stage.numbers[column] == number):
        column = 0
        while column < last:
            middle = (column + last) >> 1
            if stage.numbers[middle] < number:
                column = middle + 1
            else:
                last = middle
    return <int32_t>(column * TICKS + tick) if stage.numbers[column] == number else -1


cdef inline int32_t _least(const float *values, int32_t count) noexcept nogil:
    cdef int32_t index, least = 0
    cdef float value = values[0]
    for index in range(count):
        if values[index] < value:
            least, value = index, values[index]
    return least


def motion_costs(const double[:] seen not None, const double[:] sent not None, const float[:] floors not None,
                 const float[:] factors not None, float cost, float most_for_excess):
    cdef Py_ssize_t row, column
    if not seen.shape[0] == floors.shape[0] == factors.shape[0]:
        raise ValueError("each picture needs a floor and a factor")
    result = np.empty((seen.shape[0], sent.shape[0]), np.float32)
    cdef float[:, ::1] out = result
    cdef float excess
    for row in range(seen.shape[0]):
        for column in range(sent.shape[0]):
            excess = cost * logf(<float>((seen[row] + floors[row]) / (sent[column] + floors[row])))
            out[row, column] = factors[row] * (
                min(excess, most_for_excess) if excess >= 0 else 2 * max(-excess - cost, <float>0) - excess
            )
    return result
