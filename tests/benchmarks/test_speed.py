"""The checks on which the speed benchmarks rest."""

import json
import sys
from pathlib import Path

import pytest

from benchmarks.arm import BASELINE, BUILDS, Counts, regressions
from benchmarks.speed_clips import Clips, check_measured
from benchmarks.speed_commands import Job, frame_costs
from benchmarks.speed_formats import CASES

pytestmark = pytest.mark.host


def test_only_a_rise_of_more_than_a_tenth_fails():
    baseline = json.loads(BASELINE.read_text())
    counts = {
        (name, arch): Counts(*(baseline[f"{name}: {arch} {figure}"] for figure in ("steady", "slowest")), 0, 0)
        for name in CASES
        for arch in BUILDS
    }
    for key, steady, slowest in ((("720p", "arm64"), 1.09, 1.2), (("2160p", "armhf"), 1.11, 0.5)):
        counts[key] = Counts(steady * counts[key].steady, slowest * counts[key].slowest, 0, 0)
    assert regressions(counts, baseline) == [
        "720p: arm64 slowest takes 20.0% more than its baseline",
        "2160p: armhf steady takes 11.0% more than its baseline",
    ]


@pytest.mark.parametrize("late", [{"marker_lock": True}, {"marker_lock": False, "mos_source": "sketch"}])
def test_a_probe_without_its_locks_is_not_timed(late):
    arguments = Clips(Path(), 0).with_sketch()
    reports = "{}\n{}\n" + json.dumps({"marker_lock": True, "mos_source": "sketch"}) + "\n"
    check_measured(reports, arguments)
    with pytest.raises(SystemExit, match="did not hold its lock"):
        check_measured(reports + json.dumps(late), arguments)
    with pytest.raises(SystemExit, match="did not hold its lock"):
        check_measured(reports, arguments, ("tone",))


def test_a_command_that_fails_gives_no_time():
    job = Job(lambda clips: [sys.executable, "-c", "raise SystemExit('no such clip')"])
    with pytest.raises(SystemExit, match="failed:\nno such clip"):
        frame_costs({"broken": job}, Clips(Path(), 10), Clips(Path(), 1))
