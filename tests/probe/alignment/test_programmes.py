"""The quick part of `make programmes`, and faults with one right value for the host, the reference and the sketch."""

from fractions import Fraction

import numpy as np
import pytest

from tests.support.pictures import noisy

pytestmark = pytest.mark.host
MODES = ("reference", "sketch 256")


@pytest.fixture(scope="module")
def footage(tmp_path_factory):
    from host_tools.impair import impair
    from host_tools.media.reader import open_video
    from tests.support.videos import footage

    clips = []
    for name in ("bikes.mp4", "bigbuckbunny.mp4"):
        impair(footage(name), path := tmp_path_factory.mktemp("footage") / "clip.y4m", "scale:640x360")
        with open_video(path) as clip:
            clips.append(np.array([picture.luma8.copy() for picture in clip.pictures(chroma=False)]))
    return clips


@pytest.fixture
def sent(tmp_path):
    from benchmarks.programmes.trials import Programme

    return lambda pictures: Programme.sent(tmp_path, list(pictures))


def scores(programme, pictures, **options):
    """The host's score, each mode's MOS with the host's first, and the probes' reports."""
    from benchmarks.programmes.trials import Shown

    host, probes = programme.measured(Shown(pictures, **options), 20.0, MODES)
    return host, [host.mos, *(reports[-1].mos for reports in probes.values())], probes


def test_a_healthy_programme_raises_nothing(footage):
    from benchmarks.programmes.judge import healthy

    result = healthy(footage, 1000, 50, (*MODES, "sketch 56"))
    assert result.events == []
    assert not any(result.alarms.values())
    assert [missing for missing, _ in result.seconds.values()] == [0, 0, 0]
    assert np.abs(list(result.errors.values())).max() <= 0.15


def test_the_three_agree_on_every_kind_of_fault(footage):
    from benchmarks.programmes.judge import broken

    for result in broken(footage, 1001, modes=MODES):
        assert result.spread("sketch 256") <= 0.2, result
        assert result.freeze_found is not False, result


@pytest.mark.parametrize("seed", range(6))
def test_an_exact_copy_never_scores_below_a_coded_one(footage, sent, seed):
    from benchmarks.programmes.scenes import Editor

    editor = Editor(footage, seed)
    programme = sent(editor.kinds[seed + 3]()[:60] + editor.kinds[seed % 3]()[:40] + editor.programme(1))
    _, exact, _ = scores(programme, programme.pictures)
    _, coded, _ = scores(programme, programme.through(f"h264:crf={12 + 3 * seed}:preset=veryfast"))
    assert min(np.subtract(exact, coded)) >= -0.05


def test_black_that_the_source_lacks_stays_in_every_window(footage, sent):
    pictures = list(footage[0][:200])
    host, mos, probes = scores(sent(pictures), pictures[:50] + [np.full_like(pictures[0], 16)] * 75 + pictures[125:])
    assert [(event.kind, event.frames) for event in host.events] == [("unmatched", 75)]
    assert max(mos) < 2.2
    assert np.ptp(mos) < 0.1
    assert [reports[-1].mos_window_s for reports in probes.values()] == pytest.approx([8.0, 8.0])


def test_black_in_the_source_is_said_to_be_so(footage, sent):
    from benchmarks.programmes.trials import alarms_raised

    pictures = [np.full_like(footage[0][0], 16)] * 100 + list(footage[0][:50])
    _, mos, probes = scores(sent(pictures), pictures)
    assert min(mos) > 4.8
    for reports in probes.values():
        assert [report.source_black for report in reports] == [True] * 4 + [None] * 2
        assert not list(alarms_raised(reports))


def test_a_gap_in_the_timestamps_is_a_freeze(footage, sent):
    pictures = list(footage[1][:100])
    programme = sent(pictures)
    gap, _, _ = scores(programme, pictures, slots=[n + 75 * (n >= 50) for n in range(100)])
    repeats, _, _ = scores(programme, pictures[:50] + [pictures[49]] * 75 + pictures[50:])
    assert [(event.kind, event.frames) for event in gap.events] == [("freeze", 75)]
    assert gap.mos == pytest.approx(repeats.mos, abs=0.001)
    assert gap.losses.jerkiness > 1


def test_a_clip_with_gaps_loses_nothing_against_itself(footage, sent):
    from benchmarks.programmes.trials import Shown
    from host_tools.score import score_pair

    pictures = list(footage[0][:50])
    path = sent(pictures).written(Shown(pictures, slots=[n + 12 * min(n, 2) for n in range(50)]))
    score = score_pair(path, path)
    assert (score.mos > 4.85, score.events) == (True, ())


def test_a_noisy_still_has_no_freeze(footage, sent):
    programme = sent(noisy(footage[1][60], 3.5, seed) for seed in range(75))
    host, mos, _ = scores(programme, programme.through("h264:crf=23:preset=veryfast"))
    assert (host.events, host.same_programme) == ((), True)
    assert np.ptp(mos) < 0.15


@pytest.mark.parametrize("rate", [10, 15])
def test_a_lower_frame_rate_has_one_value(footage, sent, rate):
    pictures = list(footage[0][:100])
    _, mos, _ = scores(sent(pictures), [pictures[n * 25 // rate] for n in range(4 * rate)], rate=Fraction(rate))
    assert np.ptp(mos) < 0.1
