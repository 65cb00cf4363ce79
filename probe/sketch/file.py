"""A sketch file, which is messages end to end, read a stretch at a time whatever its length."""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from probe.errors import InputError
from probe.files import StrPath
from probe.sketch import supplements, wire
from probe.sketch.store import Stream
from probe.sketch.wire import Header

# A stretch is shorter than a stream's history, so that stretches overlap.
STRETCH_S = 30.0
READ_AHEAD_S = 15.0
# Searches of the whole file that fail come at doubling intervals, up to this share of its length.
FIRST_PAUSE_S = 1.0
LONGEST_PAUSE_SHARE = 0.05
_RESYNC_BYTES = 4096
_EITHER_MAGIC = re.compile(wire.MAGIC + b"|" + supplements.MAGIC)

_log = logging.getLogger(__name__)


class SketchFile:
    """The `Feed` for a file. A damaged message is counted and passed over, like one lost on the network."""

    def __init__(self, path: StrPath) -> None:
        self.dropped = 0
        self._path = path
        self._descriptor = _open(path)
        self._size = os.fstat(self._descriptor).st_size
        self._offset = self._furthest = 0
        self._stream: Stream | None = None
        self._stream_ended = False
        self._whole = False
        self._pause_s = FIRST_PAUSE_S
        self._next_sweep_s = 0.0
        try:
            self._open_first_stretch()
        except InputError as error:
            self.close()
            raise InputError(f"{path} is {error}") from None

    def update(self, now_s: float, followed: Stream | None, due: int) -> None:
        if followed is None or followed is not self._stream:
            return
        self._pause_s, self._next_sweep_s = FIRST_PAUSE_S, now_s
        while not self._stream_ended and followed.newest < due + READ_AHEAD_S * followed.rate:
            self._whole = False
            self._read_message()

    def candidates(self, now_s: float) -> Iterator[Stream]:
        if self._stream:
            yield self._stream
        if self._whole or now_s < self._next_sweep_s:
            return
        # On to the end, and then from the start up to here.
        length_s, here = 0.0, self._offset
        for start, end in ((here, self._size), (0, here)):
            self._offset = start
            while self._offset < end:
                length_s += self._read_stretch()
                if self._stream:
                    yield self._stream
        self._offset = 0
        self._read_stretch()
        self._next_sweep_s = now_s + self._pause_s
        self._pause_s = min(2 * self._pause_s, max(FIRST_PAUSE_S, LONGEST_PAUSE_SHARE * length_s))

    def ended(self, stream: Stream) -> bool:
        return stream is not self._stream or self._stream_ended

    def close(self) -> None:
        if self._descriptor >= 0:
            os.close(self._descriptor)
            self._descriptor = -1

    def _open_first_stretch(self) -> None:
        if not self._size:
            raise InputError("empty")
        # A recording of the topic may begin with a supplement.
        start = os.pread(self._descriptor, wire.HEADER_BYTES, 0)
        if not supplements.is_supplement(start) and self._size <= wire.read_header(start).message_bytes:
            wire.check(os.pread(self._descriptor, self._size, 0))
        self._read_stretch()
        if self._stream is None:
            raise InputError("a sketch with no sound message in it")
        self._whole = self._offset >= self._size

    def _read_stretch(self) -> float:
        """Read up to `STRETCH_S` of one stream, and return how many seconds that was."""
        if self._offset == 0 or self._stream_ended:
            self._stream, self._stream_ended = None, False
        seconds = 0.0
        while seconds < STRETCH_S and not self._stream_ended:
            seconds += self._read_message()
        return seconds

    def _read_message(self) -> float:
        """Add the next message to the stream, if it belongs there, and return the seconds that it holds."""
        found = self._next_sound_message()
        if found is None or (self._stream and found[0].info != self._stream.info):
            self._stream_ended = True
            return 0.0
        header, message = found
        self._stream = self._stream or Stream(header.info)
        self._stream.add(header, message)
        self._offset += len(message)
        with suppress(InputError):
            while self._read_supplement():
                pass
        self._stream_ended = self._offset >= self._size
        return header.frames / self._stream.rate

    def _read_supplement(self) -> bool:
        """Take the next message if it is a supplement, and say whether it was."""
        start = os.pread(self._descriptor, supplements.HEADER_BYTES, self._offset)
        if not supplements.is_supplement(start):
            return False
        message = os.pread(self._descriptor, supplements.message_bytes(start), self._offset)
        supplement = supplements.unpack(message)
        if self._stream and supplement.is_known and supplement.identity == self._stream.info.identity:
            self._stream.add_supplement(supplement)
        self._offset += len(message)
        return True

    def _next_sound_message(self) -> tuple[Header, bytes] | None:
        damage_at, found = None, None
        while found is None and self._offset < self._size:
            try:
                if self._read_supplement():
                    continue
                header = wire.read_header(os.pread(self._descriptor, wire.HEADER_BYTES, self._offset))
                message = os.pread(self._descriptor, header.message_bytes, self._offset)
                found = wire.check(message), message
            except InputError:
                damage_at = self._offset if damage_at is None else damage_at
                at = _EITHER_MAGIC.search(os.pread(self._descriptor, _RESYNC_BYTES + len(wire.MAGIC), self._offset), 1)
                self._offset += at.start() if at else _RESYNC_BYTES
        if damage_at is not None and self._offset > self._furthest:
            if not self.dropped:
                _log.warning("%s is damaged or cut short at byte %d; what is sound is used", self._path, damage_at)
            self.dropped += 1
            self._furthest = self._offset
        return found


def _open(path: StrPath) -> int:
    try:
        if Path(path).exists() and not Path(path).is_file():
            raise InputError(f"{path} is not a regular file; a live sketch comes through a broker")
        return os.open(path, os.O_RDONLY)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
