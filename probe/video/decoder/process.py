"""One run of a decoder: its y4m output, and the last thing that it complained of."""

import os
import re
import signal
import subprocess
import threading
from contextlib import suppress
from typing import IO

from probe.errors import InputError
from probe.video.decoder.commands import Command
from probe.video.spec import Spec
from probe.video.stream import ByteStream

_EXIT_PATIENCE_S = 1.0
_MAX_LINE_BYTES = 8192
_MAX_COMPLAINT = 200
# Where in the program a message comes from, and the lines that only follow the one with the cause.
_ORIGIN = re.compile(r"^(\[[^]]*\] *)+|^(ERROR|WARNING): (from element \S+ )?")
_AFTERMATH = re.compile(
    r"Additional debug|.*\.(c|cpp)\([0-9]+\):|streaming stopped|.*want to preroll|To ignore this|Error opening output"
    r"|Error parsing options|Failed to set value|Internal data stream|failed delayed linking"
)
_TRUNCATION = re.compile(r"partial file|ended prematurely|moov atom not found")


class DecoderProcess:
    """Starts `command`. `truncated` says that the decoder found its file cut short."""

    def __init__(self, command: Command, spec: Spec) -> None:
        self.truncated = False
        self._name = command.name
        self._spec = spec
        self._complaint = ""
        reading, writing = os.pipe()
        try:
            # In a session of its own, so that Ctrl-C reaches only the probe, which then stops it.
            self._process = subprocess.Popen(
                command.arguments,
                stdin=subprocess.DEVNULL,
                stdout=writing,
                stderr=subprocess.PIPE,
                env={**os.environ, "LC_ALL": "C.UTF-8"},
                start_new_session=True,
            )
        except OSError as error:
            os.close(reading)
            raise InputError(f"cannot start {command.name}: {error.strerror}") from None
        finally:
            os.close(writing)
        self.output = ByteStream(reading, f"the video decoded from {spec.label}")
        # A damaged stream makes a decoder talk a lot, and it would block if nobody listened.
        self._listener = threading.Thread(target=self._listen, args=(self._process.stderr,), daemon=True)
        self._listener.start()

    def failure(self) -> str | None:
        """Once the output has ended: why, in a line with no secret in it, or None if the decoder finished well."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_PATIENCE_S)
            self._listener.join(_EXIT_PATIENCE_S)
        status = self._process.returncode
        if not status:
            return None
        if status < 0:
            return f"{self._name} was ended by signal {-status}"
        return f"{self._name}: {self._complaint or f'exit status {status}'}"

    def close(self) -> None:
        # A stalled decoder may not heed a request, and it has nothing to save. It may be a script with children.
        if self._process.poll() is None:
            os.killpg(self._process.pid, signal.SIGKILL)
        self.output.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_PATIENCE_S)

    def _listen(self, messages: IO[bytes]) -> None:
        with messages:
            whole = True
            while line := messages.readline(_MAX_LINE_BYTES):
                # Part of an overlong line could hold part of a secret, which `scrub` would not know.
                starts_line, whole = whole, line.endswith(b"\n")
                if starts_line and whole:
                    self._note(line.decode(errors="replace").strip())

    def _note(self, line: str) -> None:
        self.truncated = self.truncated or bool(_TRUNCATION.search(line))
        text = _ORIGIN.sub("", self._spec.scrub(line))
        text = text.removeprefix("file:").removeprefix(f"{self._spec.label}: ")
        if text and not _AFTERMATH.match(text):
            self._complaint = text[:_MAX_COMPLAINT]
