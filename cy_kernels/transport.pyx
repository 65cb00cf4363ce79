"""Counts the packets of an MPEG transport stream (ITU-T H.222.0, 2.4.3), and their faults."""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

cdef enum:
    PACKET_BYTES = 188
    # With a time stamp before each packet, as in .m2ts, and with Reed-Solomon bytes after it.
    STAMPED_BYTES = 192
    PROTECTED_BYTES = 204
    SYNC_BYTE = 0x47
    PACKETS_TO_SYNC = 5
    ERRORS_TO_LOSE_SYNC = 2
    PID_COUNT = 8192
    NULL_PID = 0x1FFF
    UNSEEN = 0xFF
    # The header and the longest adaptation field that ends with the clock, which a duplicate packet may renew.
    CLOCK_END = 12
    # A longer step of the 90 kHz clock is a splice, and not a picture that stays up.
    MAX_STEP_TICKS = 60 * 90000


cdef inline bint _has_sync_run(const uint8_t *start, int spacing) noexcept:
    cdef int number
    for number in range(PACKETS_TO_SYNC):
        if start[number * spacing] != SYNC_BYTE:
            return False
    return True


cdef inline uint32_t _digest(const uint8_t *packet) noexcept:
    cdef uint64_t word, total = 0
    cdef int place
    for place in range(CLOCK_END, PACKET_BYTES, 8):
        memcpy(&word, packet + place, 8)
        total = total * 31 + word
    return <uint32_t>(total ^ total >> 32)


cdef inline int _payload_start(const uint8_t *packet) noexcept:
    if not packet[3] & 0x10:
        return PACKET_BYTES
    return min(5 + packet[4], <int>PACKET_BYTES) if packet[3] & 0x20 else 4


cdef inline int64_t _decoding_time(const uint8_t *packet) noexcept:
    """The DTS, or else the PTS, of a PES header that starts in this packet; -1 if there is none."""
    cdef int start = _payload_start(packet)
    cdef const uint8_t *pes = packet + start
    if not packet[1] & 0x40 or start > PACKET_BYTES - 19 or pes[0] or pes[1] or pes[2] != 1 or not pes[7] & 0x80:
        return -1
    pes += 14 if pes[7] & 0x40 else 9
    return <int64_t>(pes[0] & 0x0E) << 29 | pes[1] << 22 | (pes[2] & 0xFE) << 14 | pes[3] << 7 | pes[4] >> 1


cdef class PacketScanner:
    cdef readonly uint64_t packets, continuity_errors, packets_lost, video_packets_lost
    cdef readonly uint64_t transport_errors, sync_losses, sync_byte_errors, video_bytes
    cdef readonly int64_t video_ticks
    cdef public int video_pid
    cdef int _spacing, _bad_syncs
    cdef int64_t _last_time
    cdef uint8_t _counters[PID_COUNT]
    cdef uint32_t _digests[PID_COUNT]
    cdef uint8_t _watched[PID_COUNT]

    def __cinit__(self):
        self.video_pid = -1
        self.restart()

    def restart(self):
        self._spacing = self._bad_syncs = self.video_ticks = 0
        self._last_time = -1
        memset(self._counters, UNSEEN, PID_COUNT)

    def watch(self, pids):
        memset(self._watched, 0, PID_COUNT)
        for pid in pids:
            if not 0 <= pid < PID_COUNT:
                raise ValueError("a PID has 13 bits")
            self._watched[<int>pid] = True

    def scan(self, const uint8_t[::1] data not None, Py_ssize_t position, int64_t until_ticks=-1):
        cdef Py_ssize_t size = data.shape[0]
        cdef const uint8_t *packet
        cdef int pid
        if position < 0:
            raise ValueError("the position is negative")
        while position <= size - PACKET_BYTES:
            packet = &data[position]
            if not self._spacing:
                if size - position <= (PACKETS_TO_SYNC - 1) * PROTECTED_BYTES:
                    break
                self._find_spacing(packet)
                position += not self._spacing
            elif packet[0] != SYNC_BYTE:
                self._count_sync_error()
                position += self._spacing
            elif packet[1] & 0x80:
                # Nothing in such a packet can be trusted, not even its PID.
                self._bad_syncs = 0
                self.packets += 1
                self.transport_errors += 1
                position += self._spacing
            else:
                pid = (packet[1] & 0x1F) << 8 | packet[2]
                if pid == self.video_pid and not self._advance_clock(packet, until_ticks):
                    break
                self._bad_syncs = 0
                self.packets += 1
                position += self._spacing
                if pid == NULL_PID or not self._follow_counter(packet, pid):
                    continue
                if pid == self.video_pid:
                    self.video_bytes += PACKET_BYTES - _payload_start(packet)
                if self._watched[pid]:
                    return position, (pid, bool(packet[1] & 0x40), packet[_payload_start(packet) : PACKET_BYTES])
        return position, None

    cdef void _find_spacing(self, const uint8_t *start) noexcept:
        if _has_sync_run(start, PACKET_BYTES):
            self._spacing = PACKET_BYTES
        elif _has_sync_run(start, STAMPED_BYTES):
            self._spacing = STAMPED_BYTES
        elif _has_sync_run(start, PROTECTED_BYTES):
            self._spacing = PROTECTED_BYTES

    cdef void _count_sync_error(self) noexcept:
        self.sync_byte_errors += 1
        self._bad_syncs += 1
        if self._bad_syncs == ERRORS_TO_LOSE_SYNC:
            self.sync_losses += 1
            self._spacing = self._bad_syncs = 0

    cdef bint _advance_clock(self, const uint8_t *packet, int64_t until_ticks) noexcept:
        """Follow the video's time stamps. Return False, with nothing changed, at a picture that is not yet due."""
        cdef int64_t time = _decoding_time(packet), step = 0
        if time < 0:
            return True
        if self._last_time >= 0:
            step = (time - self._last_time) & ((<int64_t>1 << 33) - 1)
            if step > MAX_STEP_TICKS:
                step = 0
        if 0 <= until_ticks <= self.video_ticks + step:
            return False
        self.video_ticks += step
        self._last_time = time
        return True

    cdef bint _follow_counter(self, const uint8_t *packet, int pid) noexcept:
        """Check the continuity counter. Return False for a duplicate packet."""
        cdef int counter = packet[3] & 0x0F, last = self._counters[pid], missing = 0
        cdef bint has_payload = packet[3] & 0x10 != 0
        cdef bint announced = packet[3] & 0x20 and packet[4] and packet[5] & 0x80
        cdef uint32_t digest = _digest(packet)
        # A packet may be sent twice. With other bytes, the same counter means that 15 are missing.
        cdef bint duplicate = has_payload and counter == last & 0x0F and digest == self._digests[pid]
        if last != UNSEEN and not announced:
            if duplicate:
                self.continuity_errors += last >> 4
                self._counters[pid] = 0x10 | counter
                return False
            missing = (counter - last - has_payload) & 0x0F
        self._counters[pid], self._digests[pid] = counter, digest
        if missing:
            self.continuity_errors += 1
            self.packets_lost += missing
            self.video_packets_lost += missing if pid == self.video_pid else 0
        return True
