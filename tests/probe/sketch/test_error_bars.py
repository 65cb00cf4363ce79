"""The sketch's estimates and their standard errors, against the reference pass."""

import numpy as np
import pytest

from cy_kernels.series import scene_bounds
from probe.api import measure
from tests.support.pictures import noisy, programme, write_y4m
from tests.support.sketches import messages_of, posted, psnr_db, watch


def banded(picture, seed):
    """Like text on black: a few blocks hold all the detail, and all the damage."""
    sent = np.full_like(picture, 16)
    sent[100:150] = np.where(picture[100:150] // 6 % 2, 200, 60)
    seen = sent.copy()
    seen[100:150] = noisy(sent[100:150], 5, seed)
    return sent, seen


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """Two seconds of even damage and two of uneven damage; and what the reference pass makes of them."""
    folder, pictures = tmp_path_factory.mktemp("mixed"), programme(100)
    pairs = [(p, noisy(p, 3.5, n)) if n < 50 else banded(p, n) for n, p in enumerate(pictures)]
    sent, seen = zip(*pairs, strict=True)
    *_, truth = measure(write_y4m(folder / "seen.y4m", seen), reference=write_y4m(folder / "sent.y4m", sent))
    reports = {kbps: watch(seen, posted(messages_of(sent, kbps))) for kbps in (256, 56, 10)}
    return sent, seen, truth, reports


def test_scenes_of_even_and_of_uneven_damage_share_a_window(mixed):
    *_, truth, reports = mixed
    assert 2.5 < truth.mos < 4.6
    assert reports[256][-1].mos == pytest.approx(truth.mos, abs=0.05)


def test_the_mos_has_a_bar_that_holds_and_narrows_with_the_samples(mixed):
    *_, truth, reports = mixed
    last = [each[-1] for each in reports.values()]
    assert all(abs(report.mos - truth.mos) <= 2 * report.mos_uncertainty for report in last)
    bars = [report.mos_uncertainty for report in (truth, *last)]
    assert bars == sorted(bars)
    assert 0 < 2 * bars[0] < bars[2] < 0.15


def test_so_has_the_psnr(mixed):
    sent, seen, _, reports = mixed
    seconds = [each[1] for each in reports.values()]
    truth = psnr_db(sent[25:50], seen[25:50])
    assert all(abs(report.psnr_db - truth) <= 2 * report.psnr_uncertainty_db for report in seconds)
    # The mean square of n normal values has a relative error of sqrt(2 / n).
    expected = [np.hypot(4.34 * np.sqrt(2 / (25 * pixels)), 0.1) for pixels in (254, 41, 5)]
    assert [report.psnr_uncertainty_db for report in seconds] == pytest.approx(expected, rel=0.25)


def test_scenes_are_cut_at_changes_and_not_at_noise():
    signatures = np.repeat([[4.0, 1.0], [5.0, 1.0], [5.0, 0.3]], (30, 10, 20), axis=0)
    starts, ends = scene_bounds(signatures + np.random.default_rng(0).normal(0, 0.05, signatures.shape), 0.2)
    assert sorted(set(zip(starts.tolist(), ends.tolist(), strict=True))) == [(0, 30), (30, 40), (40, 60)]
