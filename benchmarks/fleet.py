"""Holds a fleet of simulated probes on one monitor, which is pinned to one core. All traffic stays on loopback.

The monitor starts on a generated history. Each probe reports once a second through Mosquitto. Meanwhile one page is
open, someone asks about the past and Prometheus scrapes, and half-way through, a link fails. The exit status is 1 if a
report is lost, memory grows or an answer is slow. The defaults need 5 GB in the temporary folder.
"""

import argparse
import getpass
import itertools
import json
import os
import resource
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

import psutil

from benchmarks.fleet_history import CHARTED, generate_history
from benchmarks.fleet_probes import FAULTY_SITE, PROBES_A_SITE, SimulatedProbe, simulated_probes
from host_tools.monitor.clocks import now_ms
from host_tools.monitor.database import open_for_reading
from host_tools.monitor.summaries import DAY_MS, HOUR_MS, MINUTE_MS

MAX_PROBES = 10_000
MAX_SECONDS = 3600
MAX_DAYS = 400
MAX_GROWTH_MB = 5.0
MAX_PAGE_S = 1.0
_SCRAPE_EVERY_S = 15
_SLICES_A_SECOND = 200
_PATIENCE_S = 60.0
_PAGE = (
    *("status", "verdicts?limit=4", "chains?limit=6&branches=3", "probes?limit=25", "alarms?limit=12"),
    *("verdict-log?limit=6", "probe?probe=site-0/box-1", "series?probe=site-0/box-1"),
    *("incident?at_ms=9000000000000", "incidents?limit=5&from_ms={yesterday_ms}", "silences"),
)
_CHART_SPANS_MS = (5 * MINUTE_MS, HOUR_MS, 6 * HOUR_MS, DAY_MS, 7 * DAY_MS, 30 * DAY_MS, 365 * DAY_MS)
_HISTORY_EVERY = 3
_BROKER_SETTINGS = Path(__file__).parents[1] / "contrib" / "mosquitto.conf"


