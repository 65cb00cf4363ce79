"""8-bit luma from packed and deep pixel formats."""

from libc.stdint cimport int8_t, int32_t, uint8_t, uint16_t, uint32_t
from libc.string cimport memcpy

from cy_kernels.dispatch cimport table


cdef extern from "unpack.h" nogil:
    enum:
        VQ_V210_UNIT_BYTES, VQ_V210_UNIT_PIXELS, VQ_XV_UNIT_BYTES, VQ_XV_UNIT_PIXELS, VQ_WEIGHT_BITS

    struct vq_weights:
        int pixel_bytes
        uint16_t of_byte[4]
        uint32_t bias

    struct vq_unpack:
        void (*every_other_byte)(const uint8_t *, int, uint8_t *, int) nogil
        void (*round_words)(const uint8_t *, int, uint8_t *, int) nogil
        void (*v210)(const uint8_t *, uint8_t *, int) nogil
        void (*xv)(const uint8_t *, uint8_t *, int) nogil
        void (*rgb)(const uint8_t *, const vq_weights *, uint8_t *, int) nogil
        void (*add_chroma)(const uint8_t *, const uint8_t *, const uint8_t *, const int8_t *, uint8_t *, int) nogil


cdef enum:
    MAX_HALF_ROW = 16384
    MAX_WIDTH = 65536


cdef inline const vq_unpack *_slots() except NULL:
    return <const vq_unpack *>table().unpack


cdef int _check(const uint8_t[:, :] rows, const uint8_t[:, :] luma, Py_ssize_t row_bytes) except -1:
    if luma.shape[1] > MAX_WIDTH:
        raise ValueError(f"a row has at most {MAX_WIDTH} pixels")
    if rows.shape[0] != luma.shape[0] or rows.shape[1] < row_bytes:
        raise ValueError(f"a plane of {luma.shape[1]}x{luma.shape[0]} needs {luma.shape[0]} rows of {row_bytes} bytes")
    if (rows.shape[1] > 1 and rows.strides[1] != 1) or (luma.shape[1] > 1 and luma.strides[1] != 1):
        raise ValueError("the bytes of a row must lie side by side")
    return 0


def every_other_byte(const uint8_t[:, :] rows not None, int first, uint8_t[:, :] luma not None):
    cdef const vq_unpack *slots = _slots()
    cdef Py_ssize_t y
    _check(rows, luma, 2 * luma.shape[1])
    if first not in (0, 1):
        raise ValueError("the first byte of luma is 0 or 1")
    with nogil:
        for y in range(luma.shape[0]):
            slots.every_other_byte(&rows[y, 0], first, &luma[y, 0], luma.shape[1])


def round_words(const uint8_t[:, :] rows not None, int depth, uint8_t[:, :] luma not None):
    cdef const vq_unpack *slots = _slots()
    cdef Py_ssize_t y
    _check(rows, luma, 2 * luma.shape[1])
    if not 9 <= depth <= 16:
        raise ValueError("a word holds 9 to 16 bits")
    with nogil:
        for y in range(luma.shape[0]):
            slots.round_words(&rows[y, 0], depth, &luma[y, 0], luma.shape[1])


def v210(const uint8_t[:, :] rows not None, uint8_t[:, :] luma not None):
    cdef const vq_unpack *slots = _slots()
    cdef Py_ssize_t y, units = (luma.shape[1] + VQ_V210_UNIT_PIXELS - 1) // VQ_V210_UNIT_PIXELS
    _check(rows, luma, units * VQ_V210_UNIT_BYTES)
    with nogil:
        for y in range(luma.shape[0]):
            slots.v210(&rows[y, 0], &luma[y, 0], luma.shape[1])


def xv(const uint8_t[:, :] rows not None, uint8_t[:, :] luma not None):
    cdef const vq_unpack *slots = _slots()
    cdef Py_ssize_t y, units = (luma.shape[1] + VQ_XV_UNIT_PIXELS - 1) // VQ_XV_UNIT_PIXELS
    _check(rows, luma, units * VQ_XV_UNIT_BYTES)
    with nogil:
        for y in range(luma.shape[0]):
            slots.xv(&rows[y, 0], &luma[y, 0], luma.shape[1])


