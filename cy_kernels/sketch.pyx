"""The sketch's projections, and the distances that match them to pictures."""

from cpython.buffer cimport PyBUF_STRIDES, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport sqrt
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t
from libc.string cimport memcpy, memset

from cy_kernels.dispatch cimport table

import numpy as np


cdef extern from "sketch.h" nogil:
    enum:
        VQ_SKETCH_BLOCK, VQ_SKETCH_ROW, VQ_BUCKETS, VQ_SEGMENT, VQ_SEGMENTS, VQ_MAX_DISTANCE_LENGTH

    struct vq_block_projection:
        int16_t buckets[VQ_BUCKETS]
        uint32_t sum, squares

    struct vq_sketch:
        void project_block(const uint8_t *, ptrdiff_t, const int8_t *, vq_block_projection *) nogil
        void mix_buckets(const vq_block_projection *, int, int16_t *, ptrdiff_t) nogil
        void sum_segments(const uint8_t *, ptrdiff_t, const uint16_t *, ptrdiff_t, const uint8_t *, uint16_t *) nogil
        void wrap(const int16_t *, int, int16_t, uint8_t *) nogil
        uint32_t circular_distance(const uint8_t *, const uint8_t *, int, int) nogil


cdef inline const vq_sketch *_slots() except NULL:
    return <const vq_sketch *>table().sketch


cdef class _Corners:
    """Places in a plane, checked once. A kernel reads `rows` by `columns` samples from each."""

    cdef const uint16_t[:, ::1] at
    cdef Py_ssize_t height, width

    def __init__(self, corners, int rows, int columns):
        cdef Py_ssize_t i
        self.at = corners.copy()
        if self.at.shape[1] != 2:
            raise ValueError("a corner is a row and a column")
        for i in range(self.at.shape[0]):
            self.height = max(self.height, self.at[i, 0] + rows)
            self.width = max(self.width, self.at[i, 1] + columns)

    cdef int check(self, const uint8_t[:, :] plane) except -1:
        if plane.shape[0] < self.height or plane.shape[1] < self.width:
            raise ValueError(f"the plane must be at least {self.width}x{self.height}")
        if plane.strides[1] != 1:
            raise ValueError("the samples of a row must lie side by side")
        return 0


cdef enum:
    BLOCKS_AT_ONCE = 48


cdef class BlockSampler:
    cdef _Corners _corners
    cdef const int8_t[:, :, ::1] _weights

    def __cinit__(self, corners, weights):
        self._corners = _Corners(corners, VQ_SKETCH_BLOCK, VQ_SKETCH_ROW)
        self._weights = weights.copy()
        if not len(weights) or weights.shape[1:] != (VQ_SKETCH_BLOCK, VQ_SKETCH_ROW):
            raise ValueError(f"the weights are tables of {VQ_SKETCH_BLOCK} rows of {VQ_SKETCH_ROW}")
        if weights.min() < -1 or weights.max() > 1:
            raise ValueError("a weight is -1, 0 or 1")

    def sample(self, const uint8_t[:, :] plane not None, int16_t[::1] projections not None,
               float[::1] variances not None, uint16_t[::1] sums not None):
        cdef const vq_sketch *slots = _slots()
        cdef Py_ssize_t first = 0, block, held, count = self._corners.at.shape[0], stride = plane.strides[0]
        cdef const uint16_t *corner = &self._corners.at[0, 0]
        cdef const int8_t *tables = &self._weights[0, 0, 0]
        cdef const int8_t *weights = tables
        cdef const int8_t *tables_end = tables + self._weights.shape[0] * VQ_SKETCH_BLOCK * VQ_SKETCH_ROW
        cdef vq_block_projection found[BLOCKS_AT_ONCE]
        cdef uint32_t spread, area = VQ_SKETCH_BLOCK * VQ_SKETCH_BLOCK
        cdef float scale = 1.0 / (area * area)
        self._corners.check(plane)
        if projections.shape[0] != VQ_BUCKETS * count or variances.shape[0] != count or sums.shape[0] > count:
            raise ValueError(f"each block needs {VQ_BUCKETS} projections and a variance, and each sum a block")
        with nogil:
            while first < count:
                held = min(<Py_ssize_t>BLOCKS_AT_ONCE, count - first)
                for block in range(held):
                    slots.project_block(&plane[0, 0] + corner[0] * stride + corner[1], stride, weights, &found[block])
                    corner += 2
                    weights += VQ_SKETCH_BLOCK * VQ_SKETCH_ROW
                    if weights == tables_end:
                        weights = tables
                slots.mix_buckets(found, held, &projections[first], count)
                for block in range(held):
                    spread = area * found[block].squares - found[block].sum * found[block].sum
                    variances[first + block] = <float>spread * scale
                for block in range(min(held, sums.shape[0] - first)):
                    sums[first + block] = found[block].sum
                first += held


