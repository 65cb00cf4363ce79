"""Measures how many frames a second this box can check, on video that it makes itself.

The work is the probe's whole pass: a copy of each picture, markers, MOS and PSNR from a sketch, freeze and black.
Capture or decoding, and the broker connection, come on top. Run it beside the box's usual load.
"""

import argparse
import json
import math
import time
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cy_kernels.dispatch import simd_path
from cy_kernels.presentation import Resampler
from probe.config.settings import Settings
from probe.errors import InputError
from probe.j147.inserter import Inserter
from probe.j147.monitor import MarkerMonitor
from probe.j147.profile import Profile, load_profile
from probe.measurement import Measurement
from probe.meter.meter import Meter
from probe.presentation.presentation import Axis
from probe.sketch.encoder import SketchEncoder
from probe.sketch.matcher import SketchMatcher
from probe.video.formats import parse_rate, parse_size
from probe.video.frame import FieldOrder, Frame, Plane, VideoFormat

# Finding the locks and the presentation is not the steady work, so the first seconds are not in the mean.
SETTLING_S = 4
RECEIVERS = ("deinterlace", "overscan", "gamma")
# The test picture has few dark levels, and a milder gamma would pass for a gain.
_OVERSCAN, _GAMMA = 1.05, 1.6
MAX_SECONDS = 600
_PAN_PIXELS = 256


class Speed(NamedTuple):
    """The CPU time of a picture, steady and in the slowest second. The last measurement shows what was found."""

    frame_ms: float
    slowest_ms: float
    last: Measurement


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--size", default="1920x1080", metavar="WxH", help="the picture size (default: %(default)s)")
    parser.add_argument("--rate", default="25", metavar="HZ", help="the frame rate (default: %(default)s)")
    parser.add_argument("--interlaced", action="store_true", help="send interlaced video")
    parser.add_argument(
        "--receiver", choices=RECEIVERS, action="append", default=[], help="what a receiver does; may be repeated"
    )
    parser.add_argument("--profile", default="distribution", metavar="P", help="the markers (default: %(default)s)")
    parser.add_argument("--seconds", type=int, default=10, metavar="S", help="of video to time (default: %(default)s)")
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(args: argparse.Namespace) -> int:
    if not 1 <= args.seconds <= MAX_SECONDS:
        raise InputError(f"--seconds must be from 1 to {MAX_SECONDS}, not {args.seconds}")
    interlaced = args.interlaced or "deinterlace" in args.receiver
    order: FieldOrder = "top-first" if interlaced else "progressive"
    sent = VideoFormat(*parse_size(args.size), parse_rate(args.rate), field_order=order)
    frame_ms, slowest_ms, last = measure_speed(sent, load_profile(args.profile), args.seconds, args.receiver)
    rate = float(_Receiver(sent, args.receiver).format.rate)
    core_share = frame_ms * rate / 1000
    if args.json:
        facts = {"simd": simd_path(), "width": sent.width, "height": sent.height, "rate": rate}
        speed = {"frame_ms": frame_ms, "frames_per_s": 1000 / frame_ms, "core_share": core_share}
        locks = {"marker_lock": last.marker_lock, "sketch_lock": last.sketch_lock}
        print(json.dumps({**facts, **speed, "slowest_core_share": slowest_ms * rate / 1000, **locks}))
        return 0
    shown = f", shown with {' and '.join(args.receiver)}" if args.receiver else ""
    print(f"{sent.width}x{sent.height}{'i' * interlaced} with markers and a sketch{shown}, on the {simd_path()} path")
    print(f"{frame_ms:.2f} ms a frame: {1000 / frame_ms:.0f} frames a second on one core")
    verdict = "" if core_share < 1 else ", so the probe would skip frames"
    print(f"{core_share:.1%} of one core at {rate:.4g} frames a second{verdict}")
    print(f"{slowest_ms * rate / 1000:.1%} in the slowest second, which includes the first searches")
    for name, locked in (("markers", last.marker_lock), ("sketch", last.sketch_lock)):
        if not locked and not (name == "markers" and last.markers_scaled):
            print(f"No lock on the {name} at this size: the time is that of searching")
    return 0