def rgb(const uint8_t[:, :] rows not None, weights, int offset, uint8_t[:, :] luma not None):
    cdef const vq_unpack *slots = _slots()
    cdef vq_weights fixed
    cdef Py_ssize_t y
    if len(weights) not in (3, 4) or not 0 <= min(weights) <= max(weights) <= 1 or not 0 <= offset <= 255:
        raise ValueError("a pixel has 3 or 4 weights from 0 to 1, and an offset from 0 to 255")
    fixed.pixel_bytes = len(weights)
    fixed.bias = (2 * offset + 1) << (VQ_WEIGHT_BITS - 1)
    for y in range(fixed.pixel_bytes):
        fixed.of_byte[y] = round(weights[y] * (1 << VQ_WEIGHT_BITS))
    _check(rows, luma, fixed.pixel_bytes * luma.shape[1])
    with nogil:
        for y in range(luma.shape[0]):
            slots.rgb(&rows[y, 0], &fixed, &luma[y, 0], luma.shape[1])


def add_chroma(const uint8_t[:, :] rows not None, const uint8_t[:, :, ::1] chroma not None, weights,
               uint8_t[:, :] luma not None):
    cdef const vq_unpack *slots = _slots()
    cdef int8_t fixed[2]
    cdef Py_ssize_t y, at
    _check(rows, luma, luma.shape[1])
    if chroma.shape[0] != 2 or not chroma.shape[1] or 2 * chroma.shape[2] < luma.shape[1]:
        raise ValueError("Cb and Cr need a sample for every two pixels of a row")
    if len(weights) != 2 or not abs(weights[0]) + abs(weights[1]) < 0.99:
        raise ValueError("the sizes of the two weights add up to under 1")
    for y in range(2):
        fixed[y] = round(128 * weights[y])
    with nogil:
        for y in range(luma.shape[0]):
            at = y * chroma.shape[1] // luma.shape[0]
            slots.add_chroma(&rows[y, 0], &chroma[0, at, 0], &chroma[1, at, 0], fixed, &luma[y, 0], luma.shape[1])


def pick(const uint8_t[:, :] plane not None, Py_ssize_t top, const int32_t[::1] rows not None,
         const int32_t[::1] bits not None, int depth, uint8_t[:, ::1] out not None):
    cdef Py_ssize_t y, x, count = bits.shape[0]
    cdef const uint8_t *row
    cdef const int32_t *starts = &bits[0]
    cdef uint8_t *levels
    cdef int sample, first = 0, step = 0
    cdef const vq_unpack *slots = _slots()
    cdef uint8_t half[MAX_HALF_ROW]
    if not 8 <= depth <= 16 or out.shape[0] != rows.shape[0] or out.shape[1] != count:
        raise ValueError("a sample has 8 to 16 bits, and each needs a place in the output")
    if plane.shape[1] > 1 and plane.strides[1] != 1:
        raise ValueError("the bytes of a row must lie side by side")
    for x in range(count):
        if not 0 <= starts[x] >> 3 < plane.shape[1] - (depth > 8):
            raise ValueError("a sample lies outside the row")
    if depth == 8 and 1 < count <= MAX_HALF_ROW // 2 and starts[1] - starts[0] in (8, 16, 32):
        # Every sample of a component, as most layouts have them, goes through the vector kernels.
        first, step = starts[0] >> 3, (starts[1] - starts[0]) >> 3
        for x in range(count):
            step *= starts[x] == 8 * (first + step * x)
        step *= first < step and step * count <= plane.shape[1]
    for y in range(rows.shape[0]):
        if not 0 <= rows[y] - top < plane.shape[0]:
            continue
        row, levels = &plane[rows[y] - top, 0], &out[y, 0]
        if step == 1:
            memcpy(levels, row, count)
        elif step == 2:
            slots.every_other_byte(row, first, levels, count)
        elif step == 4:
            slots.every_other_byte(row, first & 1, half, 2 * count)
            slots.every_other_byte(half, first >> 1, levels, count)
        elif depth == 8:
            for x in range(count):
                levels[x] = row[starts[x] >> 3]
        else:
            for x in range(count):
                sample = (row[starts[x] >> 3] | row[(starts[x] >> 3) + 1] << 8) >> (starts[x] & 7) & (1 << depth) - 1
                levels[x] = min(255, (sample + (1 << depth - 9)) >> depth - 8)
