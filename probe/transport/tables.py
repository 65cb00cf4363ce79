"""Which programmes a transport stream holds: its association and map tables (ITU-T H.222.0, 2.4.4)."""

import zlib

PAT_PID = 0

_PAT, _PMT = 0x00, 0x02
# MPEG-1, MPEG-2, MPEG-4 part 2, H.264, JPEG 2000, HEVC, VVC, AVS, Dirac and VC-1.
_VIDEO_TYPES = frozenset((0x01, 0x02, 0x10, 0x1B, 0x21, 0x24, 0x33, 0x42, 0xD1, 0xEA))
_HEADER_BYTES, _CRC_BYTES = 8, 4
_MAX_PROGRAMMES = 1024
# A map that has not come while another came this often is not being sent, as in a multiplex that was filtered.
_REPEATS_TO_GIVE_UP = 4
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class ProgrammeTables:
    """Takes the packets of `pids`. `streams` holds each programme's (stream type, PID) pairs."""

    def __init__(self) -> None:
        self.streams: dict[int, list[tuple[int, int]]] = {}
        self._map_pids: dict[int, int] = {}
        self._unfinished: dict[int, bytes] = {}
        self._associations: dict[int, bytes] = {}
        self._maps: dict[int, bytes] = {}
        self._repeats: dict[int, int] = {}

    @property
    def pids(self) -> set[int]:
        """Where the tables travel."""
        return {PAT_PID, *self._map_pids.values()}

    @property
    def complete(self) -> bool:
        """Whether every map that is being sent has been read."""
        waited = max(self._repeats.values(), default=0) >= _REPEATS_TO_GIVE_UP
        return bool(self.streams) and (waited or self.streams.keys() == self._map_pids.keys())

    def video(self, programme: int | None) -> tuple[int, int] | None:
        """Return the number and the video PID of `programme`, or of the first one listed that has video."""
        for number in self._map_pids if programme is None else [programme]:
            for stream_type, pid in self.streams.get(number, ()):
                if stream_type in _VIDEO_TYPES:
                    return number, pid
        return None

    def add(self, pid: int, starts_section: bool, payload: bytes) -> bool:
        """Take a packet's payload, and say whether the tables have changed."""
        before = self._unfinished.pop(pid, b"")
        if starts_section and payload:
            runs = [before and before + payload[1 : 1 + payload[0]], payload[1 + payload[0] :]]
        else:
            runs = [before and before + payload]
        changed = False
        for run in runs:
            while len(run) >= 3 and len(run) >= (length := 3 + _field(run, 1, 12)):
                changed |= self._read_section(pid, run[:length])
                run = run[length:]
        if run and run[0] != 0xFF:
            self._unfinished[pid] = run
        return changed

    def _read_section(self, pid: int, section: bytes) -> bool:
        if len(section) < _HEADER_BYTES + _CRC_BYTES or not section[5] & 1:  # The last says "not yet in force".
            return False
        if pid == PAT_PID and section[0] == _PAT:
            return self._read_association(section)
        number = _field(section, 3, 16)
        return section[0] == _PMT and self._map_pids.get(number) == pid and self._read_map(number, section)

    def _read_association(self, section: bytes) -> bool:
        part, last_part = section[6:8]
        if self._associations.get(part) == section or not _is_intact(section):
            return False
        self._associations = {n: other for n, other in self._associations.items() if n <= last_part} | {part: section}
        entries = [
            (_field(other, place, 16), _field(other, place + 2, 13))
            for _, other in sorted(self._associations.items())
            for place in range(_HEADER_BYTES, len(other) - _CRC_BYTES - 3, 4)
        ]
        # Number 0 points to the network's table.
        self._map_pids = {number: pid for number, pid in entries[:_MAX_PROGRAMMES] if number}
        for number in self._maps.keys() - self._map_pids.keys():
            del self._maps[number], self.streams[number], self._repeats[number]
        self._unfinished.clear()
        return True

    def _read_map(self, number: int, section: bytes) -> bool:
        if self._maps.get(number) == section:
            self._repeats[number] += 1
            return False
        if not _is_intact(section):
            return False
        self._maps[number], self.streams[number], self._repeats[number] = section, [], 0
        place = _HEADER_BYTES + 4 + _field(section, _HEADER_BYTES + 2, 12)
        while place + 5 <= len(section) - _CRC_BYTES:
            self.streams[number].append((section[place], _field(section, place + 1, 13)))
            place += 5 + _field(section, place + 3, 12)
        return True


def _field(data: bytes, position: int, bits: int) -> int:
    return int.from_bytes(data[position : position + 2]) & ((1 << bits) - 1)


def _is_intact(section: bytes) -> bool:
    """The tables' CRC is zlib's with the bits of each byte in the other order, and with no final inversion."""
    return zlib.crc32(section.translate(_REVERSED_BITS)) == 0xFFFFFFFF
