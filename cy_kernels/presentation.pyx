"""Moves a picture back to the place and the levels of its original, and samples it at trial places."""

from libc.math cimport sqrt
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t
from libc.string cimport memcpy

from cy_kernels.dispatch cimport table
from cy_kernels.filtering cimport STRIP_ROWS, Filter, Source, vq_filtering

import numpy as np

from cy_kernels.resampling import interpolating_taps, restoring_taps


cdef extern from "compare.h" nogil:
    enum:
        VQ_SUMMED_COLUMNS

    struct vq_compare:
        void (*column_sums)(const uint8_t *, ptrdiff_t, int, uint16_t *) nogil
        void (*dot_products)(const uint8_t *, const uint8_t *, ptrdiff_t, int, int, int64_t *) nogil


cdef extern from "pyramid.h" nogil:
    enum:
        VQ_R2_WIDTH, VQ_R2_HEIGHT


cdef extern from "unpack.h" nogil:
    struct vq_unpack:
        void (*look_up)(const uint8_t *, const uint8_t *, uint8_t *, int) nogil


cdef enum:
    MAX_SIDE = 8192
    MAX_REACH = 1 << 20
    MAX_BLOCKS = 1024
    MAX_BOX_ROWS = 256


cdef class _Mover:
    """What the two resamplers share."""

    cdef int _width, _height, _out_width, _out_height
    cdef bint _toned
    cdef Filter _filter
    cdef uint8_t _tone[256]

    def __cinit__(self, size, out_size, across, down, bytes tone=None):
        (self._width, self._height), (self._out_width, self._out_height) = size, out_size
        if not all([0 < side <= MAX_SIDE for side in (*size, *out_size)]):
            raise ValueError(f"a side is from 1 to {MAX_SIDE} pixels")
        for (first, step), places in zip((across, down), out_size):
            if not (step > 0 and abs(first) + step * places < MAX_REACH):
                raise ValueError(f"the places must rise, and lie within {MAX_REACH} pixels")
        self._toned = tone is not None
        if self._toned:
            if len(tone) != 256:
                raise ValueError("a tone curve has 256 entries")
            memcpy(self._tone, <const char *>tone, 256)

    cdef Source _source(self, const uint8_t[:, :] luma, uint8_t[:, ::1] out) except *:
        if luma.shape[1] != self._width or luma.shape[0] != self._height:
            raise ValueError(f"the picture is {luma.shape[1]}x{luma.shape[0]}, not {self._width}x{self._height}")
        if out.shape[1] != self._out_width or out.shape[0] != self._out_height:
            raise ValueError(f"the output must be {self._out_width}x{self._out_height}")
        if self._width > 1 and luma.strides[1] != 1:
            raise ValueError("the samples of a row must lie side by side")
        return Source(&luma[0, 0], luma.strides[0], 0, 0, -1)


