"""Acknowledging and silencing over HTTP, and who may."""

import json
from contextlib import closing

import pytest

from host_tools.monitor import Monitor
from host_tools.monitor.clocks import now_ms
from tests.support.brokers import free_port, wait_until
from tests.support.rooms import Room, ask, fetch, line, post, query, sketch

TOKEN = "0123456789abcdef"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
NOTE = "<b>Lightning</b>'); DROP TABLE notes; --\nSöhne"


@pytest.fixture(scope="module")
def monitor(tmp_path_factory):
    """A monitor with a token and no broker. Its `path` holds incident 1."""
    with closing(Room(tmp_path_factory.mktemp("writes") / "room.db", now_ms() - 60_000)) as room:
        room.run(5, *line(room, sketch(4.6), sketch(2.0)))
    with Monitor(
        f"mqtt://127.0.0.1:{free_port()}", room.path, "127.0.0.1:0", token=TOKEN, must_connect=False
    ) as opened:
        opened.path = room.path
        yield opened


def test_a_note_stays_with_its_incident_as_it_was_written(monitor):
    assert post(monitor.url, "acknowledge", BEARER, id=1, note=NOTE).status == 200
    assert [note["note"] for note in ask(monitor.url, "incident", headers=BEARER, id=1)["notes"]] == [NOTE]


@pytest.mark.parametrize(("target", "count"), [({"probe": "lab/b"}, 1), ({"channel": "news"}, 2)])
def test_a_silence_covers_its_inputs_until_it_is_ended(monitor, target, count):
    def silenced():
        return fetch(monitor.url, "/metrics", BEARER).text.count("\nvqprobe_silenced{")

    silence = json.loads(post(monitor.url, "silences", BEARER, **target, duration_s=600, note=NOTE).text)
    assert ask(monitor.url, "silences", headers=BEARER) == {"silences": [silence]}
    assert wait_until(silenced) == count
    assert post(monitor.url, "end-silence", BEARER, id=silence["id"]).status == 200
    wait_until(lambda: not silenced())


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 401),
        (BEARER | {"Origin": "http://elsewhere.example"}, 403),
        (BEARER | {"Origin": "null"}, 403),
        (BEARER | {"Sec-Fetch-Site": "same-site"}, 403),
        (BEARER | {"Content-Type": "text/plain"}, 415),
    ],
)
def test_a_write_needs_the_token_and_the_monitors_own_origin(monitor, headers, status):
    assert post(monitor.url, "silences", headers, channel="barred", duration_s=60).status == status
    assert query(monitor.path, "SELECT id FROM silences WHERE channel = 'barred'") == []


@pytest.mark.parametrize(
    ("path", "fields", "status", "words"),
    [
        ("acknowledge", {"id": 99}, 404, "there is no incident 99"),
        ("acknowledge", {"id": 1, "note": "x" * 1001}, 400, "at most 1,000 characters"),
        ("acknowledge", {"id": 1, "note": "\ud800"}, 400, "note must be text"),
        ("acknowledge", {"id": [1]}, 400, "id must be a whole number"),
        ("silences", {"duration_s": 60}, 400, "either probe or channel"),
        ("silences", {"channel": "news"}, 400, "either until_ms or duration_s"),
        ("silences", {"channel": "news", "until_ms": 5}, 400, "must end after it begins"),
        ("silences", {"probe": "box", "duration_s": 60}, 400, "give probe="),
        ("end-silence", {"id": 99}, 404, "there is no silence 99"),
    ],
)
def test_a_bad_write_is_explained(monitor, path, fields, status, words):
    response = post(monitor.url, path, BEARER, **fields)
    assert (response.status, words in response.text) == (status, True), response.text
