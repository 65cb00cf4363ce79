"""The statistics of blocks that the features of NTIA's General Model are made of."""

from libc.math cimport sqrt, tan
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int16_t, int32_t, uint8_t, uint16_t, uint32_t
from libc.string cimport memmove, memset

import numpy as np

from cy_kernels.dispatch import simd_path


cdef extern from "vqm.h" nogil:
    enum:
        DEPTH "VQ_VQM_DEPTH"
        TAP_BITS "VQ_VQM_TAP_BITS"
        STEP "VQ_VQM_STEP"
        SIDE "VQ_VQM_BLOCK"
        SMALL_SIDE "VQ_VQM_SMALL_BLOCK"
        REACH "VQ_VQM_REACH"
        SUMS "VQ_VQM_SUMS"
        VQ_VQM_R, VQ_VQM_R_SQUARED, VQ_VQM_HV, VQ_VQM_DIAGONAL
        VQ_VQM_Y, VQ_VQM_Y_SQUARED, VQ_VQM_ATI, VQ_VQM_ATI_SQUARED

    struct vq_vqm_directions:
        float least_square, tangent_square

    struct vq_vqm:
        void (*sum_across)(const int16_t *, int, int16_t *) nogil
        void (*slide_down)(const int16_t *, const int16_t *, const int16_t *, int, int16_t *) nogil
        void (*add_gradients)(const int16_t *, const int16_t *, ptrdiff_t, int, vq_vqm_directions, float *) nogil
        void (*add_levels)(const int16_t *, const int16_t *, ptrdiff_t, int, uint32_t *) nogil

    const vq_vqm *vq_vqm_slots(int avx2)
    void vq_vqm_rescale(const void *row, int depth, int width, int16_t *out)
    void vq_vqm_add_differences(const void *a, const void *b, int depth, int width, int weight, int32_t *sums)


cdef enum:
    MAX_SIDE = 16384

BLOCK = SIDE
FILTER_REACH = REACH
# The squares of so many small blocks fit 32 bits.
MAX_PICTURES = 256


cdef struct Rows:
    const char *first
    ptrdiff_t stride
    int width, height


cdef Rows _rows(plane, int depth) except *:
    """The caller keeps `plane` alive."""
    cdef const uint8_t[:, :] narrow
    cdef const uint16_t[:, :] wide
    cdef const char *first
    if not 8 <= depth <= 16:
        raise ValueError("samples have 8 to 16 bits")
    if depth == 8:
        narrow = plane
        first = <const char *>&narrow[0, 0]
    else:
        wide = plane
        first = <const char *>&wide[0, 0]
    if max(plane.shape) > MAX_SIDE:
        raise ValueError(f"a plane has at most {MAX_SIDE} rows and columns")
    if plane.shape[1] > 1 and plane.strides[1] != plane.itemsize:
        raise ValueError("the samples of a row must lie side by side")
    if plane.strides[0] % plane.itemsize:
        raise ValueError("a row stride must be a whole number of samples")
    return Rows(first, plane.strides[0], plane.shape[1], plane.shape[0])


cdef inline float _deviation(double total, double squares, double count) noexcept nogil:
    cdef double spread = count * squares - total * total
    return <float>(sqrt(spread) / count) if spread > 0 else 0