cdef class Resampler(_Mover):
    def __cinit__(self, size, out_size, across, down, bytes tone=None):
        self._filter = Filter(size, interpolating_taps(*across, out_size[0]), interpolating_taps(*down, out_size[1]))

    def resample(self, const uint8_t[:, :] luma not None, uint8_t[:, ::1] out not None, int first_row=0,
                 int row_step=1):
        cdef const vq_filtering *filters = <const vq_filtering *>table().filtering
        cdef const vq_unpack *levels = <const vq_unpack *>table().unpack
        cdef Source source = self._source(luma, out)
        cdef const uint8_t *row
        cdef int count, y = first_row
        if first_row < 0 or not 0 < row_step <= MAX_SIDE:
            raise ValueError("the rows must rise from 0 or more")
        with nogil:
            while y < self._out_height:
                row = self._filter.unfiltered_row(&source, y) if self._toned else NULL
                count = 1 if row else min(<int>STRIP_ROWS, (self._out_height - 1 - y) // row_step + 1)
                if not row:
                    self._filter.strip(filters, &source, y, row_step, count, &out[y, 0], row_step * out.strides[0])
                for _ in range(count):
                    if self._toned:
                        levels.look_up(row if row else &out[y, 0], self._tone, &out[y, 0], self._out_width)
                    y += row_step


cdef class Reducer(_Mover):
    # For each row of R2, how many of the picture's it needs. Those with the tone applied take turns in a ring.
    cdef const int32_t[::1] _needed
    cdef uint8_t[:, ::1] _ring

    def __cinit__(self, size, out_size, across, down, bytes tone=None):
        self._out_width, self._out_height = VQ_R2_WIDTH, VQ_R2_HEIGHT
        rows = restoring_taps(*down, out_size[1], VQ_R2_HEIGHT)
        self._filter = Filter(size, restoring_taps(*across, out_size[0], VQ_R2_WIDTH), rows)
        if self._toned:
            # The filter may round its number of taps up.
            taps = rows.weights.shape[1] + 1
            self._needed = (rows.starts + taps).clip(1, self._height).astype(np.int32)
            reach = int((rows.starts[STRIP_ROWS - 1:] - rows.starts[:1 - <int>STRIP_ROWS]).max()) + taps
            self._ring = np.empty((1 << reach.bit_length(), self._width), np.uint8)

    def reduce(self, const uint8_t[:, :] luma not None, uint8_t[:, ::1] r2 not None):
        cdef const vq_filtering *filters = <const vq_filtering *>table().filtering
        cdef const vq_unpack *levels = <const vq_unpack *>table().unpack
        cdef Source source = self._source(luma, r2)
        cdef int count, y = 0, toned = 0
        if self._toned:
            source = Source(&self._ring[0, 0], self._width, 0, 0, self._ring.shape[0] - 1)
        with nogil:
            while y < VQ_R2_HEIGHT:
                count = min(<int>STRIP_ROWS, VQ_R2_HEIGHT - y)
                while self._toned and toned < self._needed[y + count - 1]:
                    levels.look_up(&luma[toned, 0], self._tone, &self._ring[toned & source.row_mask, 0], self._width)
                    toned += 1
                self._filter.strip(filters, &source, y, 1, count, &r2[y, 0], VQ_R2_WIDTH)
                y += count


def box_means(const uint8_t[:, :, ::1] pictures not None, const int64_t[::1] which not None,
              const float[:, ::1] boxes not None, float[:, ::1] out not None):
    cdef const vq_compare *compare = <const vq_compare *>table().compare
    cdef Py_ssize_t box, count = which.shape[0]
    if boxes.shape[0] != 4 or out.shape[0] != 3 or not boxes.shape[1] == out.shape[1] == count:
        raise ValueError("each box needs a picture, four edges and three results")
    if pictures.shape[2] < VQ_SUMMED_COLUMNS:
        raise ValueError(f"the pictures must be at least {VQ_SUMMED_COLUMNS} pixels wide")
    for box in range(count):
        if not 0 <= which[box] < pictures.shape[0]:
            raise ValueError("a picture is out of range")
    with nogil:
        for box in range(count):
            _box_mean(compare, &pictures[which[box], 0, 0], pictures.shape[2], pictures.shape[1], boxes[0, box],
                      boxes[1, box], boxes[2, box], boxes[3, box], &out[0, box], count)


cdef void _box_mean(const vq_compare *compare, const uint8_t *picture, Py_ssize_t width, Py_ssize_t height, float left,
                    float right, float top, float bottom, float *out, Py_ssize_t step) noexcept nogil:
    """The whole rows are taken as one. To them come the part of the row at the bottom, less that at the top."""
    cdef uint16_t columns[VQ_SUMMED_COLUMNS]
    cdef int x, y, first, last, rows, inner = 0, upper_inner = 0, lower_inner = 0
    cdef float whole_rows, upper_row, lower_row, area = (right - left) * (bottom - top)
    cdef const uint8_t *upper
    cdef const uint8_t *lower
    out[0] = out[step] = out[2 * step] = 0
    if not (0 <= left < right < width and 0 <= top < bottom < height):
        return
    first, y = <int>left, <int>top
    last, rows = <int>right - first, <int>bottom - y
    if last >= VQ_SUMMED_COLUMNS or rows > MAX_BOX_ROWS:
        return
    # From here on, the edges are parts of a pixel.
    left, right, top, bottom = left - first, right - (first + last), top - y, bottom - (y + rows)
    upper, lower = picture + y * width + first, picture + (y + rows) * width + first
    # The row below the whole ones takes what is read beyond their ends.
    compare.column_sums(upper, width, rows, columns)
    for x in range(last):
        inner, upper_inner, lower_inner = inner + columns[x], upper_inner + upper[x], lower_inner + lower[x]
    whole_rows = inner - left * columns[0] + right * columns[last]
    upper_row = upper_inner - left * upper[0] + right * upper[last]
    lower_row = lower_inner - left * lower[0] + right * lower[last]
    out[0] = (whole_rows - top * upper_row + bottom * lower_row) / area
    out[step] = (
        columns[last] - columns[0] - top * (upper[last] - upper[0]) + bottom * (lower[last] - lower[0])
    ) / area
    out[2 * step] = (lower_row - upper_row) / area


def grid_correlations(const uint16_t[:, ::1] picture not None, const int32_t[:, :, ::1] rows not None,
                      const int32_t[:, :, ::1] columns not None, const float[:, ::1] sent not None):
    cdef const vq_compare *compare = <const vq_compare *>table().compare
    cdef Py_ssize_t down, across, block, other, blocks = sent.shape[1], others = sent.shape[0]
    if not rows.shape[1] == columns.shape[1] == blocks or rows.shape[2] != 2 or columns.shape[2] != 2:
        raise ValueError("each block needs two edges on each axis")
    if not 0 < blocks <= MAX_BLOCKS:
        raise ValueError(f"there are from 1 to {MAX_BLOCKS} blocks")
    for edges, side in ((np.asarray(rows), picture.shape[0]), (np.asarray(columns), picture.shape[1])):
        if ((edges < 0) | (edges > side)).any():
            raise ValueError("a block leaves the picture")
    result = np.empty((rows.shape[0], columns.shape[0], others), np.float32)
    cdef float[:, :, ::1] out = result
    cdef uint32_t[:, ::1] totals = _integral(picture)
    cdef uint8_t[:, ::1] bank = np.empty((others, blocks), np.uint8)
    cdef double[:, ::1] moments = np.empty((others, 2))
    cdef int64_t[::1] products = np.empty(others, np.int64)
    cdef float sums[MAX_BLOCKS]
    cdef uint8_t levels[MAX_BLOCKS]
    cdef double own[2]
    cdef const int32_t *y
    cdef const int32_t *x
    with nogil:
        for other in range(others):
            _clip_to_bytes(&sent[other, 0], blocks, &bank[other, 0], &moments[other, 0])
        for down in range(rows.shape[0]):
            for across in range(columns.shape[0]):
                y, x = &rows[down, 0, 0], &columns[across, 0, 0]
                for block in range(blocks):
                    sums[block] = totals[y[1], x[1]] - totals[y[1], x[0]] - totals[y[0], x[1]] + totals[y[0], x[0]]
                    y, x = y + 2, x + 2
                _clip_to_bytes(sums, blocks, levels, own)
                compare.dot_products(levels, &bank[0, 0], blocks, blocks, others, &products[0])
                for other in range(others):
                    out[down, across, other] = (
                        (products[other] - blocks * own[0] * moments[other, 0]) * own[1] * moments[other, 1]
                    )
    return result


cdef _integral(const uint16_t[:, ::1] picture):
    """The sum above and left of each corner. It may wrap round, which no block's sum shows."""
    result = np.zeros((picture.shape[0] + 1, picture.shape[1] + 1), np.uint32)
    cdef uint32_t[:, ::1] totals = result
    cdef uint32_t row
    cdef Py_ssize_t x, y
    for y in range(picture.shape[0]):
        row = 0
        for x in range(picture.shape[1]):
            row += picture[y, x]
            totals[y + 1, x + 1] = totals[y, x + 1] + row
    return result


cdef void _clip_to_bytes(const float *values, int count, uint8_t *levels, double *moments) noexcept nogil:
    """Spread two deviations each way over a byte. Give the bytes' mean, and the inverse of their length about it."""
    cdef float mean = 0, squares = 0, scale, offset
    cdef int index, level, total = 0, level_squares = 0
    cdef double spread
    for index in range(count):
        mean += values[index]
    mean /= count
    for index in range(count):
        squares += (values[index] - mean) * (values[index] - mean)
    # Rounding alone may leave this much in equal values.
    scale = 64 / sqrt(squares / count) if squares > 1e-9 * count * mean * mean else 0
    offset = 128 - scale * mean
    for index in range(count):
        levels[index] = level = max(0, min(255, <int>(scale * values[index] + offset)))
        total, level_squares = total + level, level_squares + level * level
    spread = level_squares - <double>total * total / count
    moments[0], moments[1] = <double>total / count, 1 / sqrt(spread) if spread > 0 else 0
