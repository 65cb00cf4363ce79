"""The link against real brokers. Each pitfall of paho-mqtt has a test that names it."""

import gc
import itertools
import socket
import threading
import time

import pytest

from probe.config.settings import MqttSettings
from probe.telemetry import backlog, session
from probe.telemetry.client import Client
from probe.telemetry.connection import Connection
from tests.support import messages
from tests.support.brokers import Mosquitto, Relay, Subscriber, free_port, wait_until
from tests.support.links import first_arrivals, running_link, send_reports

pytestmark = pytest.mark.host


def retained(url):
    """What a late subscriber is given, by the last levels of its topic."""
    with Subscriber(url) as late, Client(MqttSettings(broker=url)) as client:
        client.publish("vqprobe/end", b"")
        wait_until(lambda: late.payloads("/end"))
        return {m.topic.removeprefix("vqprobe/v1/lab/box/"): m.payload for m in late.messages if m.retain}


@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
def test_every_report_arrives_before_a_clean_offline(mosquitto, protocol):
    """paho sends no will on a clean disconnect, so the link says `offline` itself."""
    with Subscriber(mosquitto.url) as heard, running_link(mosquitto.url, protocol=protocol, will=False) as link:
        link.send(messages.alarm("freeze", "raised"))
        wait_until(lambda: link.state().connected)
        link.send(messages.health())
        send_reports(link, range(1500))
        link.close()
        heard.wait_offline()
    assert [report["seq"] for report in heard.json("/main/metrics")] == list(range(1500))
    assert [heard.messages[n].payload for n in (0, -1)] == [b"online", b"offline"]
    assert {message.qos for message in heard.messages} == {1}
    assert heard.json("/health")[0]["frames_skipped"] == 3
    assert link.lost == 0
    kept = retained(mosquitto.url)
    assert set(kept) == {"status", "info", "main/alarm/freeze"}
    assert kept["status"] == b"offline"


def test_retain_can_be_switched_off(broker):
    with Subscriber(broker) as heard, running_link(broker, retain=False) as link:
        link.send(messages.alarm("black", "raised"))
        link.close()
        heard.wait_offline()
    assert retained(broker) == {}


@pytest.mark.parametrize(("will", "status"), [(True, b"offline"), (False, b"online")])
def test_the_will_tells_of_a_lost_connection(mosquitto, will, status):
    with Subscriber(mosquitto.url) as heard, Relay(mosquitto.port) as relay, running_link(relay.url, will=will) as link:
        wait_until(lambda: link.state().connected)
        relay.state = "down"
        wait_until(lambda: not link.state().connected)
        if will:
            heard.wait_offline()
        assert retained(mosquitto.url)["status"] == status


def test_a_broker_that_is_down_at_the_start_gets_each_report_once(mosquitto, tmp_path):
    """paho's connect() does not retry, and it queues an offline publish that it reports as failed."""
    with Subscriber(mosquitto.url) as heard:
        mosquitto.stop()
        with running_link(mosquitto.url, spool=tmp_path / "spool") as link:
            send_reports(link, range(400))
            assert "refuses connections" in wait_until(lambda: link.state().problem)
            mosquitto.start()
            wait_until(lambda: link.state().connected)
            link.close()
        heard.wait_offline()
    assert [report["seq"] for report in heard.json("/metrics")] == list(range(400))
    assert list((tmp_path / "spool").iterdir()) == []


def test_restarts_of_the_broker_lose_nothing_and_subscriptions_return(mosquitto, tmp_path):
    sketches = []
    with Subscriber(mosquitto.url) as heard, running_link(mosquitto.url, spool=tmp_path / "spool") as link:
        link.subscribe("sketch", lambda message: sketches.append(message.payload))
        for start in range(0, 900, 300):
            send_reports(link, range(start, start + 200))
            wait_until(lambda start=start: link.state().delivered > start)
            mosquitto.stop()
            send_reports(link, range(start + 200, start + 300))
            mosquitto.start()
        wait_until(lambda: len(first_arrivals(heard)) == 900)
        with Client(MqttSettings(broker=mosquitto.url)) as client:
            client.publish("sketch", b"\0\xff")
        assert wait_until(lambda: sketches) == [b"\0\xff"]
    assert first_arrivals(heard) == list(range(900))


