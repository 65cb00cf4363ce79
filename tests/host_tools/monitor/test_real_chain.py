"""Real encoders, Mosquitto and three real probes: is the right link named, and in time?"""

import subprocess
from contextlib import ExitStack

import av
import pytest

from host_tools.demo.footage import default_clip
from host_tools.impair import Chain, impair
from host_tools.monitor import Monitor
from tests.support.brokers import wait_until
from tests.support.commands import VQPROBE, vqhost
from tests.support.pictures import write_y4m
from tests.support.rooms import ask

SECONDS, FAULT_S, NAMED_WITHIN_S = 20, 5, 15
DEVICES = ("head", "edge", "box")
GOOD = "h264:crf=16:preset=ultrafast"


@pytest.fixture(scope="module")
def programme(tmp_path_factory):
    """A folder with 20 s of street footage, its sketch, and what a good first link makes of it."""
    folder = tmp_path_factory.mktemp("programme")
    with av.open(default_clip()) as clip:
        pictures = [frame.to_ndarray()[: frame.height] for frame in clip.decode(video=0)]
    # The second half is mirrored, so that no picture comes twice.
    write_y4m(folder / "head.y4m", [*pictures, *(picture[:, ::-1] for picture in pictures)])
    vqhost("sketch", folder / "head.y4m", "--out", folder / "head.sketch")
    impair(folder / "head.y4m", folder / "edge.y4m", Chain.parse(GOOD))
    yield folder
    for video in folder.glob("*.y4m"):
        video.unlink()


def watch(programme, broker, database, first, second):
    """Returns the verdicts on a chain whose two links have these steps."""
    head, edge, box = programme / "head.y4m", programme / "edge.y4m", programme / "box.y4m"
    if first != GOOD:
        impair(head, edge := programme / "spoiled.y4m", Chain.parse(first, seed=1))
    impair(edge, box, Chain.parse(second, seed=1))
    with Monitor(broker, database, "127.0.0.1:0") as monitor, ExitStack() as stack:
        probes = []
        for upstream, device, video in zip((None, *DEVICES), DEVICES, (head, edge, box), strict=False):
            flags = ["--input", video, "--sketch", programme / "head.sketch", "--broker", broker, "--channel", "news"]
            flags += ["--site", "lab", "--device", device, *(["--upstream", f"lab/{upstream}"] if upstream else [])]
            probes.append(stack.enter_context(subprocess.Popen([*VQPROBE, "run", *flags])))
        assert [probe.wait() for probe in probes] == [0, 0, 0]
        wait_until(lambda: ask(monitor.url, "status")["messages"]["stored"] == 3 * SECONDS)
        monitor.catch_up()
        for device in DEVICES:
            reports = ask(monitor.url, "reports", probe=f"lab/{device}")["reports"]
            print(device, [report.get("mos") for report in reports])
            assert reports[FAULT_S - 1]["mos"] > 4.0
        return monitor.verdict_log()


@pytest.mark.parametrize(
    ("first", "second", "link", "cause", "scope"),
    [
        pytest.param(GOOD, f"{GOOD}:to={FAULT_S} h264:crf=42:from={FAULT_S}", 2, "mos", "receiver", id="starved"),
        pytest.param(f"{GOOD} loss:1%:from={FAULT_S}", GOOD, 1, "mos", "shared", id="packet loss"),
        pytest.param(GOOD, f"{GOOD} freeze:6:from={FAULT_S}", 2, "freeze", "receiver", id="freeze"),
    ],
)
def test_the_link_with_the_fault_is_named_in_time(programme, mosquitto, tmp_path, first, second, link, cause, scope):
    verdicts = watch(programme, mosquitto.url, tmp_path / "room.db", first, second)
    assert {(verdict.last_good, *verdict.first_bad, verdict.located) for verdict in verdicts} == {
        (f"lab/{DEVICES[link - 1]}/main", f"lab/{DEVICES[link]}/main", True)
    }
    earliest = min(verdicts, key=lambda verdict: verdict.video_time_s)
    print(f"named after {earliest.video_time_s - FAULT_S:g} s of video: {earliest.text}")
    assert FAULT_S < earliest.video_time_s <= FAULT_S + NAMED_WITHIN_S
    assert (earliest.cause, earliest.scope) == (cause, scope)


def test_no_link_is_named_on_a_clean_run(programme, mosquitto, tmp_path):
    assert watch(programme, mosquitto.url, tmp_path / "room.db", GOOD, GOOD) == []
