"""Every path of the sketch's kernels against numpy, on random and extreme data."""

import numpy as np
import pytest

from cy_kernels.dispatch import available_paths, simd_path, use_path
from cy_kernels.sketch import (
    BlockSampler,
    PixelSampler,
    circular_distances,
    fold_diagonals,
    take_turns,
    worst_means,
    wrap,
)

SEEDS = pytest.mark.parametrize("seed", range(12))
KINDS = ["random", "extremes", "white", "black"]
HADAMARD = np.array([[(-1) ** (i & j).bit_count() for j in range(8)] for i in range(8)])


def each_path():
    before = simd_path()
    try:
        for path in available_paths():
            use_path(path)
            yield path
    finally:
        use_path(before)


def make_plane(rng, kind, height, width):
    """A read-only plane with an odd stride of either sign, whose last sample ends its buffer."""
    shape = (height, width + 3)
    values = {"random": rng.integers(0, 256, shape), "extremes": rng.integers(0, 2, shape) * 255}
    plane = values.get(kind, np.full(shape, 255 * (kind == "white"))).astype(np.uint8)[:: rng.choice([1, -1]), 3:]
    plane.flags.writeable = False
    return plane


def make_corners(rng, count, last_row, last_column):
    corners = rng.integers(0, (last_row + 1, last_column + 1), (count, 2)).astype(np.uint16)
    corners[-1] = last_row, last_column
    return corners


@SEEDS
def test_blocks(seed):
    rng = np.random.default_rng(seed)
    kind, signs = KINDS[seed % 4], [(-1, 2), (1, 2), (-1, 0)][seed % 3]
    height, width = rng.integers((13, 16), (31, 42))
    plane = make_plane(rng, kind, height, width)
    projected = make_corners(rng, 5, height - 13, width - 16)
    weights = rng.integers(*signs, (2, 13, 16)).astype(np.int8)
    blocks = np.array([plane[y : y + 13, x : x + 13] for y, x in projected], np.int64)
    terms = (blocks - 128) * weights[np.arange(5) % 2, :, :13]
    row, column = np.indices((13, 13))
    buckets = np.array([terms[:, (column + 3 * row) % 8 == bucket].sum(axis=1) for bucket in range(8)])
    results = []
    for _ in each_path():
        projections, variances, sums = np.empty(40, np.int16), np.empty(5, np.float32), np.empty(3, np.uint16)
        BlockSampler(projected, weights).sample(plane, projections, variances, sums)
        assert projections.tolist() == (HADAMARD @ buckets).ravel().tolist()
        assert variances == pytest.approx(blocks.var(axis=(1, 2)), rel=1e-6)
        assert sums.tolist() == blocks[:3].sum(axis=(1, 2)).tolist()
        results.append(variances.tobytes())
    assert len(set(results)) == 1


@SEEDS
def test_pixels(seed):
    rng = np.random.default_rng(seed)
    kind, (height, width, groups) = KINDS[seed % 4], rng.integers((1, 32, 1), (10, 71, 4))
    plane = make_plane(rng, kind, height, width)
    corners = make_corners(rng, 64 * groups, height - 1, width - 32)
    subtracted = rng.random((64, 32)) < rng.choice([0, 0.5, 1])
    segments = np.array([plane[y, x : x + 32] for y, x in corners], np.int64).reshape(64, groups, 32)
    expected = (segments * np.where(subtracted, -1, 1)[:, None]).sum(axis=0)
    for _ in each_path():
        out = np.empty(32 * groups, np.int16)
        PixelSampler(corners, (255 * subtracted).astype(np.uint8)).sample(plane, out)
        assert out.tolist() == expected.ravel().tolist()


@SEEDS
def test_wrap(seed):
    rng = np.random.default_rng(seed)
    length, factor = 2 + 6 * seed, [1, 32_700, rng.integers(1, 32_700)][seed % 3]
    values = rng.integers(-32768, 32768, (3, length + 1)).astype(np.int16)[:, 1:]
    values[0, :2] = -32768, 32767
    for _ in each_path():
        out = np.empty((3, length), np.uint8)
        wrap(values, factor / 32768, out)
        assert np.array_equal(out, ((values.astype(np.int64) * factor + 16384) >> 15) % 256)


