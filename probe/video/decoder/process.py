"""One run of a decoder: its pictures, and the last thing that it complained of."""

import fcntl
import os
import re
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack, suppress
from typing import IO

from probe.errors import InputError
from probe.video.decoder.choice import FFMPEG
from probe.video.decoder.commands import Command
from probe.video.decoder.feed import DecoderFeed
from probe.video.decoder.gdp import GdpHeaders
from probe.video.decoder.output import DecoderOutput
from probe.video.decoder.showinfo import ShowinfoHeaders
from probe.video.spec import Spec
from probe.video.stream import ByteStream

_EXIT_PATIENCE_S = 1.0
_MAX_LINE_BYTES = 8192
_MAX_COMPLAINT = 200
_FFMPEG_ERROR = re.compile(rb"\[(error|fatal|panic)\] ")
# Where in the program a message comes from, and the lines that only follow the one with the cause.
_ORIGIN = re.compile(r"^(\[[^]]*\] *)+|^(ERROR|WARNING): (from element \S+ )?")
_AFTERMATH = re.compile(
    r"Additional debug|.*\.(c|cpp)\([0-9]+\):|streaming stopped|.*want to preroll|To ignore this|Error opening output"
    r"|Error parsing options|Failed to set value|Internal data stream|failed delayed linking"
)
_TRUNCATION = re.compile(r"partial file|ended prematurely|moov atom not found")


class DecoderProcess:
    """Starts `command`. `truncated` says that the decoder found its file cut short.

    With `max_waiting_bytes`, the decoder reads what is written to `feed`.
    """

    def __init__(self, command: Command, spec: Spec, max_waiting_bytes: int | None = None) -> None:
        self.truncated = False
        self.feed: DecoderFeed | None = None
        self._name = command.name
        self._spec = spec
        self._complaint = ""
        with ExitStack() as childs_ends, ExitStack() as our_ends:
            pictures, standard_output = os.pipe()
            childs_ends.callback(os.close, standard_output)
            self.stream = ByteStream(pictures, f"the video decoded from {spec.label}")
            our_ends.callback(self.stream.close)
            lifeline, held = os.pipe()
            childs_ends.callback(os.close, lifeline)
            our_ends.callback(os.close, held)
            standard_input = subprocess.DEVNULL
            if max_waiting_bytes is not None:
                standard_input, feed = os.pipe()
                childs_ends.callback(os.close, standard_input)
                self.feed = DecoderFeed(feed, max_waiting_bytes)
                our_ends.callback(self.feed.close)
            self._process = _start(command, standard_input, standard_output, lifeline)
            self._our_ends = our_ends.pop_all()
        self._showinfo = ShowinfoHeaders(self.stream) if command.name == FFMPEG else None
        self.output = DecoderOutput(self.stream, self._showinfo or GdpHeaders(self.stream))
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
        self._our_ends.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_PATIENCE_S)

    def _listen(self, messages: IO[bytes]) -> None:
        with messages:
            whole = True
            while line := messages.readline(_MAX_LINE_BYTES):
                starts_line, whole = whole, line.endswith(b"\n")
                if self._showinfo and (self._showinfo.note(line) or not _FFMPEG_ERROR.search(line)):
                    continue
                # Part of an overlong line could hold part of a secret, which `scrub` would not know.
                if starts_line and whole:
                    self._note(line.decode(errors="replace").strip())

    def _note(self, line: str) -> None:
        self.truncated = self.truncated or bool(_TRUNCATION.search(line))
        text = _ORIGIN.sub("", self._spec.scrub(line))
        text = text.removeprefix("file:").removeprefix(f"{self._spec.label}: ").removeprefix("pipe:0: ")
        if text and not _AFTERMATH.match(text):
            self._complaint = text[:_MAX_COMPLAINT]


def _start(command: Command, standard_input: int, standard_output: int, lifeline: int) -> "subprocess.Popen[bytes]":
    """Start a decoder that Linux kills when the other end of `lifeline` closes, as it does however the probe ends."""
    try:
        # In a session of its own, so that Ctrl-C reaches only the probe, which then stops it.
        process = subprocess.Popen(
            command.arguments,
            stdin=standard_input,
            stdout=standard_output,
            stderr=subprocess.PIPE,
            pass_fds=[lifeline],
            env={**os.environ, "LC_ALL": "C.UTF-8", "AV_LOG_FORCE_NOCOLOR": "1", **command.environment},
            start_new_session=True,
        )
    except OSError as error:
        raise InputError(f"cannot start {command.name}: {error.strerror}") from None
    if sys.platform == "linux":
        with suppress(OSError):
            fcntl.fcntl(lifeline, fcntl.F_SETOWN, -process.pid)
            fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
            fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
    return process
