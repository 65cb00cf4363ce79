import json
from fractions import Fraction

import pytest

from probe.cli.bench import measure_speed
from probe.j147.profile import load_profile
from probe.video.frame import VideoFormat
from tests.support.commands import error_line, vqprobe


def test_the_time_is_that_of_a_probe_with_both_locks():
    frame_ms, _, last = measure_speed(VideoFormat(1920, 1080, Fraction(10)), load_profile("distribution"), 1)
    assert frame_ms > 0
    assert (last.marker_lock, last.mos_source, last.psnr_source) == (True, "sketch", "sketch")
    # The noise is even over 0 to 3, which is 42.7 dB with its mean and 47.2 dB without.
    assert 41 < last.psnr_db < 49


@pytest.mark.host
@pytest.mark.parametrize(
    ("receiver", "undone"),
    [
        ((), (None, 1, None)),
        (("deinterlace",), ("deinterlaced", 1, None)),
        (("deinterlace", "overscan", "gamma"), ("deinterlaced", 1.05, "curve")),
    ],
)
def test_the_time_is_that_of_a_probe_that_has_found_the_presentation(receiver, undone):
    video = VideoFormat(720, 576, Fraction(25), field_order="top-first")
    last = measure_speed(video, load_profile("distribution"), 1, receiver).last
    assert (last.mos_source, (last.scan, round(last.scale_x or 1, 2), last.tone)) == ("sketch", undone)


@pytest.mark.host
def test_the_command():
    arguments = ("bench", "--size", "720x576", "--rate", "10", "--seconds", 1)
    figures = json.loads(vqprobe(*arguments, "--json").stdout)
    assert (figures["width"], figures["marker_lock"], figures["sketch_lock"]) == (720, True, True)
    assert figures["core_share"] == pytest.approx(10 / figures["frames_per_s"])
    assert b"of one core at 10 frames a second" in vqprobe(*arguments).stdout
    assert b"of one core at 20 frames a second" in vqprobe(*arguments, "--receiver", "deinterlace").stdout


@pytest.mark.host
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(("--seconds", 0), "1 to 600"), (("--size", "8x8"), "8x8"), (("--size", "big"), "big"), (("--rate", 999), "999")],
)
def test_bad_options_are_refused(arguments, cause):
    assert cause in error_line(vqprobe("bench", *arguments, status=2))
