from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int8_t, int32_t, uint8_t


cdef extern from "filtering.h" nogil:
    enum:
        VQ_FILTER_BITS, VQ_FILTER_GROUP, VQ_FILTER_RUN, VQ_FILTER_OVERREAD, VQ_MAX_TAPS

    struct vq_across:
        const int32_t *starts
        const uint8_t *picks
        const int8_t *weights
        int pairs, span, count

    struct vq_strip:
        const uint8_t *in_ "in"
        uint8_t *out
        ptrdiff_t in_stride, out_stride
        int count

    struct vq_filtering:
        void (*down)(const uint8_t **, const int8_t *, int, int, uint8_t *, int) nogil
        void (*across)(const vq_strip *, const vq_across *) nogil
        int flip


cdef enum:
    # So many rows are filtered down and wait in the cache, and then share each loading of the weights across.
    STRIP_ROWS = 16


# A picture whose rows are `stride` apart, and which lies `shift_x` right of and `shift_y` below its place.
# Row y is stored at y & `row_mask`.
cdef struct Source:
    const uint8_t *luma
    ptrdiff_t stride
    int shift_x, shift_y, row_mask


cdef class Filter:
    cdef int _width, _height, _left, _before, _after, _out_width
    cdef bint _copies_across
    cdef vq_across _across
    cdef const int32_t[::1] _starts_x
    cdef const uint8_t[::1] _picks_x
    cdef const int8_t[::1] _weights_x
    cdef const int32_t[:, ::1] _rows_y
    cdef const int8_t[:, ::1] _weights_y
    cdef const uint8_t[::1] _taps_y
    cdef uint8_t[:, ::1] _lines, _results

    cdef void strip(self, const vq_filtering *slots, const Source *source, int y, int step, int count, uint8_t *out,
                    ptrdiff_t out_stride) noexcept nogil
    cdef const uint8_t *unfiltered_row(self, const Source *source, int y) noexcept nogil
    cdef void _down(self, const vq_filtering *slots, const Source *source, int y, int flip, uint8_t *out) noexcept nogil