@dataclass
class Observations:
    """What the visitor sees, about once a second."""

    page_s: list[float] = field(default_factory=list)
    scrape_s: list[float] = field(default_factory=list)
    memory_mb: list[float] = field(default_factory=list)
    history_s: dict[str, list[float]] = field(default_factory=dict)
    most_unknown: int = 0
    series: int = 0
    named_at_s: float | None = None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--probes", type=int, default=2000, help="default: %(default)s")
    parser.add_argument("--seconds", type=int, default=150, help="default: %(default)s")
    parser.add_argument("--days", type=int, default=30, help="of history (default: %(default)s)")
    args = parser.parse_args()
    if not 1 <= args.days <= MAX_DAYS:
        parser.error(f"give 1 to {MAX_DAYS} days")
    if not (2 * PROBES_A_SITE <= args.probes <= MAX_PROBES and 10 <= args.seconds <= MAX_SECONDS):
        parser.error(f"give {2 * PROBES_A_SITE} to {MAX_PROBES} probes and 10 to {MAX_SECONDS} seconds")
    mosquitto = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin:/usr/local/sbin")
    if mosquitto is None:
        parser.error("Mosquitto is not installed")
    resource.setrlimit(resource.RLIMIT_NOFILE, (args.probes + 100, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
    with tempfile.TemporaryDirectory() as folder:
        figures = measure(mosquitto, Path(folder), args.probes, args.seconds, args.days)
    print(json.dumps(figures, indent=2))
    slowest_s = max([figures["page_p95_s"], *figures["history_slowest_s"].values()])
    held = figures["memory_growth_mb"] <= MAX_GROWTH_MB and slowest_s <= MAX_PAGE_S
    return 0 if held and figures["reports_lost"] == figures["most_inputs_unknown"] == 0 else 1


def measure(mosquitto: str, folder: Path, count: int, seconds: int, days: int) -> dict[str, Any]:
    """Run the fleet, and return the figures."""
    database, seen, stop = folder / "fleet.db", Observations(), threading.Event()
    disk, began_ms = generate_history(database, count, days), now_ms()
    with ExitStack() as stack:
        broker, monitor, broker_port, page_port = _start_servers(stack, mosquitto, database)
        history_cpu_s = _history_cpu_s(page_port, monitor)
        probes = stack.enter_context(simulated_probes(count, broker_port))
        visit = stack.enter_context(ThreadPoolExecutor(1)).submit(_visit, page_port, monitor, seen, stop)
        stack.callback(stop.set)
        began_s, cpu_s = time.monotonic(), [_cpu_s(monitor), _cpu_s(broker)]
        _report(probes, seconds)
        elapsed_s = time.monotonic() - began_s
        stop.set()
        visit.result()
        for probe in probes:
            probe.await_acknowledgements()
        sent, deadline_s = sum(probe.sent for probe in probes), time.monotonic() + _PATIENCE_S
        while _ask(page_port, "status")["messages"]["stored"] < sent and time.monotonic() < deadline_s:
            time.sleep(0.2)
        # Up to the last report stored, so that a monitor that fell behind does not seem frugal.
        used_s = [_cpu_s(monitor) - cpu_s[0], _cpu_s(broker) - cpu_s[1]]
        behind_s = _ask(page_port, "status")["history_behind_ms"] / 1000
        broker_mb, written = broker.memory_info().rss / 2**20, monitor.io_counters().write_bytes
    with open_for_reading(database) as reader:
        (stored,) = reader.execute("SELECT count(*) FROM reports WHERE time_ms >= ?", (began_ms,)).fetchone()
    # Memory rises and falls with each filing, so peaks are compared; the first third is for warming up.
    third = len(seen.memory_mb) // 3
    return {
        "probes": count,
        "seconds": round(elapsed_s, 1),
        "reports_sent": sent,
        "reports_lost": sent - stored,
        "most_inputs_unknown": seen.most_unknown,
        "fault_named_after_s": seen.named_at_s and round(seen.named_at_s - began_s - seconds // 2, 1),
        "monitor_cores": round(used_s[0] / seconds, 3),
        "monitor_memory_mb": round(max(seen.memory_mb), 1),
        "memory_growth_mb": round(max(seen.memory_mb[-third:]) - max(seen.memory_mb[:-third]), 1),
        "page_median_s": round(statistics.median(seen.page_s), 3),
        "page_p95_s": round(statistics.quantiles(seen.page_s, n=20, method="inclusive")[-1], 3),
        "scrape_max_s": round(max(seen.scrape_s), 3),
        "prometheus_series": seen.series,
        "history_behind_s": round(behind_s),
        "history_cpu_s": history_cpu_s,
        "history_median_s": {key: round(statistics.median(times_s), 3) for key, times_s in seen.history_s.items()},
        "history_slowest_s": {key: round(max(times_s), 3) for key, times_s in seen.history_s.items()},
        **disk,
        "disk_writes_mb_s": round(written / 2**20 / elapsed_s, 1),
        "broker_cores": round(used_s[1] / elapsed_s, 3),
        "broker_memory_mb": round(broker_mb, 1),
    }


def _start_servers(stack: ExitStack, mosquitto: str, database: Path) -> tuple[psutil.Process, psutil.Process, int, int]:
    with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as other:
        broker_port, page_port = one.getsockname()[1], other.getsockname()[1]
    settings = database.with_name("mosquitto.conf")
    own = f"user {getpass.getuser()}\npersistence_location {database.parent}/\nlog_type error\n"
    settings.write_text(f"{_BROKER_SETTINGS.read_text()}{own}listener {broker_port} 127.0.0.1\nallow_anonymous true\n")
    *other_cores, last_core = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, other_cores or [last_core])
    broker = stack.enter_context(_running(mosquitto, "-c", settings))
    # A child, with all its threads, inherits the cores of the moment.
    os.sched_setaffinity(0, [last_core])
    addresses = ("--broker", f"mqtt://127.0.0.1:{broker_port}", "--listen", f"127.0.0.1:{page_port}")
    monitor = stack.enter_context(_running(sys.executable, "-m", "host_tools", "monitor", "--db", database, *addresses))
    os.sched_setaffinity(0, other_cores or [last_core])
    deadline_s = time.monotonic() + _PATIENCE_S
    while time.monotonic() < deadline_s:
        time.sleep(0.2)
        with suppress(ConnectionError):
            if _ask(page_port, "status")["connected"]:
                return broker, monitor, broker_port, page_port
    raise TimeoutError("the monitor did not reach the broker")


@contextmanager
def _running(*command: str | Path) -> Iterator[psutil.Process]:
    with subprocess.Popen(command, stdout=sys.stderr) as process:
        try:
            yield psutil.Process(process.pid)
        finally:
            process.terminate()


def _report(probes: list[SimulatedProbe], seconds: int) -> None:
    began_s = time.monotonic()
    for step in range(seconds * _SLICES_A_SECOND):
        time.sleep(max(0.0, began_s + step / _SLICES_A_SECOND - time.monotonic()))
        second, part = divmod(step, _SLICES_A_SECOND)
        for probe in probes[part::_SLICES_A_SECOND]:
            probe.report(faulty=probe.site == FAULTY_SITE and second >= seconds // 2)


def _visit(port: int, monitor: psutil.Process, seen: Observations, stop: threading.Event) -> None:
    """Ask for what an open page asks for, and now and then for what Prometheus does."""
    stop.wait(3.0)
    questions = itertools.cycle(_history_questions())
    while not stop.wait(1.0):
        began_s = time.monotonic()
        status, verdicts, *_ = (_ask(port, path.format(yesterday_ms=now_ms() - DAY_MS)) for path in _PAGE)
        seen.page_s.append(time.monotonic() - began_s)
        seen.memory_mb.append(monitor.memory_info().rss / 2**20)
        seen.most_unknown = max(seen.most_unknown, status["states"]["unknown"])
        if [verdict["first_bad"] for verdict in verdicts["verdicts"]] == [[f"{FAULTY_SITE}/edge/main"]]:
            seen.named_at_s = seen.named_at_s or began_s
        if len(seen.page_s) % _HISTORY_EVERY == 0:
            (kind, path), began_s = next(questions), time.monotonic()
            _get(port, path)
            seen.history_s.setdefault(kind, []).append(time.monotonic() - began_s)
        if len(seen.page_s) % _SCRAPE_EVERY_S == 1:
            began_s = time.monotonic()
            seen.series = sum(not line.startswith(b"#") for line in _get(port, "/metrics").splitlines())
            seen.scrape_s.append(time.monotonic() - began_s)


def _history_questions() -> list[tuple[str, str]]:
    """Return the kind and the path of each."""
    present_ms = now_ms()
    questions = [
        ("weekly_report", "availability?by=channel"),
        ("weekly_report", "availability.csv?by=probe"),
        ("days_incidents", f"incidents?from_ms={present_ms - DAY_MS}"),
        ("past_chains", f"chains?limit=6&branches=3&at_ms={present_ms - DAY_MS // 2}"),
        *(("chart", f"series?probe={CHARTED}&from_ms={present_ms - ms}&to_ms={present_ms}") for ms in _CHART_SPANS_MS),
    ]
    return [(kind, f"/api/v1/{path}") for kind, path in questions]


def _history_cpu_s(port: int, monitor: psutil.Process) -> dict[str, float]:
    """Return the most CPU time that the monitor takes for a question of each kind, while no probe reports."""
    most_s: dict[str, float] = {}
    for kind, path in _history_questions():
        before_s = _cpu_s(monitor)
        _get(port, path)
        most_s[kind] = max(most_s.get(kind, 0.0), round(_cpu_s(monitor) - before_s, 2))
    return most_s


def _ask(port: int, path: str) -> Any:
    return json.loads(_get(port, f"/api/v1/{path}"))


def _get(port: int, path: str) -> bytes:
    connection = HTTPConnection("127.0.0.1", port, timeout=_PATIENCE_S)
    try:
        connection.request("GET", path)
        if (response := connection.getresponse()).status != 200:
            raise RuntimeError(f"{path} gave status {response.status}")
        return response.read()
    finally:
        connection.close()


def _cpu_s(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


if __name__ == "__main__":
    sys.exit(main())
