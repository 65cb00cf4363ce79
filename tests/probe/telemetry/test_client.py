import argparse

import pytest

from probe.config.settings import MqttSettings
from probe.errors import InputError
from probe.telemetry.client import Client
from probe.telemetry.flags import add_broker_arguments, broker_settings
from tests.support.brokers import Relay, Subscriber, free_port, wait_until

pytestmark = pytest.mark.host


def test_flags_override_only_what_they_name():
    parser = argparse.ArgumentParser()
    add_broker_arguments(parser)
    args = parser.parse_args(["--broker", "mqtt://127.0.0.1", "--mqtt-version", "5"])
    merged = broker_settings(args, MqttSettings(username="u", retain=False))
    assert merged == MqttSettings(broker="mqtt://127.0.0.1", protocol="5", username="u", retain=False)


def test_an_absent_broker_is_one_error_and_no_log_line(caplog):
    absent = MqttSettings(broker=f"mqtt://127.0.0.1:{free_port()}")
    with pytest.raises(InputError, match="refuses connections"), Client(absent):
        pass
    assert caplog.text == ""


def test_a_waiting_publisher_loses_nothing(broker):
    with Subscriber(broker, "t") as heard:
        with Client(MqttSettings(broker=broker), max_queued=20) as client:
            for n in range(200):
                client.publish("t", b"%d" % n, wait=True)
        wait_until(lambda: len(heard.messages) == 200)
    assert heard.payloads("t") == [b"%d" % n for n in range(200)]
    assert client.dropped == 0


def test_during_an_outage_only_the_newest_messages_are_kept(mosquitto):
    with Subscriber(mosquitto.url, "t") as heard, Relay(mosquitto.port, "down") as relay:
        with Client(MqttSettings(broker=relay.url), must_connect=False, max_queued=3) as client:
            for n in range(10):
                client.publish("t", b"%d" % n, wait=True)
            relay.state = "up"
        wait_until(lambda: len(heard.messages) == 3)
    assert (heard.payloads("t"), client.dropped) == ([b"7", b"8", b"9"], 7)


@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
def test_a_persistent_session_gets_again_what_it_did_not_acknowledge(mosquitto, protocol):
    def reader(received):
        client = Client(MqttSettings(broker=mosquitto.url, client_id="room", protocol=protocol), persistent=True)
        client.subscribe("t", received.append)
        return client

    first, second = [], []
    with reader(first), Client(MqttSettings(broker=mosquitto.url)) as writer:
        writer.publish("t", b"stored")
        writer.publish("t", b"not stored")
        wait_until(lambda: len(first) == 2)
        first[0].ack()
    with Client(MqttSettings(broker=mosquitto.url)) as writer:
        writer.publish("t", b"while away")
    with reader(second):
        wait_until(lambda: len(second) >= 2)
    assert [message.payload for message in second] == [b"not stored", b"while away"]
