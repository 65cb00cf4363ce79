"""The memory and CPU time of `vqhost score` for ten minutes of 1080p25, against one minute.

Both clips are MPEG-2 codings of FFmpeg's moving test pattern. The exit status is 1 if a limit is passed.
"""

import itertools
import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import av

RATE = 25
MINUTES = (1, 10)
MAX_MEMORY_RATIO = 1.2
MAX_MEMORY_MB = 500
MAX_TIME_RATIO = 1.2
_QUANTISERS = {"reference": "3", "processed": "12"}


class Cost(NamedTuple):
    memory_mb: float
    cpu_ms_a_frame: float
    mos: float


def _one_minute(quantiser: str) -> bytes:
    """A bare stream, so that copies can be joined. A minute is longer than the search for an offset."""
    graph = av.filter.Graph()
    graph.link_nodes(graph.add("testsrc2", f"size=1920x1080:rate={RATE}"), graph.add("buffersink")).configure()
    encoder = av.CodecContext.create("mpeg2video", "w")
    assert isinstance(encoder, av.VideoCodecContext)
    encoder.width, encoder.height, encoder.pix_fmt, encoder.thread_count = 1920, 1080, "yuv420p", 1
    encoder.time_base, encoder.framerate = Fraction(1, RATE), Fraction(RATE)
    encoder.options = {"qmin": quantiser, "qmax": quantiser, "g": "12"}

    def picture() -> av.VideoFrame:
        frame = graph.vpull()
        frame.pict_type = av.video.frame.PictureType.NONE
        return frame

    frames = itertools.chain((picture() for _ in range(60 * RATE)), [None])
    return b"".join(bytes(packet) for frame in frames for packet in encoder.encode(frame))


def _write(folder: Path) -> None:
    for role, quantiser in _QUANTISERS.items():
        stream = _one_minute(quantiser)
        for minutes in MINUTES:
            with (folder / f"{role}-{minutes}.m2v").open("wb") as file:
                file.writelines([stream] * minutes)


def _cost(folder: Path, minutes: int) -> Cost:
    clips = (str(folder / f"{role}-{minutes}.m2v") for role in _QUANTISERS)
    command = [sys.executable, "-m", "host_tools", "score", *clips, "--json", "--csv", str(folder / "frames.csv")]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    record = json.loads(output)
    if status or record["frames"] != minutes * 60 * RATE or record["events"]:
        sys.exit(f"the pair of {minutes} min was not scored frame for frame")
    return Cost(
        usage.ru_maxrss * 1024 / 1e6, 1000 * (usage.ru_utime + usage.ru_stime) / record["frames"], record["mos"]
    )


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        # A child's peak memory counts from its parent's, so the encoding is done in a process of its own.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(_write, Path(folder)).result()
        costs = short, long = [_cost(Path(folder), minutes) for minutes in MINUTES]
    print("| Minutes | Peak memory (MB) | CPU time a frame (ms) | MOS |\n|---|---|---|---|")
    for minutes, cost in zip(MINUTES, costs, strict=True):
        print(f"| {minutes} | {cost.memory_mb:.0f} | {cost.cpu_ms_a_frame:.1f} | {cost.mos:.3f} |")
    memory, time = long.memory_mb / short.memory_mb, long.cpu_ms_a_frame / short.cpu_ms_a_frame
    print(f"\nThe longer pair takes {memory:.2f} times the memory, and {time:.2f} times the CPU time a frame.")
    return 0 if memory <= MAX_MEMORY_RATIO and long.memory_mb < MAX_MEMORY_MB and time <= MAX_TIME_RATIO else 1


if __name__ == "__main__":
    sys.exit(main())