@SEEDS
def test_circular_distances(seed):
    rng = np.random.default_rng(seed)
    length, spare, cap = 1 + 7 * seed if seed < 11 else 2048, rng.integers(41), [0, 48, 128][seed % 3]
    pictures = rng.integers(0, 256, (3, length + spare)).astype(np.uint8)
    frames = make_plane(rng, "random", 4, length).copy()
    # As far apart as can be, which fills the accumulators.
    pictures[0], frames[0] = 0, 128
    rows, starts = np.array([0, 3, 1, 1], np.int64), rng.integers(0, length + spare, 4, np.int64)
    starts[0] = 0
    seen = pictures[:, (starts[:, None] + np.arange(length)) % (length + spare)]
    expected = np.abs((seen - frames[rows]).view(np.int8).astype(int)).clip(max=cap).mean(axis=2)
    for _ in each_path():
        out = np.empty((3, 4), np.float32)
        circular_distances(pictures, frames, rows, starts, cap, out)
        assert out == pytest.approx(expected, rel=1e-6)


def test_diagonals_outside_the_output_are_left_out():
    sums, counts = np.zeros((2, 3), np.float32)
    values = np.array([[1, 2, 4], [8, 16, 32]], np.float32)
    fold_diagonals(values, np.array([0, 1], np.int64), np.array([0, 1, 3], np.int64), sums, counts)
    assert (sums.tolist(), counts.tolist()) == ([17, 2, 32], [2, 1, 1])


@SEEDS
def test_paired_distances_are_the_diagonal(seed):
    rng = np.random.default_rng(seed)
    pictures, frames = (rng.integers(0, 256, shape, np.uint8) for shape in ((5, 90), (7, 1 + 7 * seed)))
    rows, starts = rng.integers(0, 7, 5, np.int64), rng.integers(0, 90, 5, np.int64)
    table, paired = np.empty((5, 5), np.float32), np.empty((5, 1), np.float32)
    circular_distances(pictures, frames, rows, starts, 32, table)
    circular_distances(pictures, frames, rows, starts, 32, paired, True)
    assert np.array_equal(paired[:, 0], table.diagonal())


@SEEDS
def test_turns_go_round_a_row(seed):
    rng = np.random.default_rng(seed)
    table, count = make_plane(rng, "random", 5, 2 + seed), 1 + 3 * seed
    table = table.astype((np.int16, np.float32)[seed % 2]) if seed % 3 else table
    rows, numbers = rng.integers(0, 5, 4, np.int64), rng.integers(-5, 2**33, 4, np.int64)
    numbers[0] = -1
    expected = table[rows[:, None], (numbers[:, None] * count + np.arange(count)) % table.shape[1]]
    np.testing.assert_array_equal(take_turns(table, rows, numbers, count), expected, strict=True)
    for row in (5, -1):
        with pytest.raises(ValueError, match="out of range"):
            take_turns(table, np.int64([row]), np.int64([0]), count)


@SEEDS
def test_worst_means(seed):
    rng, count = np.random.default_rng(seed), 1 + 9 * seed
    errors = rng.integers(-128, 128, (3, count + 2)).astype(np.int8)[:, 2:] >> seed % 6
    errors[0, 0], variances = -128, rng.uniform(0, 900, (3, count)).astype(np.float32)
    squares, worst, out = (
        np.maximum(np.arange(129, dtype=np.float32) ** 2 - 5, 0),
        rng.integers(count) + 1,
        np.empty((3, 2)),
    )
    worst_means(errors, variances, squares, 25, worst, out)
    each = squares[np.abs(errors.astype(int))]
    assert (
        pytest.approx(np.sort([each / (each + variances + 25), each**0.5])[..., -worst:].mean(axis=2), rel=1e-5)
        == out.T
    )


def test_nothing_is_read_outside_a_plane():
    corners, plane = np.array([[2, 5]] * 64, np.uint16), np.zeros((15, 36), np.uint8)
    blocks = BlockSampler(corners[:1], np.zeros((1, 13, 16), np.int8))
    outputs = np.empty(8, np.int16), np.empty(1, np.float32), np.empty(1, np.uint16)
    for small in (plane[:14], plane[:, :20], np.zeros((15, 60), np.uint8)[:, ::2]):
        with pytest.raises(ValueError, match=r"at least 21x15|side by side"):
            blocks.sample(small, *outputs)
    with pytest.raises(ValueError, match="at least 37x3"):
        PixelSampler(corners, np.zeros((64, 32), np.uint8)).sample(plane, np.empty(32, np.int16))
    for row, start in ((15, 0), (-1, 0), (0, 36)):
        with pytest.raises(ValueError, match="out of range"):
            circular_distances(plane, plane, np.int64([row]), np.int64([start]), 9, np.empty((15, 1), np.float32))
