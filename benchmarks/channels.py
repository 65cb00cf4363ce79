"""A viewer who keeps changing among 100 channels, in real time, with Mosquitto and the real probe (Linux only).

Each channel is a corpus clip, mirrored, turned over or cropped, so every one has seven relatives. The probe sees it at
1080p, after H.264 and a delay. Only the channels that are watched have a sketch; all have an index.
"""

import argparse
import itertools
import json
import math
import os
import random
import select
import shutil
import socket
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.corpus import CLIPS, prepared, received
from benchmarks.speed_clips import VQPROBE
from benchmarks.speed_commands import memory_bytes
from host_tools.media.reader import open_video
from probe.channel.index import IndexEncoder
from probe.config.settings import MqttSettings
from probe.sketch.encoder import SketchEncoder
from probe.telemetry.client import Client
from probe.telemetry.topics import index_topic, sketch_topic
from probe.video.frame import Frame, Plane, VideoFormat

CHANNELS = 100
RATE = 25
CODING = "h264:crf=28"
DELAY_S = 2.0
# For each channel: the longest black screen before it, and how long it is then watched.
MAX_BLACK_S, WATCH_S = 1.5, 6.0
_WARM_UP_S = 10.0
_SIZE, _SCALE = (640, 360), 3
_VIDEO = VideoFormat(_SCALE * _SIZE[0], _SCALE * _SIZE[1], Fraction(RATE), "gray")
_HOST = "127.0.0.1"


@dataclass
class Visit:
    """The frames from `start` are black, and those from `picture` to `end` show `channel`."""

    channel: int
    start: int
    picture: int
    end: int
    picture_s: float = 0.0
    reports: list[tuple[float, dict[str, Any]]] = field(default_factory=list)

    def seconds_to(self, key: str) -> float:
        """From the first picture to the first report that names the channel and has `key`."""
        times_s = (
            at_s for at_s, report in self.reports if report.get("channel") == str(self.channel) and key in report
        )
        return next(times_s, float("inf")) - self.picture_s


