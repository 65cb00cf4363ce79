"""Whether the probe's memory and open files stay flat over a million small frames (Linux only).

The real command loops a marked, coded clip with its sketch, and has a broker, a spool and a console. The broker goes
away for a while before each sample. Give another number of frames as the argument. The exit status is 1 on growth.
"""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

from benchmarks.field_probe import FieldProbe
from host_tools.broker import embedded_broker
from host_tools.demo.footage import default_clip
from host_tools.impair import impair
from probe.config.settings import MqttSettings
from probe.telemetry.client import Client, Received

FRAMES = 1_000_000
SAMPLES = 10
OUTAGE_S = 3.0
MAX_GROWTH_MB = 1.0


class Count:
    """How far the probe has come, by its reports."""

    def __init__(self) -> None:
        self.frames = self.reports = self.with_mos = 0

    def take(self, message: Received) -> None:
        report = json.loads(message.payload)
        self.frames = max(self.frames, round(report["video_time_s"] * report["frames"] / report["duration_s"]))
        self.reports += 1
        self.with_mos += "mos" in report and report["marker_lock"]


def main(frames: int) -> int:
    count, samples = Count(), []
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        with embedded_broker() as url:
            port = urlsplit(url).port or 0
        probe = stack.enter_context(FieldProbe(url, _material(folder)))
        print("| Frames | Resident MB | Peak MB | Open files |\n|---|---|---|---|")
        for number in range(1, SAMPLES + 1):
            time.sleep(OUTAGE_S)
            subscriber = Client(MqttSettings(broker=url))
            subscriber.subscribe("vqprobe/v1/+/+/+/metrics", count.take)
            with embedded_broker(port), subscriber:
                goal = max(count.frames + 1, frames * number // SAMPLES)
                while count.frames < goal:
                    probe.check_running()
                    time.sleep(0.2)
                samples.append(probe.usage())
            print("| {:,} | {:.1f} | {:.1f} | {} |".format(count.frames, *samples[-1]), flush=True)
    print(f"\n{count.with_mos:,} of {count.reports:,} reports heard had a MOS and a marker lock.")
    # The first sample is left out, as the histories are still filling. A spool file may be open or not.
    settled, last = samples[1], samples[-1]
    return int(last.peak_mb > settled.peak_mb + MAX_GROWTH_MB or last.open_files > settled.open_files + 1)


def _material(folder: Path) -> list[str]:
    small, marked, sketch, received = (str(folder / name) for name in ("s.y4m", "m.y4m", "m.sketch", "r.y4m"))
    impair(default_clip(), small, "scale:480x270")
    for arguments in (["mark", small, marked, "--profile", "j147-100"], ["sketch", marked, "--out", sketch]):
        subprocess.run([sys.executable, "-m", "host_tools", *arguments], check=True, capture_output=True)
    impair(marked, received, "mpeg2:q=2")
    return ["--input", received, "--sketch", sketch, "--profile", "j147-100"]


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else FRAMES))
