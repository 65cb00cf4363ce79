"""The real command with a broker, a spool and a console, and what it holds of the machine (Linux only)."""

import os
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple, Self

from benchmarks.speed_clips import VQPROBE
from benchmarks.speed_commands import memory_bytes


class Usage(NamedTuple):
    """Megabytes are of a million bytes."""

    resident_mb: float
    peak_mb: float
    open_files: int


class FieldProbe:
    """Loops the input that `arguments` name, until the context ends."""

    def __init__(self, url: str, arguments: list[str]) -> None:
        with ExitStack() as stack:
            spool = stack.enter_context(tempfile.TemporaryDirectory())
            terminal, console = os.openpty()
            stack.callback(os.close, terminal)
            stack.callback(os.close, console)
            flags = ["--loop", "--broker", url, "--spool", spool, "--serial", os.ttyname(console)]
            command = [*VQPROBE, "run", *arguments, *flags]
            self._process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(self._process.terminate)
            self._stack = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def check_running(self) -> None:
        if self._process.poll() is not None:
            raise SystemExit(f"the probe ended with status {self._process.returncode}")

    def usage(self) -> Usage:
        self.check_running()
        pid = self._process.pid
        resident_mb, peak_mb = (memory_bytes(pid, field) / 1e6 for field in ("VmRSS", "VmHWM"))
        return Usage(resident_mb, peak_mb, len(list(Path(f"/proc/{pid}/fd").iterdir())))
