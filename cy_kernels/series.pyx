"""Steps along a window's rows of figures, one row a picture. In numpy each would take dozens of calls."""

from libc.math cimport exp, expm1, pow

import numpy as np


def s_curve(values, double x, double y, double slope):
    result = np.array(values, np.float64, order="C")
    cdef double[::1] each = result.reshape(-1)
    cdef double span = 2 * (1 - y), power = slope * x / y, steepness = -4 * slope / span
    cdef Py_ssize_t index
    for index in range(each.shape[0]):
        if each[index] <= 0:
            each[index] = 0
        elif each[index] <= x:
            each[index] = y * pow(each[index] / x, power)
        else:
            each[index] = span / (1 + exp(steepness * (each[index] - x))) + 1 - span
    return result


def mean_between(const double[:] values not None, const double[:] weights not None, double low, double high):
    cdef const Py_ssize_t[::1] order = np.asarray(values).argsort()
    cdef double total = 0, reached = 0, before = low, after
    cdef Py_ssize_t rank
    _check_rows(values.shape[0], weights.shape[0])
    for rank in range(order.shape[0]):
        reached += weights[order[rank]]
        if reached > low and before < high:
            after = min(reached, high)
            total, before = total + values[order[rank]] * (after - before), after
    return total / (high - low)


def linger(const double[:] damage not None, const double[:] durations not None, double integration, double decay):
    _check_rows(damage.shape[0], durations.shape[0])
    result = np.empty(damage.shape[0])
    cdef double[::1] felt = result
    cdef double left, level, keep = 1, kept_for = 0
    cdef Py_ssize_t now, past
    for now in range(damage.shape[0]):
        left, level, past = integration, 0, now
        while past >= 0 and left > 0:
            level += damage[past] * min(left, durations[past])
            left, past = left - durations[past], past - 1
        level /= integration
        if now and felt[now - 1] > level:
            if durations[now - 1] != kept_for:
                kept_for = durations[now - 1]
                keep = exp(-kept_for / decay)
            level += keep * (felt[now - 1] - level)
        felt[now] = level
    return result


cdef double NEGLIGIBLE = 1e-9


cdef struct Ramp:
    # A logistic curve scaled to run from 0, at 0, to 1; and the last value on it, which is often asked for again.
    double slope, scale, x, y


cdef inline double _on_ramp(Ramp *ramp, double x) noexcept:
    cdef double fall
    if x != ramp.x:
        fall = expm1(-ramp.slope * x)
        ramp.x, ramp.y = x, -fall / (1 + ramp.scale * (1 + fall))
    return ramp.y


def held_time(const double[:] durations not None, const double[:] jumps not None, const double[:] repeated not None,
              double last_jump, time_ramp, jump_ramp):
    cdef Py_ssize_t start, end, count = durations.shape[0]
    _check_rows(count, jumps.shape[0])
    _check_rows(count, repeated.shape[0])
    result = np.zeros(count)
    cdef double[::1] costs = result
    cdef Ramp of_time = Ramp(time_ramp[0], exp(time_ramp[1]), 0, 0)
    cdef Ramp of_jump = Ramp(jump_ramp[0], exp(jump_ramp[1]), 0, 0)
    cdef double chance, held, new
    for start in range(count):
        chance, held, end = 1 - repeated[start] if start else 1, 0, start
        while chance > NEGLIGIBLE:
            held, end = held + durations[end], end + 1
            new = 1 - repeated[end] if end < count else 1
            if new:
                costs[min(end, count - 1)] += chance * new * held * _on_ramp(&of_time, held) * _on_ramp(
                    &of_jump, jumps[end] if end < count else last_jump
                )
            chance *= 1 - new
    return result


