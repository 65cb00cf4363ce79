"""The inputs on which the probe's whole pass is timed and counted, each with its targets."""

import subprocess
from pathlib import Path
from typing import NamedTuple

from benchmarks.speed_clips import FFMPEG, HD, PROFILE, RATE, VQHOST, Command, Size, coding, looped, run

# Locks and presentations are found in the first seconds, and the rest show the steady cost.
SECONDS, SEARCH_S = 10, 4
_OVERSCAN_AND_GAMMA = "scale=2016:1134,crop=1920:1080,lutyuv=y='16+219*pow(max(val-16,0)/219,1/1.2)'"


class Case(NamedTuple):
    """What is sent, and how a receiver shows it: through FFmpeg's `filters`, and raw if it has a `packing`.

    The targets are the most aarch64 `instructions` for a picture; and on x86 the least `speed` as a multiple of
    libvmaf's, or the most `share` of the time for 1080p. The probe must report the keys `undone`.
    """

    size: Size
    instructions: float
    speed: float | None = None
    share: float | None = None
    interlaced: bool = False
    filters: str = "null"
    packing: str | None = None
    rate: int = RATE
    undone: tuple[str, ...] = ()


PLAIN = "1080p"
CASES = {
    PLAIN: Case(HD, 1.8e6, speed=100),
    "1080i": Case(HD, 1.8e6, speed=100, interlaced=True),
    "1080i shown as 1080p50": Case(
        HD, 1.8e6, share=1, interlaced=True, filters="yadif=1", rate=2 * RATE, undone=("scan",)
    ),
    "720p": Case((1280, 720), 1.8e6, share=1),
    "576i": Case((720, 576), 1.4e6, share=0.85, interlaced=True),
    "480i": Case((720, 480), 1.4e6, share=0.85, interlaced=True),
    "1080p, overscan and tone curve": Case(
        HD, 3.5e6, speed=50, filters=_OVERSCAN_AND_GAMMA, undone=("scale_x", "tone")
    ),
    "2160p": Case((3840, 2160), 5e6, share=3),
    "1080p UYVY": Case(HD, 2.3e6, packing="uyvy422"),
    "1080p v210": Case(HD, 3.2e6, packing="v210"),
}


def receive(footage: Path, folder: Path, case: Case, received: Path, seconds: int = SECONDS) -> Command:
    """Write the video that the probe is given, and return its arguments. Cases share what was sent, in `folder`."""
    coded = folder / "{}x{}{}.m2v".format(*case.size, "i" if case.interlaced else "p")
    if not coded.exists():
        _send(footage, case, coded)
    form = {None: ["-f", "yuv4mpegpipe"], "v210": ["-c:v", "v210", "-f", "rawvideo"]}.get(
        case.packing, ["-pix_fmt", str(case.packing), "-f", "rawvideo"]
    )
    pictures = ["-vf", case.filters, "-fps_mode", "passthrough", "-frames:v", str(seconds * case.rate)]
    run([*FFMPEG, "-i", coded, *pictures, *form, received])
    raw = ["--size", "{}x{}".format(*case.size), "--pix-fmt", case.packing] if case.packing else []
    return ["run", "--input", received, *raw, "--profile", PROFILE, "--sketch", coded.with_suffix(".sketch")]


def suffix(case: Case) -> str:
    return f".{case.packing or 'y4m'}"


def _send(footage: Path, case: Case, coded: Path) -> None:
    """Through pipes, since ten seconds of 2160p take 3 GB at each stage."""
    source = [*looped(footage, case.size, SECONDS * RATE, interlaced=case.interlaced), "-"]
    head_end: Command = [*VQHOST, "mark", "-", "-", "--profile", PROFILE, "--sketch", coded.with_suffix(".sketch")]
    fields = ["-flags", "+ilme+ildct"] if case.interlaced else []
    with (
        subprocess.Popen(source, stdout=subprocess.PIPE) as player,
        subprocess.Popen(head_end, stdin=player.stdout, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as marker,
    ):
        subprocess.run([*FFMPEG, "-i", "-", *coding(case.size), *fields, coded], stdin=marker.stdout, check=True)
    if player.returncode or marker.returncode:
        raise SystemExit(f"could not make {coded.name} from {footage}")
