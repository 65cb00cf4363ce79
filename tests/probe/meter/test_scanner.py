"""A live probe takes the edges of only some pictures."""

from fractions import Fraction

import numpy as np
import pytest

from probe.meter.scanner import LIVE_EDGE_PERIOD, Scanner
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
