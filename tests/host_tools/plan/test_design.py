from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tools.plan.conditions import Anchors, Condition, error_ladder, parse_condition
from host_tools.plan.criticality import Criticality, RawFormat, entropies, rank_clips
from host_tools.plan.design import SESSION_S, design
from host_tools.plan.purposes import FAILURE, PURPOSES, QUALITY, RANKING
from probe.errors import InputError
from tests.support.pictures import noisy, panning, write_y4m


def planned(purpose, clips=7, conditions=3, viewers=4, seed=0, duration_s=10):
    sources = [Criticality(f"src{n}", Path(f"src{n}"), 1080, duration_s, 1, 1, 1) for n in range(clips)]
    return design(purpose, sources, [Condition(f"c{n}") for n in range(conditions)], viewers=viewers, seed=seed)


def counted(sessions):
    return [trial for session in sessions for trial in session if not trial.dummy]


def test_entropy_of_known_pictures():
    noise, other = np.random.default_rng(0).integers(0, 2, (2, 257, 257), np.uint8)
    flat = np.zeros_like(noise)
    assert entropies(noise, noise)[1:] == (0, 0)
    assert entropies(noise, flat) == pytest.approx((0, 1, 0), abs=0.01)
    # The difference of two fair bits is -1, 0 or 1 with the chances 1/4, 1/2 and 1/4.
    assert entropies(other, noise)[1] == pytest.approx(1.5, abs=0.01)


def test_fields_are_predicted_from_their_own_lines():
    woven = np.zeros((66, 65), np.uint8)
    woven[::2] = 200
    assert entropies(woven, woven, interlaced=True)[0] == 0 < entropies(woven, woven)[0]


def test_moving_noise_is_harder_than_a_pan_and_a_pan_than_a_still(tmp_path):
    pan = panning(7, 96, 64)
    clips = {"still": [pan[0]] * 7, "noise": [noisy(picture, 20, n) for n, picture in enumerate(pan)], "pan": pan}
    paths = [write_y4m(tmp_path / f"{name}.y4m", pictures) for name, pictures in clips.items()]
    assert [clip.name for clip in rank_clips(paths, RawFormat())] == ["noise", "pan", "still"]


@given(st.sampled_from(list(PURPOSES.values())), st.integers(2, 8), st.integers(2, 6), st.integers(0, 1000))
def test_every_viewer_sees_every_trial_once_within_the_rules(purpose, clips, conditions, seed):
    plan = planned(purpose, clips, conditions, seed=seed)
    a_source = conditions * (conditions - 1) // 2 if purpose is RANKING else conditions + (purpose is FAILURE)
    for sessions in plan.orders.values():
        trials = {(trial.source, frozenset((trial.first, trial.second))) for trial in counted(sessions)}
        assert len(trials) == len(counted(sessions)) == a_source * len(plan.sources)
        for number, session in enumerate(sessions):
            assert plan.session_s(session) <= SESSION_S
            assert [place for place, trial in enumerate(session) if trial.dummy] == list(range(3 if number else 5))
            assert all(a.source != b.source for a, b in pairwise(session))


@pytest.mark.parametrize("purpose", [QUALITY, RANKING])
def test_each_clip_comes_first_as_often_as_second(purpose):
    shown = Counter(trial for sessions in planned(purpose).orders.values() for trial in counted(sessions))
    assert all(count == shown[trial.swapped()] == 2 for trial, count in shown.items())


def test_the_reference_leads_in_dsis():
    assert {trial.first for trial in counted(planned(FAILURE).orders["viewer01"])} == {"reference"}


def test_orders_follow_the_seed_and_differ_between_viewers():
    orders = planned(QUALITY, seed=1).orders
    assert orders == planned(QUALITY, seed=1).orders != planned(QUALITY, seed=2).orders
    assert len(set(orders.values())) == 4


def test_the_easiest_clip_is_for_training_if_it_can_be_spared():
    assert (planned(QUALITY, viewers=15).training.name, planned(QUALITY, viewers=15).notes) == ("src6", ())
    assert planned(QUALITY, clips=6).training is None
    assert "asks for 6" in planned(QUALITY, clips=6).notes[0]


def test_error_rates_are_evenly_spaced_in_their_logarithm():
    ladder = error_ladder("mpeg2:q=4", "ber", 1e-8, 1e-4, 5)
    assert [condition.error_rate for condition in ladder] == [0, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4]
    assert ladder[-1].chain == "mpeg2:q=4 ber:0.0001"


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: error_ladder("mpeg2:q=4", "ber", 1e-8, 1e-4, 4), "takes 5 to"),
        (lambda: error_ladder("mpeg2:q=4", "ber", 0, 1e-4, 5), "above 0"),
        (lambda: error_ladder("freeze:1", "ber", 1e-8, 1e-4, 5), "must follow"),
        (lambda: parse_condition("h264:crf=30"), "needs a name"),
        (lambda: parse_condition("low=vp9"), "unknown step"),
        (lambda: planned(RANKING, conditions=1), "takes 2 to"),
        (lambda: planned(RANKING, conditions=50), "the limit is 1,000"),
        (lambda: planned(QUALITY, viewers=0), "--viewers"),
        (lambda: planned(QUALITY, duration_s=61), "cut it"),
        (lambda: rank_clips(["a/clip.mp4", "b/Clip.y4m"], RawFormat()), "same name"),
        (lambda: rank_clips(["-"], RawFormat()), "not a pipe"),
    ],
)
def test_mistakes_are_named(attempt, cause):
    with pytest.raises(InputError, match=cause):
        attempt()


@pytest.mark.parametrize(
    ("purpose", "anchors", "message"),
    [
        (PURPOSES["post-production"], Anchors(conventional=Condition("pal")), "--conventional is for"),
        (RANKING, Anchors(low=Condition("vhs")), "--low-anchor is for"),
        (FAILURE, Anchors(low=Condition("vhs")), "--low-anchor is for"),
        (QUALITY, Anchors(low=Condition("A")), "'A' is already taken"),
        (QUALITY, Anchors(Condition("pal"), Condition("pal")), "'pal' is already taken"),
        (QUALITY, Anchors(conventional=Condition("reference")), "already taken"),
    ],
)
def test_anchors_that_do_not_suit_are_refused(purpose, anchors, message):
    with pytest.raises(InputError, match=message):
        design(purpose, [], [Condition("a"), Condition("b")], viewers=1, seed=0, anchors=anchors)
