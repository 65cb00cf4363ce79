"""Whether `vqhost score` finds offsets and shifts exactly on each corpus clip, and what they do to the score.

Each clip starts late and is coded. It is scored so, then shifted before the encoder, and shifted after the decoder.
The exit status is 1 if an offset or a shift is wrong, or a score moves too far.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

from benchmarks.corpus import CLIPS, prepared, received
from host_tools.media.reader import open_video
from host_tools.score import PairScore, score_pair
from probe.video.shift import MAX_SHIFT

SECONDS = 3.0
MAX_LATE_FRAMES = 15
TOLERANCE = 0.15


def _score(source: Path, chain: str) -> PairScore:
    with received(source, chain) as processed:
        return score_pair(source, processed)


def _exact(score: PairScore, late: int, x: int, y: int) -> bool:
    """Whether the offset, every frame's match and every frame's shift are right, with no fault made up."""
    frames = score.per_frame
    matched = np.array_equal(frames["reference_frame"], late + np.arange(score.processed.frames))
    faults = [*score.events, *(warning for warning in score.warnings if "as damage" in warning)]
    return matched and not faults and (score.offset_frames, score.shift_x, score.shift_y) == (late, x, y)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="*", default=CLIPS)
    parser.add_argument("--crf", type=int, default=35)
    args = parser.parse_args()
    exact: list[bool] = []
    distances: list[float] = []
    print("| Clip | Late | Shift | MOS | Shifted before coding | Shifted after | Exact |\n" + "|---" * 7 + "|")
    for clip in args.clips:
        source = prepared(clip, seconds=SECONDS)
        random = np.random.default_rng([args.crf, CLIPS.index(clip)])
        late = int(random.integers(1, MAX_LATE_FRAMES + 1))
        x, y = random.integers(-MAX_SHIFT, MAX_SHIFT + 1, 2).tolist()
        with open_video(source) as video:
            drop = f"drop:{float(late / video.format.rate):.4f}:from=0"
        coding, shift = f"h264:crf={args.crf}", f"shift:x={x}:y={y}"
        aligned, *shifted = (
            _score(source, f"{drop} {steps}") for steps in (coding, f"{shift} {coding}", f"{coding} {shift}")
        )
        found = [_exact(aligned, late, 0, 0), *(_exact(score, late, x, y) for score in shifted)]
        changes = [score.mos - aligned.mos for score in shifted]
        exact += found
        distances += map(abs, changes)
        cells = (
            clip,
            late,
            f"{x}, {y}",
            f"{aligned.mos:.2f}",
            *(f"{change:+z.3f}" for change in changes),
            f"{sum(found)} of 3",
        )
        print("|", " | ".join(map(str, cells)), "|", flush=True)
    print(f"\nExact: {sum(exact)} of {len(exact)}. The largest change of MOS is {max(distances):.3f}.")
    return 0 if all(exact) and max(distances) <= TOLERANCE else 1


if __name__ == "__main__":
    sys.exit(main())
