"""A separable filter, run a row at a time: first down, then across."""

from libc.string cimport memcpy, memset

import numpy as np


def _as_bytes(weights):
    """Return an even number of taps. A weight of 128 does not fit, and leaves one step to the next tap."""
    count, taps = weights.shape
    fitted = np.zeros((count, taps + taps % 2), np.int8)
    fitted[:, :taps] = np.minimum(weights, 127)
    fitted[:, 1:] += (weights > 127)[:, :fitted.shape[1] - 1]
    return fitted


cdef class Filter:
    def __cinit__(self, size, across, down, int reach=0):
        self._width, self._height = size
        count, taps = across.weights.shape
        if max(taps, down.weights.shape[1]) >= VQ_MAX_TAPS:
            raise ValueError(f"a filter has fewer than {VQ_MAX_TAPS} taps")
        weights = _as_bytes(down.weights)
        order = np.argsort(np.where(weights, -weights, np.int8(127)), axis=1, kind="stable")
        self._rows_y = (down.starts[:, None] + order).astype(np.int32)
        self._weights_y = np.take_along_axis(weights, order, axis=1)
        whole = np.count_nonzero(down.weights, axis=1) == 1
        self._taps_y = np.where(whole, 1, np.count_nonzero(weights, axis=1)).astype(np.uint8)

        self._left, self._out_width = across.starts[0], count
        self._copies_across = taps == 1 and (np.diff(across.starts) == 1).all()
        # The last pixel fills up the last run.
        pixels = np.minimum(np.arange(count + -count % VQ_FILTER_RUN), count - 1).reshape(-1, VQ_FILTER_GROUP)
        starts, weights, pairs = across.starts[pixels], _as_bytes(across.weights)[pixels], (taps + 1) // 2
        picks = (starts - starts[:, :1])[..., None] + (0, pairs)
        if picks.min() < 0 or picks.max() > 255:
            raise ValueError("the places must rise, by at most 32 pixels each")
        self._starts_x, self._picks_x = starts[:, 0].copy(), picks.astype(np.uint8).ravel()
        self._weights_x = weights.reshape(*pixels.shape, 2, pairs).transpose(0, 3, 1, 2).flatten()
        self._across = vq_across(
            &self._starts_x[0], &self._picks_x[0], &self._weights_x[0], pairs, picks.max() + 1, pixels.size
        )
        self._before = max(0, reach - self._left)
        self._after = max(0, across.starts[count - 1] + 2 * pairs + reach - self._width)
        self._line = np.zeros(self._before + self._width + self._after + VQ_FILTER_OVERREAD, np.uint8)

    cdef const uint8_t *row(self, const vq_filtering *slots, const uint8_t *luma, ptrdiff_t stride, int y, int shift_x,
                            int shift_y, uint8_t *room) noexcept nogil:
        """Return output row `y`. It is in `room`, which must hold whole runs, unless there is no filter across."""
        cdef const uint8_t *rows[VQ_MAX_TAPS]
        cdef const int32_t *numbers = &self._rows_y[y, 0]
        cdef uint8_t *line = &self._line[self._before]
        cdef int tap, taps = self._taps_y[y], last = self._height - 1, left = self._left + shift_x
        for tap in range(taps):
            rows[tap] = luma + max(0, min(last, numbers[tap] + shift_y)) * stride
        if taps > 1:
            slots.down(rows, &self._weights_y[y, 0], taps, line, self._width)
        elif self._copies_across and 0 <= left <= self._width - self._out_width:
            return rows[0] + left
        else:
            memcpy(line, rows[0], self._width)
        memset(line - self._before, line[0], self._before)
        memset(line + self._width, line[self._width - 1], self._after)
        if self._copies_across:
            return line + left
        slots.across(line + shift_x, &self._across, room)
        return room
