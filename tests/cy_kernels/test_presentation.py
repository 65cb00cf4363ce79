"""Every path of the restoring kernels, against their definitions in numpy."""

import numpy as np
import pytest

from cy_kernels.presentation import Resampler, box_means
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


def test_a_box_has_its_mean_and_slopes_to_a_part_of_a_pixel():
    rng = np.random.default_rng(0)
    pictures = rng.integers(0, 256, (2, 20, 30), np.uint8)
    fine = pictures.repeat(8, 1).repeat(8, 2)
    for _ in range(50):
        which, (left, top), (right, bottom) = rng.integers(2), 2 * rng.integers(0, 30, 2), 2 * rng.integers(40, 75, 2)
        out = np.empty((3, 1), np.float32)
        box_means(
            pictures, np.array([which], np.int64), np.array([[left], [right], [top], [bottom]], np.float32) / 8, out
        )
        here, across, down = (
            fine[which, top + y : bottom + y, left + x : right + x].mean() for x, y in ((0, 0), (1, 0), (0, 1))
        )
        assert out[:, 0] == pytest.approx([here, 8 * (across - here), 8 * (down - here)], abs=0.01)


def test_a_box_outside_the_picture_is_not_read():
    boxes = np.array([[-1, 0, np.nan], [5, 30, 5], [0, 0, 0], [5, 5, 5]], np.float32)
    box_means(np.ones((1, 20, 30), np.uint8), np.zeros(3, np.int64), boxes, out := np.ones((3, 3), np.float32))
    assert not out.any()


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
