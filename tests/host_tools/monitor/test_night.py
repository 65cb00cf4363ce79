"""One scripted night with real probes and Mosquitto: heard live, after the monitor was away, and after the broker."""

import io
import subprocess
import time
from contextlib import ExitStack
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from host_tools.monitor import Monitor
from tests.support.brokers import Mosquitto, Subscriber, wait_until
from tests.support.commands import VQPROBE
from tests.support.pictures import programme
from tests.support.rooms import ask, fetch, webhook_receiver

RATE, WIDTH, HEIGHT = 10, 320, 180
# In seconds. The picture is black from the edge on, then frozen at the box alone, and then the box is switched off.
BLACK, FROZEN, BOX_OFF_S, END_S = range(2, 5), range(12, 15), 16, 20
BROKER_AWAY = range(1, 6)
UPSTREAM = {"head": None, "edge": "head", "box": "edge"}
HEARINGS = ("live", "monitor away", "broker away")


def start_probe(folder, broker, device):
    config = folder / f"{broker.port}-{device}.toml"
    config.write_text("[pictures]\non_alarm = true\nthumbnail_interval_s = 2\n")
    flags = [
        "--input",
        "-",
        "--size",
        f"{WIDTH}x{HEIGHT}",
        "--pix-fmt",
        "gray",
        "--rate",
        str(RATE),
        "--pipe-grace",
        "60",
    ]
    flags += ["--site", "lab", "--device", device, "--broker", broker.url, "--spool", config.with_suffix("")]
    flags += ["--upstream", f"lab/{UPSTREAM[device]}"] if UPSTREAM[device] else []
    return subprocess.Popen([*VQPROBE, "run", "--config", config, *flags], stdin=subprocess.PIPE, bufsize=0)


def play(probes, flaky_broker):
    pictures, began_s = programme(RATE * END_S, WIDTH, HEIGHT), time.monotonic()
    events = {BROKER_AWAY.start: flaky_broker.stop, BROKER_AWAY.stop: flaky_broker.start}
    for number, picture in enumerate(pictures):
        second = number // RATE
        events.pop(second, lambda: None)()
        time.sleep(max(0, began_s + number / RATE - time.monotonic()))
        at_edge = np.full_like(picture, 16) if second in BLACK else picture
        seen = {"head": picture, "edge": at_edge, "box": pictures[RATE * FROZEN.start] if second in FROZEN else at_edge}
        for device, probe in probes:
            if device == "box" and second >= BOX_OFF_S:
                probe.stdin.close()
            else:
                probe.stdin.write(seen[device].tobytes())


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """The `urls` of the three monitors, the `reports` of the probes heard live, and what was `announced` of them."""
    folder = tmp_path_factory.mktemp("night")
    with ExitStack() as stack:
        steady, flaky = (stack.enter_context(Mosquitto(folder / name)) for name in ("steady", "flaky"))
        subscriber, receiver = stack.enter_context(Subscriber(steady.url)), stack.enter_context(webhook_receiver())
        away = Monitor(steady.url, folder / "away.db", "127.0.0.1:0")
        with away:
            live = stack.enter_context(Monitor(steady.url, folder / "live.db", "127.0.0.1:0", webhook=receiver.url))
            cut_off = stack.enter_context(Monitor(flaky.url, folder / "cut-off.db", "127.0.0.1:0"))
        with ExitStack() as running:
            probes = [
                (device, start_probe(folder, broker, device)) for broker in (steady, flaky) for device in UPSTREAM
            ]
            for _, probe in probes:
                running.enter_context(probe)
            wait_until(lambda: len(live.states()) == len(cut_off.states()) == len(UPSTREAM))
            play(probes, flaky)
            for _, probe in probes:
                probe.stdin.close()
        urls = dict(zip(HEARINGS, (live.url, stack.enter_context(away).url, cut_off.url), strict=True))
        for url in urls.values():
            wait_until(lambda url=url: ask(url, "status")["messages"]["stored"] == 2 * END_S + BOX_OFF_S)
            wait_until(lambda url=url: ask(url, "incidents", q="offline", probe="lab/head")["total"])
        reports = {device: subscriber.json(f"/{device}/main/metrics") for device in UPSTREAM}
        yield SimpleNamespace(urls=urls, reports=reports, announced=receiver.taken)


