"""How often the probe finds a receiver's shift from the sketch, to the pixel, within 3 s of each corpus clip."""

import random
import tempfile
from collections import Counter
from pathlib import Path

from benchmarks.corpus import CLIPS, prepared, received
from host_tools.media.reader import open_video
from host_tools.sketch import open_sketcher, sketch_video
from probe.api import measure

SECONDS = 3.0
RATES_KBPS = (256, 56, 10)
CRFS = (28, 36)
# The most that each of a clip's seeded shifts may be. Small ones are the hardest to see.
REACHES = (2, 8, 8)


def main() -> None:
    exact: Counter[tuple[int, int]] = Counter()
    generator = random.Random(1907)
    with tempfile.TemporaryDirectory() as folder:
        sketches = {kbps: Path(folder, f"{kbps}.sketch") for kbps in RATES_KBPS}
        for name in CLIPS:
            source = prepared(name, seconds=SECONDS)
            for kbps, sketch in sketches.items():
                with open_video(source) as clip, open_sketcher(kbps, out=sketch) as sketcher:
                    sketch_video(clip, sketcher)
            for crf, reach in ((crf, reach) for crf in CRFS for reach in REACHES):
                x, y = generator.randint(-reach, reach), generator.randint(-reach, reach)
                with received(source, f"h264:crf={crf} shift:x={x}:y={y}") as seen:
                    for kbps, sketch in sketches.items():
                        *_, last = measure(seen, sketch=sketch)
                        exact[crf, kbps] += last.mos is not None and (last.shift_x, last.shift_y) == (x, y)
    print(f"| Exact shifts, of {len(CLIPS) * len(REACHES)} |", *(f"{kbps} kb/s |" for kbps in RATES_KBPS))
    print("|---" * (1 + len(RATES_KBPS)) + "|")
    for crf in CRFS:
        print(f"| H.264 at CRF {crf} |", *(f"{exact[crf, kbps]} |" for kbps in RATES_KBPS))


if __name__ == "__main__":
    main()
