"""Reads and moves the amplitudes of J.147 markers."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t
from libc.string cimport memset

from cy_kernels.dispatch cimport table


cdef extern from "markers.h" nogil:
    struct vq_markers:
        void (*project)(const uint8_t *, ptrdiff_t, const uint8_t *, ptrdiff_t, int, int, int32_t *) nogil
        int (*tally)(const int32_t *, const uint8_t *, int, uint32_t, uint32_t, int16_t *, int16_t *) nogil
        int (*roughness)(const uint8_t *, const uint8_t *, const uint8_t *, int) nogil
        void (*steps)(const uint8_t *, int, int32_t *) nogil
        void (*nudge)(uint8_t *, ptrdiff_t, const uint8_t *, ptrdiff_t, int, int, const int32_t *,
                      const int16_t *) nogil
        void (*follow)(uint16_t *, const uint8_t *, const uint8_t *, int, int) nogil


cdef enum:
    # The columns of a table of runs.
    X, Y, MASK_X, COUNT

cdef enum:
    MAX_REACH = 64
    MAX_CHIPS = 8
    MAX_CORNERS = (MAX_CHIPS + 1) * (MAX_CHIPS + 1)
    # The kernels add up in 32 bits.
    MAX_COUNT = 1 << 22
    # With the dither, a change must fit 16 bits.
    MAX_CHANGE = 28000


cdef inline const vq_markers *_slots() except NULL:
    return <const vq_markers *>table().markers


cdef Py_ssize_t _count_blocks(const uint8_t[:, :] luma, const uint8_t[:, ::1] mask, const int32_t[:, ::1] runs,
                              int line_step, int reach) except -1:
    """Check that every block lies `reach` pixels inside the picture, and inside the mask."""
    cdef int64_t size = mask.shape[0], width, blocks = 0
    cdef Py_ssize_t run
    if size not in (8, 16, 32, 64) or line_step not in (1, 2) or not 0 <= reach <= MAX_REACH or runs.shape[1] != 4:
        raise ValueError("the block size, the line step, the reach or the shape of the runs is not supported")
    if luma.shape[1] > 1 and luma.strides[1] != 1:
        raise ValueError("the samples of a row must lie side by side")
    for run in range(runs.shape[0]):
        width = size * runs[run, COUNT]
        if not (width > 0 and reach <= runs[run, X] <= luma.shape[1] - reach - width
                and reach <= runs[run, Y] < luma.shape[0] - reach - (size - 1) * line_step
                and 0 <= runs[run, MASK_X] <= mask.shape[1] - width):
            raise ValueError("a run of blocks leaves the picture or the mask")
        blocks += runs[run, COUNT]
    return blocks


def project(const uint8_t[:, :] luma not None, const uint8_t[:, ::1] mask not None,
            const int32_t[:, ::1] runs not None, int line_step, int32_t[::1] amplitudes not None, int reach=0):
    cdef const vq_markers *slots = _slots()
    cdef Py_ssize_t blocks = _count_blocks(luma, mask, runs, line_step, reach)
    cdef Py_ssize_t stride = luma.strides[0], mask_stride = mask.strides[0]
    cdef const uint8_t *pixels = &luma[0, 0]
    cdef const uint8_t *signs = &mask[0, 0]
    cdef const int32_t *run
    cdef int32_t *out = &amplitudes[0]
    cdef int dx, dy, size = mask.shape[0]
    if amplitudes.shape[0] != blocks * (2 * reach + 1) ** 2:
        raise ValueError("there must be one amplitude for each block at each shift")
    with nogil:
        for dy in range(-reach, reach + 1):
            for dx in range(-reach, reach + 1):
                run = &runs[0, 0]
                for _ in range(runs.shape[0]):
                    slots.project(pixels + (run[Y] + dy) * stride + run[X] + dx, stride * line_step,
                                  signs + run[MASK_X], mask_stride, size, run[COUNT], out)
                    out, run = out + run[COUNT], run + 4


def project_chips(const uint8_t[:, :] luma not None, const uint8_t[:, ::1] mask not None,
                  const int32_t[:, ::1] runs not None, int line_step, int32_t[::1] amplitudes not None, int reach,
                  int chip):
    cdef Py_ssize_t blocks = _count_blocks(luma, mask, runs, line_step, reach), run, block, at = 0
    cdef int size = mask.shape[0], span = 2 * reach + 1, width = size + span, height = size * line_step + span
    cdef Py_ssize_t x, y, corner, corners
    cdef int total
    cdef int weights[MAX_CORNERS]
    cdef Py_ssize_t places[MAX_CORNERS]
    cdef const int32_t *near
    cdef int32_t *out
    if amplitudes.shape[0] != blocks * span * span:
        raise ValueError("there must be one amplitude for each block at each shift")
    if not (0 < chip <= size and size % chip == 0 and size // chip <= MAX_CHIPS):
        raise ValueError(f"a block is from 1 to {MAX_CHIPS} whole chips wide")
    cdef int32_t *totals = <int32_t *>PyMem_Malloc(width * height * sizeof(int32_t))
    if totals == NULL:
        raise MemoryError
    memset(totals, 0, width * height * sizeof(int32_t))
    with nogil:
        for run in range(runs.shape[0]):
            for block in range(runs[run, COUNT]):
                _integrate(&luma[runs[run, Y] - reach, runs[run, X] + block * size - reach], luma.strides[0],
                           line_step, totals, width, (size - 1) * line_step + span)
                corners = 0
                for y in range(size // chip + 1):
                    for x in range(size // chip + 1):
                        places[corners] = chip * (y * line_step * width + x)
                        weights[corners] = _corner_weight(&mask[0, runs[run, MASK_X] + block * size], mask.strides[0],
                                                          size, chip, chip * x, chip * y)
                        corners += weights[corners] != 0
                for y in range(span):
                    near, out = totals + y * width, &amplitudes[y * span * blocks + at]
                    for x in range(span):
                        total = 0
                        for corner in range(corners):
                            total += weights[corner] * near[places[corner]]
                        out[0] = total
                        near, out = near + 1, out + blocks
                at += 1
    PyMem_Free(totals)


cdef void _integrate(const uint8_t *pixels, Py_ssize_t stride, int line_step, int32_t *totals, int width,
                     int lines) noexcept nogil:
    """Give each corner the sum of the pixels left of it, in the lines of its field that lie above it."""
    cdef int32_t *below
    cdef Py_ssize_t x
    cdef int row
    for _ in range(lines):
        row, below = 0, totals + line_step * width
        for x in range(1, width):
            row += pixels[x - 1]
            below[x] = totals[x] + row
        pixels, totals = pixels + stride, totals + width


cdef inline int _corner_weight(const uint8_t *mask, Py_ssize_t stride, int size, int chip, int x, int y) noexcept nogil:
    """How often a corner's sum counts in the amplitude, by the signs of the four chips that meet there."""
    cdef int left, up, weight = 0
    for up in range(2):
        for left in range(2):
            if 0 <= x - left * chip < size and 0 <= y - up * chip < size:
                weight += -1 if (mask[(y - up * chip) * stride + x - left * chip] != 0) != (left != up) else 1
    return weight