def test_a_stalled_link_is_noticed_and_its_duplicates_are_identical(mosquitto, tmp_path, monkeypatch):
    monkeypatch.setattr(backlog, "GRACE_S", 0.1)
    with (
        Subscriber(mosquitto.url) as heard,
        Relay(mosquitto.port) as relay,
        running_link(relay.url, spool=tmp_path / "spool", keepalive_s=2) as link,
    ):
        wait_until(lambda: heard.payloads("/info"))
        relay.state = "stalled"
        send_reports(link, range(50))
        assert "stalled" in wait_until(lambda: link.state().problem)
        wait_until(lambda: b'"seq":49,' in b"".join(path.read_bytes() for path in (tmp_path / "spool").iterdir()))
        relay.state = "up"
        wait_until(lambda: len(first_arrivals(heard)) == 50)
    assert first_arrivals(heard) == list(range(50))
    assert len(set(heard.payloads("/metrics"))) == 50


def test_closing_does_not_wait_for_an_acknowledgement_that_never_comes(mosquitto, caplog):
    """paho's loop_stop() would block here."""
    with Relay(mosquitto.port) as relay, running_link(relay.url, keepalive_s=600) as link:
        wait_until(lambda: link.state().connected)
        relay.state = "stalled"
        send_reports(link, range(7))
        link.close(timeout_s=0.2)
        assert link.lost == 7
    assert "7 reports could be neither delivered nor spooled" in caplog.text


def test_a_signal_can_shorten_the_wait_for_a_broker(monkeypatch):
    monkeypatch.setattr(session, "_PATIENCE_S", 1e9)
    with running_link(f"mqtt://127.0.0.1:{free_port()}") as link:
        send_reports(link, [0])
        closing = threading.Thread(target=link.close, args=(1e9,), daemon=True)
        closing.start()
        wait_until(lambda: link.close_within(0.0) or not closing.is_alive())
    assert link.lost == 1


def test_what_one_run_spooled_the_next_delivers_after_its_own_state(broker, tmp_path, caplog):
    with running_link(f"mqtt://127.0.0.1:{free_port()}", spool=tmp_path / "spool") as link:
        send_reports(link, range(30), boot="first")
        link.send(messages.health())
        link.close()
    assert link.lost == 0
    assert "30 reports stay in the spool" in caplog.text
    with Subscriber(broker) as heard, running_link(broker, spool=tmp_path / "spool") as link:
        send_reports(link, range(5), boot="second")
        link.close()
        heard.wait_offline()
    assert [message.topic.rpartition("/")[2] for message in heard.messages[:3]] == ["status", "info", "metrics"]
    assert [report["boot"] for report in heard.json("/metrics")] == ["first"] * 30 + ["second"] * 5
    assert heard.payloads("/health") == []


def test_after_an_outage_fresh_info_and_the_alarms_precede_the_backlog(mosquitto):
    with Subscriber(mosquitto.url) as heard, Relay(mosquitto.port) as relay, running_link(relay.url) as link:
        link.send(messages.alarm("black", "cleared"))
        send_reports(link, [9])
        wait_until(lambda: link.state().delivered)
        relay.state = "down"
        heard.wait_offline()
        wait_until(lambda: not link.state().connected)
        send_reports(link, range(3))
        for message in (messages.alarm("freeze", "raised"), messages.alarm("freeze", "cleared"), messages.health()):
            link.send(message)
        heard.messages.clear()
        outage_ended = messages.stamp()
        relay.state = "up"
        wait_until(lambda: len(first_arrivals(heard)) == 3)
        kinds = [message.topic.rpartition("/")[2] for message in heard.messages if message.payload != b"offline"]
    assert kinds == ["status", "info", "freeze", "freeze", "black", "metrics", "metrics", "metrics"]
    assert [alarm["state"] for alarm in heard.json("/freeze")] == ["raised", "cleared"]
    assert heard.json("/info")[0]["uptime_ms"] >= outage_ended.uptime_ms


def test_an_alarm_that_comes_and_goes_while_the_link_is_stalled_is_still_told(mosquitto):
    with (
        Subscriber(mosquitto.url) as heard,
        Relay(mosquitto.port) as relay,
        running_link(relay.url, keepalive_s=2) as link,
    ):
        wait_until(lambda: heard.payloads("/info"))
        send_reports(link, [0])
        wait_until(lambda: link.state().delivered)
        relay.state = "stalled"
        link.send(messages.alarm("freeze", "raised"))
        wait_until(lambda: not link.state().connected)
        link.send(messages.alarm("freeze", "cleared"))
        # What the stalled network still holds never arrives.
        relay.cut()
        relay.state = "up"
        wait_until(lambda: any(alarm["state"] == "cleared" for alarm in heard.json("/freeze")))
    assert [alarm["state"] for alarm in heard.json("/freeze")][:2] == ["raised", "cleared"]


