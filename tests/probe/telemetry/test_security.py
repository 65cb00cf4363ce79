"""TLS, passwords and the documented access list, against Mosquitto."""

import re
import shutil
import ssl
import subprocess
from pathlib import Path

import pytest

from probe.config.settings import MqttSettings, Settings
from probe.console.board import Board
from probe.console.selftest import selftest
from probe.errors import InputError
from probe.telemetry.client import Client
from probe.telemetry.endpoint import load_endpoint
from probe.telemetry.topics import fleet_filter, sketch_topic
from tests.support.brokers import Mosquitto, Subscriber, wait_until
from tests.support.links import first_arrivals, running_link, send_reports

pytestmark = pytest.mark.host

DOCS = Path(__file__).parents[3] / "docs" / "telemetry.md"
PASSWORD = "corréct horse"


def run(program, *arguments, folder):
    if shutil.which(program) is None:
        pytest.skip(f"{program} is not installed")
    subprocess.run([program, *arguments], cwd=folder, check=True, capture_output=True)


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pki")

    def certificate(name, *options):
        new_key = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout {name}.key -out {name}.pem"
        run("openssl", *new_key.split(), "-subj", f"/CN={name}", *options, folder=folder)

    for authority in ("ca", "other-ca"):
        certificate(authority, "-addext", "keyUsage=keyCertSign")
    # As mosquitto-tls(7) makes one.
    certificate("plain-ca")
    for name, authority in (("plain-server", "plain-ca"), ("server", "ca"), ("client", "ca"), ("stranger", "other-ca")):
        signed = f"-CA {authority}.pem -CAkey {authority}.key -addext basicConstraints=CA:FALSE"
        certificate(name, *signed.split(), "-addext", "subjectAltName=IP:127.0.0.1")
    run("openssl", "pkey", "-in", "client.key", "-aes128", "-passout", "pass:abcd", "-out", "locked.key", folder=folder)
    return folder


@pytest.fixture
def tls_broker(pki, tmp_path):
    files = (f"cafile {pki}/ca.pem", f"certfile {pki}/server.pem", f"keyfile {pki}/server.key")
    with Mosquitto(tmp_path / "mosquitto", *files, "require_certificate true", "allow_anonymous true") as server:
        yield server


@pytest.fixture
def guarded_broker(tmp_path):
    """A broker under the access list that the docs give."""
    if not DOCS.exists():
        pytest.skip("the docs are not installed")
    (tmp_path / "acl").write_text(re.search(r"```\n(user box-17\n.*?)```", DOCS.read_text(), re.DOTALL)[1])
    (tmp_path / "users").touch()
    for user in ("box-17", "headend", "monitor"):
        run("mosquitto_passwd", "-b", "users", user, PASSWORD, folder=tmp_path)
    (tmp_path / "password").write_text(f"{PASSWORD}\n")
    with Mosquitto(tmp_path / "mosquitto", f"password_file {tmp_path}/users", f"acl_file {tmp_path}/acl") as server:
        yield server


def identity(pki, ca="ca", client="client"):
    return {"ca_file": f"{pki}/{ca}.pem", "cert_file": f"{pki}/{client}.pem", "key_file": f"{pki}/{client}.key"}


def test_a_wrong_certificate_is_explained_and_loses_no_report(pki, tls_broker, tmp_path):
    url = f"mqtts://127.0.0.1:{tls_broker.port}"
    mistakes = [
        (url, identity(pki, ca="other-ca"), "not signed by a trusted authority"),
        (url.replace("127.0.0.1", "localhost"), identity(pki), "for another host name"),
        (url, identity(pki, client="stranger"), "client certificate"),
        (url, {"ca_file": pki / "ca.pem"}, "client certificate"),
        (tls_broker.url, {}, "may want TLS"),
        (f"mqtts://127.0.0.1:{tls_broker.open_port}", identity(pki), "may not speak TLS"),
    ]
    with Subscriber(tls_broker.open_port) as heard:
        for seq, (address, files, words) in enumerate(mistakes):
            with running_link(address, spool=tmp_path / "spool", **files) as link:
                send_reports(link, [seq])
                assert words in wait_until(lambda: link.state().problem)
        with running_link(url, spool=tmp_path / "spool", **identity(pki)) as link:
            send_reports(link, range(len(mistakes), 200))
            link.close()
        heard.wait_offline()
    assert first_arrivals(heard) == list(range(200))