cdef class PixelSampler:
    cdef _Corners _corners
    cdef const uint8_t[:, ::1] _masks
    cdef int16_t _excess[VQ_SEGMENT]

    def __cinit__(self, corners, masks):
        cdef int segment, lane
        self._corners = _Corners(corners, 1, VQ_SEGMENT)
        self._masks = masks.copy()
        if masks.shape != (VQ_SEGMENTS, VQ_SEGMENT) or len(corners) % VQ_SEGMENTS:
            raise ValueError(f"a group is {VQ_SEGMENTS} segments of {VQ_SEGMENT} pixels")
        # A masked pixel counts as 255 less its value.
        for segment in range(VQ_SEGMENTS):
            for lane in range(VQ_SEGMENT):
                self._excess[lane] += self._masks[segment, lane]

    def sample(self, const uint8_t[:, :] plane not None, int16_t[::1] out not None):
        cdef const vq_sketch *slots = _slots()
        cdef const uint16_t[:, ::1] corners = self._corners.at
        cdef const uint8_t *masks = &self._masks[0, 0]
        cdef Py_ssize_t group, lane, groups = corners.shape[0] // VQ_SEGMENTS
        cdef uint16_t sums[VQ_SEGMENT]
        cdef int16_t excess[VQ_SEGMENT]
        cdef int16_t projections[VQ_SEGMENT]
        self._corners.check(plane)
        if out.shape[0] != groups * VQ_SEGMENT:
            raise ValueError(f"the output needs {VQ_SEGMENT} entries for each group")
        memcpy(excess, self._excess, sizeof(excess))
        with nogil:
            for group in range(groups):
                slots.sum_segments(&plane[0, 0], plane.strides[0], &corners[group, 0], groups, masks, sums)
                for lane in range(VQ_SEGMENT):
                    projections[lane] = <int16_t>(sums[lane] - excess[lane])
                memcpy(&out[group * VQ_SEGMENT], projections, sizeof(projections))


def wrap(const int16_t[:, :] values not None, double factor, uint8_t[:, ::1] out not None):
    cdef const vq_sketch *slots = _slots()
    cdef Py_ssize_t row
    if not 0 < factor < 0.999:
        raise ValueError("the factor must be above 0 and below 1")
    if values.shape[0] != out.shape[0] or values.shape[1] != out.shape[1]:
        raise ValueError("the output needs an entry for each value")
    if values.shape[1] > 1 and values.strides[1] != sizeof(int16_t):
        raise ValueError("the samples of a row must lie side by side")
    with nogil:
        for row in range(values.shape[0]):
            slots.wrap(&values[row, 0], values.shape[1], <int16_t>(32768 * factor + 0.5), &out[row, 0])


def circular_distances(const uint8_t[:, ::1] pictures not None, const uint8_t[:, :] frames not None,
                       const int64_t[::1] rows not None, const int64_t[::1] starts not None, int cap,
                       float[:, ::1] out not None, bint paired=False):
    cdef const vq_sketch *slots = _slots()
    cdef Py_ssize_t picture, column, head, cycle = pictures.shape[1], length = frames.shape[1]
    cdef const uint8_t *frame
    cdef uint32_t total
    cdef float scale
    if not (0 < length <= min(cycle, <Py_ssize_t>VQ_MAX_DISTANCE_LENGTH) and 0 <= cap <= 128):
        raise ValueError(f"a frame has from 1 to {VQ_MAX_DISTANCE_LENGTH} of a picture's values; the cap is 0 to 128")
    if length > 1 and frames.strides[1] != 1:
        raise ValueError("the samples of a row must lie side by side")
    if out.shape[0] != pictures.shape[0] or out.shape[1] != (1 if paired else rows.shape[0]):
        raise ValueError("the output needs a row for each picture and a column for each frame")
    if starts.shape[0] != rows.shape[0] or (paired and rows.shape[0] != pictures.shape[0]):
        raise ValueError("each frame needs a start, and in pairs a picture")
    for column in range(rows.shape[0]):
        if not (0 <= rows[column] < frames.shape[0] and 0 <= starts[column] < cycle):
            raise ValueError("a row or a start is out of range")
    scale = 1.0 / length
    with nogil:
        for column in range(rows.shape[0]):
            frame = &frames[rows[column], 0]
            head = min(length, cycle - <Py_ssize_t>starts[column])
            for picture in range(column if paired else 0, column + 1 if paired else pictures.shape[0]):
                total = slots.circular_distance(&pictures[picture, starts[column]], frame, head, cap)
                if head < length:
                    total += slots.circular_distance(&pictures[picture, 0], frame + head, length - head, cap)
                out[picture, 0 if paired else column] = total * scale


