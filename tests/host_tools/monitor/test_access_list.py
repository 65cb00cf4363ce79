"""The monitor at a Mosquitto with the access list of contrib/."""

import subprocess
from pathlib import Path

import pytest

from host_tools.monitor import Monitor, intake
from probe.config.settings import MqttSettings
from probe.telemetry.client import Client
from probe.telemetry.topics import index_topic, sketch_topic
from tests.support.brokers import Mosquitto, wait_until
from tests.support.rooms import FakeProbe, ask

ACCESS_LIST = Path(__file__).parents[3] / "contrib" / "mosquitto.acl"


@pytest.fixture
def login(tmp_path):
    """Gives the settings for a user of a broker at which north/box-1 has logged in."""

    def settings(user):
        return MqttSettings(broker=broker.url, username=user, password_file=str(tmp_path / "password"))

    broker = Mosquitto(tmp_path / "mosquitto", f"acl_file {ACCESS_LIST}", f"password_file {tmp_path / 'users'}")
    (tmp_path / "password").write_text("secret")
    (tmp_path / "users").write_text("".join(f"{user}:secret\n" for user in ("box-1", "monitor", "headend", "admin")))
    subprocess.run(["mosquitto_passwd", "-U", tmp_path / "users"], check=True)
    with broker:
        with Client(settings("box-1")) as client:
            FakeProbe(client.publish, "box-1", site="north").log_in()
        yield settings


def test_a_login_that_may_not_read_is_a_problem(login, tmp_path, monkeypatch):
    monkeypatch.setattr(intake, "_DEAF_AFTER_MS", 500)
    with Monitor(login("headend"), tmp_path / "room.db", "127.0.0.1:0") as monitor:
        assert "may read vqprobe/v1/#" in wait_until(lambda: ask(monitor.url, "status").get("problem"))


def test_the_admin_may_remove_a_probe(login, tmp_path):
    with Monitor(login("monitor"), tmp_path / "room.db", "127.0.0.1:0") as monitor, Client(login("admin")) as admin:
        assert wait_until(monitor.states) == {"north/box-1/main": "unknown"}
        admin.publish("vqprobe/v1/north/box-1/info", b"", retain=True)
        wait_until(lambda: not monitor.states())


@pytest.mark.parametrize("topic", [sketch_topic("news"), index_topic("news"), index_topic("news", history=True)])
def test_the_head_ends_messages_reach_a_probe(login, topic):
    box, received = Client(login("box-1")), []
    box.subscribe(topic, received.append)
    with box, Client(login("headend")) as head_end:
        head_end.publish(topic, b"message", retain=True)
        assert wait_until(lambda: received)[0].payload == b"message"
