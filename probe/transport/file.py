"""Reads a transport stream file beside its decoder: first for its tables, and then for its counts."""

from pathlib import Path

from probe.errors import InputError
from probe.transport.counter import TransportCounter, TransportCounts
from probe.transport.tables import ProgrammeTables

_BLOCK_BYTES = 1 << 16
# Tables repeat at least twice a second, so this much holds them at any broadcast rate.
_SEARCH_BLOCKS = 256
# Other containers hold a few packets by chance, and a stream may start with a little junk.
_MIN_PACKET_SHARE = 0.5
_PACKET_BYTES = 188


def read_tables(path: Path) -> ProgrammeTables | None:
    """Return the tables at the start of a file, or None if it is not a transport stream."""
    counter = TransportCounter(None)
    for number in range(_SEARCH_BLOCKS):
        block = _read_block(path, number)
        counter.feed(block)
        if number == 0 and counter.packets * _PACKET_BYTES <= _MIN_PACKET_SHARE * len(block):
            return None
        if counter.tables.complete or not block:
            break
    return counter.tables


class TransportFile:
    """Counts a file as far as its pictures have been shown."""

    def __init__(self, path: Path, programme: int | None, tables: ProgrammeTables) -> None:
        self._path = path
        self._counter = TransportCounter(programme, tables)
        self._next_block = 0

    def advance(self, until_s: float | None) -> None:
        """Count up to the picture that is decoded `until_s` after the first; with None, to the end."""
        self._counter.feed(b"", until_s)
        # Less than a block waits for the rest of its packet, or for a picture that is not yet due.
        while self._counter.waiting_bytes < _BLOCK_BYTES and (block := _read_block(self._path, self._next_block)):
            self._next_block += 1
            self._counter.feed(block, until_s)

    def rewind(self) -> None:
        """Go back to the start."""
        self._next_block = 0
        self._counter.restart()

    def take(self, duration_s: float) -> TransportCounts:
        """Return the counts since the last call."""
        return self._counter.take(duration_s)


def _read_block(path: Path, number: int) -> bytes:
    try:
        with path.open("rb", buffering=0) as file:
            file.seek(number * _BLOCK_BYTES)
            return file.read(_BLOCK_BYTES)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