def lee_filter(const double[:, :] figures not None, Py_ssize_t reach, const double[:] noise not None):
    cdef Py_ssize_t row, column, start, end, count = figures.shape[0]
    _check_rows(figures.shape[1], noise.shape[0])
    if reach < 0:
        raise ValueError("the reach cannot be negative")
    result = np.empty((count, figures.shape[1]))
    cdef double[:, ::1] out = result
    cdef double total, squares, mean, spread
    for column in range(figures.shape[1]):
        total, squares, start, end = 0, 0, 0, 0
        for row in range(count):
            while end < count and end - row <= reach:
                total, squares, end = total + figures[end, column], squares + figures[end, column] ** 2, end + 1
            if row - start > reach:
                total, squares, start = total - figures[start, column], squares - figures[start, column] ** 2, start + 1
            mean = total / (end - start)
            spread = max(squares / (end - start) - mean * mean, 1e-12)
            out[row, column] = mean + max(1 - (noise[column] * mean) ** 2 / spread, 0.0) * (figures[row, column] - mean)
    return result


def scene_bounds(const double[:, :] signatures not None, double least_gain):
    cdef Py_ssize_t row, column, count = signatures.shape[0]
    cdef double[:, ::1] totals = np.zeros((count + 1, signatures.shape[1]))
    bounds = np.empty((2, count), np.intp)
    cdef Py_ssize_t[:, ::1] out = bounds
    cdef Py_ssize_t start, end, cut
    for row in range(count):
        for column in range(signatures.shape[1]):
            totals[row + 1, column] = totals[row, column] + signatures[row, column]
    stretches = [(0, count)]
    while stretches:
        start, end = stretches.pop()
        cut = _best_cut(&totals[0, 0], totals.shape[1], start, end, least_gain)
        if cut:
            stretches += (start, cut), (cut, end)
        else:
            for row in range(start, end):
                out[0, row], out[1, row] = start, end
    return bounds[0], bounds[1]


cdef Py_ssize_t _best_cut(const double *totals, Py_ssize_t columns, Py_ssize_t start, Py_ssize_t end,
                          double least_gain) noexcept:
    """Return 0 if no cut gains enough."""
    cdef const double *first = totals + start * columns
    cdef const double *last = totals + end * columns
    cdef double before, share, gain, most = -1, length = end - start
    cdef Py_ssize_t cut, column, best = 0
    for cut in range(start + 1, end):
        before, gain = cut - start, 0
        share = before / length
        for column in range(columns):
            gain += (totals[cut * columns + column] - first[column] - share * (last[column] - first[column])) ** 2
        gain /= before * (length - before)
        if gain > most:
            most, best = gain, cut
    return best if most * length >= least_gain else 0


def scene_means(const double[:, :] values not None, const double[:, :] weights not None,
                const Py_ssize_t[::1] ends not None, const double[:] usual not None, double scene_prior,
                double window_prior):
    cdef Py_ssize_t row, column, start, count = values.shape[0]
    _check_rows(count, weights.shape[0])
    _check_rows(count, ends.shape[0])
    _check_rows(values.shape[1], weights.shape[1])
    _check_rows(values.shape[1], usual.shape[0])
    result = np.empty((count, values.shape[1]))
    cdef double[:, ::1] out = result
    cdef double total, weight, overall
    for column in range(values.shape[1]):
        total, weight = window_prior * usual[column], window_prior
        for row in range(count):
            total, weight = total + weights[row, column] * values[row, column], weight + weights[row, column]
        overall, start = total / weight, 0
        while start < count:
            if not start < ends[start] <= count:
                raise ValueError("a scene ends after its start, and within the rows")
            total, weight = scene_prior * overall, scene_prior
            for row in range(start, ends[start]):
                total, weight = total + weights[row, column] * values[row, column], weight + weights[row, column]
            total /= weight
            for row in range(start, ends[start]):
                out[row, column] = total
            start = ends[start]
    return result


cdef int _check_rows(Py_ssize_t count, Py_ssize_t other) except -1:
    if count != other:
        raise ValueError("the series differ in length")
    return 0
