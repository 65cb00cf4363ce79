"""Incidents: what the stored reports say happened, whenever and in whatever order they arrived."""

import random
from contextlib import closing

import pytest

from host_tools.monitor import historian
from host_tools.monitor.database import open_for_reading
from host_tools.monitor.past import snapshot_at
from tests.support.rooms import HOUR_MS, START_MS, Room, line, links, marker, sketch

GOOD = sketch(4.6)
FROZEN, BLACK, NO_SIGNAL = sketch(2.0, frozen_s=1.0), sketch(1.2, black_s=1.0), {"no_signal_s": 1.0}


def spans(incidents):
    """Each incident's cause, link, beginning and end. A report speaks for the second before it."""
    seconds = [[(ms - START_MS) / 1000 + 1 for ms in (one.since_ms, one.until_ms)] for one in incidents]
    return [(one.cause, link, *span) for one, link, span in zip(incidents, links(incidents), seconds, strict=True)]


def show(room, probes, *scenes):
    """Each scene is its seconds, and what the last of the probes see."""
    for seconds, *sights in scenes:
        for probe, sees in zip(probes, [GOOD] * (len(probes) - len(sights)) + sights, strict=True):
            probe.sees = sees
        room.run(seconds, *probes)


def test_one_incident_holds_every_symptom_and_the_worst_value(room):
    show(room, line(room, GOOD, GOOD), (10,), (5, FROZEN), (5, BLACK), (5, NO_SIGNAL), (4, sketch(1.0)), (20,))
    (incident,) = room.incidents()
    assert spans([incident]) == [("no_signal", "a>b", 10, 29)]
    assert [symptom.cause for symptom in incident.symptoms] == ["freeze", "black", "no_signal", "mos"]
    assert (incident.worst_mos, incident.mos_source, incident.ongoing) == (1.0, "sketch", False)


@pytest.mark.parametrize(("sees", "alarm"), [(FROZEN, "freeze"), (BLACK, "black"), (NO_SIGNAL, "no_signal")])
def test_an_outage_ends_before_its_alarm_clears(room, sees, alarm):
    clearing = sketch(4.6, frozen_s=0.0, black_s=0.0, alarms=alarm)
    show(room, line(room, GOOD, GOOD), (3,), (5, sees), (4, clearing))
    assert (spans(room.incidents()), room.availability()["b"].unavailable_s) == ([(alarm, "a>b", 3, 8)], 5)


def test_a_falling_mos_is_told_at_its_lowest(room):
    show(room, line(room, GOOD, GOOD), (5,), (4, sketch(2.6)), (4, sketch(1.0)), (4, sketch(2.0)))
    (incident,) = room.incidents()
    assert ("MOS falls from 4.6 to 1.0" in incident.text, incident.ongoing) == (True, True)


@pytest.mark.parametrize(("edge", "link"), [(BLACK, "head>edge"), (GOOD, "edge>0+1+2+3+4")])
def test_a_fault_upstream_is_one_incident(room, edge, link):
    probes = [room.probe("head"), room.probe("edge", "head"), *(room.probe(str(n), "edge") for n in range(5))]
    show(room, probes, (10,), (8, edge, *[BLACK] * 5), (20,))
    (incident,) = room.incidents()
    assert (spans([incident]), len(incident.inputs)) == ([("black", link, 10, 18)], 5 + (edge is BLACK))


def test_in_a_fleet_too_large_for_one_round_an_incident_is_prompt_and_then_whole(room, monkeypatch):
    monkeypatch.setattr(historian, "_LEAST_INPUTS_A_ROUND", 1)
    probes = [room.probe("head"), room.probe("edge", "head"), *(room.probe(str(n), "edge") for n in range(12))]
    show(room, probes, (3,), (3, *[BLACK] * 13))
    assert spans(room.incidents()) == [("black", "head>edge", 3, 6)]
    show(room, probes, (3, *[BLACK] * 13), (14,))
    (incident,) = room.incidents()
    assert (spans([incident]), len(incident.inputs), incident.ongoing) == ([("black", "head>edge", 3, 9)], 13, False)


def test_faults_of_their_own_are_incidents_of_their_own(room):
    probes = [room.probe("edge"), *(room.probe(str(n), "edge") for n in range(5))]
    show(room, probes, (5,), (5, BLACK, FROZEN), (5,), (5, FROZEN), (30,), (5, FROZEN), (5,), (1, BLACK, GOOD), (5,))
    assert spans(room.incidents()) == [
        ("black", "edge>3", 5, 10),
        ("freeze", "edge>4", 5, 20),
        ("freeze", "edge>4", 50, 55),
    ]


def test_probes_that_go_offline_together_are_one_incident_until_they_return(room):
    a, b, c = line(room, GOOD, GOOD, GOOD)
    room.run(10, a, b, c)
    room.run(30, a)
    (incident,) = room.incidents()
    assert (incident.ongoing, incident.text) == (True, "2 probes at lab are offline or silent.")
    room.run(5, a, b, c)
    assert spans(room.incidents()) == [("offline", "..b+c", 10, 40)]
    assert (room.incidents()[0].id, room.incidents()[0].ongoing) == (incident.id, False)


def test_a_change_of_channel_is_no_incident_and_the_time_goes_to_each_channel(room):
    show(room, line(room, GOOD, GOOD), (10,), (20, sketch(3.4, channel="sport")), (10,))
    assert room.incidents() == []
    assert {name: row.good_s for name, row in room.availability("channel").items()} == {"news": 60, "sport": 20}


