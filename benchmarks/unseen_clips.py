"""The errors of a shipped calibration, and whether its error bars hold, on clips that had no part in it.

It takes the first 50 pictures of each clip, as 1080p25.
"""

import argparse
import math
import tempfile
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from benchmarks.markers_clips import SECONDS
from benchmarks.speed_clips import FFMPEG, RATE, print_table, run
from host_tools.calibrate import Sample, sample_chains
from host_tools.impair import Chain
from probe.bt1907.pooling import BEST_MOS
from probe.j147.calibration import Calibration, load_calibration
from probe.j147.profile import load_profile

PROFILE = load_profile("distribution")
RATE_FACTORS = (22, 28)


def samples_of(clip: str, chains: Sequence[str]) -> list[Sample]:
    """Each second of the clip's opening, through each chain."""
    pictures = f"scale=1920:1080,setsar=1,format=yuv420p,settb=1/{RATE},setpts=N"
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "source.y4m")
        run([*FFMPEG, "-i", clip, "-vf", pictures, "-r", str(RATE), "-frames:v", str(SECONDS * RATE), source])
        return sample_chains(source, map(Chain.parse, chains), PROFILE)


def figures(samples: Sequence[Sample], calibration: Calibration) -> tuple[str, ...]:
    """The seconds that locked and that were flagged; then each estimate's mean error, and the share within two bars."""
    locked = [(sample, sample.features) for sample in samples if sample.features]
    flagged = [not calibration.covers(features, sample.height) for sample, features in locked]
    cells = [f"{len(locked)} of {len(samples)}", str(sum(flagged))]
    for name, best in (("psnr_db", math.inf), ("mos", BEST_MOS)):
        estimator = getattr(calibration, name)
        errors = [abs(min(estimator.estimate(features), best) - getattr(sample, name)) for sample, features in locked]
        covered = [e <= 2 * estimator.uncertainty(outside=outside) for e, outside in zip(errors, flagged, strict=True)]
        cells += [f"{fmean(errors):.2f}", f"{fmean(covered):.0%}"] if locked else ["-", "-"]
    return tuple(cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", metavar="CLIP", nargs="+")
    parser.add_argument("--codec", choices=("h264", "hevc"), default="h264")
    args = parser.parse_args()
    calibration, chains = load_calibration(args.codec, PROFILE), [f"{args.codec}:crf={crf}" for crf in RATE_FACTORS]
    by_clip = {Path(clip).name: samples_of(clip, chains) for clip in args.clips}
    by_clip["All"] = [sample for samples in by_clip.values() for sample in samples]
    print_table(
        f"{args.codec} through {' and '.join(chains)}",
        ("Clip", "Locked", "Flagged", "PSNR error (dB)", "Within two bars", "MOS error", "Within two bars"),
        [(name, *figures(samples, calibration)) for name, samples in by_clip.items()],
    )


if __name__ == "__main__":
    main()
