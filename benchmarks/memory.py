"""The peak memory of a probe as it runs in the field, at 1080p (Linux only).

It plays video in real time, and has markers, a head-end's live sketch, a broker over TLS, a spool and a console.
"""

import json
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from benchmarks.field_probe import FieldProbe
from benchmarks.memory_tls import tls_front
from benchmarks.speed_clips import FFMPEG, VQHOST, packed, run
from host_tools.broker import embedded_broker
from host_tools.demo.footage import default_clip
from host_tools.impair import impair
from probe.config.settings import MqttSettings
from probe.sketch.store import HISTORY_S
from probe.telemetry.client import Client

TARGET_MB = 64
# Its small blocks take the most memory.
PROFILE = "j147-100"
SIZE = "1920x1080"
SECONDS = HISTORY_S + 5

# FFmpeg's filter for each kind of picture. Upside down, it fits neither the markers nor the sketch.
PICTURES = {"in place": "null", "shifted": "crop=iw-4:ih-2:0:0,pad=iw+4:ih+2:4:2", "another programme": "vflip"}


class Case(NamedTuple):
    picture: str
    pixel_format: str
    rate: int
    sketch_kbps: int


CASES = [
    Case("in place", "yuv420p", 25, 56),
    Case("shifted", "v210", 25, 256),
    Case("another programme", "uyvy422", 25, 56),
    Case("shifted", "uyvy422", 60, 256),
    Case("another programme", "v210", 60, 256),
]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        source, marked, coded = (Path(name) / f"{stage}.y4m" for stage in ("source", "marked", "coded"))
        impair(default_clip(), source, f"scale:{SIZE}")
        run([*VQHOST, "mark", source, marked, "--profile", PROFILE])
        impair(marked, coded, "mpeg2:q=6")
        print("| Picture | Format | Frames a second | Sketch, kb/s | Peak memory |\n|---|---|---|---|---|")
        for case in CASES:
            peak_mb = _peak_mb(case, marked, coded)
            verdict = ", over the target" if peak_mb > TARGET_MB else ""
            print("| {} | {} | {} | {} | {:.1f} MB{} |".format(*case, peak_mb, verdict), flush=True)


def _peak_mb(case: Case, marked: Path, coded: Path) -> float:
    received = packed(coded, case.pixel_format, PICTURES[case.picture])
    video = ["--input", str(received), "--size", SIZE, "--pix-fmt", case.pixel_format, "--rate", str(case.rate)]
    with_mos: list[bool] = []
    with ExitStack() as stack:
        url = stack.enter_context(embedded_broker())
        subscriber = Client(MqttSettings(broker=url))
        subscriber.subscribe("vqprobe/v1/+/+/+/metrics", lambda got: with_mos.append("mos" in json.loads(got.payload)))
        stack.enter_context(subscriber)
        _start_head_end(stack, case, marked, url)
        secure_url, certificate = stack.enter_context(tls_front(url, marked.parent))
        flags = ["--realtime", "--channel", "news", "--profile", PROFILE, "--ca-file", str(certificate)]
        probe = stack.enter_context(FieldProbe(secure_url, [*video, *flags]))
        time.sleep(SECONDS)
        peak_mb = probe.usage().peak_mb
    if len(with_mos) < HISTORY_S or with_mos[-1] == (case.picture == "another programme"):
        raise SystemExit(f"the probe did other work than {case} asks: {sum(with_mos)} of {len(with_mos)} had a MOS")
    return peak_mb


def _start_head_end(stack: ExitStack, case: Case, marked: Path, url: str) -> None:
    loop = [*FFMPEG, "-stream_loop", "-1", "-i", str(marked), "-f", "rawvideo", "-"]
    player = stack.enter_context(subprocess.Popen(loop, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL))
    stack.callback(player.kill)
    video = ["-", "--size", SIZE, "--frame-rate", str(case.rate), "--realtime"]
    command = [*VQHOST, "sketch", *video, "--rate", str(case.sketch_kbps), "--broker", url, "--channel", "news"]
    head_end = stack.enter_context(subprocess.Popen(command, stdin=player.stdout, stderr=subprocess.DEVNULL))
    stack.callback(head_end.terminate)


if __name__ == "__main__":
    main()
