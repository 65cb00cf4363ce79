"""One pass over a picture: R1, R2, R3, edge sums and motion."""

from libc.math cimport M_LN2, sqrt
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int16_t, int32_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from cy_kernels.dispatch cimport table

import numpy as np

from cy_kernels.resampling import filter_weights, in_groups


cdef extern from "pyramid.h" nogil:
    enum:
        VQ_R1_WIDTH, VQ_R1_HEIGHT, VQ_R2_WIDTH, VQ_R2_HEIGHT, VQ_R3_WIDTH, VQ_R3_HEIGHT
        VQ_CELL_SIXTEENTHS, VQ_CELL_ROWS, VQ_EDGE_STEPS, VQ_EDGE_CYCLE
        VQ_FILTER_BITS, VQ_FILTER_GROUP, VQ_FILTER_OVERREAD

    struct vq_pyramid:
        void (*halve)(const uint8_t *, const uint8_t *, uint8_t *, int) nogil
        uint32_t (*halve_over)(const uint8_t *, const uint8_t *, uint8_t *) nogil
        uint32_t (*edges)(const uint8_t *, const uint8_t *, uint32_t *) nogil
        void (*shrink)(const uint8_t **, const uint8_t *, uint8_t *) nogil
        int (*peak_change)(const uint8_t *, const uint8_t *) nogil
        void (*filter_down)(const uint8_t **, const int16_t *, int, uint8_t *, int) nogil
        void (*filter_across)(const uint8_t *, const int32_t *, const int16_t *, int, uint8_t *) nogil


cdef extern from "compare.h" nogil:
    enum:
        VQ_SUM_A, VQ_SUM_AA, VQ_SUM_COUNT

    struct vq_compare:
        void (*pair_sums)(const uint8_t *, ptrdiff_t, const uint8_t *, ptrdiff_t, int, int, uint64_t *) nogil


cdef enum:
    MAX_SIDE = 8192
    MAX_SHIFT = 64
    MAX_TAPS = 48
    MARGIN = MAX_SHIFT + MAX_TAPS
    # Without `keep_r1` two rows take turns. Each needs room for the pixel that `edges` reads after it.
    R1_SLACK = 64
    # A band of R1 rows holds whole periods of both block grids.
    BAND_ROWS = 6
    BANDS = 90

EDGE_BANDS = BANDS


cdef inline int _clamp(int value, int count) noexcept nogil:
    return max(0, min(count - 1, value))


