"""A live probe takes the edges of only some pictures."""

from fractions import Fraction

import numpy as np
import pytest

from probe.meter.scanner import LIVE_EDGE_PERIOD, Scanner
from probe.presentation.presentation import Axis, Geometry, Presentation
from probe.presentation.restorer import Restorer
from probe.sketch.digest import Backlog
from probe.video.frame import Frame, VideoFormat

VIDEO = VideoFormat(64, 36, Fraction(25))
FRAME = Frame(np.random.default_rng(0).integers(0, 256, (36, 64), np.uint8), VIDEO)


def test_edges_are_taken_at_every_place_in_a_group_of_pictures():
    scanner = Scanner(VIDEO, LIVE_EDGE_PERIOD)
    taken = np.flatnonzero([not scanner.scan(FRAME, (0, 0)).edges_held for _ in range(250)])
    assert len(taken) == 39
    for group in (2, 3, 4, 8, 12, 15):
        assert len(set((taken % group).tolist())) == group
    assert np.bincount(taken[:6] % 3).tolist() == [2, 2, 2], "or a short window would have only I and P pictures"


def test_a_new_shift_takes_them_at_once():
    scanner = Scanner(VIDEO, LIVE_EDGE_PERIOD)
    assert [scanner.scan(FRAME, (x, 0)).edges_held for x in (0, 0, 1, 1)] == [False, True, False, True]


def test_blockiness_is_filled_in_from_the_pictures_that_have_it():
    backlog = Backlog(1)
    assert backlog.filled(np.array([np.nan, 0.1, np.nan, 0.3, np.nan])) == pytest.approx([0.1, 0.1, 0.2, 0.3, 0.3])
    assert backlog.filled(np.array([np.nan])) == pytest.approx([0.3])


def test_a_scaled_picture_is_restored_only_for_its_edges_or_when_asked():
    video, shift = VideoFormat(960, 540, Fraction(25)), (2, -1)
    y, x = np.indices((540, 960))
    presentation = Presentation((960, 540), Geometry(Axis(1.05), Axis(1.05)))
    quick, whole = (Restorer(presentation, video) for _ in range(2))
    scanner, exact, restored = Scanner(video, LIVE_EDGE_PERIOD), Scanner(video), []
    for number in range(8):
        frame = Frame((128 + 50 * np.sin((x + 3 * number) / 7) + 50 * np.sin(y / 9)).astype(np.uint8), video)
        picture = scanner.scan_reduced(quick.reduce(frame, number, shift), shift, b"")
        expected = exact.scan(next(whole.restore(frame, number)), shift)
        assert np.abs(picture.pyramid.r2 - expected.pyramid.r2.astype(int))[2:-2, 2:-2].max() <= 2
        assert picture.motion == pytest.approx(expected.motion, rel=0.01)
        restored.append(picture.restore is None)
        if picture.restore:
            picture.restore()
        else:
            assert picture.edges == expected.edges
        assert (picture.frame.luma == expected.frame.luma).all()
    assert np.flatnonzero(restored).tolist() == [0, 7]
