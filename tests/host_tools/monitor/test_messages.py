"""What the monitor takes, and what it skips."""

import json
from contextlib import closing, suppress

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from host_tools.monitor import documents, fleet
from host_tools.monitor.decoding import Reading, Skipped
from host_tools.monitor.metrics import exposition
from tests.support.rooms import START_MS, Room

METRICS = "vqprobe/v1/lab/box/main/metrics"
BASIC = {"schema": 1, "ts_ms": START_MS, "boot": "9f2c41d0", "seq": 812, "frames": 25, "marker_lock": True}
BASIC |= {"fdr": 0.031, "psnr_db": 38.4, "psnr_source": "sketch", "mos": 4.1, "mos_source": "sketch"}


def report(**changes):
    return json.dumps(BASIC | changes).encode()


def test_a_report_needs_no_info_and_may_hold_keys_of_later_releases(room):
    room.publish(METRICS, report(loudness={"lufs": -23}, blur=None))
    room.tick()
    assert (room.states, room.history("box")[0]["psnr_db"]) == ({"box": "good"}, 38.4)


@pytest.mark.parametrize("inputs", [{}, {"inputs": ["main"]}, {"inputs": [{"name": "main"}]}])
def test_the_place_in_the_chain_may_stand_beside_the_inputs(room, inputs):
    room.publish(METRICS, report())
    info = {"schema": 1, "channel": "news", "upstream": "head", **inputs}
    room.publish("vqprobe/v1/lab/box/info", json.dumps(info).encode())
    room.tick()
    assert (room.rows["box"].node.channel, room.rows["box"].node.parent.name) == ("news", "lab/head")
    assert room.states == {"box": "good", "head": "unknown"}


@pytest.mark.parametrize(
    ("topic", "payload", "reason"),
    [
        *((METRICS, payload, "junk") for payload in (b"", b"\xff\x00", b"[1]", b"{}", b"[" * 60_000, report()[:-1])),
        *(
            (METRICS, report(**{key: value}), "junk")
            for key, value in [
                *(("mos", value) for value in (float("nan"), float("inf"), 0, "4", True)),
                *(("boot", value) for value in (None, 7, "\ud800", "x" * 300)),
                ("seq", 10**30),
                ("seq", -1),
                ("marker_lock", "yes"),
                ("schema", "1"),
            ]
        ),
        ("vqprobe/v1/lab/box/main/metrics/more", report(), "junk"),
        ("vqprobe/v1/lab/box/status", b"asleep", "junk"),
        ("vqprobe/v1/lab/box/info", report(inputs=[{"name": "a/b"}]), "junk"),
        ("vqprobe/v1/lab/box/main/alarm/freeze", report(state="on"), "junk"),
        (METRICS, report(padding="x" * 70_000), "oversized"),
        (METRICS, report(schema=2, mos="excellent"), "future_schema"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_a_bad_message_is_skipped_and_leaves_no_trace(room, topic, payload, reason):
    with pytest.raises(Skipped) as skipped:
        room.publish(topic, payload)
    assert (skipped.value.reason, room.fleet.probes, room.history("box")) == (reason, {}, [])


def test_a_full_fleet_refuses_only_newcomers(room, monkeypatch):
    monkeypatch.setattr(fleet, "MAX_INPUTS", 2)
    known = [room.probe("a"), room.probe("b")]
    with pytest.raises(Skipped, match="at most 2 inputs"):
        room.probe("c")
    room.run(1, *known)
    assert room.states == {"a": "good", "b": "good"}


def test_an_empty_info_retires_a_probe_and_a_new_one_retires_inputs(room):
    gone, renamed = room.probe("gone"), room.probe("renamed")
    renamed.alarm("freeze")
    room.run(1, gone, renamed)
    gone.send("info", b"")
    room.probe("renamed", name="hdmi", boot="next")
    # The broker still holds the old input's alarm.
    renamed.alarm("freeze")
    room.tick()
    assert list(room.rows) == ["renamed/hdmi"]
    assert [topic for topic, _, _ in room.store.retained()] == ["vqprobe/v1/lab/renamed/info"]
    assert len(room.history("gone")) == 1


NAMES = st.sampled_from(["a", "b", "lab/a", "lab/b/main", "/", "a/b/c/d", "sketch", "marker", "freeze", "raised"])
VALUES = st.one_of(NAMES, st.booleans(), st.sampled_from([0, 1, 2.5, 2**53, START_MS, 1e-300]), st.floats(), st.text())
PLACES = st.fixed_dictionaries(
    {"name": st.sampled_from(["main", "b"])}, optional={"upstream": NAMES, "channel": NAMES, "live": st.booleans()}
)
MESSAGES = st.tuples(
    st.sampled_from(["a", "b"]),
    st.sampled_from(["info", "health", "main/metrics", "main/metrics", "b/metrics", "main/alarm/x"]),
    st.fixed_dictionaries(
        {"boot": st.sampled_from("xy"), "seq": st.integers(0, 9), "inputs": st.lists(PLACES, max_size=2)},
        optional={"ts_ms": st.integers(0, 2**53), "uptime_ms": st.integers(0, 2**53), "video_time_s": st.floats(0, 9)},
    ),
    st.dictionaries(st.sampled_from([*Reading._fields, "since_ms", "interval_s", "window_s"]), VALUES, max_size=1),
)


# Each example opens a database, so shrinking one takes minutes.
@settings(phases=[Phase.generate])
@given(st.lists(MESSAGES, min_size=8, max_size=20))
def test_no_run_of_odd_messages_upsets_the_monitor(tmp_path_factory, messages):
    with closing(Room(tmp_path_factory.mktemp("odd") / "room.db")) as room:
        for device, suffix, fields, odd in messages:
            payload = report(**{"state": "raised", "mos": 2} | fields | odd)
            with suppress(Skipped):
                room.publish(f"vqprobe/v1/lab/{device}/{suffix}", payload)
            room.tick()
        snapshot = room.snapshot
        json.dumps(documents.chains(snapshot, snapshot.inputs(), 10, 10), allow_nan=False)
        assert b"vqprobe_monitor_connected" in exposition(snapshot)
        times_ms = [stored["time_ms"] for stored in room.history("a")]
        assert all(time_ms <= room.now_ms for time_ms in times_ms)