def measure_speed(video: VideoFormat, profile: Profile, seconds: int, receiver: Collection[str] = ()) -> Speed:
    """Run a head-end and a probe in turn, picture by picture, and count the probe's CPU time alone."""
    inserter, encoder = Inserter(profile, video.width, video.height), SketchEncoder()
    matcher = SketchMatcher(Settings.window_s)
    meter = Meter(
        interval_s=Settings.interval_s,
        window_s=Settings.window_s,
        matchers={"sketch": matcher},
        markers=MarkerMonitor(profile),
    )
    box, spent_s = _Receiver(video, receiver), list[float]()

    def received() -> Iterator[Frame]:
        noise = np.random.default_rng(0).integers(0, 4, (video.height + 16, video.width), np.uint8)
        captured = np.empty((video.height, video.width), np.uint8)
        for number, luma in enumerate(_programme(video, math.ceil((SETTLING_S + seconds) * video.rate))):
            messages = encoder.add(Frame(inserter.insert(luma), video))
            luma += noise[number % 16 :][: video.height]
            for field, picture in enumerate(box.show(luma)):
                start_s = time.process_time()
                for message in () if field else messages:
                    matcher.receive(message)
                captured[:] = picture
                yield Frame(captured, box.format)
                spent_s.append(time.process_time() - start_s)

    *_, last = meter.run(received())
    meter.close()
    second = math.ceil(box.format.rate)
    steady_s = np.mean(spent_s[int(SETTLING_S * box.format.rate) :])
    slowest_s = np.convolve(spent_s, np.ones(second), "valid").max() / second
    return Speed(1000 * float(steady_s), 1000 * float(slowest_s), last)


class _Receiver:
    """Does the `steps` of `RECEIVERS` to frames in the format `video`, and gives pictures in its own `format`."""

    def __init__(self, video: VideoFormat, steps: Collection[str]) -> None:
        self._by_field = "deinterlace" in steps
        self.format = replace(video, rate=2 * video.rate, field_order="progressive") if self._by_field else video
        size, axis = (video.width, video.height), Axis(1 / _OVERSCAN if "overscan" in steps else 1)
        levels = 16 + 219 * ((np.arange(256) - 16).clip(0) / 219) ** (1 / _GAMMA)
        tone = np.rint(levels).astype(np.uint8).tobytes() if "gamma" in steps else None
        across, down = (axis.places(side, side) for side in size)
        self._resampler = Resampler(size, size, across, down, tone)
        self._shown = np.empty((video.height, video.width), np.uint8)

    def show(self, luma: Plane) -> Iterator[Plane]:
        for picture in (_deinterlaced(luma, lines) for lines in (0, 1)) if self._by_field else (luma,):
            self._resampler.resample(picture, self._shown)
            yield self._shown


def _deinterlaced(luma: Plane, lines: int) -> Plane:
    """One field, with the mean of the lines above and below in place of the other."""
    picture = luma.copy()
    picture[1 + lines : -1 : 2] = (luma[lines:-2:2].astype(np.uint16) + luma[2 + lines :: 2] + 1) >> 1
    return picture


def _programme(video: VideoFormat, count: int) -> Iterator[Plane]:
    """Patches of many sizes, whose two halves wander their own ways, so that no picture is like another."""
    rng = np.random.default_rng(1)
    height, width = video.height + _PAN_PIXELS, video.width + _PAN_PIXELS
    scene = np.full((height, width), 32, np.uint8)
    for side, contrast in ((97, 80), (31, 50), (11, 30), (3, 16)):
        patches = rng.integers(0, contrast, (height // side + 1, width // side + 1), np.uint8)
        scene += patches.repeat(side, axis=0).repeat(side, axis=1)[:height, :width]
    luma = np.empty((video.height, video.width), np.uint8)
    fields, middle = 1 if video.field_order == "progressive" else 2, video.height // 4 * 2
    for number in range(count):
        for half, (rows, source) in enumerate(zip(np.split(luma, [middle]), (scene, scene[::-1]), strict=True)):
            for field in range(fields):
                angle = (number + field / 2) / (31.0 + 12.7 * half)
                x, y = (round(_PAN_PIXELS / 2 * (1 + turn(angle))) for turn in (math.sin, math.cos))
                rows[field::fields] = source[y + field : y + len(rows) : fields, x : x + video.width]
        yield luma
