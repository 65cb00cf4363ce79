"""Every path against plain C, and plain C against numpy."""

import numpy as np
import pytest

from cy_kernels.compare import block_moments, dot_products, pair_sums, squared_error
from tests.support.paths import on_every_path, plane

WIDTHS = [*range(1, 70), 95, 96, 97, 127, 128, 129, 480, 1921]
PAIRS = [("noise", "noise"), ("extremes", "extremes"), ("zeros", "ones"), ("ones", "ones")]


def planes(kinds, width, height, dtype=np.uint8):
    return [plane(kind, width, height, width + seed, dtype) for seed, kind in enumerate(kinds)]


def sums_by_numpy(a, b):
    a, b = a.astype(np.int64), b.astype(np.int64)
    return tuple(int(values.sum()) for values in (a, b, a * a, b * b, a * b))


def error_by_numpy(a, b):
    return int(((a.astype(np.int64) - b) ** 2).sum())


def check_sums(a, b):
    def work():
        products = np.empty(len(b), np.int64)
        dot_products(a[0], b, products)
        return squared_error(a, b), pair_sums(a, b), products.tolist()

    assert on_every_path(work) == (error_by_numpy(a, b), sums_by_numpy(a, b), (b @ a[0].astype(np.int64)).tolist())


def check_words(a, b):
    assert on_every_path(lambda: squared_error(a, b)) == error_by_numpy(a, b)


@pytest.mark.parametrize("kinds", PAIRS, ids="-".join)
def test_sums_at_every_width(kinds):
    for width in WIDTHS:
        check_sums(*planes(kinds, width, 5))
        check_words(*planes(kinds, width, 3, np.uint16))


@pytest.mark.parametrize(("width", "height"), [(65536, 2), (33, 4100), (1000, 140)])
@pytest.mark.parametrize("kinds", PAIRS[2:], ids="-".join)
def test_no_sum_overflows(kinds, width, height):
    check_sums(*planes(kinds, width, height))
    check_words(*planes(kinds, width, height, np.uint16))


@pytest.mark.parametrize("shape", [(0, 40), (3, 0)])
def test_empty_planes_sum_to_nothing(shape):
    empty = np.zeros((3, 40), np.uint8)[: shape[0], : shape[1]]
    assert on_every_path(lambda: (squared_error(empty, empty), pair_sums(empty, empty))) == (0, (0,) * 5)


@pytest.mark.parametrize("kinds", PAIRS, ids="-".join)
def test_block_moments(kinds):
    pair = planes(kinds, 480, 270)

    def work():
        moments = np.empty((3, 720))
        block_moments(*pair, moments)
        return moments

    blocks = [r2[5:265, 6:474].reshape(20, 13, 36, 13).swapaxes(1, 2).reshape(720, 169) for r2 in pair]
    a, b = (values - values.mean(axis=1, keepdims=True) for values in blocks)
    np.testing.assert_allclose(on_every_path(work), np.mean([a * a, b * b, a * b], axis=2), atol=1e-8)


SMALL, R2 = np.zeros((10, 40), np.uint8), np.zeros((270, 480), np.uint8)


@pytest.mark.parametrize(
    ("kernel", "arguments", "cause"),
    [
        (squared_error, (SMALL, SMALL[1:]), "40x10 and 40x9"),
        (squared_error, (SMALL[:, ::2], SMALL[:, ::2]), "side by side"),
        (pair_sums, (np.zeros((1, 65537), np.uint8),) * 2, "at most 65536"),
        (block_moments, (SMALL, SMALL, np.zeros((3, 720))), "480x270"),
        (block_moments, (R2, R2, np.zeros((3, 719))), "3 rows of 720"),
        (dot_products, (SMALL[0], SMALL, np.zeros(9, np.int64)), "for each product"),
    ],
)
def test_what_would_read_out_of_bounds_is_refused(kernel, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        kernel(*arguments)