cdef class LumaSums:
    cdef int _rows, _columns, _width, _pictures, _changes
    cdef bint _started
    cdef vq_vqm_directions _directions
    # The planes are `_width` wide, which is whole vectors, and have one vector more on each side for the filter.
    cdef int16_t[:, ::1] _luma, _before, _across, _down
    cdef float[:, :, ::1] _gradients
    cdef uint32_t[:, :, ::1] _levels

    def __cinit__(self, int rows, int columns, double least_gradient, double angle):
        cdef double least = least_gradient * (1 << (TAP_BITS + DEPTH - 8))
        if not (0 < rows <= MAX_SIDE // SIDE and 0 < columns <= MAX_SIDE // SIDE):
            raise ValueError(f"there must be 1 to {MAX_SIDE // SIDE} blocks each way")
        if not 0 <= tan(angle) < 1:
            raise ValueError("the angle must be less than 45 degrees")
        self._rows, self._columns = rows, columns
        self._width = (columns * SIDE + STEP - 1) // STEP * STEP
        self._directions = vq_vqm_directions(least * least, tan(angle) * tan(angle))
        stride = self._width + 2 * STEP
        self._luma = np.zeros((rows * SIDE + 2 * REACH, stride), np.int16)
        self._before = np.zeros((rows * SIDE + 2 * REACH, stride), np.int16)
        self._across = np.zeros((SIDE + 2 * REACH, stride), np.int16)
        self._down = np.zeros((SIDE + 1, stride), np.int16)
        self._gradients = np.zeros((rows, self._width // SIDE, SUMS), np.float32)
        self._levels = np.zeros((rows * SIDE // SMALL_SIDE, self._width // SMALL_SIDE, SUMS), np.uint32)

    def add(self, luma not None, int depth):
        cdef const vq_vqm *slots = vq_vqm_slots(simd_path() == "avx2")
        cdef Rows plane = _rows(luma, depth)
        cdef int row
        if plane.width != self._columns * SIDE + 2 * REACH or plane.height != self._luma.shape[0]:
            raise ValueError(f"the plane must cover the blocks and {REACH} pixels on each side")
        if self._pictures == MAX_PICTURES:
            raise ValueError(f"at most {MAX_PICTURES} pictures can be summed")
        self._luma, self._before = self._before, self._luma
        with nogil:
            self._start_picture(slots, plane, depth)
            for row in range(self._rows):
                self._add_block_row(slots, plane, depth, row)
        self._pictures += 1
        self._changes += self._started
        self._started = True

    cdef void _read_row(self, const vq_vqm *slots, Rows plane, int depth, int y, int place) noexcept nogil:
        vq_vqm_rescale(plane.first + y * plane.stride, depth, plane.width, &self._luma[y, STEP - REACH])
        slots.sum_across(&self._luma[y, STEP], self._width, &self._across[place, STEP])

    cdef void _start_picture(self, const vq_vqm *slots, Rows plane, int depth) noexcept nogil:
        """Leaves `_across` and `_down` as a row of blocks above the first would. `_down[SIDE]` is always zeros."""
        cdef int y, stride = self._down.shape[1]
        cdef int16_t *last = &self._down[SIDE - 1, 0]
        memset(last, 0, stride * sizeof(int16_t))
        for y in range(2 * REACH):
            self._read_row(slots, plane, depth, y, SIDE + y)
            slots.slide_down(last, &self._luma[y, 0], &self._down[SIDE, 0], stride, last)

    cdef void _add_block_row(self, const vq_vqm *slots, Rows plane, int depth, int row) noexcept nogil:
        cdef int i, y, stride = self._down.shape[1]
        cdef const int16_t *leaving
        cdef const int16_t *before
        memmove(&self._across[0, 0], &self._across[SIDE, 0], 2 * REACH * stride * sizeof(int16_t))
        for i in range(SIDE):
            y = row * SIDE + i
            self._read_row(slots, plane, depth, y + 2 * REACH, i + 2 * REACH)
            leaving = &self._luma[y - 1, 0] if y else &self._down[SIDE, 0]
            slots.slide_down(&self._down[(i + SIDE - 1) % SIDE, 0], &self._luma[y + 2 * REACH, 0], leaving, stride,
                             &self._down[i, 0])
        slots.add_gradients(&self._down[0, STEP], &self._across[REACH, STEP], stride, self._width, self._directions,
                            &self._gradients[row, 0, 0])
        for i in range(row * SIDE // SMALL_SIDE, (row + 1) * SIDE // SMALL_SIDE):
            y = REACH + i * SMALL_SIDE
            # The first picture is compared with itself, which adds no change.
            before = &self._before[y, STEP] if self._started else &self._luma[y, STEP]
            slots.add_levels(&self._luma[y, STEP], before, stride, self._width, &self._levels[i, 0, 0])

    def take(self):
        if not self._pictures:
            raise ValueError("no picture has been added")
        statistics = *self._take_gradients(), *self._take_levels()
        self._pictures = self._changes = 0
        return statistics

    cdef _take_gradients(self):
        result = np.empty((3, self._rows, self._columns), np.float32)
        cdef float[:, :, ::1] out = result
        cdef double count = SIDE * SIDE * self._pictures
        cdef float unit = 1.0 / (1 << (TAP_BITS + DEPTH - 8)), unit_mean = unit / count
        cdef const float *sums
        cdef int y, x
        with nogil:
            for y in range(self._rows):
                for x in range(self._columns):
                    sums = &self._gradients[y, x, 0]
                    out[0, y, x] = unit * _deviation(sums[<int>VQ_VQM_R], sums[<int>VQ_VQM_R_SQUARED], count)
                    out[1, y, x] = unit_mean * sums[<int>VQ_VQM_HV]
                    out[2, y, x] = unit_mean * sums[<int>VQ_VQM_DIAGONAL]
        np.asarray(self._gradients).fill(0)
        return result

    cdef _take_levels(self):
        result = np.empty((2, self._levels.shape[0], self._columns * SIDE // SMALL_SIDE), np.float32)
        cdef float[:, :, ::1] out = result
        cdef double area = SMALL_SIDE * SMALL_SIDE, levels = area * self._pictures, changes = area * self._changes
        cdef float unit = 1.0 / (1 << (DEPTH - 8))
        cdef const uint32_t *sums
        cdef int y, x
        with nogil:
            for y in range(out.shape[1]):
                for x in range(out.shape[2]):
                    sums = &self._levels[y, x, 0]
                    out[0, y, x] = unit * _deviation(sums[<int>VQ_VQM_Y], sums[<int>VQ_VQM_Y_SQUARED], levels)
                    out[1, y, x] = unit * _deviation(sums[<int>VQ_VQM_ATI], sums[<int>VQ_VQM_ATI_SQUARED], changes)
        np.asarray(self._levels).fill(0)
        return result


def chroma_differences(a not None, b not None, int depth, subsampling, origin, float[:, ::1] out not None):
    cdef Rows first = _rows(a, depth), second = _rows(b, depth)
    cdef int across, down, left, top, row, column, x, y, end, count, total
    across, down = subsampling
    left, top = origin
    if across not in (1, 2, 4) or down not in (1, 2, 4):
        raise ValueError("a chroma sample covers 1, 2 or 4 pixels each way")
    if (first.width, first.height) != (second.width, second.height):
        raise ValueError("the planes differ in size")
    if not (0 <= left <= first.width * across - out.shape[1] * SIDE
            and 0 <= top <= first.height * down - out.shape[0] * SIDE):
        raise ValueError("the blocks must lie inside the planes")
    cdef int32_t[::1] sums = np.empty(first.width, np.int32)
    # Every block starts at the same place within a chroma sample, so one list serves them all.
    cdef int offsets[SIDE]
    cdef int step = SIDE // across
    for x in range(SIDE):
        offsets[x] = (left + x) // across
    cdef float unit = 1.0 / (SIDE * SIDE << (depth - 8))
    with nogil:
        for row in range(out.shape[0]):
            memset(&sums[0], 0, first.width * sizeof(int32_t))
            y = top + row * SIDE
            end = y + SIDE
            while y < end:
                count = min(down - y % down, end - y)
                vq_vqm_add_differences(first.first + y // down * first.stride, second.first + y // down * second.stride,
                                       depth, first.width, count, &sums[0])
                y += count
            for column in range(out.shape[1]):
                total = 0
                for x in range(SIDE):
                    total += sums[column * step + offsets[x]]
                out[row, column] = unit * total
