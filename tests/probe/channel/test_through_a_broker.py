"""The two commands and Mosquitto: a probe follows the viewer, and is sent only what its channel needs."""

import subprocess
import time
from contextlib import ExitStack, closing

import pytest

from host_tools.sketch import open_sketcher
from probe.config.settings import MqttSettings
from tests.support.brokers import Mosquitto, Subscriber, wait_until
from tests.support.commands import VQPROBE
from tests.support.pictures import programme
from tests.support.sources import frames

pytestmark = pytest.mark.host

CHANNELS = {name: programme(1000, 320, 180, seed) for seed, name in enumerate(["news", "sport", "films"])}


def subscriptions(log):
    """What the probe is subscribed to, by the broker's log."""
    held = set()
    for words in (line.split() for line in log.read_text().splitlines() if line.split()[1].startswith("vqprobe-box")):
        (held.add if len(words) == 4 else held.discard)(words[-1].removeprefix("vqprobe/"))
    return held


@pytest.mark.parametrize("by_file", [True, False], ids=["channel file", "find channel"])
def test_the_probe_follows_the_viewer(tmp_path, by_file):
    def watch(channel):
        """Play on until the probe has a MOS for the channel."""
        (tmp_path / "channel").write_text(channel)
        for number in numbers:
            for name, sketcher in head_ends.items():
                sketcher.add(*frames([CHANNELS[name][number]]))
            probe.stdin.write(b"FRAME\n" + CHANNELS[channel][number].tobytes())
            probe.stdin.flush()
            time.sleep(0.01)
            if any(report.get("channel") == channel and "mos" in report for report in heard.json("/metrics")):
                return
        pytest.fail(f"no MOS for {channel}")

    numbers, logging = iter(range(1000)), ("log_type information", "log_type subscribe", "log_type unsubscribe")
    with ExitStack() as stack:
        url = stack.enter_context(Mosquitto(tmp_path / "mosquitto", "allow_anonymous true", *logging)).url
        heard = stack.enter_context(Subscriber(url, "vqprobe/v1/#"))
        head_ends = {
            name: stack.enter_context(open_sketcher(mqtt=MqttSettings(broker=url), channel=name, index=not by_file))
            for name in CHANNELS
        }
        (tmp_path / "channel").write_text("news")
        following = ["--channel-file", tmp_path / "channel"] if by_file else ["--find-channel"]
        command = [*VQPROBE, "run", "--input", "-", "--pipe-grace", "60", "--broker", url, "--device", "box"]
        probe = stack.enter_context(subprocess.Popen([*command, *following], stdin=subprocess.PIPE))
        stack.enter_context(closing(probe.stdin)).write(b"YUV4MPEG2 W320 H180 F25:1 Cmono\n")
        probe.stdin.flush()
        wait_until(lambda: heard.payloads("/status"))
        watch("news")
        watch("sport")
        own = {"sketch/v1/sport"} if by_file else {"sketch/v1/sport", "index/v1/latest/sport"}
        wait_until(lambda: subscriptions(tmp_path / "mosquitto" / "mosquitto.log") == own)
    reports = heard.json("/metrics")
    assert [*dict.fromkeys(report["channel"] for report in reports if "channel" in report)] == ["news", "sport"]
    first = next(report for report in reports if report.get("channel") == "sport" and "mos" in report)
    started_s = next(
        r["video_time_s"] - r["duration_s"] for r in reports if r.get("channel") == "sport" and r["frames"]
    )
    assert first["mos"] > 4 and first["mos_window_s"] <= first["video_time_s"] - started_s + 1e-3
    assert not any("alarms" in report for report in reports)