cdef class Pyramid:
    cdef readonly object r1, r2, r3
    cdef readonly double motion, mean_level, level_spread
    cdef readonly int peak_change
    cdef int _width, _height, _r1_stride, _r1_row_mask, _taps_x, _taps_y
    cdef bint _native, _scanned
    cdef uint8_t[:, ::1] _r2, _r3
    cdef uint8_t[::1] _r1, _line
    cdef int32_t[::1] _starts_x, _starts_y
    cdef int16_t[::1] _weights_x
    cdef int16_t[:, ::1] _weights_y
    cdef uint8_t _banned[BANDS]
    cdef int _band_count
    cdef uint32_t _column_edges[VQ_EDGE_CYCLE]
    cdef uint32_t _row_edges[VQ_R1_HEIGHT]

    def __cinit__(self, int width, int height, *, bint keep_r1=False):
        if not (0 < width <= MAX_SIDE and 0 < height <= MAX_SIDE):
            raise ValueError(f"a picture of {width}x{height} is outside 1x1 to {MAX_SIDE}x{MAX_SIDE}")
        self._width, self._height, self._band_count = width, height, BANDS
        self._native = width == 2 * VQ_R1_WIDTH and height == 2 * VQ_R1_HEIGHT
        if keep_r1:
            r1 = np.zeros(VQ_R1_HEIGHT * VQ_R1_WIDTH + R1_SLACK, np.uint8)
            self.r1 = r1[:VQ_R1_HEIGHT * VQ_R1_WIDTH].reshape(VQ_R1_HEIGHT, VQ_R1_WIDTH)
            self._r1_stride, self._r1_row_mask = VQ_R1_WIDTH, -1
        else:
            self._r1_stride, self._r1_row_mask = VQ_R1_WIDTH + R1_SLACK, 1
            r1 = np.zeros(2 * self._r1_stride, np.uint8)
        self.r2 = np.zeros((VQ_R2_HEIGHT, VQ_R2_WIDTH), np.uint8)
        self.r3 = np.zeros((VQ_R3_HEIGHT, VQ_R3_WIDTH), np.uint8)
        self._r1, self._r2, self._r3 = r1, self.r2, self.r3
        if not self._native:
            self._line = np.zeros(width + 2 * MARGIN + VQ_FILTER_OVERREAD, np.uint8)
            self._starts_x, weights, self._taps_x = filter_weights(width, VQ_R1_WIDTH, VQ_FILTER_BITS)
            self._weights_x = in_groups(weights, VQ_FILTER_GROUP)
            self._starts_y, self._weights_y, self._taps_y = filter_weights(height, VQ_R1_HEIGHT, VQ_FILTER_BITS)

    def scan(self, const uint8_t[:, :] luma not None, int shift_x=0, int shift_y=0):
        cdef const vq_pyramid *slots = <const vq_pyramid *>table().pyramid
        cdef const vq_compare *compare = <const vq_compare *>table().compare
        if luma.shape[1] != self._width or luma.shape[0] != self._height:
            raise ValueError(f"the picture is {luma.shape[1]}x{luma.shape[0]}, not {self._width}x{self._height}")
        if self._width > 1 and luma.strides[1] != 1:
            raise ValueError("the samples of a row must lie side by side")
        if not (-MAX_SHIFT <= shift_x <= MAX_SHIFT and -MAX_SHIFT <= shift_y <= MAX_SHIFT):
            raise ValueError(f"a shift is at most {MAX_SHIFT} pixels")
        with nogil:
            self._reduce(slots, &luma[0, 0], luma.strides[0], shift_x, shift_y)
            self._summarise(slots, compare)
        self._scanned = True

    def leave_out(self, bytes bands not None):
        if bands and (len(bands) != BANDS or 0 not in bands):
            raise ValueError(f"there are {BANDS} bands, and one must stay")
        memset(self._banned, 0, BANDS)
        memcpy(self._banned, <const char *>bands, len(bands))
        self._band_count = bands.count(0) or BANDS

    def edge_range(self, int period):
        cdef double down_max, down_min, across_max, across_min
        if not 2 <= period <= 3:
            raise ValueError("the period is 2 or 3")
        _phase_range(&self._row_edges[1], VQ_R1_HEIGHT - 1, VQ_R1_HEIGHT - 1, period, &down_max, &down_min)
        _phase_range(self._column_edges, VQ_EDGE_CYCLE, VQ_R1_WIDTH - 1, period, &across_max, &across_min)
        cdef double halves = 2.0 * self._band_count / <int>BANDS
        return (down_max + across_max) / halves, (down_min + across_min) / halves

    cdef void _reduce(self, const vq_pyramid *slots, const uint8_t *luma, ptrdiff_t stride, int shift_x,
                      int shift_y) noexcept nogil:
        cdef uint8_t *row
        cdef uint8_t *above = &self._r1[0]
        cdef uint64_t change = 0
        cdef int y
        memset(self._column_edges, 0, sizeof(self._column_edges))
        for y in range(VQ_R1_HEIGHT):
            row = &self._r1[(y & self._r1_row_mask) * self._r1_stride]
            if self._native and not (shift_x or shift_y):
                slots.halve(luma + 2 * y * stride, luma + (2 * y + 1) * stride, row, VQ_R1_WIDTH)
            elif self._native:
                self._halve_row(slots, luma, stride, 2 * y + shift_y, shift_x, row)
            else:
                self._resample_row(slots, luma, stride, y, shift_x, shift_y, row)
            row[VQ_R1_WIDTH] = row[VQ_R1_WIDTH - 1]
            self._row_edges[y] = 0 if self._banned[y // BAND_ROWS] else slots.edges(row, above, self._column_edges)
            if y % 2:
                change += slots.halve_over(above, row, &self._r2[y // 2, 0])
            above = row
        self.motion = sqrt(<double>change / (VQ_R2_WIDTH * VQ_R2_HEIGHT)) if self._scanned else 0.0

    cdef void _halve_row(self, const vq_pyramid *slots, const uint8_t *luma, ptrdiff_t stride, int y, int shift_x,
                         uint8_t *out) noexcept nogil:
        cdef const uint8_t *top = luma + _clamp(y, self._height) * stride
        cdef const uint8_t *bottom = luma + _clamp(y + 1, self._height) * stride
        cdef int first = max(0, (1 - shift_x) // 2), end = VQ_R1_WIDTH - max(0, (1 + shift_x) // 2)
        cdef int x, left, right, side = 0 if shift_x < 0 else end
        slots.halve(top + 2 * first + shift_x, bottom + 2 * first + shift_x, out + first, end - first)
        for x in range(side, side + VQ_R1_WIDTH - (end - first)):
            left, right = _clamp(2 * x + shift_x, self._width), _clamp(2 * x + shift_x + 1, self._width)
            out[x] = (top[left] + top[right] + bottom[left] + bottom[right] + 2) >> 2

    cdef void _resample_row(self, const vq_pyramid *slots, const uint8_t *luma, ptrdiff_t stride, int y, int shift_x,
                            int shift_y, uint8_t *out) noexcept nogil:
        cdef const uint8_t *rows[MAX_TAPS]
        cdef uint8_t *line = &self._line[MARGIN]
        cdef int tap
        for tap in range(self._weights_y.shape[1]):
            rows[tap] = luma + _clamp(self._starts_y[y] + tap + shift_y, self._height) * stride
        slots.filter_down(rows, &self._weights_y[y, 0], self._taps_y, line, self._width)
        memset(line - MARGIN, line[0], MARGIN)
        memset(line + self._width, line[self._width - 1], MARGIN)
        slots.filter_across(line + shift_x, &self._starts_x[0], &self._weights_x[0], self._taps_x, out)

    cdef void _summarise(self, const vq_pyramid *slots, const vq_compare *compare) noexcept nogil:
        cdef uint8_t fresh[VQ_R3_WIDTH * VQ_R3_HEIGHT]
        cdef uint64_t sums[VQ_SUM_COUNT]
        cdef int y, size = sizeof(fresh)
        for y in range(VQ_R3_HEIGHT):
            _shrink_row(slots, &self._r2[0, 0], y, &fresh[y * VQ_R3_WIDTH])
        self.peak_change = slots.peak_change(fresh, &self._r3[0, 0]) if self._scanned else 0
        memcpy(&self._r3[0, 0], fresh, size)
        compare.pair_sums(fresh, 0, fresh, 0, size, 1, sums)
        self.mean_level = <double>sums[VQ_SUM_A] / size
        self.level_spread = sqrt(<double>(size * sums[VQ_SUM_AA] - sums[VQ_SUM_A] * sums[VQ_SUM_A])) / size


cdef inline void _shrink_row(const vq_pyramid *slots, const uint8_t *r2, int y, uint8_t *out) noexcept nogil:
    cdef const uint8_t *rows[VQ_CELL_ROWS]
    cdef uint8_t weights[VQ_CELL_ROWS]
    cdef int top = VQ_CELL_SIXTEENTHS * y, bottom = top + VQ_CELL_SIXTEENTHS
    cdef int index, row
    for index in range(VQ_CELL_ROWS):
        row = top // 16 + index
        rows[index] = r2 + _clamp(row, VQ_R2_HEIGHT) * VQ_R2_WIDTH
        weights[index] = max(0, min(bottom, 16 * row + 16) - max(top, 16 * row))
    slots.shrink(rows, weights, out)


cdef void _phase_range(const uint32_t *sums, int count, int lines, int period, double *high, double *low) noexcept:
    """The largest and the smallest mean, in natural logarithms, of every `period`-th of `lines` rows or columns.

    There are fewer sums than lines where lines of one phase share them.
    """
    cdef int phase, index
    cdef uint32_t total
    cdef double mean
    for phase in range(period):
        total, index = 0, phase
        while index < count:
            total += sums[index]
            index += period
        mean = <double>total / ((lines - phase + period - 1) // period) * M_LN2 / <int>VQ_EDGE_STEPS
        high[0] = max(high[0], mean) if phase else mean
        low[0] = min(low[0], mean) if phase else mean
