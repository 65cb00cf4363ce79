"""Counts the instructions and memory traffic of the probe's whole pass on both ARM builds, under QEMU.

It fails if a count of instructions is more than 10% over benchmarks/arm_baseline.json, which --update rewrites.
"""

import argparse
import json
import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.speed_clips import RATE, Command, check_measured, make_clips, print_table, run
from host_tools.demo.footage import default_clip
from probe.video.formats import parse_size

CHECKOUT = Path(__file__).resolve().parent.parent
BASELINE = CHECKOUT / "benchmarks" / "arm_baseline.json"
ALLOWED_RISE = 0.10
# Debian's name for each architecture, the usual one, and the most instructions that a 1080p frame should take.
BUILDS = {"arm64": ("aarch64", 3.0e6), "armhf": ("armhf", 4.5e6)}
SECONDS = 15
# The first second has the start-up, and the last the end of the clip. The MOS window is full from the tenth.
EARLY, SETTLED = slice(1, SECONDS - 1), slice(9, SECONDS - 1)


class Counts(NamedTuple):
    """For one frame. arm_counter.c says what the two numbers of bytes are.

    All are the median of the settled seconds, except `early_instructions`. That is the mean of the early ones, in
    which a probe often looks for a shift of the picture; later it seldom does.
    """

    instructions: float
    early_instructions: float
    accessed_bytes: float
    fetched_bytes: float


def build(arch: str) -> None:
    home = CHECKOUT / "build" / "arm" / arch
    run([CHECKOUT / "scripts" / "arm-sysroot", arch, home / "sysroot"])
    run([CHECKOUT / "scripts" / "arm-build", arch, home / "sysroot", home / "package"])


def count(arch: str, plugin: Path, arguments: Command) -> Counts:
    log = plugin.with_name(f"{arch}.counts")
    settings: Command = [
        "env",
        "VQPROBE_SIMD=neon",
        "PYTHONUNBUFFERED=",
        "PYTHONHASHSEED=0",
        f"QEMU_PLUGIN={plugin},out={log}",
    ]
    reports = run([*settings, CHECKOUT / "scripts" / "arm-python", arch, "-m", "probe", *arguments])
    check_measured(reports, arguments)
    totals = np.loadtxt(log, ndmin=2)
    if len(totals) != SECONDS:
        raise SystemExit(f"expected a write for each of {SECONDS} reports, and saw {len(totals)}")
    seconds = np.diff(totals, axis=0, prepend=0) / RATE
    instructions, *traffic = np.median(seconds[SETTLED], axis=0)
    return Counts(instructions, seconds[EARLY, 0].mean(), *traffic)


def measure(footage: Path, size: tuple[int, int], *, pack: bool) -> dict[str, Counts]:
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor() as pool:
        builds = pool.map(build, BUILDS)
        plugin = Path(folder, "counter.so")
        run([os.environ.get("CC", "cc"), "-O2", "-shared", "-fPIC", "-o", plugin, BASELINE.with_name("arm_counter.c")])
        clips = make_clips(footage, Path(folder, "clips"), size, SECONDS * RATE)
        list(builds)
        arguments = clips.with_pack() if pack else clips.with_sketch()
        return dict(zip(BUILDS, pool.map(lambda arch: count(arch, plugin, arguments), BUILDS), strict=True))


def as_baseline(counts: dict[str, Counts]) -> dict[str, int]:
    return {
        f"{arch} {name}": round(number)
        for arch, found in counts.items()
        for name, number in (("settled", found.instructions), ("early", found.early_instructions))
    }


def regressions(counts: dict[str, Counts], baseline: dict[str, int]) -> list[str]:
    rises = {case: number / baseline[case] - 1 for case, number in as_baseline(counts).items()}
    return [f"{case} takes {rise:.1%} more than its baseline" for case, rise in rises.items() if rise > ALLOWED_RISE]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--update", action="store_true", help="make these counts the baseline")
    other = parser.add_argument_group("other cases, which have no baseline")
    other.add_argument("--clip", type=Path, help="footage in place of the demo's")
    other.add_argument("--size", type=parse_size, metavar="WxH", help="a size in place of 1920x1080")
    other.add_argument("--pack", action="store_true", help="a reference pack in place of markers and sketch")
    args = parser.parse_args()
    standard = not (args.clip or args.size or args.pack)
    if args.update and not standard:
        parser.error("only the standard case has a baseline")

    counts = measure(args.clip or default_clip(), args.size or (1920, 1080), pack=args.pack)
    if args.update:
        BASELINE.write_text(json.dumps(as_baseline(counts), indent=2) + "\n")
    rows: list[tuple[str, ...]] = [
        (
            name,
            f"{counts[arch].instructions / 1e6:.2f} M",
            f"{target / 1e6:g} M" if standard else "",
            f"{counts[arch].early_instructions / 1e6:.2f} M",
            *(f"{number / 1e6:.1f} MB" for number in counts[arch][2:]),
        )
        for arch, (name, target) in BUILDS.items()
    ]
    header = ("Build", "Instructions", "Target", "In the first seconds", "Loaded and stored", "From memory")
    print_table("For each frame:", header, rows)
    failures = regressions(counts, json.loads(BASELINE.read_text())) if standard else []
    for failure in failures:
        print(f"{failure}; if that is meant, run python -m benchmarks.arm --update", file=sys.stderr)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
