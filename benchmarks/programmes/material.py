"""The footage, seeds and codings of the programmes on which estimates are tuned, or else judged."""

from benchmarks import corpus
from benchmarks.accuracy_cases import TUNING_CLIPS
from benchmarks.programmes.judge import HEALTHY_CHAINS
from probe.video.frame import Plane

SIZE = (960, 540)
# Constants are chosen on the tuning footage, with seeds below this one.
FIRST_HELD_OUT_SEED = 1000
TUNING = (*TUNING_CLIPS, "sol_levante")
HELD_OUT = (*(name for name in corpus.CLIPS if name not in TUNING_CLIPS), "tears_of_steel")
HEAVY_CHAINS = ("h264:crf=27", "mpeg2:q=7", "h264:crf=31", "mpeg2:q=14", "h264:crf=36")


def footage_and_seeds(count: int, *, tuning: bool, later: int = 0) -> tuple[list[Plane], range]:
    first = later + (0 if tuning else FIRST_HELD_OUT_SEED)
    return [corpus.luma_planes(name, SIZE) for name in (TUNING if tuning else HELD_OUT)], range(first, first + count)


def coding_chains(seed: int) -> list[str]:
    """A healthy coding and a heavy one."""
    chains = (each[seed % len(each)] for each in (HEALTHY_CHAINS, HEAVY_CHAINS))
    return [chain + ":preset=veryfast" * chain.startswith("h264") for chain in chains]
