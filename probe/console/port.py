"""The serial line. pyserial sets it up; reading and writing go straight to the descriptor, and never block."""

import errno
import os
import select
import termios
import time
from contextlib import suppress

import serial

# pyserial reports a hang-up as any of these, and `termios.error` is not an `OSError`.
PORT_ERRORS = (OSError, termios.error, ValueError)

MAX_UNSENT_BYTES = 64 * 1024
_READ_BYTES = 512
_DRAIN_S = 0.2


class Port:
    """An open line, 8N1 with no flow control. Opening it and `exchange` raise one of `PORT_ERRORS`."""

    def __init__(self, device: str, baud: int) -> None:
        self._serial = serial.Serial(device, baud, timeout=0, exclusive=True)
        self._unsent = bytearray()

    @property
    def unsent_bytes(self) -> int:
        """How much output is waiting for the line."""
        return len(self._unsent)

    def write(self, text: str) -> None:
        """Queue text, with LF as CRLF. On a stalled line the oldest lines are given up."""
        self._unsent += text.replace("\n", "\r\n").encode("ascii", "replace")
        if len(self._unsent) > MAX_UNSENT_BYTES:
            del self._unsent[: self._unsent.find(b"\r", -MAX_UNSENT_BYTES)]

    def discard_output(self) -> None:
        """Give up what has not been sent."""
        self._unsent.clear()

    def exchange(self, timeout_s: float) -> bytes:
        """Send what the line will take, and return what has arrived, waiting up to `timeout_s` for either."""
        descriptor = self._serial.fileno()
        readable, writable, _ = select.select([descriptor], [descriptor] if self._unsent else [], [], timeout_s)
        # Not pyserial's write(), which spins while the line's buffer is full.
        with suppress(BlockingIOError):
            if writable:
                del self._unsent[: os.write(descriptor, self._unsent)]
        with suppress(BlockingIOError):
            if readable:
                if received := os.read(descriptor, _READ_BYTES):
                    return received
                raise OSError(errno.EIO, "the line hung up")
        return b""

    def drain(self) -> None:
        """Give a last line of output a moment to leave, since `close` discards it."""
        self.exchange(_DRAIN_S)
        time.sleep(_DRAIN_S)

    def close(self) -> None:
        """Close it at once. The kernel would otherwise wait for a stalled line to drain."""
        with suppress(*PORT_ERRORS):
            self._serial.reset_output_buffer()
        with suppress(*PORT_ERRORS):
            self._serial.close()


def explain(error: Exception) -> str:
    """Say in a few words why the port could not be used."""
    number = error.args[0] if error.args else None
    if number == errno.EWOULDBLOCK:
        return "another program has locked it"
    if number == errno.EIO:
        return "the line hung up"
    return os.strerror(number).lower() if isinstance(number, int) else "it is not a serial port, or not at this speed"
