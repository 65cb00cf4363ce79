"""Whether a login prompt already serves a serial port."""

import os
from contextlib import suppress
from pathlib import Path


def has_getty(device: str) -> bool:
    """Say whether a getty serves the port. It ignores pyserial's lock, and would take half of the keystrokes."""
    path = Path(device).resolve()
    names = {os.fsencode(path), os.fsencode(path).removeprefix(b"/dev/")}
    for command_line in Path("/proc").glob("[0-9]*/cmdline"):
        with suppress(OSError):
            program, *arguments = command_line.read_bytes().split(b"\0")
            if program.endswith(b"getty") and names.intersection(arguments):
                return True
    return False
