"""Real brokers on loopback, and a subscriber that keeps what it hears."""

import getpass
import json
import os
import select
import shutil
import socket
import subprocess
import threading
import time
from contextlib import ExitStack, suppress

import pytest
from paho.mqtt import client as paho

MOSQUITTO = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin:/usr/local/sbin")
# Below the ports that the kernel hands out, which another socket could be given while a broker is stopped.
# Parallel workers start far apart.
_PORTS = (10_000 + (997 * os.getpid() + step) % 22_000 for step in range(22_000))


def wait_until(condition, timeout_s=60.0):
    """Return the condition's first true value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {timeout_s} s"
        time.sleep(0.01)
    return value


def free_port():
    """A TCP port that nothing listens on, and that no other call returns."""
    for port in _PORTS:
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    pytest.fail("this process has used up its ports")


class Mosquitto:
    """A Mosquitto that can be stopped and started again on its port, and then still knows its sessions.

    `listener` holds further lines of configuration for `url`. `open_port` always lets anyone in.
    """

    def __init__(self, folder, *listener):
        if MOSQUITTO is None:
            pytest.skip("Mosquitto is not installed")
        self.port, self.open_port = free_port(), free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.process = None
        self._folder = folder
        self.listener = listener or ("allow_anonymous true",)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_error):
        if self.process is not None:
            self.process.kill()
            self.process.wait()

    def start(self):
        self._folder.mkdir(exist_ok=True)
        lines = [
            "per_listener_settings true",
            f"user {getpass.getuser()}",
            "persistence true",
            f"persistence_location {self._folder}/",
            "max_queued_messages 1000000",
            "set_tcp_nodelay true",
            f"listener {self.port} 127.0.0.1",
            *self.listener,
            f"listener {self.open_port} 127.0.0.1",
            "allow_anonymous true",
        ]
        config, log = self._folder / "mosquitto.conf", self._folder / "mosquitto.log"
        config.write_text("\n".join(lines) + "\n")
        with log.open("w") as output:
            self.process = subprocess.Popen([MOSQUITTO, "-c", config], stdout=output, stderr=output)
        wait_until(lambda: " running" in log.read_text() or self.process.poll() is not None)
        assert self.process.poll() is None, log.read_text()

    def stop(self):
        self.process.terminate()
        self.process.wait()


class Relay:
    """The network between a client and the broker on `port`. Its `state` is "up", "down" or "stalled"."""

    def __init__(self, port, state="up"):
        self.state = state
        self._target = ("127.0.0.1", port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{self._listener.getsockname()[1]}"
        self._peers = {}
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_error):
        self.state = "closed"
        self._thread.join()
        self._listener.close()

    def cut(self):
        """Go down, and wait until every connection has been closed."""
        self.state = "down"
        wait_until(lambda: not self._peers)

    def _run(self):
        while self.state != "closed":
            watched = [self._listener, *(self._peers if self.state == "up" else ())]
            for ready in select.select(watched, [], [], 0.01)[0]:
                if ready is self._listener:
                    self._accept()
                elif ready in self._peers and self.state == "up":
                    self._forward(ready)
            while self._peers and self.state in ("down", "closed"):
                self._peers.popitem()[0].close()

    def _accept(self):
        client, _ = self._listener.accept()
        server = socket.create_connection(self._target)
        for end in (client, server):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._peers.update({client: server, server: client})

    def _forward(self, source):
        with suppress(OSError):
            if data := source.recv(65536):
                self._peers[source].sendall(data)
                return
        self._peers.pop(self._peers[source]).close()
        self._peers.pop(source).close()


class Subscriber:
    """Hears `topic_filter` from the moment it is entered, through paho alone and across restarts of Mosquitto."""

    def __init__(self, url_or_port, topic_filter="vqprobe/#"):
        self.messages = []
        self._port = int(str(url_or_port).rpartition(":")[2])
        self._subscribed = False
        self._client = paho.Client(paho.CallbackAPIVersion.VERSION2, f"test-{time.time_ns()}", clean_session=False)
        self._client.reconnect_delay_set(0.1, 0.1)
        self._client.on_connect = lambda client, *_: self._subscribed or client.subscribe(topic_filter, 1)
        self._client.on_subscribe = lambda *_: setattr(self, "_subscribed", True)
        self._client.on_message = lambda _client, _data, message: self.messages.append(message)

    def __enter__(self):
        self._client.connect("127.0.0.1", self._port)
        self._client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._client.loop_start()
        wait_until(lambda: self._subscribed)
        return self

    def __exit__(self, *_error):
        self._client.disconnect()
        self._client.loop_stop()

    def payloads(self, suffix):
        """The payloads so far on topics that end with `suffix`."""
        return [message.payload for message in list(self.messages) if message.topic.endswith(suffix)]

    def json(self, suffix):
        return [json.loads(payload) for payload in self.payloads(suffix)]

    def wait_offline(self, count=1):
        wait_until(lambda: self.payloads("/status").count(b"offline") >= count)


@pytest.fixture
def mosquitto(tmp_path):
    """A running `Mosquitto`; the test is skipped where there is none."""
    with Mosquitto(tmp_path / "mosquitto") as running:
        yield running


@pytest.fixture
def broker(tmp_path):
    """The URL of a broker: Mosquitto where it is installed, the embedded one elsewhere."""
    with ExitStack() as stack:
        if MOSQUITTO is None:
            from host_tools.broker import embedded_broker

            yield stack.enter_context(embedded_broker())
        else:
            yield stack.enter_context(Mosquitto(tmp_path / "mosquitto")).url
