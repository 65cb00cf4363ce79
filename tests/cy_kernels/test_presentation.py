"""Every path of the restoring kernels, against their definitions in numpy."""

from functools import partial

import numpy as np
import pytest

from cy_kernels.presentation import Reducer, Resampler, box_means, grid_correlations
from cy_kernels.pyramid import EDGE_BANDS, Pyramid
from tests.support.paths import KINDS, on_every_path, plane


def lanczos(samples, first, step, count, axis):
    places = np.rint((first + step * np.arange(count)) * 128) / 128
    taps = np.floor(places)[:, None] + np.arange(-2, 4)
    weights = np.sinc(taps - places[:, None]) * np.sinc((taps - places[:, None]) / 3)
    rows = np.moveaxis(samples, axis, 0).take(taps.astype(int), axis=0, mode="clip")
    result = np.einsum("ot,otx->ox", weights / weights.sum(axis=1, keepdims=True), rows)
    return np.moveaxis(np.rint(result).clip(0, 255), 0, axis)


def resampled(luma, size, across, down, tone=None, rows=(0, 1)):
    def work():
        out = np.full(size[::-1], 7, np.uint8)
        Resampler(luma.shape[::-1], size, across, down, tone).resample(luma, out, *rows)
        return out

    return on_every_path(work)


@pytest.mark.parametrize("seed", range(20))
def test_any_geometry_is_lanczos_interpolation(seed):
    rng = np.random.default_rng(seed)
    width, out_width = rng.choice([1, 5, 33, 100, 961, 2000], 2).tolist()
    height, out_height = rng.integers(1, 12, 2).tolist()
    across, down = ((rng.uniform(-0.3, 0.3) * side, rng.uniform(0.3, 5)) for side in (width, height))
    luma = plane(KINDS[seed % len(KINDS)], width, height, seed)
    expected = lanczos(lanczos(luma, *down, out_height, 0), *across, out_width, 1)
    # Each of the two passes rounds, and its weights are in 128ths of the picture's contrast.
    assert np.abs(resampled(luma, (out_width, out_height), across, down) - expected).max() <= 2 + np.ptp(luma) // 64


@pytest.mark.parametrize("step", [0.4, 1.05, 2.0, 2.7, 3.4, 4.5, 7.0, 8.5, 12.0])
@pytest.mark.parametrize("first", [0, 0.01, 0.5])
def test_no_sum_overflows_on_any_path(first, step):
    resampled(plane("extremes", 2000, 200), (int(2000 / step), 64), (first, step), (first, step / 4))


@pytest.mark.parametrize(("x", "y"), [(0, 0), (3, -2), (-40, 1), (200, 30)])
def test_whole_pixels_are_copied_and_edges_repeated(x, y):
    luma = plane("noise", 100, 9)
    expected = luma.take(np.arange(9) + y, 0, mode="clip").take(np.arange(90) + x, 1, mode="clip")
    assert (resampled(luma, (90, 9), (x, 1), (y, 1)) == expected).all()


@pytest.mark.parametrize("width", [1, 15, 16, 31, 32, 47, 300])
def test_a_tone_curve_is_looked_up_in_one_field_alone(width):
    luma, tone = plane("noise", width, 8), np.random.default_rng(width).bytes(256)
    out = resampled(luma, (width, 8), (0, 1), (0, 1), tone, rows=(1, 2))
    assert (out[1::2] == np.frombuffer(tone, np.uint8)[luma[1::2]]).all()
    assert (out[::2] == 7).all()


@pytest.mark.parametrize(
    "arguments",
    [
        ((0, 4), (0, 1), None),
        ((4, 4), (0, 0), None),
        ((4, 4), (float("nan"), 1), None),
        ((4, 4), (1e9, 1), None),
        ((4, 4), (0, 1), b"short"),
    ],
)
def test_what_cannot_be_resampled_is_refused(arguments):
    size, across, tone = arguments
    with pytest.raises(ValueError, match=r"side|places|entries"):
        Resampler(size, (4, 4), across, (0, 1), tone)


def mean_of_box(pictures, which, box):
    box_means(pictures, np.array([which], np.int64), box, out := np.empty((3, 1), np.float32))
    return out


@pytest.mark.parametrize("kind", KINDS)
def test_the_largest_box_in_the_last_corner_has_its_mean(kind):
    pictures = plane(kind, 40, 257).copy()[None]
    found = on_every_path(lambda: mean_of_box(pictures, 0, np.float32([[8], [39], [0], [256]])))
    assert found[0, 0] == pytest.approx(pictures[0, :256, 8:39].mean(), abs=0.01)


