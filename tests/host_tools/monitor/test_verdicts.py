"""Which link is named, for whom, and when none is."""

import pytest

from host_tools.monitor import documents
from tests.support.rooms import line, links, marker, sketch

FROZEN = {"frozen_s": 1.0}


@pytest.mark.parametrize(
    ("sights", "expected"),
    [
        pytest.param([sketch(4.9), sketch(4.3), sketch(3.9)], [], id="each encoder costs a little"),
        pytest.param([sketch(4.9), sketch(2.5), sketch(2.3)], ["a>b"], id="first link"),
        pytest.param([sketch(4.9), sketch(4.5), sketch(3.7)], ["b>c"], id="second link"),
        pytest.param([sketch(4.9), sketch(3.6), sketch(1.5)], ["a>b"], id="the first of two drops"),
        pytest.param([sketch(2.5), sketch(2.4), sketch(2.2)], ["..a"], id="bad from the start"),
        pytest.param([sketch(3.6), sketch(3.25), sketch(2.9)], ["a..c"], id="no one link is to blame"),
        pytest.param([{}, {}, FROZEN], ["b>c"], id="freeze without evidence"),
        pytest.param([{}, {"no_signal_s": 1.0}, {"black_s": 1.0}], ["a>b"], id="outage changes its face"),
        pytest.param([sketch(4.9), sketch(2.5), {"no_signal_s": 1.0}], ["a>b", "b>c"], id="two faults"),
        pytest.param([sketch(4.9, source_still=True, **FROZEN), FROZEN], [], id="a still programme"),
        pytest.param([marker(0.02), marker(0.15), marker(0.42)], ["b>c"], id="markers only"),
        pytest.param([marker(0.0), sketch(4.5) | marker(0.45)], [], id="a good MOS overrules worn markers"),
        pytest.param([marker(0.0), sketch(2.0) | marker(0.45)], ["a>b"], id="FDR is what both have"),
        pytest.param([marker(0.0), {"marker_lock": False, "fdr": 0.5}], ["a>b"], id="markers are lost"),
        pytest.param([sketch(4.9), {"alarms": "sketch_lost"}], ["a>b"], id="another programme"),
        pytest.param([sketch(4.9), {"sketch_lock": False}], [], id="still searching"),
        pytest.param([{"alarms": "sketch_lost"}] * 2, ["..a"], id="the sketch itself has stopped"),
        pytest.param([sketch(4.9), marker(0.2, mos=3.3)], [], id="an estimate is not set against a sketch"),
        pytest.param([marker(0.0, mos=4.9), marker(0.2, mos=3.3)], ["a>b"], id="but against an estimate"),
        pytest.param([sketch(4.9), marker(0.2, mos=2.0)], ["..b"], id="poor, with nothing to compare"),
        pytest.param([sketch(4.9), marker(0.1, mos=4.5), sketch(3.0)], ["a..c"], id="unlike in the middle"),
    ],
)
def test_the_first_link_where_quality_drops_is_named(room, sights, expected):
    room.run(6, *line(room, *sights))
    assert sorted(links(room.verdicts)) == sorted(links(room.log())) == expected


def test_senders_with_only_the_basic_keys_are_judged_too(room):
    room.run(4, *line(room, sketch(4.7), sketch(4.5, frozen_s=0.0), sketch(4.5, frozen_s=1.0), bare=True))
    assert links(room.verdicts) == ["b>c"]


def test_markers_of_different_profiles_are_not_compared(room):
    probes = [
        room.probe("a", sees=marker(0.0), profile="distribution"),
        room.probe("b", "a", sees=marker(0.3), profile="j147-60"),
    ]
    room.run(5, *probes)
    assert room.verdicts == ()


@pytest.fixture
def tree(room):
    """A head-end, an edge, and five receivers behind that."""
    return [room.probe("head"), room.probe("edge", "head"), *(room.probe(f"r{n}", "edge") for n in range(5))]


