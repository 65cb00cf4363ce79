"""Measures how many frames a second this box can check, on video that it makes itself.

The work is the probe's whole pass: a copy of each picture, markers, MOS and PSNR from a sketch, freeze and black.
Capture or decoding, and the broker connection, come on top. Run it beside the box's usual load.
"""

import argparse
import json
import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cy_kernels.dispatch import simd_path
from probe.config.settings import Settings
from probe.errors import InputError
from probe.j147.inserter import Inserter
from probe.j147.monitor import MarkerMonitor
from probe.j147.profile import Profile, load_profile
from probe.measurement import Measurement
from probe.meter.meter import Meter
from probe.sketch.encoder import SketchEncoder
from probe.sketch.matcher import SketchMatcher
from probe.video.formats import parse_rate, parse_size
from probe.video.frame import Frame, Plane, VideoFormat

# Finding the locks is not the steady work, so the first seconds are not timed.
SETTLING_S = 2
MAX_SECONDS = 600
_PAN_PIXELS = 256


class Speed(NamedTuple):
    """The CPU time of a frame, and the last measurement, which shows what was found in that time."""

    frame_ms: float
    last: Measurement


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--size", default="1920x1080", metavar="WxH", help="the picture size (default: %(default)s)")
    parser.add_argument("--rate", default="25", metavar="HZ", help="the frame rate (default: %(default)s)")
    parser.add_argument("--profile", default="distribution", metavar="P", help="the markers (default: %(default)s)")
    parser.add_argument("--seconds", type=int, default=10, metavar="S", help="of video to time (default: %(default)s)")
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(args: argparse.Namespace) -> int:
    if not 1 <= args.seconds <= MAX_SECONDS:
        raise InputError(f"--seconds must be from 1 to {MAX_SECONDS}, not {args.seconds}")
    video = VideoFormat(*parse_size(args.size), parse_rate(args.rate))
    frame_ms, last = measure_speed(video, load_profile(args.profile), args.seconds)
    core_share = frame_ms * float(video.rate) / 1000
    if args.json:
        facts = {"simd": simd_path(), "width": video.width, "height": video.height, "rate": float(video.rate)}
        speed = {"frame_ms": frame_ms, "frames_per_s": 1000 / frame_ms, "core_share": core_share}
        print(json.dumps({**facts, **speed, "marker_lock": last.marker_lock, "sketch_lock": last.sketch_lock}))
        return 0
    print(f"{video.width}x{video.height} with markers and a sketch, on the {simd_path()} path")
    print(f"{frame_ms:.2f} ms a frame: {1000 / frame_ms:.0f} frames a second on one core")
    verdict = "" if core_share < 1 else ", so the probe would skip frames"
    print(f"{core_share:.1%} of one core at {float(video.rate):.4g} frames a second{verdict}")
    for name, locked in (("markers", last.marker_lock), ("sketch", last.sketch_lock)):
        if not locked:
            print(f"No lock on the {name} at this size: the time is that of searching")
    return 0


def measure_speed(video: VideoFormat, profile: Profile, seconds: int) -> Speed:
    """Run a head-end and a probe in turn, picture by picture, and count the probe's CPU time alone."""
    inserter, encoder = Inserter(profile, video.width, video.height), SketchEncoder()
    matcher = SketchMatcher(Settings.window_s)
    meter = Meter(
        interval_s=Settings.interval_s,
        window_s=Settings.window_s,
        matchers={"sketch": matcher},
        markers=MarkerMonitor(profile),
    )
    settling, timed = math.ceil(SETTLING_S * video.rate), math.ceil(seconds * video.rate)
    spent_s: list[float] = []

    def received() -> Iterator[Frame]:
        noise = np.random.default_rng(0).integers(0, 4, (video.height + 16, video.width), np.uint8)
        captured = np.empty((video.height, video.width), np.uint8)
        for number, luma in enumerate(_programme(video, settling + timed)):
            messages = encoder.add(Frame(inserter.insert(luma), video))
            luma += noise[number % 16 :][: video.height]
            start_s = time.process_time()
            for message in messages:
                matcher.receive(message)
            captured[:] = luma
            yield Frame(captured, video)
            spent_s.append(time.process_time() - start_s)

    *_, last = meter.run(received())
    meter.close()
    return Speed(1000 * sum(spent_s[settling:]) / timed, last)


def _programme(video: VideoFormat, count: int) -> Iterator[Plane]:
    """Patches of many sizes, whose two halves wander their own ways, so that no picture is like another."""
    rng = np.random.default_rng(1)
    height, width = video.height + _PAN_PIXELS, video.width + _PAN_PIXELS
    scene = np.full((height, width), 32, np.uint8)
    for side, contrast in ((97, 80), (31, 50), (11, 30), (3, 16)):
        patches = rng.integers(0, contrast, (height // side + 1, width // side + 1), np.uint8)
        scene += patches.repeat(side, axis=0).repeat(side, axis=1)[:height, :width]
    luma = np.empty((video.height, video.width), np.uint8)
    for number in range(count):
        for half, (rows, source) in enumerate(zip(np.array_split(luma, 2), (scene, scene[::-1]), strict=True)):
            angle = number / (31.0 + 12.7 * half)
            x, y = (round(_PAN_PIXELS / 2 * (1 + turn(angle))) for turn in (math.sin, math.cos))
            rows[:] = source[y : y + len(rows), x : x + video.width]
        yield luma
