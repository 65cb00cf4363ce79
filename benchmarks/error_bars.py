"""The errors of the sketch and the reference pass on whole programmes, and whether their error bars hold."""

import argparse
import math
import random
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.programmes.faults import KINDS, make_fault
from benchmarks.programmes.material import coding_chains, footage_and_seeds
from benchmarks.programmes.scenes import RATE, Editor, Scene
from benchmarks.programmes.trials import Programme, Shown
from host_tools.tables import Listing, format_listings
from probe.measurement import Measurement
from probe.sketch.psnr import MAX_PSNR_DB
from probe.video.frame import Plane

_PROGRAMME_S, _WINDOW_S = 30.0, 10.0
# A clip with a fault is scored as one window, however much longer the fault makes it.
_FAULT_CLIP_S, _WHOLE_CLIP_S = 10.0, 20.0


class Result(NamedTuple):
    """One estimate. `kind` says of what, and `mode` from which evidence."""

    kind: str
    mode: str
    error: float
    uncertainty: float


def coded(footage: Sequence[Plane], seed: int) -> Iterator[Result]:
    """One programme through a healthy and a heavy coding: the MOS of each window, and the PSNR of each second."""
    with tempfile.TemporaryDirectory() as folder:
        programme = Programme.sent(Path(folder), Editor(footage, seed).programme(_PROGRAMME_S))
        for kind, chain in zip(("MOS, healthy", "MOS, heavy coding"), coding_chains(seed), strict=True):
            pictures = programme.through(chain)
            host, probes = programme.measured(Shown(pictures), _WINDOW_S)
            true_db = _psnr_by_second(programme.pictures, pictures)
            for mode, reports in probes.items():
                for window in host.windows:
                    yield from _mos(kind, mode, reports[round(window.start_s + window.duration_s) - 1], window.mos)
                for report, psnr_db in zip(reports, true_db, strict=True):
                    # At the ceiling every estimate is right.
                    if report.psnr_db and report.psnr_uncertainty_db and psnr_db < MAX_PSNR_DB:
                        yield Result("PSNR (dB)", mode, report.psnr_db - psnr_db, report.psnr_uncertainty_db)


def broken(footage: Sequence[Plane], seed: int) -> Iterator[Result]:
    """One programme with each kind of fault."""
    with tempfile.TemporaryDirectory() as folder:
        programme = Programme.sent(Path(folder), Editor(footage, seed).programme(_FAULT_CLIP_S))
        pictures = programme.through(chain := coding_chains(seed)[0])
        for kind in KINDS:
            fault = make_fault(kind, programme, chain, pictures, random.Random(f"{seed} {kind}"))
            host, probes = programme.measured(fault.shown, _WHOLE_CLIP_S)
            for mode, reports in probes.items():
                yield from _mos("MOS, faults", mode, reports[-1], host.mos)


def _mos(kind: str, mode: str, report: Measurement, truth: float) -> Iterator[Result]:
    if report.mos is not None and report.mos_uncertainty is not None:
        yield Result(kind, mode, report.mos - truth, report.mos_uncertainty)


def _psnr_by_second(sent: Scene, seen: Scene) -> list[float]:
    errors = [np.square(a.astype(np.float32) - b).mean() for a, b in zip(sent, seen, strict=True)]
    return [10 * math.log10(255**2 / max(error, 1e-9)) for error in np.reshape(errors, (-1, RATE)).mean(axis=1)]


def to_listing(results: Sequence[Result]) -> Listing:
    groups = defaultdict(list)
    for kind, mode, *figures in results:
        for name in (kind, "MOS, all") if kind.startswith("MOS") else (kind,):
            groups[name, mode].append(figures)
    rows = []
    for names, group in sorted(groups.items(), key=lambda item: item[0][0]):
        errors, bars = np.array(group).T
        sizes = (f"{size:.3f}" for size in (np.sqrt(np.mean(errors**2)), np.abs(errors).max(), np.median(bars)))
        rows.append((*names, str(len(group)), *sizes, f"{np.mean(np.abs(errors) <= 2 * bars):.1%}"))
    header = ("Estimate", "Evidence", "Count", "RMSE", "Largest", "Median bar", "Within two bars")
    return Listing("Against vqhost score (targets: 90 to 99% within two bars; coding RMSE 0.05 at 56)", header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--programmes", type=int, default=10, help="of 30 s; every second one also has faults")
    parser.add_argument("--seed", type=int, default=0, help="start this many seeds later")
    parser.add_argument("--tuning", action="store_true", help="use the footage and seeds that may be tuned on")
    args = parser.parse_args()
    footage, seeds = footage_and_seeds(args.programmes, tuning=args.tuning, later=args.seed)
    results = [result for seed in seeds for result in coded(footage, seed)]
    results += [result for seed in seeds[::2] for result in broken(footage, seed)]
    print(format_listings([to_listing(results)]))


if __name__ == "__main__":
    main()
