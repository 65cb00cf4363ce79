"""Whether MOS falls with the bit rate on each corpus clip, and how near the probe's reference pass comes to the host.

Name clips as arguments to run only those. The exit status is 1 if a ladder does not fall, or the two are too far apart.
"""

import sys
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from benchmarks.corpus import CLIPS, impaired, prepared, received
from host_tools.impair import Chain
from host_tools.score import score_pair
from probe.api import measure

SECONDS = 3.0
TOLERANCE = 0.1
LADDERS = {
    "MPEG-2": tuple(f"mpeg2:q={q}" for q in (3, 8, 16, 28)),
    "H.264": tuple(f"h264:crf={crf}" for crf in (20, 28, 36, 44)),
}
FAULTS = {
    "shift": "h264:crf=28 shift:x=5:y=-3",
    "level": "h264:crf=28 level:gain=0.9:offset=8",
    "720 lines": "h264:crf=28 scale:720",
    "drop": "h264:crf=28 drop:0.2:from=0.4",
    "freeze": "h264:crf=28 freeze:0.3:from=0.4",
}
# Where a loss falls decides much, so each rate has its own seed.
LOSSES = tuple(
    Chain.parse(f"h264:crf=28 loss:{rate}%:from=0.3", seed=seed)
    for seed, rate in enumerate((0.03, 0.1, 0.3, 0.3, 1), 31)
)


class Result(NamedTuple):
    """The MOS of `vqhost score` and of the probe, which is None with no lock, and whether each found any shift."""

    host: float
    probe: float | None
    host_shifted: bool
    probe_shifted: bool

    @property
    def distance(self) -> float:
        return float("inf") if self.probe is None else abs(self.probe - self.host)


def compare(source: Path, chain: Chain | str) -> Result:
    with received(source, chain) as processed:
        reports, score = list(measure(processed, reference=source)), score_pair(source, processed)
    host_shifted = bool(score.per_frame["shift_x"].any() or score.per_frame["shift_y"].any())
    return Result(score.mos, reports[-1].mos, host_shifted, any(report.shift_x or report.shift_y for report in reports))


def main(clips: Iterable[str]) -> int:
    found: dict[str, list[Result]] = {name: [] for name in (*LADDERS, *FAULTS, "loss")}
    falling = []
    for clip in clips:
        source = prepared(clip, seconds=SECONDS)
        for codec, chains in LADDERS.items():
            by_rate = sorted(chains, key=lambda chain: impaired(source, chain).stat().st_size, reverse=True)
            results = [compare(source, chain) for chain in by_rate]
            falling.append(all(better.host > worse.host for better, worse in pairwise(results)))
            found[codec] += results
            _show(clip, codec, results)
        for fault, steps in ({name: (chain,) for name, chain in FAULTS.items()} | {"loss": LOSSES}).items():
            results = [compare(source, chain) for chain in steps]
            found[fault] += results
            _show(clip, fault, results)
    print(f"\nMOS falls with the bit rate on {sum(falling)} of {len(falling)} ladders.\n")
    _show_table(found)
    near = all(result.distance <= TOLERANCE for codec in LADDERS for result in found[codec])
    return 0 if all(falling) and near else 1


def _show_table(found: dict[str, list[Result]]) -> None:
    print(f"| Chain | Pairs | No MOS | Mean difference | Largest | Within {TOLERANCE} | Shifted: host, probe |")
    print("|---" * 7 + "|")
    for name, results in found.items():
        distances = [result.distance for result in results if result.probe is not None]
        cells = (
            name,
            len(results),
            len(results) - len(distances),
            f"{sum(distances) / max(1, len(distances)):.3f}",
            f"{max(distances, default=0):.3f}",
            sum(distance <= TOLERANCE for distance in distances),
            f"{sum(r.host_shifted for r in results)}, {sum(r.probe_shifted for r in results)}",
        )
        print("|", " | ".join(map(str, cells)), "|")


def _show(clip: str, chain: str, results: list[Result]) -> None:
    pairs = (f"{r.host:.2f} (probe {'none' if r.probe is None else f'{r.probe:.2f}'})" for r in results)
    print(f"{clip:16} {chain:10}", *pairs, flush=True)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or CLIPS))
