"""What the probe itself costs the box."""

import os
import time
from pathlib import Path


class CpuShare:
    """The process's CPU time as a share of one core, from one call to the next."""

    def __init__(self) -> None:
        self._cpu_s, self._wall_s = time.process_time(), time.monotonic()

    def read(self) -> float:
        cpu_s, wall_s = time.process_time(), time.monotonic()
        share = (cpu_s - self._cpu_s) / max(wall_s - self._wall_s, 1e-3)
        self._cpu_s, self._wall_s = cpu_s, wall_s
        return share


def resident_mb() -> float | None:
    """The process's resident memory in MiB, where the system tells it."""
    try:
        pages = int(Path("/proc/self/statm").read_bytes().split()[1])
    except OSError:
        return None
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20
