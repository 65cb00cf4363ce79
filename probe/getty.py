"""Whether a login prompt already serves a serial port."""

import os
from contextlib import suppress
from pathlib import Path


def has_getty(device: str) -> bool:
    """Say whether a getty serves the port. It ignores pyserial's lock, and would take half of the keystrokes."""
    path = Path(device).resolve()
    names = {os.fsencode(path), os.fsencode(path).removeprefix(b"/dev/")}
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            program, *arguments = (process / "cmdline").read_bytes().split(b"\0")
            # systemd names no port: it gives the getty its terminal, and a "-".
            if program.endswith(b"getty") and (names.intersection(arguments) or _controls(process, path)):
                return True
    return False


def _controls(process: Path, port: Path) -> bool:
    """Whether the port is the process's controlling terminal, which any user may see: tty_nr in proc_pid_stat(5)."""
    terminal = int((process / "stat").read_bytes().rpartition(b")")[2].split()[4])
    return terminal != 0 and terminal == port.stat().st_rdev