def test_a_full_queue_drops_the_oldest(mosquitto, monkeypatch):
    """paho's own queue grows to 65,535 messages, and with a cap refuses the newest."""
    monkeypatch.setattr(backlog, "MEMORY_REPORTS", 40)
    with Subscriber(mosquitto.url) as heard, Relay(mosquitto.port, "down") as relay, running_link(relay.url) as link:
        send_reports(link, range(100))
        assert (link.state().spool_depth, link.state().reports_dropped) == (40, 60)
        relay.state = "up"
        link.close()
        heard.wait_offline()
    assert first_arrivals(heard) == list(range(60, 100))


def test_a_file_that_outruns_the_broker_is_held_back(mosquitto):
    with Relay(mosquitto.port) as relay, running_link(relay.url) as link:
        wait_until(lambda: link.state().connected)
        relay.state = "stalled"
        send_reports(link, range(1200))
        threading.Timer(0.1, setattr, (relay, "state", "up")).start()
        link.keep_pace()
        assert link.state().delivered >= 180


def test_a_healthy_link_writes_nothing_to_the_flash(broker, tmp_path, monkeypatch):
    monkeypatch.setattr(backlog, "GRACE_S", 100.0)
    with running_link(broker, spool=tmp_path / "spool") as link:
        wait_until(lambda: link.state().connected and (tmp_path / "spool").exists())
        untouched = (tmp_path / "spool").stat().st_mtime_ns
        send_reports(link, range(100))
        link.close()
    assert link.state().delivered == 100
    assert (tmp_path / "spool").stat().st_mtime_ns == untouched


def test_a_spool_that_cannot_be_made_does_not_stop_reports(broker, tmp_path):
    (tmp_path / "file").touch()
    with running_link(broker, spool=tmp_path / "file" / "spool") as link:
        send_reports(link, range(5))
        link.close()
    assert link.state().delivered == 5
    assert "Not a directory" in link.state().spool_problem


def test_a_callback_that_raises_stops_nothing(broker, caplog):
    """In paho it would kill the network thread, while publishing went on reporting success."""
    calls = []
    with running_link(broker) as link:
        link.subscribe("vqprobe/v1/lab/box/main/metrics", lambda message: calls.append(message) or 1 / 0)
        for seq in itertools.count():
            send_reports(link, [seq])
            wait_until(lambda seq=seq: link.state().delivered > seq)
            if len(calls) >= 3:
                break
    assert caplog.text.count("ZeroDivisionError") == 1


def test_reconnect_delays_grow_and_differ_between_probes(monkeypatch):
    """paho's have no jitter."""
    monkeypatch.undo()
    fleet = [list(itertools.islice(session.reconnect_delays(), 12)) for _ in range(50)]
    assert all(0.25 <= delays[0] <= 0.5 and 15 <= delays[-1] <= 30 for delays in fleet)
    assert len({delays[-1] for delays in fleet}) == 50


def test_failed_attempts_leave_no_connection_behind():
    def connections():
        return sum(isinstance(item, Connection) for item in gc.get_objects())

    gc.collect()
    before = connections()
    gc.disable()
    try:
        with socket.create_server(("127.0.0.1", 0)) as server:
            server.settimeout(60)
            with running_link(f"mqtt://127.0.0.1:{server.getsockname()[1]}"):
                for _ in range(6):
                    server.accept()[0].close()
                assert connections() <= before + 1
    finally:
        gc.enable()


def test_a_port_that_is_no_broker_is_explained_and_retried():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        with running_link(f"mqtt://127.0.0.1:{server.getsockname()[1]}") as link:
            for _ in range(2):
                with server.accept()[0] as peer:
                    peer.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n" * 9)
                    assert "port" in wait_until(lambda: link.state().problem)


def test_a_version_5_brokers_limits_are_respected_or_explained(tmp_path):
    limits = ("allow_anonymous true", "max_inflight_messages 3", "retain_available false")
    with Mosquitto(tmp_path / "mosquitto", *limits) as server:
        with running_link(server.url, protocol="5") as link:
            assert "mqtt.retain" in wait_until(lambda: link.state().problem)
        with running_link(server.url, protocol="5", retain=False) as link:
            send_reports(link, range(100))
            link.close()
        assert (link.state().delivered, link.state().problem) == (100, None)


def test_the_time_for_closing_bounds_a_long_backlog_and_offline_is_still_said(mosquitto, tmp_path, monkeypatch):
    publish = Connection.publish
    monkeypatch.setattr(Connection, "publish", lambda self, batch: (batch and time.sleep(0.02), publish(self, batch)))
    with Subscriber(mosquitto.url) as heard, running_link(mosquitto.url, will=False, spool=tmp_path / "s") as link:
        wait_until(lambda: link.state().connected)
        send_reports(link, range(5000))
        link.close(timeout_s=2.0)
        heard.wait_offline()
    assert link.state().spool_depth > 0
    assert link.lost == 0
