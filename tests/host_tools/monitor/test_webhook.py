"""Announcements to a real HTTP server, on a clock that the test turns."""

import pytest

from host_tools.monitor.annotations import Silence, add_silence
from host_tools.monitor.webhook import Webhook, check_url
from probe.errors import InputError
from tests.support.rooms import START_MS, line, links, sketch, webhook_receiver

GOOD, POOR = sketch(4.6), sketch(2.0)


@pytest.fixture
def receiver():
    with webhook_receiver() as server:
        yield server


@pytest.fixture
def watch(room, receiver):
    """Runs probes for some seconds, and returns the events that have been taken. Each call is a new start."""

    def run(seconds, *probes):
        run.webhook = Webhook(receiver.url, room.path, lambda: room.snapshot)
        for _ in range(seconds):
            room.run(1, *probes)
            run.webhook.announce()
        return [message["event"] for message in receiver.taken]

    room.tick()
    return run


def test_an_incident_is_announced_once_when_it_opens_and_once_when_it_closes(room, receiver, watch):
    a, b, c = line(room, GOOD, POOR, POOR)
    assert watch(10, a, b, c) == ["opened"]
    b.sees = c.sees = GOOD
    assert watch(20, a, b, c) == ["opened", "closed"]
    opened, closed = (message["incident"] for message in receiver.taken)
    assert (opened["id"], opened["first_bad"], opened["affected"]) == (closed["id"], ["lab/b/main"], 2)
    assert (opened["ongoing"], closed["until_ms"] - closed["since_ms"]) == (True, 10_000)


def test_what_a_receiver_missed_is_sent_when_it_is_back(room, receiver, watch):
    a, b = line(room, GOOD, POOR)
    receiver.status = 503
    watch(6, a, b)
    b.sees = GOOD
    assert watch(12, a, b) == []
    assert ("status 503" in watch.webhook.problem, "secret" in watch.webhook.problem) == (True, False)
    receiver.status = 200
    assert (watch(2, a, b), watch.webhook.problem) == (["opened", "closed"], None)


@pytest.mark.parametrize("target", [("lab/b", None), (None, "news")])
def test_a_silenced_incident_is_recorded_and_announced_only_if_it_outlasts_its_silence(room, watch, target):
    with room.store.database as database:
        add_silence(database, Silence(0, START_MS - 5000, START_MS + 12_000, *target, None), START_MS)
    probes = line(room, GOOD, POOR)
    assert (watch(10, *probes), links(room.incidents())) == ([], ["a>b"])
    assert watch(4, *probes) == ["opened"]


def test_an_incident_that_late_reports_undo_is_withdrawn(room, watch):
    a, b = line(room, GOOD, GOOD)
    room.run(45, a, b)
    late = []
    for _ in range(16):
        late.append(b.measure())
        events = watch(1, a)
    assert events == ["opened"]
    for payload in late:
        b.report(payload)
    assert (watch(2, a, b), room.incidents()) == (["opened", "withdrawn"], [])


@pytest.mark.parametrize(
    "url", ["", "ftp://h/", "http://", "http://u:p@h/", "http://h:x/", "http://h/a b", "http://[/"]
)
def test_an_unusable_address_is_refused(url):
    with pytest.raises(InputError, match="the webhook must be"):
        check_url(url)
