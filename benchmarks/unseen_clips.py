"""The errors of the shipped H.264 calibration, and whether its error bars hold, on clips that had no part in it.

python -m benchmarks.unseen_clips CLIP... takes the first 50 pictures of each, as 1080p25.
"""

import math
import sys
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
CHAINS = ("h264:crf=22", "h264:crf=28")


def samples_of(clip: str) -> list[Sample]:
    """Each second of the clip's opening, through each chain."""
    pictures = f"scale=1920:1080,setsar=1,format=yuv420p,settb=1/{RATE},setpts=N"
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "source.y4m")
        run([*FFMPEG, "-i", clip, "-vf", pictures, "-r", str(RATE), "-frames:v", str(SECONDS * RATE), source])
        return sample_chains(source, map(Chain.parse, CHAINS), PROFILE)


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


def main(clips: Sequence[str]) -> None:
    if not clips:
        sys.exit(__doc__)
    calibration = load_calibration("h264", PROFILE)
    by_clip = {Path(clip).name: samples_of(clip) for clip in clips}
    by_clip["All"] = [sample for samples in by_clip.values() for sample in samples]
    print_table(
        f"h264 through {' and '.join(CHAINS)}",
        ("Clip", "Locked", "Flagged", "PSNR error (dB)", "Within two bars", "MOS error", "Within two bars"),
        [(name, *figures(samples, calibration)) for name, samples in by_clip.items()],
    )


if __name__ == "__main__":
    main(sys.argv[1:])
