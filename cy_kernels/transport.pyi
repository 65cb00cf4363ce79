from collections.abc import Iterable

class PacketScanner:
    """Running counts for one stream, whose packets may lie 188, 192 or 204 bytes apart.

    `packets_lost` is what the continuity counters show, so at most 15 for each error. `video_bytes` is the payload of
    `video_pid` (-1 for none), and `video_ticks` the time from its first picture to its latest, at 90 kHz.
    """

    packets: int
    continuity_errors: int
    packets_lost: int
    video_packets_lost: int
    transport_errors: int
    sync_losses: int
    sync_byte_errors: int
    video_bytes: int
    video_ticks: int
    video_pid: int

    def restart(self) -> None:
        """Take what follows as the start of a stream. The counts go on."""

    def watch(self, pids: Iterable[int]) -> None:
        """Have `scan` stop after each packet of these PIDs, and of no others."""

    def scan(self, data: bytes, position: int, until_ticks: int = -1) -> tuple[int, tuple[int, bool, bytes] | None]:
        """Count from `position`, up to a watched packet, the first picture at `until_ticks`, or the end of `data`.

        Return where to go on, which may lie a few bytes past the end. With it comes the watched packet's PID, whether
        a section starts in it, and its payload; or None.
        """
