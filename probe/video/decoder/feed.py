"""Writes to a decoder's standard input without ever waiting for it."""

import fcntl
import os
import threading
from contextlib import suppress

_PIPE_BYTES = 1 << 20


class DecoderFeed:
    """Owns `descriptor`. What the pipe has no room for waits in memory, up to `max_waiting_bytes`."""

    def __init__(self, descriptor: int, max_waiting_bytes: int) -> None:
        self._descriptor: int | None = descriptor
        self._max_waiting_bytes = max_waiting_bytes
        self._waiting = bytearray()
        self._lock = threading.Lock()
        os.set_blocking(descriptor, False)
        with suppress(OSError, AttributeError):
            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)

    def write(self, data: bytes) -> bool:
        """Pass on what is waiting, and then all of `data` or, if too much still waits, none. Say which."""
        with self._lock:
            if self._waiting:
                del self._waiting[: self._write(self._waiting)]
            if len(self._waiting) > self._max_waiting_bytes:
                return False
            if data:
                self._waiting += data if self._waiting else data[self._write(data) :]
            return True

    def close(self) -> None:
        with self._lock:
            if self._descriptor is not None:
                os.close(self._descriptor)
            self._descriptor = None

    def _write(self, data: bytes | bytearray) -> int:
        try:
            return len(data) if self._descriptor is None else os.write(self._descriptor, data)
        except BlockingIOError:
            return 0
        except BrokenPipeError:  # The decoder's end shows on its output.
            return len(data)
