"""Counts the instructions and memory traffic of the probe's whole pass on both ARM builds, under QEMU.

It fails if a count of instructions is more than 10% over benchmarks/arm_baseline.json, which --update rewrites.
"""

import argparse
import json
import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.speed_clips import Command, check_measured, print_table, run, target
from benchmarks.speed_formats import CASES, PLAIN, SEARCH_S, SECONDS, receive, suffix
from host_tools.demo.footage import default_clip

CHECKOUT = Path(__file__).resolve().parent.parent
BASELINE = CHECKOUT / "benchmarks" / "arm_baseline.json"
ALLOWED_RISE = 0.10
# Debian's name for each architecture, the usual one, and its targets as a multiple of those for aarch64.
BUILDS = {"arm64": ("aarch64", 1.0), "armhf": ("armhf", 1.5)}
# The most that a second of searching should cost, as a multiple of a steady one.
SLOWEST_TARGET = 3


class Counts(NamedTuple):
    """For one picture: instructions in the median of the steady seconds and in the slowest second, and steady bytes."""

    steady: float
    slowest: float
    accessed_bytes: float
    fetched_bytes: float


# By input and architecture.
Table = dict[tuple[str, str], Counts]


def build(arch: str) -> None:
    home = CHECKOUT / "build" / "arm" / arch
    run([CHECKOUT / "scripts" / "arm-sysroot", arch, home / "sysroot"])
    run([CHECKOUT / "scripts" / "arm-build", arch, home / "sysroot", home / "package"])


def count(plugin: Path, name: str, arguments: Command, arch: str) -> Counts:
    log, case = plugin.with_name(f"{arch}.counts"), CASES[name]
    settings: Command = [
        "env",
        "VQPROBE_SIMD=neon",
        "PYTHONUNBUFFERED=",
        "PYTHONHASHSEED=0",
        f"QEMU_PLUGIN={plugin},out={log}{',traffic=on' if name == PLAIN else ''}",
    ]
    reports = run([*settings, CHECKOUT / "scripts" / "arm-python", arch, "-m", "probe", *arguments])
    check_measured(reports, arguments, case.undone, SEARCH_S)
    seconds = np.diff(np.loadtxt(log, ndmin=2), axis=0) / case.rate
    if len(seconds) != SECONDS:
        raise SystemExit(f"expected a write for each of {SECONDS} reports, and saw {len(seconds)}")
    # The last second has the end of the clip.
    steady, *traffic = np.median(seconds[SEARCH_S:-1], axis=0)
    return Counts(steady, seconds[:, 0].max(), *traffic)


def measure(footage: Path, names: list[str]) -> Table:
    counts: Table = {}
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor() as pool:
        list(pool.map(build, BUILDS))
        plugin = Path(folder, "counter.so")
        run([os.environ.get("CC", "cc"), "-O2", "-shared", "-fPIC", "-o", plugin, BASELINE.with_name("arm_counter.c")])
        for name in names:
            received = Path(folder, "received" + suffix(CASES[name]))
            arguments = receive(footage, Path(folder), CASES[name], received)
            for arch, found in zip(BUILDS, pool.map(partial(count, plugin, name, arguments), BUILDS), strict=True):
                counts[name, arch] = found
            received.unlink()
    return counts


def as_baseline(counts: Table) -> dict[str, int]:
    return {
        f"{name}: {arch} {figure}": round(number)
        for (name, arch), found in counts.items()
        for figure, number in (("steady", found.steady), ("slowest", found.slowest))
    }


def regressions(counts: Table, baseline: dict[str, int]) -> list[str]:
    rises = {case: number / baseline[case] - 1 for case, number in as_baseline(counts).items()}
    return [f"{case} takes {rise:.1%} more than its baseline" for case, rise in rises.items() if rise > ALLOWED_RISE]


def print_counts(counts: Table, names: list[str]) -> None:
    steady, slowest = [], []
    for name in names:
        cells, peaks = [], []
        for arch, (_, allowance) in BUILDS.items():
            found, most = counts[name, arch], allowance * CASES[name].instructions
            cells += [f"{found.steady / 1e6:.2f} M", target(f"{most / 1e6:g} M", found.steady <= most)]
            peaks += [f"{found.slowest / 1e6:.1f} M", f"{found.slowest / found.steady:.1f}"]
        met = all(counts[name, arch].slowest <= SLOWEST_TARGET * counts[name, arch].steady for arch in BUILDS)
        steady.append((name, *cells))
        slowest.append((name, *peaks, target(str(SLOWEST_TARGET), met)))
    print_table("Instructions for each picture:", ("Input", "aarch64", "Target", "armhf", "Target"), steady)
    header = ("Input", "aarch64", "Times steady", "armhf", "Times steady", "Target")
    print_table("The same in the slowest second:", header, slowest)
    if PLAIN in names:
        rows = [(BUILDS[arch][0], *(f"{n / 1e6:.1f} MB" for n in counts[PLAIN, arch][2:])) for arch in BUILDS]
        print_table(f"Bytes for each picture at {PLAIN}:", ("Build", "Loaded and stored", "From memory"), rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=CASES, action="append", metavar="INPUT", help="this row; may be repeated")
    exclusive = parser.add_mutually_exclusive_group()
    exclusive.add_argument("--update", action="store_true", help="make these counts the baseline")
    exclusive.add_argument("--clip", type=Path, help="footage in place of the demo's, which has no baseline")
    args = parser.parse_args()
    names = args.only or list(CASES)
    counts, baseline = measure(args.clip or default_clip(), names), json.loads(BASELINE.read_text())
    if args.update:
        baseline = (baseline if args.only else {}) | as_baseline(counts)
        BASELINE.write_text(json.dumps(baseline, indent=2) + "\n")
    print_counts(counts, names)
    failures = [] if args.clip else regressions(counts, baseline)
    for failure in failures:
        print(f"{failure}; if that is meant, run python -m benchmarks.arm --update", file=sys.stderr)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
