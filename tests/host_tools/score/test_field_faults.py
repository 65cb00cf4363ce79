"""What the host says of fields, and what it must not."""

from fractions import Fraction

import numpy as np
import pytest

from host_tools.impair import impair
from host_tools.media.reader import Picture
from host_tools.score import score_pair
from host_tools.score.interlace_detection import ScanStatistics
from probe.video.frame import VideoFormat
from tests.support.pictures import panning, write_y4m

BACK_AND_FORTH = "the processed clip has the wrong field order, or swapped fields"


@pytest.fixture(scope="module")
def interlaced(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fields")
    impair(write_y4m(folder / "50p.y4m", panning(60, 320, 180, step=(2, 1)), "50:1"), folder / "25i.y4m", "interlace")
    return folder / "25i.y4m"


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ("fields:swap", [BACK_AND_FORTH]),
        ("deinterlace:frame fields:swap freeze:from=0", ["the processed clip has its fields swapped"]),
        ("fields:order", [BACK_AND_FORTH]),
        ("fields:order deinterlace", [BACK_AND_FORTH]),
        ("h264:crf=24", []),
        ("deinterlace", []),
    ],
)
def test_faults_of_fields_are_named(interlaced, tmp_path, steps, words):
    impair(interlaced, tmp_path / "seen.y4m", steps)
    warnings = score_pair(interlaced, tmp_path / "seen.y4m").warnings
    assert [warning.partition(":")[0] for warning in warnings if "field" in warning] == words


def statistics(width, *, moving):
    """Of pictures with a patch of fine stripes."""
    found = ScanStatistics()
    for number in range(4):
        luma = np.full((256, 256), 100, np.uint8)
        luma[number % 2 * moving : 32 : 2, :width] = 160
        found.add(Picture([luma], VideoFormat(256, 256, Fraction(25), "gray"), 0.0))
    return found


def test_stripes_that_stand_still_are_no_comb():
    assert statistics(64, moving=False).combing == 0
    assert statistics(64, moving=True).combed_unlike(statistics(64, moving=False))


def test_clips_on_either_side_of_the_threshold_do_not_differ():
    more, less = statistics(8, moving=True), statistics(4, moving=True)
    assert (more.combed_beside(less), less.combed_beside(more)) == (True, False)
    assert not more.combed_unlike(less)
