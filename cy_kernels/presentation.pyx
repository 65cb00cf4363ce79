"""Moves a picture back to the place and the levels of its original, and samples it at trial places."""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t
from libc.string cimport memcpy, memset

from cy_kernels.dispatch cimport table

import numpy as np

from cy_kernels.resampling import in_groups, interpolation_weights


cdef extern from "pyramid.h" nogil:
    enum:
        VQ_R1_WIDTH, VQ_FILTER_BITS, VQ_FILTER_GROUP, VQ_FILTER_OVERREAD

    struct vq_pyramid:
        void (*filter_down)(const uint8_t **, const int16_t *, int, uint8_t *, int) nogil
        void (*filter_across)(const uint8_t *, const int32_t *, const int16_t *, int, uint8_t *) nogil


cdef extern from "unpack.h" nogil:
    struct vq_unpack:
        void (*look_up)(const uint8_t *, const uint8_t *, uint8_t *, int) nogil


cdef enum:
    MAX_SIDE = 8192
    MAX_REACH = 1 << 20
    TAPS = 6
    CENTRE_TAP = 2


cdef class Resampler:
    cdef int _width, _height, _out_width, _out_height, _before, _after
    cdef bint _whole_x, _whole_y, _toned
    cdef uint8_t[::1] _line, _wide
    cdef int32_t[::1] _starts_x, _starts_y
    cdef int16_t[::1] _weights_x
    cdef int16_t[:, ::1] _weights_y
    cdef uint8_t _tone[256]

    def __cinit__(self, size, out_size, across, down, bytes tone=None):
        cdef int count
        (self._width, self._height), (self._out_width, self._out_height) = size, out_size
        if not all([0 < side <= MAX_SIDE for side in (*size, *out_size)]):
            raise ValueError(f"a side is from 1 to {MAX_SIDE} pixels")
        # `filter_across` makes an R1 row's worth of pixels at a time.
        count = (self._out_width + VQ_R1_WIDTH - 1) // VQ_R1_WIDTH * VQ_R1_WIDTH
        for (first, step), places in ((across, count), (down, self._out_height)):
            if not (step > 0 and abs(first) + step * places < MAX_REACH):
                raise ValueError(f"the places must rise, and lie within {MAX_REACH} pixels")
        self._starts_x, weights = interpolation_weights(*across, count, VQ_FILTER_BITS)
        self._weights_x = in_groups(weights, VQ_FILTER_GROUP)
        self._starts_y, self._weights_y = interpolation_weights(*down, self._out_height, VQ_FILTER_BITS)
        self._whole_x = across[1] == 1 and across[0] % 1 == 0
        self._whole_y = down[1] % 1 == 0 and down[0] % 1 == 0
        self._before = max(0, -self._starts_x[0])
        self._after = max(0, self._starts_x[count - 1] + TAPS - self._width)
        self._line = np.zeros(self._before + self._width + self._after + 2 * VQ_FILTER_OVERREAD, np.uint8)
        self._wide = np.empty(count, np.uint8)
        self._toned = tone is not None
        if self._toned:
            if len(tone) != 256:
                raise ValueError("a tone curve has 256 entries")
            memcpy(self._tone, <const char *>tone, 256)

    def resample(self, const uint8_t[:, :] luma not None, uint8_t[:, ::1] out not None, int first_row=0,
                 int row_step=1):
        cdef const vq_pyramid *filters = <const vq_pyramid *>table().pyramid
        cdef const vq_unpack *levels = <const vq_unpack *>table().unpack
        cdef const uint8_t *row
        cdef int y = first_row
        if luma.shape[1] != self._width or luma.shape[0] != self._height:
            raise ValueError(f"the picture is {luma.shape[1]}x{luma.shape[0]}, not {self._width}x{self._height}")
        if out.shape[1] != self._out_width or out.shape[0] != self._out_height:
            raise ValueError(f"the output must be {self._out_width}x{self._out_height}")
        if self._width > 1 and luma.strides[1] != 1:
            raise ValueError("the samples of a row must lie side by side")
        if first_row < 0 or not 0 < row_step <= MAX_SIDE:
            raise ValueError("the rows must rise from 0 or more")
        with nogil:
            while y < self._out_height:
                row = self._row(filters, &luma[0, 0], luma.strides[0], y)
                if self._toned:
                    levels.look_up(row, self._tone, &out[y, 0], self._out_width)
                else:
                    memcpy(&out[y, 0], row, self._out_width)
                y += row_step

    cdef const uint8_t *_row(self, const vq_pyramid *filters, const uint8_t *luma, ptrdiff_t stride,
                             int y) noexcept nogil:
        cdef const uint8_t *rows[TAPS]
        cdef uint8_t *line = &self._line[self._before]
        cdef int tap, x = 0, left = self._starts_x[0] + CENTRE_TAP
        for tap in range(TAPS):
            rows[tap] = luma + max(0, min(self._height - 1, self._starts_y[y] + tap)) * stride
        if not self._whole_y:
            filters.filter_down(rows, &self._weights_y[y, 0], TAPS, line, self._width)
        elif self._whole_x and 0 <= left <= self._width - self._out_width:
            return rows[CENTRE_TAP] + left
        else:
            memcpy(line, rows[CENTRE_TAP], self._width)
        memset(line - self._before, line[0], self._before)
        memset(line + self._width, line[self._width - 1], self._after)
        if self._whole_x:
            return line + left
        while x < self._out_width:
            filters.filter_across(line, &self._starts_x[x], &self._weights_x[TAPS * x], TAPS, &self._wide[x])
            x += VQ_R1_WIDTH
        return &self._wide[0]


def box_means(const uint8_t[:, :, ::1] pictures not None, const int64_t[::1] which not None,
              const float[:, ::1] boxes not None, float[:, ::1] out not None):
    cdef Py_ssize_t box, count = which.shape[0]
    if boxes.shape[0] != 4 or out.shape[0] != 3 or not boxes.shape[1] == out.shape[1] == count:
        raise ValueError("each box needs a picture, four edges and three results")
    for box in range(count):
        if not 0 <= which[box] < pictures.shape[0]:
            raise ValueError("a picture is out of range")
    with nogil:
        for box in range(count):
            _box_mean(&pictures[which[box], 0, 0], pictures.shape[2], pictures.shape[1], boxes[0, box], boxes[1, box],
                      boxes[2, box], boxes[3, box], &out[0, box], count)


cdef void _box_mean(const uint8_t *picture, Py_ssize_t width, Py_ssize_t height, float left, float right, float top,
                    float bottom, float *out, Py_ssize_t step) noexcept nogil:
    cdef int x, y, inner, first, last, upper, lower
    cdef float weight, row, total = 0, across = 0, down = 0, area = (right - left) * (bottom - top)
    cdef const uint8_t *line
    out[0] = out[step] = out[2 * step] = 0
    if not (0 <= left < right < width and 0 <= top < bottom < height):
        return
    first, last, upper, lower = <int>left, <int>right, <int>top, <int>bottom
    for y in range(upper, lower + 1):
        line, inner = picture + y * width, 0
        for x in range(first, last):
            inner += line[x]
        row = inner - (left - first) * line[first] + (right - last) * line[last]
        weight = min(bottom, <float>(y + 1)) - max(top, <float>y)
        total += weight * row
        across += weight * (line[last] - line[first])
        down += row * ((y == lower) - (y == upper))
    out[0], out[step], out[2 * step] = total / area, across / area, down / area
