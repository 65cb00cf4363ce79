"""Peak memory of `vqhost fit` on a simulated table, with two metrics and the HTML report."""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from host_tools.tables import format_csv

LIMIT_MB = 1000


def _table(clips: int) -> str:
    rng = np.random.default_rng(0)
    quality = rng.uniform(0, 1, clips)
    psnr_db, vmaf = 25 + 20 * rng.normal(quality, 0.15), 100 * rng.normal(quality, 0.08)
    rows = np.column_stack([psnr_db, vmaf, np.full(clips, 24), 1 + 4 * quality, rng.uniform(0.2, 0.9, clips)])
    return format_csv(("psnr_db", "vmaf", "viewers", "mos", "variance"), rows.tolist())


def main() -> int:
    """Print the peak, and return 1 if it passes the limit."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clips", type=int, default=5000)
    clips = parser.parse_args().clips
    with tempfile.TemporaryDirectory() as folder:
        flags = ["--metric=psnr_db", "--metric=vmaf", "--best=5", "--worst=1", "--curve=logistic1", "--json"]
        command = [sys.executable, "-m", "host_tools", "fit", "-", *flags, f"--report={Path(folder, 'fit.html')}"]
        done = subprocess.run(command, input=_table(clips), stdout=subprocess.PIPE, text=True, check=True)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    peak_mb = usage.ru_maxrss * 1024 / 1e6
    fitted = json.loads(done.stdout)["clips"]
    print(f"{fitted:,} clips: {peak_mb:.0f} MB at the peak (limit {LIMIT_MB:,}), {usage.ru_utime:.1f} s of CPU")
    return int(peak_mb >= LIMIT_MB)


if __name__ == "__main__":
    sys.exit(main())
