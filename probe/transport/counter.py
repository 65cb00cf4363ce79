"""Counts a transport stream that comes in pieces of any size, interval by interval."""

from dataclasses import dataclass

from cy_kernels.transport import PacketScanner
from probe.transport.tables import ProgrammeTables

_CLOCK_HZ = 90_000


@dataclass(frozen=True, slots=True, kw_only=True)
class TransportCounts:
    """What one interval of a stream held. Field names are those of `Measurement`."""

    ts_packets: int
    ts_continuity_errors: int
    ts_packets_lost: int
    ts_video_packets_lost: int | None
    ts_transport_errors: int
    ts_sync_losses: int
    ts_sync_byte_errors: int
    video_bit_rate: int | None
    rtp_gaps: int | None = None
    rtp_packets_lost: int | None = None
    datagrams_dropped: int | None = None


class TransportCounter:
    """Counts the whole multiplex, and the video of `programme`: by default, of the first that has video."""

    def __init__(self, programme: int | None, tables: ProgrammeTables | None = None) -> None:
        self.tables = tables or ProgrammeTables()
        self._programme = programme
        self._scanner = PacketScanner()
        self._data, self._position = b"", 0
        self._taken = self._totals()
        self._follow_tables()

    @property
    def packets(self) -> int:
        """How many packets there have been in all."""
        return self._scanner.packets

    @property
    def waiting_bytes(self) -> int:
        """What has been fed and not yet counted."""
        return max(0, len(self._data) - self._position)

    def feed(self, data: bytes, until_s: float | None = None) -> None:
        """Count `data`, after what is waiting. With `until_s`, stop at that time from the first picture."""
        if data:
            done = min(self._position, len(self._data))
            self._data, self._position = self._data[done:] + data, self._position - done
        until_ticks = -1 if until_s is None else round(until_s * _CLOCK_HZ)
        while True:
            self._position, table_packet = self._scanner.scan(self._data, self._position, until_ticks)
            if table_packet is None:
                return
            if self.tables.add(*table_packet):
                self._follow_tables()

    def restart(self) -> None:
        """Take what follows as a new stream, whose start is no fault."""
        self._data, self._position = b"", 0
        self._scanner.restart()

    def take(self, duration_s: float) -> TransportCounts:
        """Return the counts since the last call, which was `duration_s` ago."""
        before, self._taken = self._taken, self._totals()
        packets, errors, lost, video_lost, flagged, sync_losses, sync_errors, video_bytes = (
            now - then for now, then in zip(self._taken, before, strict=True)
        )
        has_video = self._scanner.video_pid >= 0
        return TransportCounts(
            ts_packets=packets,
            ts_continuity_errors=errors,
            ts_packets_lost=lost,
            ts_video_packets_lost=video_lost if has_video else None,
            ts_transport_errors=flagged,
            ts_sync_losses=sync_losses,
            ts_sync_byte_errors=sync_errors,
            video_bit_rate=round(8 * video_bytes / duration_s) if has_video and duration_s > 0 else None,
        )

    def _totals(self) -> tuple[int, ...]:
        scanner = self._scanner
        return (
            *(scanner.packets, scanner.continuity_errors, scanner.packets_lost, scanner.video_packets_lost),
            *(scanner.transport_errors, scanner.sync_losses, scanner.sync_byte_errors, scanner.video_bytes),
        )

    def _follow_tables(self) -> None:
        self._scanner.watch(self.tables.pids)
        video = self.tables.video(self._programme)
        self._scanner.video_pid = video[1] if video else -1
