"""Moves a picture back to the place and the levels of its original, and samples it at trial places."""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy

from cy_kernels.dispatch cimport table
from cy_kernels.filtering cimport STRIP_ROWS, Filter, Source, vq_filtering

from cy_kernels.resampling import interpolating_taps, restoring_taps


cdef extern from "pyramid.h" nogil:
    enum:
        VQ_R2_WIDTH, VQ_R2_HEIGHT


cdef extern from "unpack.h" nogil:
    struct vq_unpack:
        void (*look_up)(const uint8_t *, const uint8_t *, uint8_t *, int) nogil


cdef enum:
    MAX_SIDE = 8192
    MAX_REACH = 1 << 20


cdef class Resampler:
    cdef int _width, _height, _out_width, _out_height
    cdef bint _toned
    cdef Filter _filter
    cdef uint8_t _tone[256]

    def __cinit__(self, size, out_size, across, down, bytes tone=None, *, reduced=False):
        (self._width, self._height), (self._out_width, self._out_height) = size, out_size
        if not all([0 < side <= MAX_SIDE for side in (*size, *out_size)]):
            raise ValueError(f"a side is from 1 to {MAX_SIDE} pixels")
        for (first, step), places in zip((across, down), out_size):
            if not (step > 0 and abs(first) + step * places < MAX_REACH):
                raise ValueError(f"the places must rise, and lie within {MAX_REACH} pixels")
        if reduced:
            taps = restoring_taps(*across, out_size[0], VQ_R2_WIDTH), restoring_taps(*down, out_size[1], VQ_R2_HEIGHT)
            self._out_width, self._out_height = VQ_R2_WIDTH, VQ_R2_HEIGHT
        else:
            taps = interpolating_taps(*across, self._out_width), interpolating_taps(*down, self._out_height)
        self._filter = Filter(size, *taps)
        self._toned = tone is not None
        if self._toned:
            if len(tone) != 256:
                raise ValueError("a tone curve has 256 entries")
            memcpy(self._tone, <const char *>tone, 256)

    def resample(self, const uint8_t[:, :] luma not None, uint8_t[:, ::1] out not None, int first_row=0,
                 int row_step=1):
        cdef const vq_filtering *filters = <const vq_filtering *>table().filtering
        cdef const vq_unpack *levels = <const vq_unpack *>table().unpack
        cdef const uint8_t *row
        cdef Source source
        cdef int count, y = first_row
        if luma.shape[1] != self._width or luma.shape[0] != self._height:
            raise ValueError(f"the picture is {luma.shape[1]}x{luma.shape[0]}, not {self._width}x{self._height}")
        if out.shape[1] != self._out_width or out.shape[0] != self._out_height:
            raise ValueError(f"the output must be {self._out_width}x{self._out_height}")
        if self._width > 1 and luma.strides[1] != 1:
            raise ValueError("the samples of a row must lie side by side")
        if first_row < 0 or not 0 < row_step <= MAX_SIDE:
            raise ValueError("the rows must rise from 0 or more")
        source = Source(&luma[0, 0], luma.strides[0], 0, 0)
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
