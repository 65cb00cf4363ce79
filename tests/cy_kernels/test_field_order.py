"""The kernels of the check on field order, against numpy."""

import numpy as np
import pytest

from cy_kernels.field_order import count_votes, keep_still, middle_line, sample_lines
from tests.support.paths import KINDS, plane


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("width", "height"), [(1, 5), (100, 10), (301, 41)])
def test_the_kernels_equal_numpy(kind, width, height):
    picture = plane(kind, width, height, width)[:, ::3]
    lines = sample_lines(picture, 6)
    wide = np.array([picture[line : height - 4 + line : 6].ravel() for line in range(5)], np.int16)
    np.testing.assert_array_equal(lines, wide)

    lead = np.abs(wide[1] - wide[2]) - np.abs(wide[0] - wide[3])
    assert count_votes(*lines[:4], 2) == ((lead >= 2).sum(), (lead <= -2).sum())
    np.testing.assert_array_equal(middle_line(lines, True), (wide[0] + 6 * wide[2] + wide[4] + 4) >> 3)
    np.testing.assert_array_equal(middle_line(lines, False), (wide[1] + wide[3] + 1) >> 1)

    later = (wide + np.arange(wide.shape[1]) % 120).clip(0, 255).astype(np.uint8)
    still = 3 * np.abs(later - wide).max(axis=0) < np.ptp(wide, axis=0)
    np.testing.assert_array_equal(keep_still(lines, later, 3), wide * still)


@pytest.mark.parametrize(
    "work",
    [
        lambda lines: sample_lines(lines[:4], 1),
        lambda lines: sample_lines(lines, 0),
        lambda lines: count_votes(*lines[:3], lines[3, 1:], 2),
        lambda lines: keep_still(lines, lines[:, 1:].copy(), 3),
        lambda lines: middle_line(lines[:4], True),
    ],
)
def test_what_would_read_out_of_bounds_is_refused(work):
    with pytest.raises(ValueError, match="lines"):
        work(np.zeros((5, 8), np.uint8))
