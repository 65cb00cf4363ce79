"""Bytes from a file or a pipe, read straight into the caller's buffer and never blocking for long."""

import fcntl
import os
import select
import stat
import sys
import time
from collections.abc import Callable, Generator
from contextlib import suppress
from typing import TypeVar

from probe.errors import InputError
from probe.files import StrPath

T = TypeVar("T")

# A step that may have to wait for a pipe. It yields after each `TICK_S` of waiting, and returns its result.
Waiting = Generator[None, None, T]

TICK_S = 0.25
# The most that Linux gives an ordinary user. The default of 64 KiB costs fifty reads for a 1080p frame.
_PIPE_BYTES = 1 << 20


def wait_for(step: Waiting[T]) -> T:
    """Run `step` to its end, however long that takes."""
    try:
        while True:
            next(step)
    except StopIteration as done:
        result: T = done.value
        return result


class ByteStream:
    """Reads `descriptor`, which it owns. `size` is a file's length at the start, and None for a pipe.

    Files are read and not mapped: mapping costs nearly as much, and kills the process if the file shrinks.
    """

    def __init__(self, descriptor: int, name: str) -> None:
        self.name = name
        self.size: int | None = None
        self.position = 0
        self._file = open(descriptor, "rb", buffering=0)  # noqa: SIM115
        self._unread = b""
        self._scratch = memoryview(b"")
        self._drain: int | None = None
        self._readable = select.poll()
        self._readable.register(descriptor, select.POLLIN)
        status = os.fstat(descriptor)
        if stat.S_ISREG(status.st_mode):
            self._start = self._file.tell()
            self.size = status.st_size - self._start
        elif sys.platform == "linux" and stat.S_ISFIFO(status.st_mode):
            self._drain = os.open(os.devnull, os.O_WRONLY)
            with suppress(OSError):
                fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)

    def read_into(self, target: memoryview) -> Waiting[int]:
        """Fill `target`, and return the number of bytes read: fewer only at the end."""
        try:
            count = self._read_file(target) if self.size is not None else (yield from self._read_pipe(target))
        except OSError as error:
            raise InputError(f"cannot read {self.name}: {error.strerror}") from None
        self.position += count
        return count

    def read(self, count: int) -> Waiting[bytes]:
        data = bytearray(count)
        count = yield from self.read_into(memoryview(data))
        return bytes(data[:count])

    def peek(self, count: int) -> Waiting[bytes]:
        """Return the next bytes, and leave them to be read again."""
        data = yield from self.read(count)
        self.position -= len(data)
        if self.size is None:
            self._unread = data + self._unread
        return data

    def skip(self, count: int) -> Waiting[int]:
        """Pass over `count` bytes, without copying them, and return how many there were."""
        if self.size is not None:
            left = os.fstat(self._file.fileno()).st_size - self._start - self.position
            count = max(0, min(count, left))
            self.position += count
            return count
        buffered, self._unread = len(self._unread[:count]), self._unread[count:]
        count = yield from self._take_from_pipe(buffered, count, lambda done: self._discard(count - done))
        self.position += count
        return count

    def fileno(self) -> int:
        return self._file.fileno()

    def close(self) -> None:
        self._file.close()
        if self._drain is not None:
            os.close(self._drain)
            self._drain = None

    def _read_file(self, target: memoryview) -> int:
        filled = 0
        while filled < len(target):
            count = os.preadv(self._file.fileno(), [target[filled:]], self._start + self.position + filled)
            if count == 0:
                break
            filled += count
        return filled

    def _read_pipe(self, target: memoryview) -> Waiting[int]:
        wanted = len(target)
        filled = min(wanted, len(self._unread))
        if filled:
            target[:filled], self._unread = self._unread[:filled], self._unread[filled:]
        return self._take_from_pipe(filled, wanted, lambda done: self._file.readinto(target[done:]))

    def _take_from_pipe(self, done: int, wanted: int, take: Callable[[int], int | None]) -> Waiting[int]:
        tick = time.monotonic() + TICK_S
        while done < wanted:
            if self._readable.poll(1000 * TICK_S):
                count = take(done)
                if count == 0:
                    break
                done += count or 0
            if done < wanted and time.monotonic() >= tick:
                yield
                tick = time.monotonic() + TICK_S
        return done

    def _discard(self, limit: int) -> int | None:
        if sys.platform == "linux" and self._drain is not None:
            try:
                return os.splice(self._file.fileno(), self._drain, limit)
            except OSError:
                # Some sandboxes have no splice.
                os.close(self._drain)
                self._drain = None
        if len(self._scratch) == 0:
            self._scratch = memoryview(bytearray(_PIPE_BYTES // 4))
        return self._file.readinto(self._scratch[:limit])


def open_stream(path: StrPath) -> ByteStream:
    """Open a file, a FIFO (without waiting for its writer) or, for `-`, standard input."""
    name = "standard input" if path == "-" else os.fspath(path)
    try:
        descriptor = os.dup(0) if path == "-" else os.open(path, os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY)
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None
    if (terminal := os.isatty(descriptor)) or stat.S_ISDIR(os.fstat(descriptor).st_mode):
        os.close(descriptor)
        raise InputError(f"{name} is a {'terminal' if terminal else 'folder'}, not video")
    return ByteStream(descriptor, name)
