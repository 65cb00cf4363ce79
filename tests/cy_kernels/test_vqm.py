"""Every path against plain C, and plain C against numpy."""

import numpy as np
import pytest

from cy_kernels.vqm import MAX_PICTURES, LumaSums, chroma_differences
from tests.support import plain_vqm
from tests.support.paths import KINDS, on_every_path, plane


def statistics(pictures, depth, slice_pictures):
    height, width = pictures[0].shape

    def work():
        sums, taken = LumaSums((height - 12) // 8, (width - 12) // 8, 20, 0.225), []
        for number, picture in enumerate(pictures, start=1):
            sums.add(picture, depth)
            if number % slice_pictures == 0:
                taken.append(sums.take())
        return taken

    return on_every_path(work)


def check(pictures, depth, slice_pictures):
    luma = np.minimum(np.floor(np.array(pictures) * 2.0 ** (10 - depth) + 0.5), 1023) / 4
    for index, (si, hv, diagonal, *levels) in enumerate(statistics(pictures, depth, slice_pictures)):
        plain_si, plain_hv, plain_diagonal, *plain_levels = plain_vqm.luma_statistics(
            luma, index * slice_pictures, slice_pictures
        )
        for ours, theirs in zip((si, hv, diagonal), (plain_si, plain_hv, plain_diagonal), strict=True):
            # The filter's weights have 16 bits.
            np.testing.assert_allclose(ours, theirs, rtol=1e-4, atol=0.01)
        np.testing.assert_allclose(levels, plain_levels, rtol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("rows", "columns", "slice_pictures"), [(1, 1, 1), (2, 2, 2), (3, 5, 2), (1, 8, 3)])
def test_luma_statistics(kind, rows, columns, slice_pictures):
    pictures = [plane(kind, 8 * columns + 12, 8 * rows + 12, seed) for seed in range(2 * slice_pictures)]
    check(pictures, 8, slice_pictures)


@pytest.mark.parametrize("depth", [9, 10, 12, 16])
def test_deeper_samples_are_on_the_same_scale(depth):
    check([plane("noise", 36, 28, seed, np.uint16) >> (16 - depth) for seed in range(4)], depth, 2)


def test_words_with_too_many_bits_count_as_white():
    check([plane("extremes", 36, 20, seed, np.uint16) for seed in range(2)], 10, 2)


@pytest.mark.parametrize("axis", [0, 1])
def test_the_steepest_edge_does_not_overflow(axis):
    picture = np.where(np.indices((28, 28))[axis] < 14, 0, 1023).astype(np.uint16)
    check([picture, 1023 - picture], 10, 2)


def test_the_longest_slice_does_not_overflow_and_a_longer_one_is_refused():
    white = np.full((20, 20), 1023, np.uint16)
    white[::4, ::4] = 0
    check([white, white, 1023 - white, white] * (MAX_PICTURES // 4), 10, MAX_PICTURES)
    check([white] * MAX_PICTURES, 10, MAX_PICTURES)
    with pytest.raises(ValueError, match="at most 256 pictures"):
        statistics([white] * (MAX_PICTURES + 1), 10, 1000)


@pytest.mark.parametrize("subsampling", [(1, 1), (2, 1), (2, 2), (4, 1), (1, 2), (4, 4)], ids=str)
@pytest.mark.parametrize(("depth", "dtype"), [(8, np.uint8), (16, np.uint16)])
def test_chroma_differences(subsampling, depth, dtype):
    for seed, (kinds, origin) in enumerate(
        [(("noise", "noise"), (0, 0)), (("noise", "extremes"), (7, 5)), (("zeros", "ones"), (2, 3))]
    ):
        width, height = (
            -(-(start + size) // step) for start, size, step in zip(origin, (40, 16), subsampling, strict=True)
        )
        a, b = (plane(kind, width, height, seed + side, dtype) for side, kind in enumerate(kinds))
        out = np.empty((2, 5), np.float32)
        chroma_differences(a, b, depth, subsampling, origin, out)
        expected = plain_vqm.chroma_means(a.astype(float) - b, subsampling, origin, out.shape) / 2 ** (depth - 8)
        np.testing.assert_array_equal(out, expected)


BYTES, OUT = np.zeros((20, 20), np.uint8), np.empty((1, 1), np.float32)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda sums: LumaSums(0, 1, 20, 0.225), "blocks each way"),
        (lambda sums: LumaSums(1, 1, 20, 1.0), "45 degrees"),
        (lambda sums: sums.take(), "no picture"),
        (lambda sums: sums.add(BYTES[1:], 8), "must cover"),
        (lambda sums: sums.add(BYTES[:, 1:], 8), "must cover"),
        (lambda sums: sums.add(BYTES[:, ::-1], 8), "side by side"),
        (lambda sums: sums.add(BYTES, 10), "dtype"),
        (lambda sums: sums.add(BYTES, 17), "8 to 16 bits"),
        (lambda sums: chroma_differences(BYTES, BYTES[1:], 8, (2, 2), (0, 0), OUT), "differ in size"),
        (lambda sums: chroma_differences(BYTES, BYTES, 8, (3, 2), (0, 0), OUT), "1, 2 or 4"),
        (lambda sums: chroma_differences(BYTES, BYTES, 8, (2, 2), (33, 0), OUT), "inside"),
        (lambda sums: chroma_differences(BYTES, BYTES, 8, (2, 2), (0, -1), OUT), "inside"),
    ],
)
def test_what_would_read_out_of_bounds_is_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(LumaSums(1, 1, 20, 0.225))
