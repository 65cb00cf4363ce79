"""What drivers do that vivid does not. tests/v4l2 captures from a real one."""

from fractions import Fraction

import numpy as np
import pytest

from probe.video.formats import LAYOUTS
from probe.video.frame import VideoFormat
from probe.video.v4l2 import abi
from probe.video.v4l2.assembly import Assembler
from probe.video.v4l2.buffers import Captured
from probe.video.v4l2.negotiation import CaptureFormat

PROGRESSIVE = 1


def assembler(field, rows):
    return Assembler(CaptureFormat(VideoFormat(1, 2, Fraction(25), "gray"), LAYOUTS["gray"], rows, 1, field))


@pytest.mark.parametrize("bottom_first", [False, True])
def test_only_two_fields_of_one_frame_are_woven(bottom_first):
    fields, woven = assembler(abi.V4L2_FIELD_ALTERNATE, 1), []
    for number in (1, 2, 3, 4, 7, 8, 9):
        sequence, second = divmod(number, 2)
        bottom = bool(second) != bottom_first
        if frame := fields.add(Captured(np.full((1, 1), 10 * sequence + bottom, np.uint8), sequence, 0.0, bottom)):
            woven.append((frame.luma.ravel().tolist(), frame.skipped))
    assert woven == [([10, 11], 0), ([40, 41], 2)]


@pytest.mark.parametrize(
    ("sequences", "times_s", "skipped"),
    [
        ((5, 6), (0, 0.055), 0),
        ((5, 9), (0, 0.16), 3),
        ((2**32 - 1, 2), (0, 0.12), 2),
        ((5, 6), (0, 0.158), 3),
        ((0, 0), (0, 0.04), 0),
        ((900, 0), (0, 0.04), 0),
    ],
    ids=["jitter", "a gap", "wrap-around", "only delivered frames count", "no numbers", "numbers restart"],
)
def test_dropped_frames_are_counted_however_the_driver_numbers_them(sequences, times_s, skipped):
    frames, rows = assembler(PROGRESSIVE, 2), np.zeros((2, 1), np.uint8)
    counts = [frames.add(Captured(rows, *stamp, False)).skipped for stamp in zip(sequences, times_s, strict=True)]
    assert counts == [0, skipped]


def test_a_damaged_buffer_is_not_measured():
    assert assembler(PROGRESSIVE, 2).add(Captured(None, 0, 0.0, False)) is None
