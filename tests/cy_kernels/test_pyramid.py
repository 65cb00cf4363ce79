"""Every path against plain C, and plain C against numpy."""

import numpy as np
import pytest

from cy_kernels.pyramid import EDGE_BANDS, Pyramid
from tests.support import plain_model
from tests.support.paths import KINDS, on_every_path, plane

# Either side of each size at which a path changes its method, and the smallest and the largest.
ODD_SIZES = [
    (1, 1),
    (15, 7),
    (33, 541),
    (127, 9),
    (129, 480),
    (719, 576),
    (1280, 720),
    (1440, 20),
    (3840, 20),
    (1920, 9),
    (2039, 30),
    (3841, 20),
    (4200, 9),
    (8192, 3),
    (40, 8192),
]


def scanned(*pictures, shift=(0, 0), keep_r1=True):
    """Everything that a pyramid knows after the last of `pictures`."""
    pyramid = Pyramid(*pictures[0].shape[::-1], keep_r1=keep_r1)
    for picture in pictures:
        pyramid.scan(picture, *shift)
    names = ("r1", "r2", "r3", "motion", "peak_change", "mean_level", "level_spread")
    return {name: getattr(pyramid, name) for name in names} | {"edges": [pyramid.edge_range(n) for n in (2, 3)]}


def halved(picture):
    wide = picture.astype(np.uint16)
    return (wide[::2, ::2] + wide[::2, 1::2] + wide[1::2, ::2] + wide[1::2, 1::2] + 2) >> 2


def area_means(r2):
    down = r2.astype(np.int32).repeat(16, axis=0).reshape(96, 45, 480).sum(axis=1)
    return np.rint(down.repeat(4, axis=1).reshape(96, 128, 15).sum(axis=2) / (15 * 45))


def edges_by_numpy(r1):
    """Clause 2.6 with the kernels' rounded logarithm."""
    weights = np.rint(31 * np.log2(np.maximum(1, np.arange(256) - 1))).astype(np.uint8)
    sums = [weights[np.abs(np.diff(r1.astype(np.int16), axis=axis))].sum(axis=1 - axis) for axis in (0, 1)]
    means = [[[line[phase::period].mean() for phase in range(period)] for line in sums] for period in (2, 3)]
    return np.log(2) / 31 * np.array([(np.max(pair, axis=1).mean(), np.min(pair, axis=1).mean()) for pair in means])


def moved(picture, dx, dy):
    height, width = picture.shape
    return np.pad(picture, 64, "edge")[64 + dy :, 64 + dx :][:height, :width]


def scaled_and_merged(picture, merged):
    """Catmull-Rom scaling to 1920x1080 and means of squares, in floating point, at every seventh pixel."""
    for size in (1080, 1920):
        step = len(picture) / size
        pixels = np.arange(size).reshape(-1, merged)[3:-3:7].ravel()
        stretch, centres = max(1, step), (pixels + 0.5) * step - 0.5
        places = np.floor(centres - 2 * stretch).astype(int)[:, None] + np.arange(int(4 * stretch) + 2)
        t = np.minimum(2, np.abs(places - centres[:, None]) / stretch)
        weights = np.where(t < 1, 1.5 * t**3 - 2.5 * t**2 + 1, -0.5 * t**3 + 2.5 * t**2 - 4 * t + 2)
        weights /= weights.sum(axis=1, keepdims=True)
        rows = sum(picture.take(p, 0, mode="clip") * w[:, None] for p, w in zip(places.T, weights.T, strict=True))
        picture = rows.reshape(-1, merged, rows.shape[1]).mean(axis=1).T
    return picture


@pytest.mark.parametrize("kind", KINDS)
def test_a_1080_line_picture(kind):
    # Whole 2x2 squares carry the extremes into R1.
    before = plane("noise", 1920, 1080, 1)
    picture = plane(kind, 1920, 1080, 2)
    if kind == "extremes":
        picture[:] = picture[:540, :960].repeat(2, axis=0).repeat(2, axis=1)
    got = on_every_path(lambda: scanned(before, picture))

    r1, old_r2 = halved(picture), halved(halved(before))
    r2, r3 = halved(r1), area_means(halved(r1))
    for name, expected in (("r1", r1), ("r2", r2), ("r3", r3)):
        np.testing.assert_array_equal(got[name], expected, name)
    np.testing.assert_allclose(got["edges"], edges_by_numpy(r1), rtol=1e-12)
    assert got["motion"] == pytest.approx(np.sqrt(((r2.astype(float) - old_r2) ** 2).mean()))
    assert got["peak_change"] == np.abs(r3 - area_means(old_r2)).max()
    assert (got["mean_level"], got["level_spread"]) == pytest.approx((r3.mean(), r3.std()))


