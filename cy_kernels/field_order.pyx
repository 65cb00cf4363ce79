"""Samples five lines in a row at many places, and compares them, for the check on field order."""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint8_t

import numpy as np


cdef extern from "field_order.h" nogil:
    enum:
        VQ_SAMPLE_LINES

    void vq_gather(const uint8_t *, ptrdiff_t, int, uint8_t *)
    void vq_count_votes(const uint8_t **, int, uint8_t, int *)
    void vq_keep_still(const uint8_t *, const uint8_t *, int, uint8_t, uint8_t *)
    void vq_middle_line(const uint8_t *, int, int, uint8_t *)


LINES = VQ_SAMPLE_LINES


def sample_lines(const uint8_t[:, :] plane not None, int down):
    cdef int line, place, places, columns = plane.shape[1]
    if plane.shape[0] < VQ_SAMPLE_LINES or down < 1:
        raise ValueError(f"a sample takes {VQ_SAMPLE_LINES} lines, at places that rise")
    places = (plane.shape[0] - VQ_SAMPLE_LINES) // down + 1
    sample = np.empty((VQ_SAMPLE_LINES, places * columns), np.uint8)
    cdef uint8_t[:, ::1] out = sample
    for line in range(VQ_SAMPLE_LINES):
        for place in range(places):
            vq_gather(&plane[place * down + line, 0], plane.strides[1], columns, &out[line, place * columns])
    return sample


def count_votes(const uint8_t[::1] first not None, const uint8_t[::1] second not None,
                const uint8_t[::1] third not None, const uint8_t[::1] fourth not None, uint8_t min_lead):
    cdef const uint8_t *levels[4]
    cdef int votes[2]
    if not first.shape[0] == second.shape[0] == third.shape[0] == fourth.shape[0]:
        raise ValueError("the lines differ in length")
    levels[0], levels[1], levels[2], levels[3] = &first[0], &second[0], &third[0], &fourth[0]
    vq_count_votes(levels, first.shape[0], min_lead, votes)
    return votes[0], votes[1]


def keep_still(const uint8_t[:, ::1] lines not None, const uint8_t[:, ::1] later not None, uint8_t factor):
    if not lines.shape[0] == later.shape[0] == VQ_SAMPLE_LINES or lines.shape[1] != later.shape[1]:
        raise ValueError(f"both samples have {VQ_SAMPLE_LINES} lines of one length")
    kept = np.empty((VQ_SAMPLE_LINES, lines.shape[1]), np.uint8)
    cdef uint8_t[:, ::1] out = kept
    vq_keep_still(&lines[0, 0], &later[0, 0], lines.shape[1], factor, &out[0, 0])
    return kept


def middle_line(const uint8_t[:, ::1] lines not None, bint top):
    if lines.shape[0] != VQ_SAMPLE_LINES:
        raise ValueError(f"a sample has {VQ_SAMPLE_LINES} lines")
    field = np.empty(lines.shape[1], np.uint8)
    cdef uint8_t[::1] out = field
    vq_middle_line(&lines[0, 0], lines.shape[1], top, &out[0])
    return field
