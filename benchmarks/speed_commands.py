"""Times whole commands from outside, as their users would."""

import os
import subprocess
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from benchmarks.speed_clips import Clips, Command

Key = TypeVar("Key")
CORES = sorted(os.sched_getaffinity(0))


class Job(NamedTuple):
    """A command for any clips. With more than one core it is timed by the clock, since CPU time could not fall."""

    command: Callable[[Clips], Command]
    cores: int = 1
    rounds: int = 5


class Timed(NamedTuple):
    """One command on a clip and on its opening, which has so many `frames` fewer."""

    whole: Command
    opening: Command
    frames: int
    cores: int = 1
    rounds: int = 5


class Cost(NamedTuple):
    cpu_ms: float
    wall_ms: float


def frame_costs(jobs: Mapping[Key, Job], whole: Clips, opening: Clips) -> dict[Key, Cost]:
    """Return what a frame adds to each job's best time."""
    timed = {
        key: Timed(job.command(whole), job.command(opening), whole.frames - opening.frames, job.cores, job.rounds)
        for key, job in jobs.items()
    }
    return added_costs(timed)


def added_costs(jobs: Mapping[Key, Timed]) -> dict[Key, Cost]:
    """The same for jobs with clips of their own. They take turns, so that drift touches them alike."""
    os.sync()  # Linux would otherwise write the new clips out on one of the cores that are being timed.
    costs: dict[Key, list[tuple[Cost, Cost]]] = {key: [] for key in jobs}
    for turn in range(max(job.rounds for job in jobs.values())):
        for key, job in jobs.items():
            if turn < job.rounds:
                costs[key].append((_cost(job.whole, job.cores), _cost(job.opening, job.cores)))
    best = {key: np.min(found, axis=0) for key, found in costs.items()}
    return {key: Cost(*(whole - opening) / jobs[key].frames) for key, (whole, opening) in best.items()}


def first_report_and_memory(command: Command) -> tuple[float, int]:
    """Return the seconds until a probe's first report, and its peak resident memory in bytes."""
    start_s, times_s, peak = time.perf_counter(), [], 0
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout
        for _ in process.stdout:
            times_s.append(time.perf_counter() - start_s)
            # A child's `ru_maxrss` starts from its parent's, so this is read while the probe lives.
            with suppress(OSError, IndexError):
                peak = memory_bytes(process.pid, "VmHWM")
    return times_s[0], peak


def memory_bytes(pid: int, field: str) -> int:
    """Return `VmRSS`, or its peak `VmHWM`, of a living process."""
    return 1024 * int(Path(f"/proc/{pid}/status").read_text().split(f"{field}:")[1].split()[0])


def _cost(command: Command, cores: int) -> Cost:
    pinned = ["taskset", "--cpu-list", ",".join(map(str, CORES[-cores:])), *command]
    start_s = time.perf_counter()
    with subprocess.Popen(pinned, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr
        complaints = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{complaints}")
    return Cost(1000 * (usage.ru_utime + usage.ru_stime), 1000 * (time.perf_counter() - start_s))
