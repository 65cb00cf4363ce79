"""A separable filter, run a strip of rows at a time: first down, then across."""

from libc.string cimport memcpy, memset

import numpy as np

cdef int8_t HALVES[2]
HALVES[0] = HALVES[1] = 1 << (VQ_FILTER_BITS - 1)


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
        self._lines = np.zeros((STRIP_ROWS, self._before + self._width + self._after + VQ_FILTER_OVERREAD), np.uint8)
        self._results = np.empty((STRIP_ROWS, pixels.size), np.uint8)

    cdef void strip(self, const vq_filtering *slots, const Source *source, int y, int step, int count, uint8_t *out,
                    ptrdiff_t out_stride) noexcept nogil:
        """Make up to `STRIP_ROWS` output rows: `y`, and those that follow it `step` apart."""
        cdef int index, left = self._left + source.shift_x
        cdef const uint8_t *whole
        cdef uint8_t *line
        cdef vq_strip strip = vq_strip(
            &self._lines[0, self._before] + source.shift_x, out, self._lines.strides[0], out_stride, count
        )
        for index in range(count):
            if self._copies_across:
                whole = self.unfiltered_row(source, y + index * step)
                if whole:
                    memcpy(out + index * out_stride, whole, self._out_width)
                    continue
                if left == 0 and self._out_width == self._width:
                    self._down(slots, source, y + index * step, 0, out + index * out_stride)
                    continue
            line = &self._lines[index, self._before]
            self._down(slots, source, y + index * step, 0 if self._copies_across else slots.flip, line)
            memset(line - self._before, line[0], self._before)
            memset(line + self._width, line[self._width - 1], self._after)
            if self._copies_across:
                memcpy(out + index * out_stride, line + left, self._out_width)
        if self._copies_across:
            return
        if self._across.count == self._out_width:
            slots.across(&strip, &self._across)
            return
        # The last run would not fit the output's rows.
        strip.out, strip.out_stride = &self._results[0, 0], self._results.strides[0]
        slots.across(&strip, &self._across)
        for index in range(count):
            memcpy(out + index * out_stride, &self._results[index, 0], self._out_width)

    cdef const uint8_t *unfiltered_row(self, const Source *source, int y) noexcept nogil:
        """Return where the picture has output row `y` as it is, or NULL."""
        cdef int left = self._left + source.shift_x
        if not (self._copies_across and self._taps_y[y] == 1 and 0 <= left <= self._width - self._out_width):
            return NULL
        return _row(source, self._rows_y[y, 0], self._height) + left

    cdef void _down(self, const vq_filtering *slots, const Source *source, int y, int flip, uint8_t *out) noexcept nogil:
        cdef const uint8_t *rows[VQ_MAX_TAPS]
        cdef const int32_t *numbers = &self._rows_y[y, 0]
        cdef int tap, taps = self._taps_y[y]
        for tap in range(taps):
            rows[tap] = _row(source, numbers[tap], self._height)
        if taps > 1:
            slots.down(rows, &self._weights_y[y, 0], taps, flip, out, self._width)
        elif flip:
            rows[1] = rows[0]
            slots.down(rows, HALVES, 2, flip, out, self._width)
        else:
            memcpy(out, rows[0], self._width)


cdef inline const uint8_t *_row(const Source *source, int y, int height) noexcept nogil:
    return source.luma + (max(0, min(height - 1, y + source.shift_y)) & source.row_mask) * source.stride