def viewers(room):
    """A head-end with an input for each channel, and six boxes that follow their viewers."""
    heads = [room.probe("head", name=channel, channel=channel) for channel in ("news", "sport")]
    for head in heads:
        head.send("info", head.message(inputs=[{"name": name, "channel": name} for name in ("news", "sport")]))
    return heads, [room.probe(str(number), "head", channel=None) for number in range(6)]


def watch(room, heads, boxes, seconds, at_head, at_boxes):
    """Two boxes show news, where the fault is, and four show sport."""
    heads[0].sees = at_head
    for number, box in enumerate(boxes):
        box.sees = at_boxes | {"channel": "news"} if number < 2 else GOOD | {"channel": "sport"}
    room.run(seconds, *heads, *boxes)


@pytest.mark.parametrize(("at_head", "link"), [(BLACK, "..head"), (GOOD, "head>0+1")])
def test_boxes_that_follow_their_viewers_share_the_incident_of_their_channel(room, at_head, link):
    heads, boxes = viewers(room)
    watch(room, heads, boxes, 10, GOOD, GOOD)
    watch(room, heads, boxes, 8, at_head, BLACK)
    assert links(room.verdicts) == [link]
    watch(room, heads, boxes, 20, GOOD, GOOD)
    assert spans(room.incidents()) == [("black", link, 10, 18)]
    with open_for_reading(room.path) as database:
        rows = snapshot_at(database, room.snapshot, START_MS + 15_000).inputs()
    upstreams = {row.name[4]: row.node.parent.name for row in rows if row.node.parent}
    assert upstreams == dict.fromkeys("01", "lab/head/news") | dict.fromkeys("2345", "lab/head/sport")


def test_the_head_ends_late_reports_take_over_the_incident_of_boxes_that_follow_their_viewers(room):
    (news, sport), boxes = viewers(room)
    spool, news.report = [], lambda: spool.append(news.measure())
    for seconds, sees in ((10, GOOD), (8, BLACK), (20, GOOD)):
        watch(room, (news, sport), boxes, seconds, sees, sees)
    for report in spool:
        news.send("news/metrics", report)
    room.tick(0)
    room.tick(0)
    (incident,) = room.incidents()
    assert (spans([incident]), len(incident.inputs)) == ([("black", "..head", 10, 18)], 3)


def night(room, seed, late):
    """Random faults along a chain. The `late` probes keep their reports for a while, and then send them all."""
    chance, probes = random.Random(seed), line(room, GOOD, GOOD, GOOD, GOOD)
    spools, first, sight = {probe: [] for probe in probes}, 4, GOOD
    for second in range(200):
        if chance.random() < 0.08:
            first, sight = (
                chance.randrange(6),
                chance.choice([FROZEN, NO_SIGNAL, sketch(2.0), sketch(3.5), marker(0.4)]),
            )
        for index, probe in enumerate(probes):
            probe.sees = sight if index >= first and second < 170 else GOOD
            spools[probe].append(probe.measure())
            while spools[probe] and not ("abcd"[index] in late and 20 < second < 150 + 10 * index):
                probe.report(spools[probe].pop(0))
        room.tick()
    return [incident.to_json() for incident in room.incidents()], room.availability()


@pytest.mark.parametrize(("seed", "late"), [(1, "ac"), (3, "abcd")])
def test_late_reports_give_the_same_history_as_live_ones(room, tmp_path, seed, late):
    live = night(room, seed, "")
    assert len(live[0]) > 2
    with closing(Room(tmp_path / "late.db")) as other:
        assert night(other, seed, late) == live


def test_years_without_reports_take_no_more_steps_than_minutes(room):
    room.run(5, room.probe("a"))
    room.now_ms += 10 * 365 * 24 * HOUR_MS
    room.summarising = False
    room.run(5, room.probe("a", boot="next"))
    room.store.backlog.add("lab/a/main", 0, room.now_ms - 1000)
    assert not all(room.historian.step() for _ in range(30))
    assert room.availability()["a"].good_s == 10


def test_what_was_not_yet_summarised_at_a_stop_is_after_the_restart(tmp_path):
    with closing(Room(tmp_path / "room.db")) as room:
        room.summarising = False
        probes = line(room, GOOD, GOOD)
        show(room, probes, (5,), (5, BLACK), (20,))
        room.store.tidy(file_all=True)
        show(room, probes, (5, FROZEN), (1,))
    with closing(Room(room.path, room.now_ms)) as room:
        room.tick()
        assert spans(room.incidents()) == [("black", "a>b", 5, 10), ("freeze", "a>b", 30, 35)]


def test_the_past_has_the_chain_the_states_and_the_figures_of_its_time(room):
    a, b, _ = probes = line(room, GOOD, GOOD, GOOD)
    show(room, probes, (10,), (10, sketch(2.0), sketch(1.9)), (10,))
    room.probe("c", "a", boot="next").report()
    room.run(30, a, b)

    def fleet(second):
        with open_for_reading(room.path) as database:
            rows = snapshot_at(database, room.snapshot, START_MS + 1000 * second).inputs()
        return {
            r.name[4]: (r.node.parent and r.node.parent.name[4], r.state, r.suspect, r.reading and r.reading.mos)
            for r in rows
        }

    head = {"a": (None, "good", False, 4.6)}
    assert fleet(15) == head | {"b": ("a", "degraded", True, 2.0), "c": ("b", "degraded", False, 1.9)}
    assert fleet(45) == head | {"b": ("a", "good", False, 4.6), "c": ("a", "unknown", False, None)}
    assert fleet(-100) == {}
