import numpy as np
import pytest

from probe.alignment.window import Window


def add(window, first, count, difference=0.0):
    """Pictures of 40 ms, numbered from 1."""
    ends_s, temporal = 0.04 * np.arange(first, first + count), np.tile([40.0, 10.0, 0, 0], (count, 1))
    window.add(ends_s, temporal, np.zeros(count), np.ones(count, bool), np.tile([0.0, difference], (count, 1)))


def test_it_forgets_what_is_older_than_its_length():
    window, clean = Window(1.0), Window(1.0)
    add(window, 1, 1, 30.0)
    add(window, 2, 24)
    add(clean, 1, 25)
    assert window.score().mos < clean.score().mos - 0.5
    add(window, 26, 1)
    assert window.score().mos == clean.score().mos


def test_gaps_lower_coverage_and_not_mos():
    window, unbroken = Window(4.0), Window(4.0)
    add(window, 1, 25, 5.0)
    add(window, 76, 25, 5.0)
    add(unbroken, 1, 50, 5.0)
    assert (window.score().mos, window.coverage, window.measured_s) == (unbroken.score().mos, 0.5, 2.0)


def test_what_is_withdrawn_counts_as_not_measured():
    window = Window(2.0)
    add(window, 1, 20)
    add(window, 21, 20, 30.0)
    window.withdraw(0.04 * 21)
    add(window, 41, 10)
    assert (window.score().mos > 4.8, window.coverage) == (True, pytest.approx(0.6))
