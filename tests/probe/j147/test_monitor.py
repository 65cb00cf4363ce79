import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from probe.j147.grid import Grid
from probe.j147.profile import BUILT_IN
from probe.j147.search import GridSearch
from tests.support.markers import marked, read
from tests.support.pictures import noisy, panning

PICTURES = panning(5, 640, 384)
J147 = BUILT_IN["j147-100"]
DISTRIBUTION = BUILT_IN["distribution"]
PROFILES = {
    **BUILT_IN,
    "field": replace(J147, scan="field"),
    "three": replace(J147, block_size=16, strengths=(200, 300, 400)),
    **{
        f"{bits}-{table}": replace(J147, bits=bits, table=table)
        for bits in ("zeros", "ones")
        for table in ("I.1", "I.2")
    },
}
every_profile = pytest.mark.parametrize("profile", PROFILES.values(), ids=PROFILES)


@every_profile
def test_a_clean_link_locks_with_no_false_detection(profile):
    (seen,) = read(marked(PICTURES, profile), profile)
    assert (seen.marker_lock, seen.fdr, seen.marker_shift_x, seen.marker_shift_y) == (True, 0, 0, 0)
    assert (seen.mos, seen.psnr_db, seen.fdr_region) == (None, None, None)


@every_profile
def test_unmarked_flat_and_wrong_key_pictures_give_no_lock(profile):
    black = np.full_like(PICTURES[0], 16)
    ramp = np.broadcast_to(np.linspace(16, 235, 640).astype(np.uint8), black.shape).copy()
    others = marked(PICTURES, replace(profile, key="another"))
    pictures = [*PICTURES, *[black] * 5, *[black] * 4, PICTURES[0], *[ramp] * 5, *others]
    for seen in read(pictures, profile):
        assert seen.marker_lock is False
        assert seen.marker_shift_x is None
        assert seen.fdr is None or seen.fdr > 0.35


def test_fdr_follows_the_noise_as_theory_says():
    clean = marked(PICTURES, replace(J147, slack_percent=0))
    # Noise of sigma on 64 pixels moves A by 8 sigma, and a bit flips beyond M / 2: 2 Q(2.08) and 2 Q(1.25).
    for sigma, expected in ((3, 0.038), (5, 0.212)):
        (seen,) = read([noisy(picture, sigma, n) for n, picture in enumerate(clean)], J147)
        assert seen.marker_lock
        assert seen.fdr == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("name", ["j147-60", "distribution", "field"])
@pytest.mark.parametrize("shift", [(8, -8), (-1, 0), (-3, 5)])
def test_a_shifted_grid_is_found(name, shift):
    moved = [np.roll(picture, shift, (1, 0)) for picture in marked(PICTURES, PROFILES[name])]
    (seen,) = read(moved, PROFILES[name])
    assert (seen.marker_lock, seen.fdr, seen.marker_shift_x, seen.marker_shift_y) == (True, 0, *shift)


def test_a_search_that_finds_nothing_does_not_hoard_its_scores():
    (picture,) = panning(1, 1024, 576)
    search = GridSearch(Grid.lay_out(J147, 1024, 576))
    tracemalloc.start()
    try:
        for _ in range(15):
            search.observe(picture, locked=False)
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert search.shift == (0, 0)
    assert held < 500_000


def test_with_equal_bits_the_smallest_vertical_shift_is_taken():
    profile = PROFILES["zeros-I.1"]
    (seen,) = read([np.roll(picture, (-3, 5), (1, 0)) for picture in marked(PICTURES, profile)], profile)
    assert (seen.marker_lock, seen.marker_shift_x, seen.marker_shift_y) == (True, -3, -3)


def test_weak_evidence_adds_up_over_intervals():
    clean = marked(PICTURES[:1], J147)[0]
    seen = read([noisy(clean, 9.8, seed) for seed in range(8)], J147, rate=1)
    assert (seen[0].marker_lock, seen[-1].marker_lock) == (False, True)


def test_one_clear_picture_among_worn_ones_gives_a_lock():
    (clear,) = marked(PICTURES[:1], DISTRIBUTION)
    (seen,) = read([*PICTURES[1:] * 2, clear, PICTURES[1]], DISTRIBUTION, rate=10)
    assert seen.marker_lock
    assert seen.fdr > 0.4


@pytest.mark.parametrize("name", ["j147-60", "distribution"])
def test_a_grid_that_moves_is_followed(name):
    clean = marked(PICTURES, PROFILES[name])
    moved = [np.roll(picture, 2, 1) for picture in clean]
    first, *_, last = read(clean * 5 + moved * 20, PROFILES[name], rate=25)
    assert (first.marker_shift_x, last.marker_shift_x, last.fdr) == (0, 2, 0)


def test_the_lock_goes_and_comes_back_also_at_another_size():
    small = [picture[:320, :480] for picture in PICTURES]
    tiny = [picture[:24, :24] for picture in PICTURES]
    pictures = marked(PICTURES, DISTRIBUTION) + PICTURES + tiny + marked(small, DISTRIBUTION)
    assert [seen.marker_lock for seen in read(pictures, DISTRIBUTION)] == [True, False, False, True]


def test_regions_show_where_the_damage_is():
    pictures = marked(PICTURES, J147)
    for picture, original in zip(pictures, PICTURES, strict=True):
        picture[256:, :208] = original[256:, :208]
    (seen,) = read(pictures, J147, regions=True)
    assert seen.fdr_region[6] == pytest.approx(0.5, abs=0.06)
    assert seen.fdr_region[:6] + seen.fdr_region[7:] == (0,) * 8


def test_a_long_interval_does_not_overflow():
    (picture,) = marked([PICTURES[0][:96, :128]], J147)
    (seen,) = read([picture] * 300, J147, rate=300)
    assert (seen.marker_lock, seen.fdr) == (True, 0)
