"""`sketch_state`, and when it may say that the programme is wrong."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from probe.sketch.matcher import SketchMatcher
from tests.support.pictures import programme
from tests.support.sketches import messages_of, posted, watch
from tests.support.sources import frames

# A low frame rate keeps the long waits cheap.
RATE = 10


@cache
def clip(seed):
    return programme(40 * RATE, 160, 90, seed)


@cache
def sketch():
    return messages_of(frames(clip(0), RATE))


def states(pictures, posts=(), **options):
    """A letter for each second: absent, searching, matched or not matching."""
    return "".join(report.sketch_state[0] for report in watch(pictures, posts, rate=RATE, **options))


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "clip.sketch").write_bytes(b"".join(sketch()[:16]))
    return path


def test_with_no_message_the_sketch_is_absent():
    assert states(clip(0)[:60]) == "a" * 6


def test_a_file_tells_after_four_seconds_of_motion(file):
    assert states(clip(1)[:60], file=file) == "ssssnn"


def test_flat_and_still_pictures_tell_nothing(file):
    flat = [np.full((90, 160), 16 + 3 * n, np.uint8) for n in range(50)]
    assert states(flat + clip(1)[:1] * 50 + clip(1)[:50], file=file) == "s" * 13 + "nn"


def test_past_the_end_of_its_file_a_programme_is_not_wrong(file):
    assert set(states(clip(0)[:150], file=file)) == {"m", "a"}


def test_a_live_sketch_waits_for_the_longest_lag():
    assert states(clip(1)[:360], posted(sketch(), 0)) == "s" * 33 + "nnn"


def test_video_that_lags_by_the_most_is_never_wrong():
    assert states(clip(1)[:300] + clip(0)[:60], posted(sketch(), 0))[28:] == "ssmmmmmm"


@pytest.mark.parametrize(("start_s", "wrong_at_s"), [(-1, 13), (-10, 13), (4, 17)])
def test_after_a_lock_the_delay_is_known(start_s, wrong_at_s):
    found = states(clip(0)[:80] + clip(1)[:110], posted(sketch(), start_s))
    assert found[7] == "m"
    assert wrong_at_s - 1 <= found.index("n") + 1 <= wrong_at_s


def test_messages_lost_in_an_outage_do_not_make_the_programme_wrong():
    posts = [post for post in posted(sketch(), -12) if not 0 < post.time_s < 9]
    found = states(clip(0)[:250], posts)
    assert ("s" in found, "n" in found, found[-1]) == (True, False, "m")


def test_a_menu_is_not_another_programme(file):
    class UnderAMenu(SketchMatcher):
        def read(self):
            reading = super().read()
            return replace(reading, undone=replace(reading.undone, mos_withheld="menu"))

    reports = watch(clip(1)[:70], rate=RATE, matcher=UnderAMenu(10.0, file=file))
    assert {(report.sketch_state, report.mos_withheld) for report in reports} == {("searching", "menu")}