@pytest.mark.parametrize(
    ("faulty", "expected", "scope", "words"),
    [
        (slice(2, 3), "edge>r0", "receiver", "It is at this receiver alone."),
        (slice(1, 7), "head>edge", "shared", "It is shared by all 6 probes heard behind it."),
        (slice(2, 7), "edge>r0+r1+r2+r3+r4", "shared", "common path from lab/edge to 5 probes"),
        (slice(2, 6), "edge>r0+r1+r2+r3", "shared", "shared by 4 of the 5 probes"),
        (slice(1, 2), "head>edge", "receiver", "It is at this receiver alone."),
    ],
)
def test_a_fault_at_one_receiver_is_told_from_a_shared_one(room, tree, faulty, expected, scope, words):
    for probe in tree[faulty]:
        probe.sees = sketch(2.0)
    room.run(4, *tree)
    (verdict,) = room.verdicts
    assert (links([verdict]), verdict.scope, verdict.affected) == ([expected], scope, len(tree[faulty]))
    assert words in verdict.text
    assert {row.name for row in room.rows.values() if row.suspect} == set(verdict.first_bad)


def test_two_receivers_of_many_have_a_fault_each(room, tree):
    tree[2].sees = tree[4].sees = FROZEN
    room.run(4, *tree)
    assert [(v.scope, *links([v])) for v in room.verdicts] == [("receiver", "edge>r0"), ("receiver", "edge>r2")]


def test_silent_neighbours_do_not_make_a_fault_local(room, tree):
    tree[2].sees = FROZEN
    room.run(4, *tree[:3])
    assert [verdict.scope for verdict in room.verdicts] == ["undetermined"]


def test_a_silent_probe_is_unknown_and_clears_no_link(room):
    a, b, c = line(room, sketch(4.8), sketch(4.6), sketch(4.5))
    room.run(2, a, b, c)
    assert set(room.states.values()) == {"good"}
    room.run(11, a, c)
    assert (room.states["b"], room.rows["b"].reading, room.verdicts) == ("unknown", None, ())
    c.sees = sketch(2.0)
    room.run(4, a, c)
    assert links(room.verdicts) == ["a..c"]
    assert "the state of lab/b is unknown" in room.verdicts[0].text
    assert not any(row.suspect for row in room.rows.values())


def test_an_offline_probe_is_unknown_at_once_and_one_without_evidence_is_not_good(room):
    a, b = line(room, {}, sketch(4.6))
    room.run(1, a, b)
    b.send("status", b"offline")
    room.tick()
    assert room.states == {"a": "unrated", "b": "unknown"}


def test_a_fault_that_comes_and_goes_down_the_chain_is_one_entry(room, tree):
    _, edge, *receivers = tree
    # A receiver tells first; at the end their MOS windows empty long after the edge has recovered, one by one.
    receivers[0].sees = FROZEN
    room.run(1, *tree)
    for probe in tree[1:]:
        probe.sees = FROZEN
    room.run(5, *tree)
    edge.sees = sketch(4.6)
    for probe in receivers:
        probe.sees = sketch(2.0)
    room.run(7, *tree)
    for probe in receivers:
        probe.sees = sketch(4.5)
        room.run(1, *tree)
    (entry,) = room.log()
    assert (links([entry]), entry.cause, entry.until_ms - entry.since_ms) == (["head>edge"], "freeze", 2000)
    assert room.verdicts == ()


def test_a_fault_that_outlasts_the_one_upstream_gets_its_own_verdict(room):
    probes = line(room, sketch(4.8), sketch(2.0), sketch(2.0))
    room.run(4, *probes)
    probes[1].sees = sketch(4.6)
    room.run(9, *probes)
    assert (links(room.verdicts), links(room.log())) == (["b>c"], ["b>c", "a>b"])


def test_a_blip_is_not_named_and_a_figure_at_the_limit_does_not_flap(room):
    a, b = line(room, sketch(4.8), FROZEN)
    room.run(2, a, b)
    b.sees = sketch(4.6)
    room.run(3, a, b)
    assert room.log() == []
    for second in range(12):
        b.sees = sketch(4.05 if second % 2 else 3.95)
        room.run(1, a, b)
        assert links(room.verdicts) == (["a>b"] if second >= 2 else [])


def test_damage_that_keeps_breaking_the_lock_is_one_fault(room):
    a, b = line(room, sketch(4.8), {})
    for b.sees in (sketch(2.0), {"sketch_lock": False}) * 3:
        room.run(1, a, b)
    assert links(room.verdicts) == links(room.log()) == ["a>b"]


