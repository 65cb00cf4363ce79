"""The clips and chains on which the sketch is judged."""

from typing import NamedTuple

from benchmarks.corpus import CLIPS

# The estimator's constants were chosen on these clips alone.
TUNING_CLIPS = ("bbb_1080p60", "bbb_720", "concert_dark", "cups", "flower_720", "graffiti", "svt_lake")

# From good to bad. Each clip takes every third, so that it spans the scale and the corpus covers them all.
CODINGS = (
    "mpeg2:q=4",
    "h264:crf=22",
    "h264:rate=4M",
    "h264:crf=30",
    "mpeg2:q=12",
    "mpeg2:rate=8M h264:crf=30",
    "hevc:crf=35:preset=ultrafast",
    "h264:crf=34:lines=720",
    "h264:crf=36",
    "mpeg2:q=26",
    "h264:crf=42",
    "h264:rate=700k",
)
# Each clip takes every second, after its two best codings in turn. Times are shares of its length.
FAULTS = (
    "loss:0.02%",
    "loss:0.2%:burst=7",
    "freeze:{short}:from={middle}",
    "freeze:{long}:from={late}",
    "loss:0.5%:burst=20:from={middle}:to={late}",
    "ber:1e-6",
    "loss:0.1%:to={middle} freeze:{short}:from={late}",
    "loss:0.3%:from={late}",
)


class Case(NamedTuple):
    clip: str
    chain: str
    faulty: bool


def cases(clip: str, duration_s: float) -> list[Case]:
    """Four chains with coding only, and four with faults."""
    index = CLIPS.index(clip)
    codings = CODINGS[index % 3 :: 3]
    shares = {"short": 0.08, "long": 0.3, "middle": 0.4, "late": 0.7}
    times = {name: f"{share * duration_s:.2f}" for name, share in shares.items()}
    faults = [f"{codings[turn % 2]} {fault.format(**times)}" for turn, fault in enumerate(FAULTS[index % 2 :: 2])]
    return [Case(clip, chain, chain in faults) for chain in (*codings, *faults)]
