"""How near the sketch comes to `vqhost score`, over the corpus at 1080 lines. It prints tables of docs/accuracy.md.

It takes the clips that had no part in the tuning, or those named as arguments. The exit status is 1 if a figure misses
its target.
"""

import math
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from benchmarks.accuracy_cases import TUNING_CLIPS
from benchmarks.accuracy_trials import RATES_KBPS, Estimate, Trial, false_locks, trials
from benchmarks.corpus import CLIPS
from probe.errors import InputError

Figure = Callable[[Sequence[Trial], int], float]


def rms(errors: Iterable[float]) -> float:
    squares = [error**2 for error in errors]
    return math.sqrt(sum(squares) / len(squares)) if squares else math.nan


def mean_size(errors: Iterable[float]) -> float:
    sizes = list(map(abs, errors))
    return sum(sizes) / len(sizes) if sizes else math.nan


def _scored(found: Sequence[Trial], kbps: int) -> list[tuple[Trial, Estimate]]:
    return [(trial, estimate) for trial in found if (estimate := trial.estimates[kbps])]


def mos_rmse(found: Sequence[Trial], kbps: int) -> float:
    return rms(estimate.mos - trial.truth.mos for trial, estimate in _scored(found, kbps))


def covered_share(found: Sequence[Trial], kbps: int) -> float:
    pairs = _scored(found, kbps)
    return mean_size(abs(each.mos - trial.truth.mos) <= 2 * each.mos_uncertainty for trial, each in pairs)


def psnr_error(found: Sequence[Trial], kbps: int) -> float:
    return mean_size(estimate.psnr_db - trial.truth.psnr_db for trial, estimate in _scored(found, kbps))


def plain_psnr_error(found: Sequence[Trial], kbps: int) -> float:
    return mean_size(estimate.mean_psnr_db - trial.truth.psnr_db for trial, estimate in _scored(found, kbps))


def network_growth(found: Sequence[Trial], kbps: int) -> float:
    errors = (estimate.mos - trial.truth.mos for trial in found if (estimate := trial.over_bad_network[kbps]))
    return rms(errors) - mos_rmse(found, kbps)


class Row(NamedTuple):
    """`kind` chooses the trials. `targets` are for the first of `RATES_KBPS`."""

    title: str
    kind: str
    figure: Figure
    targets: tuple[float, ...] = ()


ROWS = (
    Row("MOS RMSE, coding only", "coding", mos_rmse, (0.07, 0.05, 0.25)),
    Row("Share within twice `mos_uncertainty`", "coding", covered_share),
    Row("MOS RMSE, with packet loss and freezes", "faults", mos_rmse, (0.20, 0.30)),
    Row("Share within twice `mos_uncertainty`", "faults", covered_share),
    Row("Mean PSNR error (dB), coding only", "coding", psnr_error, (0.15, 0.3)),
    Row("The same, if the reports' decibels are simply averaged", "coding", plain_psnr_error),
    Row("Mean PSNR error (dB), with packet loss and freezes", "faults", psnr_error),
    Row("Growth of the coding-only MOS RMSE on a bad network", "coding", network_growth, (0.05, 0.05, 0.05)),
    Row("MOS RMSE, coding only, clips of 1 s", "short", mos_rmse),
    Row("Share within twice `mos_uncertainty`", "short", covered_share),
    Row("Mean PSNR error (dB), coding only, clips of 1 s", "short", psnr_error),
)


def print_accuracy(found: Sequence[Trial]) -> bool:
    """Print the main table, and return whether every target is met."""
    print("| Against `vqhost score` |", " | ".join(f"{kbps} kb/s" for kbps in RATES_KBPS), "| Targets |")
    print("|---" * (len(RATES_KBPS) + 2) + "|")
    met = True
    for title, kind, figure, targets in ROWS:
        chosen = [trial for trial in found if trial.kind == kind]
        overall = [figure(chosen, kbps) for kbps in RATES_KBPS]
        cells = (f"{value:.3f}" for value in overall)
        print(f"| {title} |", " | ".join(cells), "|", ", ".join(f"{target:.2f}" for target in targets), "|")
        met &= all(value <= target for value, target in zip(overall, targets, strict=False))
    return met


def print_locking(found: Sequence[Trial], clips: Sequence[str]) -> bool:
    """Print what the main table leaves out, and return whether no clip was taken for another."""
    coding = [trial for trial in found if trial.kind == "coding"]
    wrong = [false_locks(clips, kbps) for kbps in RATES_KBPS]
    rows: dict[str, Sequence[object]] = {
        f"Pairs with no MOS, of {len(found)}": [sum(not t.estimates[kbps] for t in found) for kbps in RATES_KBPS],
        f"The same on the bad network, of {len(coding)}": [
            sum(not trial.over_bad_network[kbps] for trial in coding) for kbps in RATES_KBPS
        ],
        "Joins that took over 2 s to lock": [
            f"{sum(trial.lock_s[kbps] > 2 for trial in coding)} of {len(coding)}" for kbps in RATES_KBPS
        ],
        "Median time to lock": [
            f"{sorted(trial.lock_s[kbps] for trial in coding)[len(coding) // 2]:.1f} s" for kbps in RATES_KBPS
        ],
        "Locks to another clip's sketch": [f"{sum(locks)} of {len(locks)}" for locks in wrong],
    }
    print("| Locking |", " | ".join(f"{kbps} kb/s" for kbps in RATES_KBPS), "|")
    print("|---" * (len(RATES_KBPS) + 1) + "|")
    for title, cells in rows.items():
        print(f"| {title} |", " | ".join(map(str, cells)), "|")
    return not any(map(any, wrong))


def main(clips: Sequence[str]) -> int:
    if unknown := set(clips) - set(CLIPS):
        raise InputError(f"the corpus has no clip {min(unknown)}; choose from {', '.join(CLIPS)}")
    found = []
    for clip in clips:
        for trial in trials(clip):
            found.append(trial)
            values = (f"{e.mos:.2f} {e.psnr_db:.2f}" if e else "none" for e in (trial.truth, *trial.estimates.values()))
            print(f"{clip:16}{trial.kind:7}", " | ".join(values), "", trial.chain, file=sys.stderr, flush=True)
    grades = [min(4, int(trial.truth.mos)) for trial in found if trial.kind == "coding"]
    print("Coding-only pairs with a MOS of", ", ".join(f"{n} to {n + 1}: {grades.count(n)}" for n in range(1, 5)))
    print()
    accurate = print_accuracy(found)
    print()
    return 0 if print_locking(found, clips) and accurate else 1


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:] or [clip for clip in CLIPS if clip not in TUNING_CLIPS]))
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