def test_an_upstream_with_several_inputs_is_matched_by_channel(room):
    head = room.probe("head")
    head.send("info", head.message(inputs=[{"name": "x", "channel": "sport"}, {"name": "y", "channel": "news"}]))
    room.probe("box", "head")
    room.probe("wrong", "head/x")
    room.tick()
    assert room.rows["box"].node.parent.name == "lab/head/y"
    assert (room.rows["wrong"].node.parent, room.rows["wrong"].node.note) == (
        None,
        "its upstream lab/head/x shows another channel",
    )


def test_circles_and_endless_chains_are_cut(room):
    circle = [room.probe("x", "y"), room.probe("y", "x"), room.probe("self", "self")]
    room.run(1, *circle, *(room.probe(f"n{n:04}", f"n{n + 1:04}") for n in range(1500)))
    assert room.rows["x"].node.note == room.rows["self"].node.note == "its upstream probes lead back to it"
    assert max(len(list(row.node.ancestors())) for row in room.rows.values()) <= 33
    assert list(room.states.values()).count("good") == 1503


def test_the_fleet_is_listed_worst_first(room):
    sights = {"a": sketch(4.8), "b": {}, "c": sketch(2.9), "d": FROZEN, "e": sketch(1.5), "f": sketch(4.1)}
    room.probe("silent")
    room.run(1, *(room.probe(name, sees=sees) for name, sees in sights.items()))
    assert list(room.rows) == ["d", "e", "c", "silent", "b", "f", "a"]


def test_a_wide_chain_shows_its_worst_branches_and_those_searched_for(room, tree):
    tree[5].sees = FROZEN
    room.run(1, *tree)
    snapshot = room.snapshot
    for search, shown, hidden in (("", "r3", {"good": 4}), ("R4", "r4", {"outage": 1, "good": 3})):
        (chain,) = documents.chains(snapshot, documents.matching(snapshot, search), 10, 1)["chains"]
        (edge,) = chain["root"]["children"]
        assert ([child["device"] for child in edge["children"]], edge["not_listed"]) == ([shown], hidden)


def test_branches_keep_their_places_while_their_figures_wander(room, tree):
    for number, probe in enumerate(tree[2:]):
        probe.sees = sketch(4.6 - number / 100)
    room.run(1, *tree)
    (chain,) = documents.chains(room.snapshot, room.snapshot.inputs(), 10, 3)["chains"]
    assert [child["device"] for child in chain["root"]["children"][0]["children"]] == ["r0", "r1", "r2"]


def play(room, probe, bad_from, seconds=20):
    for second in range(seconds):
        probe.sees = sketch(2.0 if second >= bad_from else 4.6)
        probe.report()
    probe.send("status", b"offline")
    room.tick()


def test_probes_that_read_files_are_compared_at_the_same_moment_of_the_video(room):
    a, b, c = line(room, {}, {}, {}, live=False)
    for probe, bad_from in ((c, 8), (a, 99), (b, 8)):
        assert room.log() == []
        play(room, probe, bad_from)
    (entry,) = room.log()
    assert (links([entry]), entry.video_time_s, entry.affected) == (["a>b"], 11.0, 2)
    assert (room.verdicts, set(room.states.values())) == ((), {"unknown"})


def test_files_may_be_read_one_after_another(room):
    for name, upstream, bad_from in (("a", None, 99), ("b", "a", 8), ("c", "b", 8)):
        play(room, room.probe(name, upstream, live=False), bad_from)
        room.tick(60)
    (entry,) = room.log()
    assert (links([entry]), entry.video_time_s, entry.affected) == (["a>b"], 11.0, 2)


def test_pipes_of_live_video_are_compared_by_the_clock_however_long_each_has_run(room):
    a, b, c = line(room, sketch(4.8), sketch(4.6), sketch(4.5), live=False)
    a.seq, b.seq = 5000, 70
    room.run(32, a, b, c)
    assert set(room.states.values()) == {"good"}
    b.sees = c.sees = FROZEN
    room.run(4, a, b, c)
    assert links(room.verdicts) == links(room.log()) == ["a>b"]


def test_files_that_are_read_slowly_are_not_taken_for_live_video(room):
    a, b = line(room, sketch(4.8), sketch(4.6), live=False)
    for _ in range(70):
        a.report()
        b.report()
        room.tick(1.1)
    assert not any(item.live for item in room.fleet.inputs.values())
