"""`good` needs positive evidence, and every alarm of the probe counts."""

import pytest

from tests.support.rooms import line, links, marker, sketch

MARKED = sketch(4.7, sketch_lock=True) | marker(0.02)
UNLOCKED = {"sketch_lock": False} | marker(0.02)
LOST = UNLOCKED | {"alarms": "sketch_lost"}


@pytest.mark.parametrize(
    ("sees", "state", "cause", "link"),
    [
        pytest.param(LOST, "degraded", "lock_lost", "a>b", id="another programme with the same markers"),
        pytest.param(LOST | marker(0.02, mos=4.8), "degraded", "lock_lost", "a>b", id="and a MOS from them"),
        pytest.param(UNLOCKED | {"sketch_state": "not_matching"}, "degraded", "lock_lost", "a>b", id="never matched"),
        pytest.param(UNLOCKED | {"alarms": "wrong_programme"}, "outage", "wrong_programme", "a>b", id="so named"),
        pytest.param(LOST | {"sketch_state": "absent"}, "unrated", "evidence_lost", "..b", id="no sketch arrives"),
        pytest.param(MARKED | {"alarms": "field_order"}, "degraded", "field_order", "a>b", id="field order"),
        pytest.param(MARKED | {"alarms": "colour", "colour_error": 9.0}, "degraded", "colour", "a>b", id="colour"),
    ],
)
def test_a_receiver_with_clean_markers_can_still_have_a_fault(room, sees, state, cause, link):
    room.run(5, *line(room, MARKED, sees))
    assert room.states == {"a": "good", "b": state}
    assert ([verdict.cause for verdict in room.verdicts], links(room.verdicts)) == ([cause], [link])


@pytest.mark.parametrize(
    ("sights", "states"),
    [
        pytest.param([MARKED, UNLOCKED], ["good", "unrated"], id="the sketch is found upstream only"),
        pytest.param([UNLOCKED | {"sketch_state": "searching"}], ["unrated"], id="searching"),
        pytest.param([marker(0.02) | {"reference_lock": False}], ["unrated"], id="not found in the reference"),
        pytest.param(
            [UNLOCKED, UNLOCKED | {"sketch_state": "absent"}], ["good", "good"], id="a channel with no sketch"
        ),
        pytest.param([LOST | {"mos": 4.6, "mos_source": "reference"}], ["good"], id="better evidence holds"),
    ],
)
def test_markers_are_enough_only_where_nothing_better_is_on_offer(room, sights, states):
    room.run(5, *line(room, *sights))
    assert ([room.states[name] for name in sorted(room.states)], room.verdicts) == (states, ())


@pytest.mark.parametrize(
    ("sees", "reason"),
    [
        ({"mos_withheld": "menu", "sketch_lock": True} | marker(0.02, mos=4.8), "a menu"),
        ({"mos_withheld": "menu", "sketch_lock": True} | marker(0.45), "a menu"),
        ({"mos_withheld": "menu", "sketch_lock": False, "frozen_s": 1.0, "alarms": "colour,sketch_lost"}, "a menu"),
        ({"mos_withheld": "presentation", "sketch_lock": True, "marker_lock": False}, "presentation"),
        ({"mos_withheld": "of a later release"}, "withholds"),
        ({"standby": True}, "standby"),
        ({"tuning": True}, "changing channel"),
    ],
)
def test_what_the_probe_does_not_rate_is_neither_a_fault_nor_good(room, sees, reason):
    room.run(8, *line(room, MARKED, sees))
    assert (room.states["b"], room.verdicts, room.incidents()) == ("unrated", (), [])
    assert reason in room.rows["b"].reason
    assert room.availability()["b"].unrated_s == 8
    assert room.history("b")[0].items() >= sees.items()


@pytest.mark.parametrize(
    ("why", "key", "cause"), [("presentation", "frozen_s", "freeze"), ("menu", "no_signal_s", "no_signal")]
)
def test_a_withheld_mos_hides_no_outage(room, why, key, cause):
    room.run(5, *line(room, MARKED, {"mos_withheld": why, key: 1.0}))
    assert [verdict.cause for verdict in room.verdicts] == [cause]


@pytest.mark.parametrize(
    ("before", "after", "uncertainty", "state"),
    [
        (3.2, 2.9, 0.05, "degraded"),
        (3.2, 2.9, 0.2, "unrated"),
        (3.3, 3.1, 0.2, "unrated"),
        (3.3, 3.1, 0.05, "good"),
        (4.5, 3.9, 0.3, "degraded"),
        (4.5, 3.9, 0.45, "good"),
        (4.5, 3.1, 0.45, "degraded"),
    ],
)
def test_a_mos_must_be_beyond_a_limit_by_its_uncertainty(room, before, after, uncertainty, state):
    room.run(5, *line(room, *(sketch(mos, mos_uncertainty=uncertainty) for mos in (before, after))))
    assert (room.states["b"], len(room.verdicts), len(room.incidents())) == (state, *[state == "degraded"] * 2)


@pytest.mark.parametrize(
    ("upstreams", "faults"),
    [
        pytest.param(("a", "b"), {("colour", "a>b"), ("mos", "b>c")}, id="behind it"),
        pytest.param(("a", "a"), {("colour", "a>b"), ("mos", "a>c")}, id="beside it"),
    ],
)
def test_wrong_colours_do_not_account_for_a_poor_picture(room, upstreams, faults):
    sights = (MARKED | {"alarms": "colour"}, sketch(2.0))
    others = [room.probe(name, up, sees=sees) for name, up, sees in zip("bc", upstreams, sights, strict=True)]
    room.run(8, room.probe("a", sees=MARKED), *others)
    for found in (room.verdicts, room.incidents()):
        assert {(one.cause, *links([one])) for one in found} == faults


def test_a_sketch_that_stops_is_one_verdict_that_hides_no_fault_and_ends_quietly(room):
    a, b, c = line(room, LOST, LOST, LOST)
    room.run(5, a, b, c)
    assert (set(room.states.values()), [(v.cause, v.affected) for v in room.verdicts]) == (
        {"unrated"},
        [("evidence_lost", 3)],
    )
    a.sees = MARKED
    room.run(4, a, b, c)
    assert room.verdicts == ()
    a.sees, c.sees = LOST, LOST | marker(0.45)
    room.run(8, a, b, c)
    assert {verdict.cause: links([verdict]) for verdict in room.verdicts} == {"evidence_lost": ["..a"], "fdr": ["b>c"]}


@pytest.mark.parametrize(("cause", "damage"), [("packet_loss", "packet_loss"), ("unknown", None), ("gremlins", None)])
def test_the_verdict_says_what_lowered_the_figure(room, cause, damage):
    room.run(4, *line(room, MARKED, sketch(2.0, cause=cause)))
    (verdict,) = room.verdicts
    assert (verdict.cause, verdict.damage, "through packet loss" in verdict.text) == ("mos", damage, bool(damage))


def test_a_receiver_leaves_its_chain_while_it_is_tuned_to_another_channel(room):
    a, b = line(room, MARKED, sketch(3.5, channel="sport"))
    room.run(4, a, b)
    assert (room.rows["b"].node.channel, room.rows["b"].node.parent, room.verdicts) == ("sport", None, ())
    b.sees = sketch(3.5)
    room.run(4, a, b)
    assert (room.rows["b"].node.channel, links(room.verdicts)) == ("news", ["a>b"])