def test_a_box_has_its_mean_and_slopes_to_a_part_of_a_pixel():
    rng = np.random.default_rng(0)
    pictures = rng.integers(0, 256, (2, 20, 32), np.uint8)
    fine = pictures.repeat(8, 1).repeat(8, 2)
    for _ in range(50):
        which, (left, top), (right, bottom) = rng.integers(2), 2 * rng.integers(0, 30, 2), 2 * rng.integers(40, 75, 2)
        out = on_every_path(partial(mean_of_box, pictures, which, np.float32([[left], [right], [top], [bottom]]) / 8))
        here, across, down = (
            fine[which, top + y : bottom + y, left + x : right + x].mean() for x, y in ((0, 0), (1, 0), (0, 1))
        )
        assert out[:, 0] == pytest.approx([here, 8 * (across - here), 8 * (down - here)], abs=0.01)


def test_a_box_outside_the_picture_is_not_read():
    boxes = np.array([[-1, 0, np.nan], [5, 32, 5], [0, 0, 0], [5, 5, 5]], np.float32)
    box_means(np.ones((1, 20, 32), np.uint8), np.zeros(3, np.int64), boxes, out := np.ones((3, 3), np.float32))
    assert not out.any()


@pytest.mark.parametrize("seed", range(12))
def test_the_reducer_gives_the_r2_of_the_restored_picture(seed):
    rng = np.random.default_rng(seed)
    size, restored = (((1920, 1080), (1280, 720), (720, 576))[n] for n in (seed % 3, seed // 3 % 3))
    scales = rng.uniform(0.7, 1.35, 2)
    places = [(rng.uniform(-0.2, 0.1) * n, k * n / m) for k, n, m in zip(scales, size, restored, strict=True)]
    y, x = np.ogrid[: size[1], : size[0]]
    luma = (128 + 60 * np.sin(x / 5 + seed) + 60 * np.sin(y / 4)).astype(np.uint8)
    tone = np.rint(255 * (np.arange(256) / 255) ** 1.2).astype(np.uint8) if seed % 2 else np.arange(256, dtype=np.uint8)

    def reduce(picture):
        reducer, r2 = Reducer(size, restored, *places, tone.tobytes() if seed % 2 else None), np.empty((270, 480), "u1")
        reducer.reduce(picture, r2)
        return r2

    found, _ = on_every_path(lambda: (reduce(luma), reduce(plane("extremes", *size, seed))))
    Resampler(size, restored, *places).resample(tone[luma], whole := np.empty(restored[::-1], np.uint8))
    (pyramid := Pyramid(*restored)).scan(whole)
    errors = found - pyramid.r2.astype(np.float32)
    assert np.abs(errors).max() <= 3
    assert errors.std() < 0.6


def test_small_lights_keep_their_level_under_a_tone_curve():
    luma, r2 = np.zeros((1080, 1920), np.uint8), np.empty((270, 480), np.uint8)
    luma[::2] = 255
    squares = (np.arange(256) ** 2 // 255).astype(np.uint8).tobytes()
    Reducer((1920, 1080), (1920, 1080), (0, 1), (0, 1), squares).reduce(luma, r2)
    assert (r2 == 128).all()


@pytest.mark.parametrize("seed", range(6))
def test_grids_of_blocks_correlate_as_their_clipped_sums_do(seed):
    rng, blocks = np.random.default_rng(seed), 15 + 33 * seed
    picture, sent = rng.integers(0, 65536, (30, 40), np.uint16), rng.laplace(99, 9, (3, blocks)).astype(np.float32)
    sent[2] = 7
    rows, columns = (np.int32(rng.integers(0, side - 3, (2, blocks, 1)) + np.array([0, 4])) for side in picture.shape)
    found = on_every_path(lambda: grid_correlations(picture, rows, columns, sent))
    for down, across, other in np.ndindex(2, 2, 2):
        sums = [picture[slice(*y), slice(*x)].mean() for y, x in zip(rows[down], columns[across], strict=True)]
        clipped = [((each - np.mean(each)) / np.std(each)).clip(-2, 2) for each in (np.array(sums), sent[other])]
        assert found[down, across, other] == pytest.approx(np.corrcoef(clipped)[0, 1], abs=0.005)
    assert not found[..., 2].any()
    with pytest.raises(ValueError, match="leaves the picture"):
        grid_correlations(picture, rows + 30, columns, sent)


def test_edges_in_bands_that_are_left_out_do_not_count():
    clean = plane("gentle", 1920, 1080).copy()
    ruled = clean.copy()
    ruled[904:1000:4] = 255

    def contrast(luma, bands):
        pyramid = Pyramid(1920, 1080)
        pyramid.leave_out(bands)
        pyramid.scan(luma)
        return pyramid.edge_range(2)

    bands = bytes(72) + b"\1" * (EDGE_BANDS - 72)
    assert contrast(ruled, b"")[0] > 1.05 * contrast(clean, b"")[0]
    assert contrast(ruled, bands) == pytest.approx(contrast(clean, b""), rel=0.01)
