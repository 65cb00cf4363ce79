"""The control room, on a clock that the test turns or on a real broker, and probes made up for it."""

import base64
import io
import json
import sqlite3
import subprocess
import threading
import time
from contextlib import ExitStack, closing, contextmanager
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import urlencode

from PIL import Image

from host_tools.monitor import Thresholds
from host_tools.monitor.annotations import read_silences
from host_tools.monitor.availability import Period
from host_tools.monitor.database import open_for_reading, open_for_writing
from host_tools.monitor.fleet import Fleet
from host_tools.monitor.historian import Historian
from host_tools.monitor.history import read_reports, read_verdicts
from host_tools.monitor.incidents import Search, find_incidents
from host_tools.monitor.series import read_chart
from host_tools.monitor.snapshot import Snapshot, survey
from host_tools.monitor.store import Store
from host_tools.monitor.watch import Watch
from probe.config.settings import MqttSettings
from probe.telemetry.client import Client
from tests.support.brokers import wait_until
from tests.support.commands import VQHOST

START_MS = 1_800_000_000_000
HOUR_MS = 3_600_000
ODD_NAMES = ("<img src=x onerror=alert(1)>", "=SUM(1,2)", 'O\'Brien "den" \\ & Söhne')
ODD_CHANNEL = "@<b>news, 24"


class Room:
    """The monitor's parts without its threads. `now_ms` moves only in `tick`."""

    def __init__(self, path, now_ms=START_MS):
        self.path, self.now_ms = path, now_ms
        self._stack = ExitStack()
        self.store = Store(self._stack.enter_context(open_for_writing(path)))
        self.fleet = Fleet(self.store)
        self.fleet.caught_up = True
        self._watch = Watch(self.fleet, self.store, Thresholds())
        self.historian = Historian(self.store, self.fleet, Thresholds())
        self._opened_ms, self.summarising = now_ms, True

    def close(self):
        self._watch.close(self.now_ms)
        self.store.commit()
        self._stack.close()

    def clock(self):
        return self.now_ms

    def publish(self, topic, payload, retain=False):
        self.fleet.receive(topic, payload, self.now_ms)

    def tick(self, seconds=1):
        judgements, silences = self._watch.look(self.now_ms), read_silences(self.store.database, self.now_ms)
        rows, self.verdicts = survey(judgements, self.now_ms, silences)
        listening_ms = self.now_ms - self._opened_ms
        self.snapshot = Snapshot(self.now_ms, rows, self.verdicts, listening_ms=listening_ms, silences=silences)
        self.rows = {row.name.removeprefix("lab/").removesuffix("/main"): row for row in rows.values()}
        self.states = {name: row.state for name, row in self.rows.items()}
        self.store.tidy()
        self.historian.observe(judgements, self.now_ms, listening_ms)
        while self.summarising and self.historian.step():
            pass
        self.now_ms += round(1000 * seconds)

    def run(self, seconds, *probes):
        for _ in range(seconds):
            for probe in probes:
                probe.report()
            self.tick()

    def probe(self, device, upstream=None, **options):
        return FakeProbe(self.publish, device, upstream, clock=self.clock, **options).log_in()

    def history(self, name):
        self.store.tidy()
        return read_reports(self.path, f"lab/{name}/main", 0, 2**53, 10**6)[0]

    def log(self):
        return read_verdicts(self.path, 100)

    def incidents(self):
        """Oldest first."""
        return find_incidents(self.store.database, 0, 2**53, Search(), 1000)[1][::-1]

    def availability(self, by="probe", start_ms=0, end_ms=2**53, mos=3.0):
        with open_for_reading(self.path) as database:
            rows = Period(database, start_ms, end_ms, self.now_ms, mos).by(by)
        return {row.name.removeprefix("lab/").removesuffix("/main"): row for row in rows}

    def chart(self, name, start_ms, end_ms, step_ms):
        return read_chart(self.store.database, f"lab/{name}/main", start_ms, end_ms, step_ms, self.now_ms)


def sketch(mos, **more):
    return {"mos": mos, "mos_source": "sketch", **more}


def marker(fdr, mos=None):
    return {"marker_lock": True, "fdr": fdr} | ({"mos": mos, "mos_source": "marker"} if mos else {})


def line(room, *sights, **options):
    """Probes a, b, c... in a row, each seeing its own."""
    names = "abcdef"[: len(sights)]
    steps = zip(names, (None, *names), sights, strict=False)
    return [room.probe(name, upstream, sees=sees, **options) for name, upstream, sees in steps]