def test_a_certificate_made_as_mosquittos_manual_says_is_accepted_by_every_python(pki, tmp_path, monkeypatch):
    def as_from_python_3_13(create=ssl.create_default_context, **options):
        context = create(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_from_python_3_13)
    files = (f"certfile {pki}/plain-server.pem", f"keyfile {pki}/plain-server.key", "allow_anonymous true")
    with Mosquitto(tmp_path / "mosquitto", *files) as server:
        settings = MqttSettings(broker=f"mqtts://127.0.0.1:{server.port}", ca_file=f"{pki}/plain-ca.pem")
        with Client(settings) as client:
            assert client.connected


def test_a_large_message_arrives_over_tls(pki, tls_broker):
    received = []
    with Client(MqttSettings(broker=f"mqtts://127.0.0.1:{tls_broker.port}", **identity(pki))) as client:
        client.subscribe("big", lambda message: received.append(message.payload))
        wait_until(lambda: client.connected)
        client.publish("big", bytes(range(256)) * 8000)
        assert wait_until(lambda: received) == [bytes(range(256)) * 8000]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"key_file": "locked.key"}, "mqtt.key_file: .* is encrypted"),  # paho would prompt on the terminal.
        ({"key_file": "stranger.key"}, "mqtt.cert_file: .* not a PEM certificate and its key"),
        ({"key_file": "absent"}, "mqtt.key_file: cannot read"),
        ({"ca_file": "ca.key"}, "mqtt.ca_file: .* holds no certificate"),
    ],
)
def test_bad_tls_files_are_refused_at_the_start(pki, change, words):
    files = identity(pki) | {key: str(pki / name) for key, name in change.items()}
    with pytest.raises(InputError, match=words):
        load_endpoint(MqttSettings(broker="mqtts://127.0.0.1", **files))


@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
def test_a_wrong_password_is_explained_and_mending_the_file_is_enough(guarded_broker, tmp_path, caplog, protocol):
    secret = tmp_path / "secret"
    secret.write_text("battery staple")
    login = {"device": "box-17", "username": "box-17", "password_file": secret, "protocol": protocol}
    with (
        Subscriber(guarded_broker.open_port) as heard,
        running_link(guarded_broker.url, site="madrid", spool=tmp_path / "spool", **login) as link,
    ):
        send_reports(link, range(30))
        assert "check the username and the password" in wait_until(lambda: link.state().problem)
        (tmp_path / "password").replace(secret)
        wait_until(lambda: len(first_arrivals(heard)) == 30)
    assert first_arrivals(heard) == list(range(30))
    assert "battery" not in caplog.text
    assert "horse" not in caplog.text


def test_under_the_documented_access_list_a_probe_writes_only_its_own_topics(guarded_broker, tmp_path):
    def client(user):
        return Client(MqttSettings(broker=guarded_broker.url, username=user, password_file=f"{tmp_path}/password"))

    at_monitor, at_probe = [], []
    monitor, probe = client("monitor"), client("box-17")
    monitor.subscribe(fleet_filter(), lambda message: at_monitor.append(message.topic))
    probe.subscribe("#", lambda message: at_probe.append((message.topic, message.payload)))
    with monitor, probe, client("headend") as headend:
        for topic in ("vqprobe/v1/madrid/box-18/status", "vqprobe/v1/lyon/box-17/status", sketch_topic("news")):
            probe.publish(topic, b"forged")
        probe.publish("vqprobe/v1/madrid/box-17/status", b"online")
        assert wait_until(lambda: at_monitor) == ["vqprobe/v1/madrid/box-17/status"]
        headend.publish(sketch_topic("news"), b"sketch")
        assert wait_until(lambda: at_probe) == [(sketch_topic("news"), b"sketch")]


def test_with_version_5_reports_that_the_access_list_refuses_are_kept(guarded_broker, tmp_path):
    login = {"username": "box-17", "password_file": tmp_path / "password", "protocol": "5"}
    with running_link(guarded_broker.url, device="box-18", will=False, **login) as link:
        send_reports(link, range(3))
        assert "check its access list" in wait_until(lambda: link.state().problem)
        assert link.state().spool_depth == 3


@pytest.mark.parametrize(
    ("device", "client_id", "verdict"),
    [("box-17", None, "PASS"), ("box-18", None, "FAIL  broker: its access list bars"), ("box-18", "mine", "SKIP")],
)
def test_selftest_finds_the_access_list_that_version_3_hides(guarded_broker, tmp_path, device, client_id, verdict):
    login = {"username": "box-17", "password_file": tmp_path / "password", "client_id": client_id}
    settings = Settings(site="madrid", device=device, mqtt=MqttSettings(broker=guarded_broker.url, **login))
    with running_link(guarded_broker.url, site="madrid", device=device, **login) as link:
        send_reports(link, range(3))
        wait_until(lambda: link.state().delivered == 3)
        (line,) = (line for line in selftest(settings, Board().snapshot(), link.state()) if "broker:" in line)
    assert line.startswith(verdict)
