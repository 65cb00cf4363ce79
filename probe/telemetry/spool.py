"""A bounded queue of reports on disk. docs/telemetry.md specifies the files.

Files are only appended to and deleted whole, which is the pattern that wears flash least.
"""

import errno
import fcntl
import os
import re
import tempfile
import zlib
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

VERSION = 1
_HEADER = b"vqprobe-spool %d\n" % VERSION
_ANY_HEADER = re.compile(rb"vqprobe-spool (\d{1,9})\n")
_NAME = re.compile(r"[0-9]{12}\.spool")
_BLOCK_BYTES = 4096
# Progress is recorded only by deleting a file, so its size bounds what a restart sends twice.
_SEGMENT_BYTES = 64 * 1024
_MIN_SEGMENTS = 8


class Record(NamedTuple):
    """A report's JSON, and the name of its input."""

    input: str
    payload: bytes


@dataclass(slots=True)
class _Segment:
    path: Path
    size: int
    count: int

    @property
    def disk_bytes(self) -> int:
        return _whole_blocks(self.size)


class Spool:
    """First in, first out; when it is full the oldest records go, and `dropped` counts them.

    Opening, `append` and `sync` raise `OSError`; nothing else does. It is for one thread at a time.
    """

    def __init__(self, folder: Path, max_bytes: int) -> None:
        self.dropped = 0
        self._folder = folder
        self._max_bytes = max_bytes
        self._segment_bytes = min(_SEGMENT_BYTES, _whole_blocks(max_bytes // _MIN_SEGMENTS))
        self._oldest: deque[Record] = deque()  # What is left of the first segment, once it has been read.
        self._writer: int | None = None  # Open on the last segment while that may grow.
        self._unsynced = False
        folder.mkdir(mode=0o750, parents=True, exist_ok=True)
        self._lock = os.open(folder, os.O_RDONLY)
        try:
            _claim(self._lock)
            self._segments = deque(_survey(path) for path in sorted(folder.iterdir()) if _NAME.fullmatch(path.name))
        except OSError:
            os.close(self._lock)
            raise
        self._next_number = int(self._segments[-1].path.stem) + 1 if self._segments else 0
        self.depth = sum(segment.count for segment in self._segments)

    def append(self, records: deque[Record]) -> None:
        """Move records from the front of `records` to the disk. Those that could not be written stay there."""
        while records:
            line = _encode(records[0])
            if self._writer is None or self._segments[-1].size + len(line) > self._segment_bytes:
                self._begin_segment()
            self._write(line)
            self._segments[-1].count += 1
            self.depth += 1
            records.popleft()

    def peek(self, limit: int) -> list[Record]:
        """Return up to `limit` of the oldest records, and leave them in place."""
        while self._segments and not self._oldest:
            self._read_oldest()
        return [self._oldest[n] for n in range(min(limit, len(self._oldest)))]

    def remove(self, records: Sequence[Record]) -> None:
        """Take those of `records` off the front that are still there."""
        for record in records:
            if self.peek(1) == [record]:
                self._oldest.popleft()
                self._segments[0].count -= 1
                self.depth -= 1
                if not self._oldest:
                    self._delete_oldest()

    def sync(self) -> None:
        """Make what was appended safe from a power cut."""
        if self._writer is not None and self._unsynced:
            os.fsync(self._writer)
            self._unsynced = False

    def close(self) -> None:
        """Sync, and let go of the folder."""
        self._seal()
        os.close(self._lock)

    def _begin_segment(self) -> None:
        self._seal()
        used = sum(segment.disk_bytes for segment in self._segments)
        while self._segments and used + self._segment_bytes > self._max_bytes:
            used -= self._segments[0].disk_bytes
            self._delete_oldest()
        path = self._folder / f"{self._next_number:012d}.spool"
        self._next_number += 1
        self._writer = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o640)
        self._segments.append(_Segment(path, 0, 0))
        os.fsync(self._lock)

    def _write(self, line: bytes) -> None:
        assert self._writer is not None
        segment = self._segments[-1]
        data = line if segment.size else _HEADER + line
        # At a known offset, so that the next record covers whatever a failed write left behind.
        if os.pwrite(self._writer, data, segment.size) != len(data):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        segment.size += len(data)
        self._unsynced = True

    def _seal(self) -> None:
        if self._writer is not None:
            with suppress(OSError):
                self.sync()
            with suppress(OSError):
                os.close(self._writer)
            self._writer = None

    def _read_oldest(self) -> None:
        if len(self._segments) == 1:
            self._seal()
        segment = self._segments[0]
        with suppress(OSError):
            self._oldest.extend(filter(None, map(_decode, _lines(segment.path))))
        damaged = segment.count - len(self._oldest)
        segment.count -= damaged
        self.depth -= damaged
        self.dropped += max(damaged, 0)
        if not self._oldest:
            self._delete_oldest()

    def _delete_oldest(self) -> None:
        segment = self._segments.popleft()
        self._oldest.clear()
        self.depth -= segment.count
        self.dropped += segment.count
        # On a read-only disk the file stays, and the next run sends its reports again.
        with suppress(OSError):
            segment.path.unlink()


def try_writing(folder: Path) -> None:
    """Raise `OSError` unless a block can be written and synced in `folder`. Nothing is left there."""
    with tempfile.TemporaryFile(dir=folder) as file:
        file.write(bytes(_BLOCK_BYTES))
        file.flush()
        os.fsync(file.fileno())


def _whole_blocks(size: int) -> int:
    return max(1, -(-size // _BLOCK_BYTES)) * _BLOCK_BYTES


def _claim(folder: int) -> None:
    try:
        fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise OSError(errno.EBUSY, "Another probe is using it") from None


def _lines(path: Path) -> list[bytes]:
    """Return a file's complete lines after the header. One cut short by a power cut is left out."""
    with path.open("rb") as file:
        data = file.read(2 * _SEGMENT_BYTES)
    if header := _ANY_HEADER.match(data):
        if int(header[1]) > VERSION:
            raise OSError(errno.ENOTSUP, f"{path.name} has format {int(header[1])}, which needs a newer vqprobe")
        data = data[header.end() :]
    return data.split(b"\n")[:-1]


def _survey(path: Path) -> _Segment:
    return _Segment(path, path.stat().st_size, len(_lines(path)))


def _encode(record: Record) -> bytes:
    body = record.input.encode() + b"\t" + record.payload
    return b"%08x\t%b\n" % (zlib.crc32(body), body)


def _decode(line: bytes) -> Record | None:
    checksum, _, body = line.partition(b"\t")
    if checksum != b"%08x" % zlib.crc32(body):
        return None
    name, _, payload = body.partition(b"\t")
    return Record(name.decode(errors="replace"), payload)