def fold_diagonals(const float[:, ::1] values not None, const int64_t[::1] places not None,
                   const int64_t[::1] numbers not None, float[::1] sums not None, float[::1] counts not None):
    cdef Py_ssize_t row, column
    cdef int64_t diagonal
    if values.shape[0] != places.shape[0] or values.shape[1] != numbers.shape[0] or sums.shape[0] != counts.shape[0]:
        raise ValueError("each row needs a place, each column a number and each sum a count")
    with nogil:
        for row in range(values.shape[0]):
            for column in range(values.shape[1]):
                diagonal = numbers[column] - places[row]
                if 0 <= diagonal < sums.shape[0]:
                    sums[diagonal] += values[row, column]
                    counts[diagonal] += 1


def take_turns(table, const int64_t[:] rows not None, const int64_t[:] numbers not None, Py_ssize_t count):
    cdef Py_ssize_t index, size = table.itemsize
    cdef Py_buffer source, target
    if rows.shape[0] != numbers.shape[0]:
        raise ValueError("each row needs a number")
    result = np.empty((rows.shape[0], count), table.dtype)
    # Plain buffers take a table of any type.
    PyObject_GetBuffer(result, &target, PyBUF_WRITABLE)
    try:
        PyObject_GetBuffer(table, &source, PyBUF_STRIDES)
        try:
            if source.ndim != 2 or (source.shape[1] > 1 and source.strides[1] != size):
                raise ValueError("the samples of a row must lie side by side")
            for index in range(rows.shape[0]):
                if not (0 <= rows[index] < source.shape[0] and source.shape[1]):
                    raise ValueError("a row is out of range")
                _copy_round(<const char *>source.buf + rows[index] * source.strides[0], source.shape[1] * size,
                            numbers[index], <char *>target.buf + index * count * size, count * size)
        finally:
            PyBuffer_Release(&source)
    finally:
        PyBuffer_Release(&target)
    return result


cdef void _copy_round(const char *row, Py_ssize_t cycle, int64_t number, char *out, Py_ssize_t length) noexcept:
    cdef Py_ssize_t part, start = (number % cycle + cycle) * length % cycle
    while length:
        part = min(length, cycle - start)
        memcpy(out, row + start, part)
        out, length, start = out + part, length - part, 0


def worst_means(const int8_t[:, :] errors not None, const float[:, :] variances not None,
                const float[::1] squares not None, float least_variance, Py_ssize_t worst, double[:, ::1] out not None):
    cdef Py_ssize_t row, index, left, taken, count = errors.shape[1]
    cdef int size
    cdef int32_t tally[129]
    cdef float square
    cdef double total
    if errors.shape[0] != variances.shape[0] or count != variances.shape[1] or squares.shape[0] != 129:
        raise ValueError("each error needs a variance, and each size from 0 to 128 a square")
    if not 0 < worst <= count or out.shape[0] != errors.shape[0] or out.shape[1] != 2:
        raise ValueError("the worst are some of a row, and the output has two columns")
    cdef float *heap = <float *>PyMem_Malloc(worst * sizeof(float))
    if heap == NULL:
        raise MemoryError
    with nogil:
        for row in range(errors.shape[0]):
            memset(tally, 0, sizeof(tally))
            memset(heap, 0, worst * sizeof(float))
            for index in range(count):
                size = abs(<int>errors[row, index])
                tally[size] += 1
                square = squares[size]
                square /= square + variances[row, index] + least_variance
                if square > heap[0]:
                    _replace_least(heap, worst, square)
            total = 0
            for index in range(worst):
                total += heap[index]
            out[row, 0] = total / worst
            total, left, size = 0, worst, 128
            while left:
                if tally[size]:
                    taken = min(left, <Py_ssize_t>tally[size])
                    total, left = total + taken * sqrt(squares[size]), left - taken
                size -= 1
            out[row, 1] = total / worst
    PyMem_Free(heap)


cdef inline void _replace_least(float *heap, Py_ssize_t count, float value) noexcept nogil:
    cdef Py_ssize_t parent = 0, child = 1
    while child < count:
        child += child + 1 < count and heap[child + 1] < heap[child]
        if heap[child] >= value:
            break
        heap[parent], parent, child = heap[child], child, 2 * child + 1
    heap[parent] = value