def tally(const int32_t[::1] amplitudes not None, const uint8_t[::1] bits not None, int strength, int origin,
          int16_t[::1] scores not None, int16_t[::1] errors not None):
    cdef const vq_markers *slots = _slots()
    cdef uint32_t scale, offset
    cdef int total
    if not amplitudes.shape[0] == bits.shape[0] == scores.shape[0] == errors.shape[0]:
        raise ValueError("each amplitude needs a bit, a score and a count of errors")
    if strength < 2 or amplitudes.shape[0] > MAX_COUNT:
        raise ValueError(f"the strength is at least 2, and there are at most {MAX_COUNT} amplitudes")
    scale = <uint32_t>(((<int64_t>1 << 31) + strength // 2) // strength)
    # A whole amplitude stands for the middle of its step, so that the rounding of `scale` cannot change its cell.
    offset = scale // 2 - <uint32_t>origin * scale
    with nogil:
        total = slots.tally(&amplitudes[0], &bits[0], amplitudes.shape[0], scale, offset, &scores[0], &errors[0])
    return total


def roughness(const uint8_t[:, :] luma not None, int first, int spacing, int line_step):
    cdef const vq_markers *slots = _slots()
    cdef Py_ssize_t height = luma.shape[0], width = luma.shape[1], y = first, lines = 0
    cdef int64_t total = 0
    if not 3 <= width <= MAX_COUNT or luma.strides[1] != 1:
        raise ValueError(f"a line must have 3 to {MAX_COUNT} samples, side by side")
    if spacing < 1 or not 1 <= line_step <= first < height - line_step:
        raise ValueError("the spacing must be positive, and the first line must have both its neighbours")
    with nogil:
        while y < height - line_step:
            total += slots.roughness(&luma[y, 0], &luma[y, 1], &luma[y, 2], width - 2)
            total += slots.roughness(&luma[y - line_step, 1], &luma[y, 1], &luma[y + line_step, 1], width - 2)
            y += spacing
            lines += 1
    return <double>total / (lines * (width - 2))


def block_roughness(const uint8_t[:, :] luma not None, const uint8_t[:, ::1] mask not None,
                    const int32_t[:, ::1] runs not None, int line_step, int32_t[::1] sums not None):
    cdef const vq_markers *slots = _slots()
    cdef Py_ssize_t size = mask.shape[0], run, block, at = 0
    cdef const uint8_t *upper
    cdef const uint8_t *lower
    if sums.shape[0] != _count_blocks(luma, mask, runs, line_step, 0):
        raise ValueError("there must be one sum for each block")
    with nogil:
        for run in range(runs.shape[0]):
            for block in range(runs[run, COUNT]):
                upper = &luma[runs[run, Y] + size // 4 * line_step, runs[run, X] + block * size]
                lower = upper + size // 2 * line_step * luma.strides[0]
                sums[at] = (slots.roughness(upper, upper + 1, upper + 2, size - 2)
                            + slots.roughness(lower, lower + 1, lower + 2, size - 2))
                at += 1


def add_steps(const uint8_t[:, :] lines not None, double[::1] means not None):
    cdef const vq_markers *slots = _slots()
    cdef Py_ssize_t y, phase, groups = (lines.shape[1] - 1) // 8
    cdef int32_t sums[8]
    if not 0 < lines.shape[0] * groups <= MAX_COUNT or lines.strides[1] != 1 or means.shape[0] != 8:
        raise ValueError(f"there must be 8 means, and 1 to {MAX_COUNT} groups of 8 steps, side by side")
    sums[:] = [0, 0, 0, 0, 0, 0, 0, 0]
    with nogil:
        for y in range(lines.shape[0]):
            slots.steps(&lines[y, 0], groups, sums)
        for phase in range(8):
            means[phase] += <double>sums[phase] / (lines.shape[0] * groups)


def nudge(uint8_t[:, :] luma not None, const uint8_t[:, ::1] mask not None, const int32_t[:, ::1] runs not None,
          int line_step, const int32_t[::1] changes not None, const int16_t[:, ::1] dither not None):
    cdef const vq_markers *slots = _slots()
    cdef Py_ssize_t run, block, first = 0
    if changes.shape[0] != _count_blocks(luma, mask, runs, line_step, 0):
        raise ValueError("there must be one change for each block")
    if not dither.shape[0] == dither.shape[1] == mask.shape[0]:
        raise ValueError("the dither must have the size of a block")
    for block in range(changes.shape[0]):
        if not -MAX_CHANGE <= changes[block] <= MAX_CHANGE:
            raise ValueError(f"a change is at most {MAX_CHANGE}")
    with nogil:
        for run in range(runs.shape[0]):
            slots.nudge(&luma[runs[run, Y], runs[run, X]], luma.strides[0] * line_step, &mask[0, runs[run, MASK_X]],
                        mask.strides[0], mask.shape[0], runs[run, COUNT], &changes[first], &dither[0, 0])
            first += runs[run, COUNT]


def follow(uint16_t[:, :] samples not None, int depth, const uint8_t[:, ::1] before not None,
           const uint8_t[:, ::1] after not None):
    cdef const vq_markers *slots = _slots()
    cdef Py_ssize_t y
    if not (samples.shape[0] == before.shape[0] == after.shape[0]
            and samples.shape[1] == before.shape[1] == after.shape[1]):
        raise ValueError("the three planes must have one size")
    if not 9 <= depth <= 16 or (samples.shape[1] > 1 and samples.strides[1] != 2):
        raise ValueError("the samples must have 9 to 16 bits, and lie side by side")
    with nogil:
        for y in range(samples.shape[0]):
            slots.follow(&samples[y, 0], &before[y, 0], &after[y, 0], samples.shape[1], depth - 8)
