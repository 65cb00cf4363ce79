"""Sums over two planes of one size."""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t

from cy_kernels.dispatch cimport table


cdef extern from "compare.h" nogil:
    enum:
        VQ_BLOCK, VQ_BLOCK_COLUMNS, VQ_BLOCK_ROWS, VQ_GRID_LEFT, VQ_GRID_TOP
        VQ_SUM_A, VQ_SUM_B, VQ_SUM_AA, VQ_SUM_BB, VQ_SUM_AB, VQ_SUM_COUNT

    struct vq_compare:
        uint64_t (*squared_error)(const uint8_t *, ptrdiff_t, const uint8_t *, ptrdiff_t, int, int) nogil
        uint64_t (*squared_error_16)(const uint16_t *, ptrdiff_t, const uint16_t *, ptrdiff_t, int, int) nogil
        void (*pair_sums)(const uint8_t *, ptrdiff_t, const uint8_t *, ptrdiff_t, int, int, uint64_t *) nogil
        void (*block_sums)(const uint8_t *, ptrdiff_t, const uint8_t *, ptrdiff_t, uint32_t (*)[VQ_BLOCK_COLUMNS]) nogil
        void (*dot_products)(const uint8_t *, const uint8_t *, ptrdiff_t, int, int, int64_t *) nogil


ctypedef fused sample:
    uint8_t
    uint16_t

cdef enum:
    MAX_SIDE = 65536
    R2_WIDTH = 480
    R2_HEIGHT = 270


cdef inline const vq_compare *_slots() except NULL:
    return <const vq_compare *>table().compare


cdef int _check(const sample[:, :] a, const sample[:, :] b) except -1:
    if a.shape[0] != b.shape[0] or a.shape[1] != b.shape[1]:
        raise ValueError(f"planes of {a.shape[1]}x{a.shape[0]} and {b.shape[1]}x{b.shape[0]} cannot be compared")
    if max(a.shape[0], a.shape[1]) > MAX_SIDE:
        raise ValueError(f"a plane has at most {MAX_SIDE} rows and columns")
    if a.shape[1] > 1 and not (a.strides[1] == b.strides[1] == sizeof(sample)):
        raise ValueError("the samples of a row must lie side by side")
    if a.strides[0] % <Py_ssize_t>sizeof(sample) or b.strides[0] % <Py_ssize_t>sizeof(sample):
        raise ValueError("a row stride must be a whole number of samples")
    return 0


def squared_error(a, b):
    return _squared_error_16(a, b) if a.itemsize == 2 else _squared_error_8(a, b)


cdef _squared_error_8(const uint8_t[:, :] a, const uint8_t[:, :] b):
    cdef const vq_compare *slots = _slots()
    cdef uint64_t total
    _check[uint8_t](a, b)
    with nogil:
        total = slots.squared_error(&a[0, 0], a.strides[0], &b[0, 0], b.strides[0], a.shape[1], a.shape[0])
    return total


cdef _squared_error_16(const uint16_t[:, :] a, const uint16_t[:, :] b):
    cdef const vq_compare *slots = _slots()
    cdef uint64_t total
    _check[uint16_t](a, b)
    with nogil:
        total = slots.squared_error_16(&a[0, 0], a.strides[0] // 2, &b[0, 0], b.strides[0] // 2, a.shape[1], a.shape[0])
    return total


def pair_sums(const uint8_t[:, :] a not None, const uint8_t[:, :] b not None):
    cdef const vq_compare *slots = _slots()
    cdef uint64_t sums[VQ_SUM_COUNT]
    _check[uint8_t](a, b)
    with nogil:
        slots.pair_sums(&a[0, 0], a.strides[0], &b[0, 0], b.strides[0], a.shape[1], a.shape[0], sums)
    return sums[VQ_SUM_A], sums[VQ_SUM_B], sums[VQ_SUM_AA], sums[VQ_SUM_BB], sums[VQ_SUM_AB]


def block_moments(const uint8_t[:, :] reference not None, const uint8_t[:, :] processed not None,
                  double[:, ::1] out not None):
    cdef const vq_compare *slots = _slots()
    cdef uint32_t sums[VQ_SUM_COUNT][VQ_BLOCK_COLUMNS]
    cdef int row, column, top, block
    cdef int64_t a, b, area = VQ_BLOCK * VQ_BLOCK
    cdef double scale = 1.0 / (area * area)
    _check[uint8_t](reference, processed)
    if reference.shape[0] != R2_HEIGHT or reference.shape[1] != R2_WIDTH:
        raise ValueError(f"block moments are taken at R2, which is {R2_WIDTH}x{R2_HEIGHT}")
    if out.shape[0] != 3 or out.shape[1] != VQ_BLOCK_ROWS * VQ_BLOCK_COLUMNS:
        raise ValueError(f"the moments need 3 rows of {VQ_BLOCK_ROWS * VQ_BLOCK_COLUMNS} values")
    with nogil:
        for row in range(VQ_BLOCK_ROWS):
            top = VQ_GRID_TOP + row * VQ_BLOCK
            slots.block_sums(&reference[top, VQ_GRID_LEFT], reference.strides[0],
                             &processed[top, VQ_GRID_LEFT], processed.strides[0], sums)
            for column in range(VQ_BLOCK_COLUMNS):
                block = row * VQ_BLOCK_COLUMNS + column
                a, b = sums[VQ_SUM_A][column], sums[VQ_SUM_B][column]
                out[0, block] = <int>(area * sums[VQ_SUM_AA][column] - a * a) * scale
                out[1, block] = <int>(area * sums[VQ_SUM_BB][column] - b * b) * scale
                out[2, block] = <int>(area * sums[VQ_SUM_AB][column] - a * b) * scale


def dot_products(const uint8_t[::1] query not None, const uint8_t[:, :] bank not None, int64_t[::1] out not None):
    cdef const vq_compare *slots = _slots()
    if bank.shape[1] != query.shape[0] or bank.shape[0] != out.shape[0]:
        raise ValueError("the bank needs a row as long as the query for each product")
    if query.shape[0] > MAX_SIDE or (bank.shape[1] > 1 and bank.strides[1] != 1):
        raise ValueError(f"a row holds at most {MAX_SIDE} samples, side by side")
    with nogil:
        slots.dot_products(&query[0], &bank[0, 0], bank.strides[0], query.shape[0], bank.shape[0], &out[0])
