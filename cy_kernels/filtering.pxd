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

    struct vq_filtering:
        void (*down)(const uint8_t **, const int8_t *, int, uint8_t *, int) nogil
        void (*across)(const uint8_t *, const vq_across *, uint8_t *) nogil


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
    cdef uint8_t[::1] _line

    cdef const uint8_t *row(self, const vq_filtering *slots, const uint8_t *luma, ptrdiff_t stride, int y, int shift_x,
                            int shift_y, uint8_t *room) noexcept nogil
