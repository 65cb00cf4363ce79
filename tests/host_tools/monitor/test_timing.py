"""Duplicates, replays and wrong clocks."""

from contextlib import closing

import pytest

from tests.support.rooms import HOUR_MS, START_MS, FakeProbe, Room, sketch

ERRORS_MS = [0, 20_000, -3 * HOUR_MS, 48 * HOUR_MS, -START_MS]


def seconds(room, name="box"):
    return [(report["time_ms"] - START_MS) / 1000 for report in room.history(name)]


def measure_unheard(room, probe, count):
    payloads = []
    for _ in range(count):
        payloads.append(probe.measure())
        room.tick()
    return payloads


def test_duplicates_are_dropped_by_boot_and_seq_also_after_a_restart(tmp_path):
    with closing(Room(tmp_path / "room.db")) as room:
        box = room.probe("box")
        payloads = measure_unheard(room, box, 6)
        for number in (0, 1, 1, 4, 5):
            box.report(payloads[number])
        room.store.tidy(file_all=True)
        box.report(payloads[0])
        box.report(payloads[2])
        assert room.fleet.counts == {"stored": 5, "duplicate": 2, "missed": 2}
    with closing(Room(room.path, room.now_ms)) as room:
        again = FakeProbe(room.publish, "box", clock=room.clock)
        for payload in payloads:
            again.report(payload)
        room.probe("box", boot="next").report()
        room.probe("twin").report()
        assert (room.fleet.counts["stored"], room.fleet.counts["duplicate"]) == (3, 5)
        assert [(r["boot"], r["seq"]) for r in room.history("box")] == [*(("b00t", n) for n in range(6)), ("next", 0)]


@pytest.mark.parametrize("bare", [False, True])
@pytest.mark.parametrize("error_ms", ERRORS_MS)
def test_replayed_reports_go_to_their_own_time_whatever_the_clock_says(room, error_ms, bare):
    box = room.probe("box", error_ms=error_ms, bare=bare)
    room.run(2, box)
    assert (room.states["box"], room.rows["box"].clock_error_ms) == ("good", error_ms)
    box.sees = sketch(1.5)
    spooled = measure_unheard(room, box, 40)
    box.log_in()
    for payload in spooled[:20]:
        box.report(payload)
    room.tick(0)
    assert room.states["box"] == "unknown"
    for payload in spooled[20:]:
        box.report(payload)
    box.sees = sketch(4.6)
    room.run(2, box)
    assert seconds(room) == list(range(44))
    assert (room.states["box"], room.log()) == ("good", [])


@pytest.mark.parametrize("bare", [False, True])
@pytest.mark.parametrize("error_ms", ERRORS_MS)
def test_a_run_that_began_while_the_monitor_was_away_finds_its_place(room, error_ms, bare):
    queued = []
    box = FakeProbe(lambda *sent, retain: queued.append(sent), "box", clock=room.clock, error_ms=error_ms, bare=bare)
    room.run(60, box.log_in())
    room.fleet.caught_up = False
    for _ in range(6):
        box.report()
        while queued:
            room.publish(*queued.pop(0))
        room.tick()
        room.store.tidy(file_all=True)
    assert seconds(room) == list(range(66))
    assert room.states["box"] == "good"


@pytest.mark.parametrize("error_ms", ERRORS_MS[:-1])
def test_the_spool_of_an_earlier_boot_is_history_and_not_the_present(room, error_ms):
    earlier = FakeProbe(room.publish, "box", clock=room.clock, boot="old", sees=sketch(1.5), error_ms=error_ms)
    spooled = measure_unheard(room, earlier, 5)
    box = room.probe("box", error_ms=error_ms)
    for payload in spooled:
        box.report(payload)
    room.tick()
    assert room.states["box"] == "unknown"
    room.run(1, box)
    assert seconds(room) == [0, 1, 2, 3, 4, 6]


def test_an_earlier_boot_of_a_box_without_a_clock_ends_before_the_present_one(room):
    earlier = FakeProbe(room.publish, "box", clock=room.clock, boot="old", error_ms=-START_MS)
    spooled = measure_unheard(room, earlier, 5)
    room.tick(100)
    box = FakeProbe(room.publish, "box", clock=room.clock, error_ms=-room.now_ms)
    room.tick(30)
    box.log_in()
    for payload in spooled:
        box.report(payload)
    assert seconds(room) == [101, 102, 103, 104, 105]


@pytest.mark.parametrize("jump_ms", [HOUR_MS, -HOUR_MS])
def test_a_clock_that_jumps_moves_nothing(room, jump_ms):
    box, bare = room.probe("box"), room.probe("bare", bare=True)
    room.run(5, box, bare)
    box.error_ms = bare.error_ms = jump_ms
    room.run(20, box, bare)
    assert seconds(room) == list(range(25))
    # Without an uptime, a step back looks like a replay until its pace shows that it is none.
    assert set(seconds(room, "bare")) >= {*range(5), *range(8, 25)}
    assert room.states == {"box": "good", "bare": "good"}


def test_uptime_that_stood_still_in_standby_is_mended_at_the_next_login(room):
    asleep_ms = 0
    box = FakeProbe(room.publish, "box", clock=lambda: room.now_ms - asleep_ms).log_in()
    room.run(2, box)
    room.tick(600)
    asleep_ms = 600_000
    room.run(2, box.log_in())
    assert (seconds(room), room.states["box"]) == ([0, 1, 602, 603], "good")


def test_an_alarm_begins_on_the_monitors_clock(room):
    box = room.probe("box", error_ms=-3 * HOUR_MS)
    room.run(10, box)
    box.alarm("freeze", age_ms=2000)
    room.run(1, box)
    assert room.rows["box"].alarms == (("freeze", (START_MS + 8000, None)),)
    box.alarm("freeze", "cleared")
    room.run(1, box)
    assert room.rows["box"].alarms == ()