def incidents(url):
    return ask(url, "incidents")["incidents"][::-1]


@pytest.mark.parametrize("hearing", HEARINGS)
def test_the_incidents_are_the_scripts_and_within_2_s_of_the_live_ones(night, hearing):
    found, live = incidents(night.urls[hearing]), incidents(night.urls["live"])
    assert [(one["cause"], one.get("last_good"), one["first_bad"], one["affected"]) for one in found] == [
        ("black", "lab/head/main", ["lab/edge/main"], 2),
        ("freeze", "lab/edge/main", ["lab/box/main"], 1),
        ("offline", None, ["lab/box/main"], 1),
        ("offline", None, ["lab/edge/main", "lab/head/main"], 2),
    ]

    def times_s(listed):
        return [one[key] / 1000 for one in listed for key in ("since_ms", "until_ms")[: 2 - one["ongoing"]]]

    began_s = night.reports["head"][0]["ts_ms"] / 1000 - 1
    script_s = [began_s + second for second in (BLACK.start, BLACK.stop, FROZEN.start, FROZEN.stop, BOX_OFF_S, END_S)]
    print(f"at most {np.abs(np.subtract(times_s(found), times_s(live))).max():.3f} s from the live ones")
    assert times_s(found) == pytest.approx(times_s(live), abs=2)
    assert times_s(found) == pytest.approx(script_s, abs=2)


@pytest.mark.parametrize("hearing", HEARINGS)
def test_availability_is_the_sum_of_the_scripts_seconds(night, hearing):
    start_ms, end_ms = (night.reports["head"][index]["ts_ms"] for index in (0, -1))
    rows = ask(night.urls[hearing], "availability", by="probe", from_ms=start_ms, to_ms=end_ms)["rows"]
    assert [row["name"] for row in rows] == ["lab/box/main", "lab/edge/main", "lab/head/main"]
    for row, (device, lost) in zip(rows, {"box": [*BLACK, *FROZEN], "edge": BLACK, "head": ()}.items(), strict=True):
        # A second of video lasts from one report to the next. The other broker's probes made their own reports.
        times_ms = [report["ts_ms"] for report in night.reports[device]]
        lengths_s = [(after - before) / 1000 for before, after in pairwise([times_ms[0], *times_ms])]
        unavailable_s, unknown_s = sum(lengths_s[second] for second in lost), max(0, end_ms - times_ms[-1]) / 1000
        expected = [unavailable_s, unknown_s, (end_ms - start_ms) / 1000 - unavailable_s - unknown_s, 0, 0]
        measured = [row[f"{key}_s"] for key in ("unavailable", "unknown", "unrated", "errored", "good")]
        print(device, measured, expected)
        assert measured == pytest.approx(expected, abs=1 if hearing == "broker away" else 0.25)


def test_the_black_picture_is_shown_beside_the_programme_upstream(night):
    url = night.urls["live"]
    incident = ask(url, "incident", id=incidents(url)[0]["id"])
    pngs = (fetch(url, "/api/v1/picture", id=incident[key]["id"]).data for key in ("picture", "upstream_picture"))
    own, upstream = (np.asarray(Image.open(io.BytesIO(png))) for png in pngs)
    assert (own.max() <= 16, upstream.std() > 10) == (True, True)


def test_the_webhook_hears_of_each_fault(night):
    expected = {("opened", "black"), ("closed", "black"), ("opened", "freeze")}
    wait_until(lambda: {(message["event"], message["incident"]["cause"]) for message in night.announced} >= expected)
