"""One pass over a picture: R1, R2, R3, edge sums and motion."""

from libc.math cimport M_LN2, sqrt
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memmove, memset

from cy_kernels.dispatch cimport table
from cy_kernels.filtering cimport STRIP_ROWS, Filter, Source, vq_filtering

import numpy as np

from cy_kernels.resampling import interpolating_taps, reducing_taps


cdef extern from "pyramid.h" nogil:
    enum:
        VQ_R1_WIDTH, VQ_R1_HEIGHT, VQ_R2_WIDTH, VQ_R2_HEIGHT, VQ_R3_WIDTH, VQ_R3_HEIGHT
        VQ_CELL_SIXTEENTHS, VQ_CELL_ROWS, VQ_EDGE_STEPS, VQ_EDGE_CYCLE

    struct vq_r3_figures:
        uint32_t peak_change, sum, squares

    struct vq_pyramid:
        void (*halve)(const uint8_t *, const uint8_t *, uint8_t *, int) nogil
        uint32_t (*halve_over)(const uint8_t *, const uint8_t *, uint8_t *) nogil
        uint32_t (*quarter_over)(const uint8_t *, ptrdiff_t, uint8_t *) nogil
        uint32_t (*edges)(const uint8_t *, const uint8_t *, uint32_t *) nogil
        void (*shrink)(const uint8_t **, const uint8_t *, uint8_t *) nogil
        vq_r3_figures (*replace_r3)(const uint8_t *, uint8_t *) nogil


cdef extern from "compare.h" nogil:
    struct vq_compare:
        uint64_t (*squared_error)(const uint8_t *, ptrdiff_t, const uint8_t *, ptrdiff_t, int, int) nogil


cdef enum:
    MAX_SIDE = 8192
    MAX_SHIFT = 64
    # Each row of R1 needs room for the pixel that `edges` reads after it.
    R1_STRIDE = VQ_R1_WIDTH + 64
    # A band of R1 rows holds whole periods of both block grids.
    BAND_ROWS = 6
    BANDS = 90

EDGE_BANDS = BANDS


cdef inline int _clamp(int value, int count) noexcept nogil:
    return max(0, min(count - 1, value))


# For each row of R3: where the rows of R2 that it covers begin, and their weights in sixteenths.
cdef int CELL_STARTS[VQ_R3_HEIGHT][VQ_CELL_ROWS]
cdef uint8_t CELL_WEIGHTS[VQ_R3_HEIGHT][VQ_CELL_ROWS]


cdef void _lay_out_cells() noexcept:
    cdef int y, index, row, top
    for y in range(VQ_R3_HEIGHT):
        top = VQ_CELL_SIXTEENTHS * y
        for index in range(VQ_CELL_ROWS):
            row = top // 16 + index
            CELL_STARTS[y][index] = _clamp(row, VQ_R2_HEIGHT) * VQ_R2_WIDTH
            CELL_WEIGHTS[y][index] = max(0, min(top + <int>VQ_CELL_SIXTEENTHS, 16 * row + 16) - max(top, 16 * row))


_lay_out_cells()