def links(verdicts):
    """Each verdict as `a>b` for a link, or `a..b` for a stretch."""

    def device(name):
        return name.split("/")[1] if name else ""

    return [f"{device(v.last_good)}{'>' if v.located else '..'}{'+'.join(map(device, v.first_bad))}" for v in verdicts]


class FakeProbe:
    """Reports what it `sees`. Its clock is `error_ms` ahead; a `bare` one sends no uptime, length or video time."""

    def __init__(self, publish, device, upstream=None, *, site="lab", sees=None, error_ms=0, bare=False, **place):
        self._publish, self._prefix = publish, f"vqprobe/v1/{site}/{device}"
        self._clock = place.pop("clock", lambda: time.time_ns() // 1_000_000)
        self.boot = place.pop("boot", "b00t")
        self._place = {"name": "main", "channel": "news", "upstream": upstream and f"{site}/{upstream}", **place}
        self.sees, self.error_ms, self._bare = sketch(4.6) if sees is None else sees, error_ms, bare
        self._started_ms, self.seq = self._clock(), 0

    def message(self, **fields):
        uptime = {} if self._bare else {"uptime_ms": self._clock() - self._started_ms}
        stamp = {"schema": 1, "ts_ms": self._clock() + self.error_ms, "boot": self.boot, **uptime}
        return json.dumps(stamp | fields).encode()

    def send(self, suffix, payload, retain=False):
        self._publish(f"{self._prefix}/{suffix}", payload, retain=retain)

    def log_in(self):
        self.send("status", b"online", True)
        self.send("info", self.message(inputs=[self._place]), True)
        return self

    def measure(self):
        self.seq += 1
        interval = {} if self._bare else {"video_time_s": self.seq, "duration_s": 1.0}
        return self.message(seq=self.seq - 1, frames=25, **interval, **self.sees)

    def report(self, payload=None):
        self.send(f"{self._place['name']}/metrics", payload or self.measure())

    def picture(self, luma, alarm=None, **changes):
        png = io.BytesIO()
        Image.fromarray(luma).save(png, "PNG")
        fields = {"input": "main", "reason": "alarm" if alarm else "thumbnail", "alarm": alarm}
        fields |= {"width": luma.shape[1], "height": luma.shape[0], "png": base64.b64encode(png.getvalue()).decode()}
        self.send("main/picture", self.message(**fields | changes))

    def alarm(self, name, state="raised", age_ms=0):
        since_ms = self._clock() + self.error_ms - age_ms
        self.send(f"main/alarm/{name}", self.message(input="main", name=name, state=state, since_ms=since_ms), True)


@contextmanager
def publishing(broker):
    """Yields a function that publishes. On leaving, the broker has acknowledged everything."""
    with Client(MqttSettings(broker=broker), max_queued=100_000) as client:
        yield client.publish
    assert client.dropped == 0


@contextmanager
def reporting(probes):
    """Has each probe in the list report a few times a second."""

    def run():
        while not stop.wait(0.3):
            for probe in list(probes):
                probe.report()

    stop, thread = threading.Event(), threading.Thread(target=run)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@contextmanager
def monitor_process(broker, database, *flags, connected=True, **options):
    """Yields `vqhost monitor`, with the page's address as its `url`."""
    command = [*VQHOST, "monitor", "--broker", broker, "--db", database, "--listen", "127.0.0.1:0", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options) as process:
        try:
            process.url = next(line for line in process.stderr if "control room is at" in line).split()[-1]
            wait_until(lambda: not connected or ask(process.url, "status")["connected"])
            yield process
        finally:
            process.kill()


def fetch(url, path, headers=None, body=None, **query):
    """Returns the response, with its `data` and `text`. With a `body`, the request is a POST."""
    with closing(HTTPConnection(url.removeprefix("http://"), timeout=60)) as connection:
        connection.request("GET" if body is None else "POST", f"{path}?{urlencode(query)}", body, headers or {})
        response = connection.getresponse()
        response.data = response.read()
        response.text = response.data.decode(errors="replace")
    return response


def ask(url, path, **query):
    response = fetch(url, f"/api/v1/{path}", **query)
    assert response.status == 200, response.text
    return json.loads(response.text)


def post(url, path, headers=None, **fields):
    return fetch(url, f"/api/v1/{path}", {"Content-Type": "application/json", **(headers or {})}, json.dumps(fields))


def query(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


@contextmanager
def webhook_receiver():
    """Yields a server at `url` that answers with its `status`, and keeps in `taken` the JSON that it accepted."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if server.status == 200:
                server.taken.append(message)
            self.send_response_only(server.status)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url, server.status, server.taken = f"http://127.0.0.1:{server.server_port}/hook?key=secret", 200, []
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        try:
            yield server
        finally:
            server.shutdown()