def test_every_edge_height_alone_and_among_small_ones():
    """Paths weigh a run of small differences by a short cut, which one large one must switch off."""
    r1 = plane("gentle", 960, 540) & 7
    heights = np.arange(512) // 2
    r1[:512:2] = 0
    r1[np.arange(512), np.arange(512) * 97 % 960] = heights
    r1[520:, -1] = 255
    got = on_every_path(lambda: scanned(r1.repeat(2, axis=0).repeat(2, axis=1)))
    np.testing.assert_allclose(got["edges"], edges_by_numpy(r1), rtol=1e-12)
    np.testing.assert_allclose(got["edges"], plain_model.edges(r1.astype(float)), rtol=0.002)


@pytest.mark.parametrize("shift", [(1, -1), (-3, 2), (64, 64), (-64, -63)])
def test_a_shift_is_undone(shift):
    picture = plane("noise", 1920, 1080, shift[0] % 4)
    got = on_every_path(lambda: scanned(picture, shift=shift))
    np.testing.assert_array_equal(got["r1"], halved(moved(picture, *shift)))
    assert got["motion"] == got["peak_change"] == 0


@pytest.mark.parametrize("size", ODD_SIZES, ids=str)
def test_paths_agree_at_other_sizes(size):
    picture = plane("noise", *size, size[0])
    picture[::3] = plane("extremes", *size)[::3]
    on_every_path(lambda: scanned(picture, shift=(64, -64) if size[0] % 2 else (-64, 64)))


@pytest.mark.parametrize(
    ("size", "shift"), [((721, 577), (0, 0)), ((3840, 24), (-5, 0)), ((50, 2160), (0, 7))], ids=str
)
def test_other_sizes_are_scaled(size, shift):
    picture = plane("gentle", *size)
    got = on_every_path(lambda: scanned(picture, shift=shift))
    for name, merged in (("r1", 2), ("r2", 4)):
        error = got[name][3:-3:7, 3:-3:7] - scaled_and_merged(moved(picture, *shift), merged)
        # Each of the two passes rounds.
        assert np.abs(error).max() < 1.2
        assert abs(error.mean()) < 0.05


def test_rounded_weights_are_exact_on_average():
    picture = np.tile(np.array([28, 28, 28, 28, 228, 228, 228, 228], np.uint8), (8, 160))
    error = scanned(picture)["r2"][3:-3:7, 3:-3:7] - scaled_and_merged(picture, 4)
    assert max(abs(error[:, phase::3].mean()) for phase in range(3)) < 0.3


@pytest.mark.parametrize("shift", [(0, 0), (3, -1)])
@pytest.mark.parametrize("size", [(1920, 1080), (720, 576)], ids=str)
def test_a_scan_without_edges_keeps_the_last_ones_and_gives_the_rest(size, shift):
    first, second = plane("noise", *size, 1), plane("extremes", *size, 2)

    def work():
        pyramid = Pyramid(*size)
        pyramid.scan(first, *shift)
        pyramid.leave_out(b"\1" + bytes(EDGE_BANDS - 1))
        pyramid.scan(second, *shift, edges=False)
        return {"r2": pyramid.r2, "motion": pyramid.motion, "edges": [pyramid.edge_range(n) for n in (2, 3)]}

    got, before, whole = on_every_path(work), scanned(first, shift=shift), scanned(first, second, shift=shift)
    np.testing.assert_equal(got, {"r2": whole["r2"], "motion": whole["motion"], "edges": before["edges"]})
    assert got["motion"] == pytest.approx(np.sqrt(((whole["r2"].astype(float) - before["r2"]) ** 2).mean()))


@pytest.mark.parametrize("shift", [(0, 0), (-64, 3), (64, -64)])
def test_r1_is_not_filtered_again(shift):
    r1, pyramid = plane("noise", 960, 540), Pyramid(960, 540, from_r1=True)
    pyramid.scan(r1, *shift)
    np.testing.assert_array_equal(pyramid.r2, halved(moved(r1, *shift)))
    np.testing.assert_allclose([pyramid.edge_range(n) for n in (2, 3)], edges_by_numpy(moved(r1, *shift)), rtol=1e-12)


def test_results_do_not_depend_on_keeping_r1():
    picture = plane("noise", 1920, 1080)
    np.testing.assert_equal(on_every_path(lambda: scanned(picture, keep_r1=False)), scanned(picture) | {"r1": None})


@pytest.mark.parametrize(
    ("work", "cause"),
    [
        (lambda: Pyramid(0, 10), "outside 1x1"),
        (lambda: Pyramid(10, 8193), "8192x8192"),
        (lambda: Pyramid(8, 8).scan(np.zeros((8, 9), np.uint8)), "9x8, not 8x8"),
        (lambda: Pyramid(8, 8).scan(np.zeros((8, 16), np.uint8)[:, ::2]), "side by side"),
        (lambda: Pyramid(8, 8).scan(np.zeros((8, 8), np.uint8), 65), "at most 64"),
        (lambda: Pyramid(8, 8).edge_range(4), "2 or 3"),
    ],
)
def test_what_would_read_out_of_bounds_is_refused(work, cause):
    with pytest.raises(ValueError, match=cause):
        work()