cdef class Pyramid:
    cdef readonly object r1, r2, r3
    cdef readonly double motion, mean_level, level_spread
    cdef readonly int peak_change
    cdef int _width, _height, _r1_row_mask
    cdef bint _native, _from_r1, _scanned
    cdef uint8_t[:, ::1] _r1, _r2, _r3
    cdef Filter _to_r1, _to_r2
    cdef uint8_t _banned[BANDS]
    cdef int _band_count, _bands_taken
    cdef uint32_t _column_edges[VQ_EDGE_CYCLE]
    cdef uint32_t _row_edges[VQ_R1_HEIGHT]

    def __cinit__(self, int width, int height, *, bint keep_r1=False, bint from_r1=False):
        if not (0 < width <= MAX_SIDE and 0 < height <= MAX_SIDE):
            raise ValueError(f"a picture of {width}x{height} is outside 1x1 to {MAX_SIDE}x{MAX_SIDE}")
        self._width, self._height, self._band_count, self._bands_taken = width, height, BANDS, BANDS
        self._native = width == 2 * VQ_R1_WIDTH and height == 2 * VQ_R1_HEIGHT
        # Unless all are kept, two rows or two strips take turns.
        self._r1_row_mask = -1 if keep_r1 else 1 if self._native or from_r1 else 2 * STRIP_ROWS - 1
        r1 = np.zeros((VQ_R1_HEIGHT if keep_r1 else self._r1_row_mask + 1, R1_STRIDE), np.uint8)
        if keep_r1:
            self.r1 = r1[:, :VQ_R1_WIDTH]
        self.r2 = np.zeros((VQ_R2_HEIGHT, VQ_R2_WIDTH), np.uint8)
        self.r3 = np.zeros((VQ_R3_HEIGHT, VQ_R3_WIDTH), np.uint8)
        self._r1, self._r2, self._r3 = r1, self.r2, self.r3
        if from_r1:
            if width != VQ_R1_WIDTH or height != VQ_R1_HEIGHT:
                raise ValueError(f"R1 is {VQ_R1_WIDTH}x{VQ_R1_HEIGHT}")
            self._native = self._from_r1 = True
            copying = interpolating_taps(0, 1, width), interpolating_taps(0, 1, height)
            self._to_r1 = Filter((width, height), *copying, MAX_SHIFT)
        elif not self._native:
            self._to_r1, self._to_r2 = _reducer(width, height, 2), _reducer(width, height, 4)

    def scan(self, const uint8_t[:, :] luma not None, int shift_x=0, int shift_y=0, bint edges=True):
        cdef const vq_pyramid *slots = <const vq_pyramid *>table().pyramid
        cdef const vq_compare *compare = <const vq_compare *>table().compare
        cdef const vq_filtering *filters = <const vq_filtering *>table().filtering
        cdef Source source = self._source(luma, shift_x, shift_y)
        cdef uint64_t change
        with nogil:
            if edges:
                self._clear_edges()
            if self._native:
                change = self._halve_twice(slots, filters, &source, edges)
            else:
                change = self._filter_r2(filters, compare, &source)
                if edges:
                    self._edges_alone(slots, filters, &source)
            self._summarise(slots, change)

    def scan_edges(self, const uint8_t[:, :] luma not None, int shift_x=0, int shift_y=0):
        cdef const vq_pyramid *slots = <const vq_pyramid *>table().pyramid
        cdef const vq_filtering *filters = <const vq_filtering *>table().filtering
        cdef Source source = self._source(luma, shift_x, shift_y)
        with nogil:
            self._clear_edges()
            self._edges_alone(slots, filters, &source)

    def scan_r2(self, const uint8_t[:, ::1] r2 not None):
        cdef const vq_pyramid *slots = <const vq_pyramid *>table().pyramid
        cdef const vq_compare *compare = <const vq_compare *>table().compare
        if r2.shape[1] != VQ_R2_WIDTH or r2.shape[0] != VQ_R2_HEIGHT:
            raise ValueError(f"R2 is {VQ_R2_WIDTH}x{VQ_R2_HEIGHT}")
        with nogil:
            self._summarise(slots, self._replace_r2(compare, &r2[0, 0], 0, VQ_R2_HEIGHT))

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
        cdef double halves = 2.0 * self._bands_taken / <int>BANDS
        return (down_max + across_max) / halves, (down_min + across_min) / halves

    cdef Source _source(self, const uint8_t[:, :] luma, int shift_x, int shift_y) except *:
        if luma.shape[1] != self._width or luma.shape[0] != self._height:
            raise ValueError(f"the picture is {luma.shape[1]}x{luma.shape[0]}, not {self._width}x{self._height}")
        if self._width > 1 and luma.strides[1] != 1:
            raise ValueError("the samples of a row must lie side by side")
        if not (-MAX_SHIFT <= shift_x <= MAX_SHIFT and -MAX_SHIFT <= shift_y <= MAX_SHIFT):
            raise ValueError(f"a shift is at most {MAX_SHIFT} pixels")
        return Source(&luma[0, 0], luma.strides[0], shift_x, shift_y, -1)

    cdef void _clear_edges(self) noexcept nogil:
        memset(self._column_edges, 0, sizeof(self._column_edges))
        self._bands_taken = self._band_count

    cdef inline uint8_t *_r1_row(self, int y) noexcept nogil:
        return &self._r1[y & self._r1_row_mask, 0]

    cdef inline void _take_edges(self, const vq_pyramid *slots, int y) noexcept nogil:
        cdef uint8_t *row = self._r1_row(y)
        row[VQ_R1_WIDTH] = row[VQ_R1_WIDTH - 1]
        if self._banned[y // BAND_ROWS]:
            self._row_edges[y] = 0
        else:
            self._row_edges[y] = slots.edges(row, self._r1_row(max(0, y - 1)), self._column_edges)

    cdef uint64_t _halve_twice(self, const vq_pyramid *slots, const vq_filtering *filters, const Source *source,
                               bint edges) noexcept nogil:
        """Here, in `_filter_r2` and in `_replace_r2`, return the sum of the squared changes of R2."""
        cdef uint64_t change = 0
        cdef int y
        if not (edges or source.shift_x or source.shift_y or self._from_r1):
            for y in range(VQ_R2_HEIGHT):
                change += slots.quarter_over(source.luma + 4 * y * source.stride, source.stride, &self._r2[y, 0])
            return change
        for y in range(VQ_R1_HEIGHT):
            self._make_r1(slots, filters, source, y)
            if edges:
                self._take_edges(slots, y)
            if y % 2:
                change += slots.halve_over(self._r1_row(y - 1), self._r1_row(y), &self._r2[y // 2, 0])
        return change

    cdef void _edges_alone(self, const vq_pyramid *slots, const vq_filtering *filters,
                           const Source *source) noexcept nogil:
        cdef int y
        for y in range(VQ_R1_HEIGHT):
            self._make_r1(slots, filters, source, y)
            self._take_edges(slots, y)

    cdef inline void _make_r1(self, const vq_pyramid *slots, const vq_filtering *filters, const Source *source,
                              int y) noexcept nogil:
        """See that row `y` is there. The rows must be asked for in order."""
        cdef const uint8_t *top
        if self._from_r1:
            self._to_r1.strip(filters, source, y, 1, 1, self._r1_row(y), R1_STRIDE)
        elif not self._native:
            if y % STRIP_ROWS == 0:
                self._to_r1.strip(filters, source, y, 1, min(<int>STRIP_ROWS, VQ_R1_HEIGHT - y), self._r1_row(y),
                                  R1_STRIDE)
        elif source.shift_x or source.shift_y:
            self._halve_shifted(slots, source, 2 * y + source.shift_y, self._r1_row(y))
        else:
            top = source.luma + 2 * y * source.stride
            slots.halve(top, top + source.stride, self._r1_row(y), VQ_R1_WIDTH)

    cdef void _halve_shifted(self, const vq_pyramid *slots, const Source *source, int y, uint8_t *out) noexcept nogil:
        cdef const uint8_t *top = source.luma + _clamp(y, self._height) * source.stride
        cdef const uint8_t *bottom = source.luma + _clamp(y + 1, self._height) * source.stride
        cdef int shift_x = source.shift_x
        cdef int first = max(0, (1 - shift_x) // 2), end = VQ_R1_WIDTH - max(0, (1 + shift_x) // 2)
        cdef int x, left, right, side = 0 if shift_x < 0 else end
        slots.halve(top + 2 * first + shift_x, bottom + 2 * first + shift_x, out + first, end - first)
        for x in range(side, side + VQ_R1_WIDTH - (end - first)):
            left, right = _clamp(2 * x + shift_x, self._width), _clamp(2 * x + shift_x + 1, self._width)
            out[x] = (top[left] + top[right] + bottom[left] + bottom[right] + 2) >> 2

    cdef uint64_t _filter_r2(self, const vq_filtering *filters, const vq_compare *compare,
                             const Source *source) noexcept nogil:
        cdef uint8_t strip[STRIP_ROWS * VQ_R2_WIDTH]
        cdef uint64_t change = 0
        cdef int count, y = 0
        while y < VQ_R2_HEIGHT:
            count = min(<int>STRIP_ROWS, VQ_R2_HEIGHT - y)
            self._to_r2.strip(filters, source, y, 1, count, strip, VQ_R2_WIDTH)
            change += self._replace_r2(compare, strip, y, count)
            y += count
        return change

    cdef uint64_t _replace_r2(self, const vq_compare *compare, const uint8_t *rows, int y, int count) noexcept nogil:
        cdef uint64_t change = compare.squared_error(rows, 0, &self._r2[y, 0], 0, count * VQ_R2_WIDTH, 1)
        memmove(&self._r2[y, 0], rows, count * VQ_R2_WIDTH)
        return change

    cdef void _summarise(self, const vq_pyramid *slots, uint64_t change) noexcept nogil:
        cdef uint8_t fresh[VQ_R3_WIDTH * VQ_R3_HEIGHT]
        cdef const uint8_t *rows[VQ_CELL_ROWS]
        cdef const uint8_t *r2 = &self._r2[0, 0]
        cdef vq_r3_figures figures
        cdef double size = sizeof(fresh)
        cdef int y, index
        self.motion = sqrt(<double>change / (VQ_R2_WIDTH * VQ_R2_HEIGHT)) if self._scanned else 0.0
        for y in range(VQ_R3_HEIGHT):
            for index in range(VQ_CELL_ROWS):
                rows[index] = r2 + CELL_STARTS[y][index]
            slots.shrink(rows, CELL_WEIGHTS[y], &fresh[y * VQ_R3_WIDTH])
        figures = slots.replace_r3(fresh, &self._r3[0, 0])
        self.peak_change = figures.peak_change if self._scanned else 0
        self.mean_level = figures.sum / size
        self.level_spread = sqrt(size * figures.squares - <double>figures.sum * figures.sum) / size
        self._scanned = True


cdef Filter _reducer(int width, int height, int merged):
    across = reducing_taps(width, 2 * VQ_R1_WIDTH // merged, merged)
    return Filter((width, height), across, reducing_taps(height, 2 * VQ_R1_HEIGHT // merged, merged), MAX_SHIFT)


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