class Footage:
    """The clips before and after coding, played forwards and backwards in turn."""

    def __init__(self) -> None:
        self._clips: dict[bool, list[list[Plane]]] = {False: [], True: []}
        for name in CLIPS:
            source = prepared(name, size=_SIZE, seconds=4.0, rate=Fraction(RATE))
            with received(source, CODING) as coded:
                for is_coded, path in ((False, source), (True, coded)):
                    with open_video(path) as clip:
                        self._clips[is_coded].append([picture.luma8.copy() for picture in clip])

    def picture(self, channel: int, number: int, *, coded: bool = False) -> Plane:
        variant, clip = divmod(channel, len(CLIPS))
        pictures = self._clips[coded][clip]
        place = abs((number + 7 * channel) % (2 * len(pictures) - 2) - len(pictures) + 1)
        luma = pictures[place][:: -1 if variant & 1 else 1, :: -1 if variant & 2 else 1]
        return luma[: _SIZE[1] * 3 // 4, : _SIZE[0] * 3 // 4] if variant & 4 else luma

    def large(self, channel: int, number: int, *, coded: bool = False) -> Plane:
        luma = self.picture(channel, number, coded=coded)
        scale = _VIDEO.height // len(luma)
        return luma.repeat(scale, 1).repeat(scale, 0)


class Tap:
    """Lies between the probe and the broker, and notes when how many bytes go to the probe."""

    def __init__(self, broker_port: int) -> None:
        self.received: list[tuple[float, int]] = []
        listener = socket.create_server((_HOST, 0))
        self.url = f"mqtt://{_HOST}:{listener.getsockname()[1]}"
        threading.Thread(target=self._relay, args=(listener, broker_port), daemon=True).start()

    def kbps(self, start_s: float, duration_s: float) -> float:
        return 8 * sum(count for at_s, count in self.received if 0 <= at_s - start_s < duration_s) / duration_s / 1000

    def _relay(self, listener: socket.socket, port: int) -> None:
        with (
            listener,
            listener.accept()[0] as probe,
            socket.create_connection((_HOST, port)) as broker,
            suppress(OSError),
        ):
            for end in (probe, broker):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := (ready := select.select([probe, broker], [], [])[0][0]).recv(1 << 16):
                (broker if ready is probe else probe).sendall(data)
                self.received.append((time.monotonic(), len(data) * (ready is broker)))


@contextmanager
def mosquitto(folder: Path) -> Iterator[int]:
    with socket.create_server((_HOST, 0)) as free:
        port = free.getsockname()[1]
    (folder / "mosquitto.conf").write_text(f"listener {port} {_HOST}\nallow_anonymous true\nset_tcp_nodelay true\n")
    program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin") or "mosquitto"
    with subprocess.Popen([program, "-c", folder / "mosquitto.conf"], stderr=subprocess.DEVNULL) as broker:
        try:
            time.sleep(1.0)
            yield port
        finally:
            broker.terminate()


def plan(changes: int) -> list[Visit]:
    generator, visits, start = random.Random(1), [], round(_WARM_UP_S * RATE)
    for channel in generator.sample(range(CHANNELS), changes):
        picture = start + round(generator.uniform(0.2, MAX_BLACK_S) * RATE)
        visits.append(Visit(channel, start, picture, start := picture + round(WATCH_S * RATE)))
    return visits


def broadcast(footage: Footage, visits: list[Visit], client: Client) -> Iterator[int]:
    """Publish each frame's messages in real time, and yield its number."""
    indexes, sketches = [IndexEncoder() for _ in range(CHANNELS)], {visit.channel: SketchEncoder() for visit in visits}
    started_s = time.monotonic()
    for number in range(visits[-1].end):
        time.sleep(max(0.0, started_s + number / RATE - time.monotonic()))
        # Head-ends do not start together, so their messages are spread over the second.
        for channel, index in enumerate(indexes[: (number + 1) * CHANNELS // RATE]):
            if messages := index.add(Frame(footage.picture(channel, number), _VIDEO)):
                client.publish(index_topic(str(channel)), messages.latest, qos=0)
                client.publish(index_topic(str(channel), history=True), messages.history, retain=True, qos=0)
        for visit in visits:
            if visit.start - RATE <= number < visit.end:
                for message in sketches[visit.channel].add(Frame(footage.large(visit.channel, number), _VIDEO)):
                    client.publish(sketch_topic(str(visit.channel)), message)
        yield number


def watch(footage: Footage, visits: list[Visit], *, by_file: bool) -> tuple[Tap, float]:
    """Fill in the visits, and return the tap and the probe's peak memory in megabytes."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        port = stack.enter_context(mosquitto(folder))
        tap, visit = Tap(port), visits[0]
        client = Client(MqttSettings(broker=f"mqtt://{_HOST}:{port}"))
        client.subscribe(
            "vqprobe/v1/+/+/+/metrics", lambda got: visit.reports.append((time.monotonic(), json.loads(got.payload)))
        )
        stack.enter_context(client)
        (folder / "channel").touch()
        following = ["--channel-file", str(folder / "channel")] if by_file else ["--find-channel"]
        video = ["--input", "-", "--size", f"{_VIDEO.width}x{_VIDEO.height}", "--pix-fmt", "gray", "--realtime"]
        command = [*VQPROBE, "run", *video, "--broker", tap.url, "--spool", str(folder / "spool"), *following]
        probe = stack.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL))
        assert probe.stdin is not None
        black = np.full((_VIDEO.height, _VIDEO.width), 16, np.uint8)
        for number in broadcast(footage, visits, client):
            visit = next(each for each in visits if number < each.end)
            if number == visit.start:
                (folder / "channel").write_text(str(visit.channel))
            if number == visit.picture:
                visit.picture_s = time.monotonic()
            if number >= visit.start:
                sent = number - round(DELAY_S * RATE)
                probe.stdin.write(
                    (black if number < visit.picture else footage.large(visit.channel, sent, coded=True)).data
                )
                probe.stdin.flush()
        return tap, memory_bytes(probe.pid, "VmHWM") / 1e6


def spread(values: list[float]) -> str:
    within = sorted(values)[math.ceil(0.95 * len(values)) - 1]
    return f"median {statistics.median(values):.2f}, 95% within {within:.2f}, most {max(values):.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--changes", type=int, choices=range(2, CHANNELS + 1), default=60, metavar="N")
    footage, changes = Footage(), parser.parse_args().changes
    for by_file in (False, True):
        tap, peak_mb = watch(footage, visits := plan(changes), by_file=by_file)
        print(f"{'--channel-file' if by_file else '--find-channel'}, {changes} changes, peak memory {peak_mb:.1f} MB")
        pairs = list(itertools.pairwise(visits))
        named = [(report.get("channel"), before, visit) for before, visit in pairs for _, report in visit.reports]
        wrong = sum(name not in (None, str(before.channel), str(visit.channel)) for name, before, visit in named)
        print(f"  reports that name a wrong channel: {wrong} of {len(named)}")
        # The coding is poor enough to earn low_mos.
        alarmed = sum(any(got.get("alarms", "low_mos") != "low_mos" for _, got in visit.reports) for _, visit in pairs)
        print(f"  changes with an alarm other than low_mos: {alarmed}")
        zaps_s = [
            abs(report["zap_time_s"] - (visit.picture - visit.start) / RATE)
            for _, visit in pairs
            for _, report in visit.reports
            if "zap_time_s" in report
        ]
        print(f"  error of zap_time_s, given for {len(zaps_s)} of {len(pairs)}: {spread(zaps_s)}")
        if by_file:
            # The picture that is sent as the probe subscribes is the first whose sketch it gets.
            waits_s = [visit.seconds_to("mos") - DELAY_S + (visit.picture - visit.start) / RATE for visit in visits]
            print(f"  seconds from a picture with its sketch to a report with a MOS: {spread(waits_s)}")
        else:
            print(
                f"  seconds from the picture to a report that names it: {spread([v.seconds_to('seq') for v in visits])}"
            )
            rates = [tap.kbps(visit.picture_s, min(visit.seconds_to("seq"), WATCH_S)) for visit in visits]
            print(f"  kb/s of MQTT to the probe over that time: {spread(rates)}")
            print(f"  kb/s once it has locked: {spread([tap.kbps(v.picture_s + WATCH_S - 2, 2) for v in visits])}")


if __name__ == "__main__":
    main()
