"""The quick part of the benchmark: real footage through a real codec."""

import pytest

from benchmarks.broken_receivers import FAULTS, TARGET_S, delay_s
from benchmarks.programmes.trials import alarms_raised
from benchmarks.receiver_trials import Reel, posted, read_planes, watch
from host_tools.impair import impair
from tests.support.videos import footage


@pytest.fixture(scope="module")
def chains(tmp_path_factory):
    """Seven seconds of street scenes, progressive and interlaced: the sketch's messages, and the decoded pictures."""
    impair(footage("bikes.mp4"), path := tmp_path_factory.mktemp("bikes") / "sent.y4m", "scale:480x272")
    pictures = read_planes(path)
    sent = Reel.of(pictures[:175]), Reel.of((pictures + pictures[::-1])[:350], 50).through("interlace")
    return [(posted(reel.sketch(), -1), reel.through("h264:crf=22")) for reel in sent]


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.name)
def test_a_broken_receiver_raises_its_alarm_in_time(chains, fault):
    (posts, decoded), start_s = chains[fault.interlaced], 2 * ("{}" in fault.steps)
    reports = watch(decoded.through(fault.steps.format(start_s)), posts)
    assert 0 < delay_s(reports, fault.alarm, start_s) <= TARGET_S + 1e-6


@pytest.mark.parametrize(
    ("interlaced", "steps"),
    [
        (False, "matrix:601 range:full:tag=no gamma:1.25"),
        (False, "logo subtitles banner"),
        (True, ""),
        (True, "deinterlace"),
    ],
)
def test_a_healthy_one_raises_none_of_them(chains, interlaced, steps):
    posts, decoded = chains[interlaced]
    reports = watch(decoded.through(steps), posts)
    assert any(report.colour_error is not None for report in reports)
    assert not {name for name, _ in alarms_raised(reports)} & {"colour", "field_order", "black", "wrong_programme"}
