"""What the built-in profiles do to the corpus: their PSNR, their cost in bit rate, and how long they stay locked.

python -m benchmarks.markers [appendix | distribution [PRESET]]. The exit status is 1 if a target is missed.
"""

import math
import sys
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import av
import numpy as np

from benchmarks.corpus import CLIPS, impaired, received
from benchmarks.markers_clips import APPENDIX_III, HD
from host_tools.media.reader import open_video
from host_tools.score import score_pair
from host_tools.tables import Listing, format_listings
from probe.api import Measurement, measure

# The mean of each column of J.147 Table III.3, and how far below it a clip may lie.
TABLE_III_3_DB = {"j147-60": 51.45, "j147-100": 49.16}
TOLERANCE_DB = 0.3
MAX_CLEAN_FDR = 0.005

MIN_PSNR_DB = 48.0
MAX_COST_PERCENT = 3.0
MIN_LOCKED_CLIPS = 12


class Wear(NamedTuple):
    """What `distribution` does to one clip, and what x264 does to it."""

    psnr_db: float
    largest_step: int
    mos_loss: float
    cost_percent: float
    fdr_23: float
    fdr_30: float
    locked_30: bool


def appendix() -> bool:
    """Print the PSNR and the clean FDR of the Recommendation's two strengths, in the format of its Table III.1."""
    rows, met = [], True
    for clip in CLIPS:
        source = APPENDIX_III.unmarked(clip)
        row = [clip]
        for profile, table_db in TABLE_III_3_DB.items():
            sent = APPENDIX_III.marked(clip, profile)
            psnr_db, fdr = _difference(source, sent)[0], _fdr(list(measure(sent, profile=profile)))
            met &= psnr_db >= table_db - TOLERANCE_DB and fdr < MAX_CLEAN_FDR
            row += [f"{psnr_db:.2f}", f"{fdr:.4f}"]
        rows.append(row)
    header = ("Clip", *(name for profile in TABLE_III_3_DB for name in (f"{profile} dB", "FDR")))
    rows.append(["Table III.3", *(cell for table_db in TABLE_III_3_DB.values() for cell in (str(table_db), ""))])
    print(format_listings([Listing("704x480 on a clean link", header, rows)]), end="\n\n", flush=True)
    return met


def distribution(preset: str = "medium") -> bool:
    """Print the figures of `distribution` at 1080 lines, with x264's own key interval and B pictures."""
    clips = {clip: _wear(clip, f"preset={preset}:gop=250:bframes=3") for clip in CLIPS}
    cost_percent = fmean(wear.cost_percent for wear in clips.values())
    locked = sum(wear.locked_30 for wear in clips.values())
    header = ("Clip", "PSNR (dB)", "Largest step", "MOS loss", "Bits at CRF 23", "FDR at 23", "FDR at 30", "Lock at 30")
    forms = ("{:.1f}", "{}", "{:.3f}", "{:+.1f}%", "{:.2f}", "{:.2f}", "{}")
    rows = [(clip, *map(str.format, forms, wear)) for clip, wear in clips.items()]
    print(format_listings([Listing(f"distribution through x264 {preset}", header, rows)]))
    print(f"\nThe mean cost is {cost_percent:.1f}%. At CRF 30, {locked} of {len(clips)} clips lock in every interval.")
    harmless = all(wear.psnr_db >= MIN_PSNR_DB and wear.cost_percent < MAX_COST_PERCENT for wear in clips.values())
    return harmless and locked >= MIN_LOCKED_CLIPS


def _wear(clip: str, options: str) -> Wear:
    source, sent = HD.unmarked(clip), HD.marked(clip, "distribution")
    good, poor = (f"h264:crf={crf}:{options}" for crf in (23, 30))
    seen_23, seen_30 = _seen(sent, good), _seen(sent, poor)
    psnr_db, largest_step = _difference(source, sent)
    return Wear(
        psnr_db,
        largest_step,
        mos_loss=score_pair(source, source).mos - score_pair(source, sent).mos,
        cost_percent=100 * (_coded_bytes(impaired(sent, good)) / _coded_bytes(impaired(source, good)) - 1),
        fdr_23=_fdr(seen_23),
        fdr_30=_fdr(seen_30),
        locked_30=all(seen.marker_lock for seen in seen_30),
    )


def _seen(sent: Path, chain: str) -> list[Measurement]:
    with received(sent, chain) as path:
        return list(measure(path, profile="distribution"))


def _fdr(intervals: list[Measurement]) -> float:
    return fmean([math.nan if seen.fdr is None else seen.fdr for seen in intervals], [s.frames for s in intervals])


def _difference(source: Path, sent: Path) -> tuple[float, int]:
    """Return luma's PSNR, and the most that any pixel has moved."""
    errors, largest = [], 0
    with open_video(source) as before, open_video(sent) as after:
        for old, new in zip(before.pictures(chroma=False), after.pictures(chroma=False), strict=True):
            steps = np.maximum(old.luma8, new.luma8) - np.minimum(old.luma8, new.luma8)
            errors.append(float(np.square(steps, dtype=np.uint16).mean()))
            largest = max(largest, int(steps.max()))
    return 10 * math.log10(255**2 / fmean(errors)), largest


def _coded_bytes(stream: Path) -> int:
    with av.open(stream) as container:
        return sum(packet.size for packet in container.demux(video=0))


def main(words: list[str]) -> int:
    match words:
        case []:
            met = appendix() & distribution()
        case ["appendix"]:
            met = appendix()
        case ["distribution", *preset] if len(preset) <= 1:
            met = distribution(*preset)
        case _:
            sys.exit(__doc__)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
