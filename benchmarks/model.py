"""Whether MOS falls with the bit rate on each corpus clip, and how near the probe's reference pass comes to the host.

Name clips as arguments to run only those. The exit status is 1 if a ladder does not fall, or the two are too far apart.
"""

import sys
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from benchmarks.corpus import CLIPS, impaired, prepared, received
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
    "loss": "h264:crf=28 loss:0.3%:from=0.3",
}


class Result(NamedTuple):
    """The MOS of `vqhost score` and of the probe; the probe's is None if it found no match."""

    host: float
    probe: float | None

    @property
    def distance(self) -> float:
        return float("inf") if self.probe is None else abs(self.probe - self.host)


def compare(source: Path, chain: str) -> Result:
    with received(source, chain) as processed:
        *_, last = measure(processed, reference=source)
        return Result(score_pair(source, processed).mos, last.mos)


def main(clips: Iterable[str]) -> int:
    distances: dict[str, list[float]] = {name: [] for name in (*LADDERS, *FAULTS)}
    falling = []
    for clip in clips:
        source = prepared(clip, seconds=SECONDS)
        for codec, chains in LADDERS.items():
            by_rate = sorted(chains, key=lambda chain: impaired(source, chain).stat().st_size, reverse=True)
            results = [compare(source, chain) for chain in by_rate]
            falling.append(all(better.host > worse.host for better, worse in pairwise(results)))
            distances[codec] += [result.distance for result in results]
            _show(clip, codec, results)
        for fault, chain in FAULTS.items():
            result = compare(source, chain)
            distances[fault].append(result.distance)
            _show(clip, fault, [result])
    print(f"\nMOS falls with the bit rate on {sum(falling)} of {len(falling)} ladders.\n")
    print(f"| Chain | Pairs | Mean difference | Largest | Within {TOLERANCE} |\n|---|---|---|---|---|")
    for name, found in distances.items():
        near = sum(distance <= TOLERANCE for distance in found)
        print(f"| {name} | {len(found)} | {sum(found) / len(found):.3f} | {max(found):.3f} | {near} |")
    return 0 if all(falling) and max(max(distances[codec]) for codec in LADDERS) <= TOLERANCE else 1


def _show(clip: str, chain: str, results: list[Result]) -> None:
    pairs = (f"{host:.2f} (probe {'none' if probe is None else f'{probe:.2f}'})" for host, probe in results)
    print(f"{clip:16} {chain:10}", *pairs, flush=True)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or CLIPS))
