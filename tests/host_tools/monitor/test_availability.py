"""Availability, and the states under a chart, against sums worked out here."""

import random
from collections import Counter
from contextlib import closing

import pytest

from host_tools.monitor.retention import Expiry, Retention
from probe.errors import InputError
from tests.support.rooms import HOUR_MS, START_MS, Room, sketch

SIGHTS = {
    "good": sketch(4.6),
    "fair": sketch(3.2),
    "errored": sketch(2.2),
    "unavailable": {"no_signal_s": 1.0},
    "unrated": {},
    "unknown": {},
}
# Midnight UTC is 200 s later, so the script crosses a minute, an hour and a day.
FIRST_MS = START_MS + 16 * HOUR_MS - 200_000
SECONDS = 400


@pytest.fixture(scope="module")
def scripted(tmp_path_factory):
    """A room, and the key of `SIGHTS` for each second from `FIRST_MS` at each site, device and channel."""
    chance, scripts = random.Random(7), {}
    for place in (("north", "a", "news"), ("north", "b", "sport"), ("south", "c", "news")):
        spells = [[kind] * chance.randint(3, 40) for _ in range(9) for kind in chance.sample(list(SIGHTS), 6)]
        scripts[place] = ["good", *[kind for spell in spells for kind in spell][: SECONDS - 2], "good"]
    with closing(Room(tmp_path_factory.mktemp("scripted") / "room.db", FIRST_MS + 1000)) as room:
        probes = {place: room.probe(place[1], site=place[0], channel=place[2]) for place in scripts}
        for second in range(SECONDS):
            for place, probe in probes.items():
                kind = scripts[place][second]
                probe.sees = SIGHTS[kind]
                payload = probe.measure()
                if kind != "unknown":
                    probe.report(payload)
            room.tick()
        yield room, scripts


@pytest.mark.parametrize(("start_s", "end_s"), [(0, SECONDS), (-90_000, 90_000), (17, 333), (201, 202), (140, 260)])
@pytest.mark.parametrize("by", ["channel", "site", "probe"])
def test_every_second_of_any_period_is_counted_once(scripted, by, start_s, end_s):
    room, scripts = scripted
    sums = {}
    for (site, device, channel), script in scripts.items():
        group = {"channel": channel, "site": site, "probe": f"{site}/{device}"}[by]
        sums.setdefault(group, Counter()).update(script[max(0, start_s) : end_s])
    rows = room.availability(by, FIRST_MS + 1000 * start_s, FIRST_MS + 1000 * end_s, mos=3.5)
    assert rows.keys() == sums.keys()
    for group, seconds in sums.items():
        lost_s = seconds["unavailable"] + seconds["unknown"]
        assert rows[group][2:] == (
            *(seconds.total(), seconds["good"] + seconds["fair"]),
            *(seconds[kind] for kind in ("unrated", "errored", "unavailable", "unknown")),
            seconds["fair"] + seconds["errored"],
            pytest.approx(1 - lost_s / seconds.total(), abs=1e-7),
        )
    shares = [row.lost_share for row in rows.values()]
    assert shares == sorted(shares, reverse=True)


def test_a_mos_that_is_not_summarised_is_refused(scripted):
    with pytest.raises(InputError, match=r"one of 1.5, 2, 2.5, 3, 3.5, 4"):
        scripted[0].availability(mos=3.3)


@pytest.mark.parametrize("step_ms", [1000, 7000, 288_000, HOUR_MS, 30 * HOUR_MS])
def test_outages_and_unknown_time_are_in_a_chart_of_any_step(room, step_ms):
    box = room.probe("box")
    room.run(20, box)
    box.sees = SIGHTS["unavailable"]
    room.run(120, box)
    room.run(15)
    box.sees = SIGHTS["good"]
    room.run(20, box)
    states = room.chart("box", room.now_ms - 300 * step_ms, room.now_ms, step_ms)["states"]
    assert [sum(point.get(f"{key}_s", 0) for point in states) for key in ("good", "outage", "unknown")] == [40, 120, 15]


def test_hours_answer_when_reports_and_minutes_have_expired(room):
    room.now_ms += 1000
    box = room.probe("box", sees=sketch(2.0))
    room.run(90, box)
    box.send("info", b"")
    room.run(2)
    room.now_ms += 20 * 24 * HOUR_MS
    expiry = Expiry(room.store, Retention())
    expiry.begin(room.now_ms)
    expiry.step(room.now_ms)
    assert room.store.database.execute("SELECT 1 FROM reports UNION SELECT 1 FROM minutes").fetchall() == []
    assert room.availability(start_ms=START_MS + 5000, end_ms=START_MS + 6000)["box"].errored_s == 90
    assert [point["mean"] for point in room.chart("box", START_MS, START_MS + 60_000, 1000)["mos"]] == [2.0]
    assert [incident.worst_mos for incident in room.incidents()] == [2.0]
