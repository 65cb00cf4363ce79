"""Every path, plain C included, against the formats' definitions in numpy."""

import numpy as np
import pytest

from cy_kernels import unpack
from cy_kernels.dispatch import available_paths
from tests.support.paths import on_path

WIDTHS = [*range(1, 100), 720, 1280, 1920]
GUARD = 0xA5


@pytest.fixture(autouse=True, params=available_paths())
def path(request):
    with on_path(request.param):
        yield


def stored(row_bytes):
    """Three unaligned rows, of noise, zeros and ones. The last ends its allocation, where a sanitizer watches."""
    rows = np.random.default_rng(row_bytes).integers(0, 256, (3, row_bytes + 3), np.uint8)[:, 3:]
    rows[1], rows[2] = 0, 255
    return rows


def unpacked(kernel, width, rows, *arguments):
    """The kernel's output, written into every other row of a larger plane, as one field is."""
    canvas = np.full((2 * len(rows), width + 40), GUARD, np.uint8)
    kernel(rows, *arguments, canvas[::2, 1 : 1 + width])
    luma = canvas[::2, 1 : 1 + width].copy()
    canvas[::2, 1 : 1 + width] = GUARD
    assert (canvas == GUARD).all()
    return luma


def rounded(samples, depth):
    return np.minimum(np.floor(samples / 2 ** (depth - 8) + 0.5), 255)


@pytest.mark.parametrize("first", [0, 1], ids=["yuyv", "uyvy"])
def test_packed_bytes(first):
    for width in WIDTHS:
        rows = stored(2 * width)
        assert np.array_equal(unpacked(unpack.every_other_byte, width, rows, first), rows[:, first::2])


def test_words_at_every_width():
    for width in WIDTHS:
        rows = stored(2 * width)
        assert np.array_equal(unpacked(unpack.round_words, width, rows, 16), rounded(rows.copy().view("<u2"), 16))


@pytest.mark.parametrize("depth", range(9, 17))
def test_every_word_even_beyond_its_depth(depth):
    words = np.arange(1 << 16, dtype="<u2").reshape(-1, 256)
    assert np.array_equal(unpacked(unpack.round_words, 256, words.view(np.uint8), depth), rounded(words, depth))


def test_v210():
    for width in [*WIDTHS, 30000]:
        rows = stored(8 * -(-width // 3))
        samples = rows.copy().view("<u4")[:, :, None] >> np.array([0, 10, 20]) & 1023
        luma = samples.reshape(3, -1)[:, 1::2][:, :width]
        assert np.array_equal(unpacked(unpack.v210, width, rows), rounded(luma, 10))


def test_xv():
    for width in WIDTHS:
        rows = stored(4 * -(-width // 3))
        samples = rows.copy().view("<u4")[:, :, None] >> np.array([0, 10, 20]) & 1023
        assert np.array_equal(unpacked(unpack.xv, width, rows), rounded(samples.reshape(3, -1)[:, :width], 10))


@pytest.mark.parametrize(
    ("weights", "offset"), [((0.183, 0.614, 0.062), 16), ((0.0, 0.114, 0.587, 0.299), 0), ((1.0, 1.0, 1.0, 1.0), 255)]
)
def test_rgb(weights, offset):
    for width in WIDTHS:
        rows = stored(len(weights) * width)
        sums = rows.reshape(3, width, -1) @ (np.rint(np.array(weights) * 2**15) / 2**15) + offset
        assert np.array_equal(unpacked(unpack.rgb, width, rows, weights, offset), rounded(sums, 8))


@pytest.mark.parametrize(
    ("kernel", "rows", "arguments", "cause"),
    [
        (unpack.xv, np.zeros((2, 11), np.uint8), (), "2 rows of 12 bytes"),
        (unpack.rgb, np.zeros((2, 31), np.uint8), ((0.25,) * 4, 0), "2 rows of 32 bytes"),
        (unpack.rgb, np.zeros((2, 40), np.uint8), ((0.2,) * 5, 0), "3 or 4 weights"),
        (unpack.v210, np.zeros((2, 23), np.uint8), (), "2 rows of 24 bytes"),
        (unpack.every_other_byte, np.zeros((1, 16), np.uint8), (0,), "2 rows of 16 bytes"),
        (unpack.every_other_byte, np.zeros((2, 16), np.uint8), (2,), "0 or 1"),
        (unpack.round_words, np.zeros((2, 32), np.uint8)[:, ::2], (10,), "side by side"),
        (unpack.round_words, np.zeros((2, 16), np.uint8), (8,), "9 to 16"),
    ],
)
def test_what_would_read_out_of_bounds_is_refused(kernel, rows, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        kernel(rows, *arguments, np.zeros((2, 8), np.uint8))


@pytest.mark.parametrize("depth", [8, 10, 16])
def test_a_few_samples_are_picked_from_the_rows_that_a_strip_holds(depth):
    strip = np.random.default_rng(depth).integers(0, 256, (4, 12), np.uint8)
    rows, out = np.int32([1, 3, 6, 7]), np.full((4, 3), 7, np.uint8)
    bits = np.int32([0, 42, 80] if depth == 10 else [0, 32, 80])
    unpack.pick(strip, 3, rows, bits, depth, out)
    for row, found in zip(strip[[0, 3]], out[1:3], strict=True):
        samples = [int.from_bytes(row.tobytes(), "little") >> start & (1 << depth) - 1 for start in bits.tolist()]
        assert found.tolist() == [min(255, int(sample / 2 ** (depth - 8) + 0.5)) for sample in samples]
    assert (out[[0, 3]] == 7).all()
    with pytest.raises(ValueError, match="outside the row"):
        unpack.pick(strip, 3, rows, bits + 16, depth, out)


@pytest.mark.parametrize(("first", "step"), [(0, 1), (0, 2), (1, 2), (0, 4), (1, 4), (2, 4), (3, 4), (1, 3), (5, 2)])
def test_every_sample_of_a_component_is_picked(first, step):
    for count in WIDTHS:
        rows, out = stored(step * count + first // step * step), np.empty((3, count), np.uint8)
        unpack.pick(rows, 0, np.arange(3, dtype=np.int32), 8 * np.int32(first + step * np.arange(count)), 8, out)
        assert np.array_equal(out, rows[:, first::step])


@pytest.mark.parametrize("weights", [(13, 25), (-15, -27), (126, 0), (-63, 63)])
def test_chroma_is_added_to_luma(weights):
    for width in WIDTHS:
        rows, chroma = stored(width), np.random.default_rng(width).integers(0, 256, (2, 2, -(-width // 2)), np.uint8)
        lifts = np.tensordot(weights, chroma - 128.0, 1)[[0, 0, 1]].repeat(2, axis=1)[:, :width] / 128
        found = unpacked(unpack.add_chroma, width, rows, chroma, np.divide(weights, 128))
        assert np.array_equal(found, np.floor(rows + lifts + 0.5).clip(0, 255))
    with pytest.raises(ValueError, match="every two pixels"):
        unpack.add_chroma(rows, chroma[:, :, 1:].copy(), (0.1, 0.2), rows.copy())
