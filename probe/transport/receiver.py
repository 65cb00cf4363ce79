"""Receives a transport stream by UDP or RTP on a thread of its own, counts it, and passes it on."""

import errno
import select
import threading
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

from probe.transport.address import Address
from probe.transport.counter import TransportCounter, TransportCounts
from probe.transport.datagrams import BATCH, DatagramSocket
from probe.transport.rtp import Depacketiser, looks_like_rtp

# Datagrams gather in the socket for this long. Linux's default buffer holds four times as much at 40 Mb/s.
GATHER_S = 0.01
# A group that has been silent for this long is joined afresh, in case the interface or a switch has forgotten it.
REJOIN_S = 20.0
# A decoder may still make something of a stream whose tables do not come.
_TABLES_PATIENCE_S = 2.0
_IDLE_S = 0.05
_RETRY_S = 0.5
_FAULTS = {
    errno.EADDRINUSE: "another program is using the port",
    errno.EADDRNOTAVAIL: "localaddr is not an address of this box",
    errno.ENODEV: "there is no route to the multicast group; add one, or name the interface with ?localaddr=",
}


class Receiver:
    """Hands the stream to `outlet`, which may be replaced at any time and returns False for what it had to drop.

    `problem` says why the port cannot be opened. Without `rtp`, RTP is recognised all the same.
    """

    def __init__(self, address: Address, programme: int | None, *, rtp: bool) -> None:
        self.outlet: Callable[[bytes], bool] | None = None
        self.problem: str | None = None
        self._address = address
        self._programme = programme
        self._counter = TransportCounter(programme)
        self._rtp = Depacketiser() if rtp else None
        self._dropped = 0
        self._first_packet_s: float | None = None
        self._taken_s = time.monotonic()
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="receiver", daemon=True)

    @property
    def ready(self) -> bool:
        """Whether enough has arrived to choose a programme."""
        with self._lock:
            if self._first_packet_s is None:
                return False
            return self._counter.tables.complete or time.monotonic() - self._first_packet_s > _TABLES_PATIENCE_S

    @property
    def programme(self) -> int | None:
        """The programme that was asked for, or else the first that has video."""
        with self._lock:
            video = self._counter.tables.video(self._programme)
        return video[0] if video else self._programme

    def start(self) -> None:
        self._taken_s = time.monotonic()
        self._thread.start()

    def take(self) -> TransportCounts:
        """Return the counts since the last call."""
        with self._lock:
            before_s, self._taken_s = self._taken_s, time.monotonic()
            counts = replace(self._counter.take(self._taken_s - before_s), datagrams_dropped=self._dropped)
            self._dropped = 0
            if self._rtp:
                counts = replace(counts, rtp_gaps=self._rtp.gaps, rtp_packets_lost=self._rtp.packets_lost)
                self._rtp.gaps = self._rtp.packets_lost = 0
        return counts

    def close(self) -> None:
        self._closed.set()
        if self._thread.is_alive():
            self._thread.join()

    def _run(self) -> None:
        while not self._closed.is_set():
            try:
                with closing(DatagramSocket(self._address)) as port:
                    self.problem = None
                    self._receive(port)
            except OSError as error:
                self.problem = _FAULTS.get(error.errno or 0, error.strerror)
                self._closed.wait(_RETRY_S)

    def _receive(self, port: DatagramSocket) -> None:
        readable = select.poll()
        readable.register(port, select.POLLIN)
        heard_s, overflow = time.monotonic(), 0
        while not self._closed.is_set():
            datagrams, now_s = port.receive(), time.monotonic()
            before, overflow = overflow, port.dropped if datagrams else overflow
            self._pass_on(datagrams, now_s, overflow - before)
            if datagrams:
                heard_s = now_s
                if len(datagrams) < BATCH:
                    time.sleep(GATHER_S)
            elif self._address.group and now_s - heard_s > REJOIN_S:
                return
            else:
                readable.poll(1000 * _IDLE_S)

    def _pass_on(self, datagrams: list[memoryview], now_s: float, overflow: int) -> None:
        with self._lock:
            if self._rtp is None and not self._counter.packets and datagrams and all(map(looks_like_rtp, datagrams)):
                self._rtp = Depacketiser()
            data = self._rtp.unpack(datagrams, now_s) if self._rtp else b"".join(datagrams)
            self._counter.feed(data)
            if self._first_packet_s is None and self._counter.packets:
                self._first_packet_s = now_s
            outlet = self.outlet
            self._dropped += overflow + (0 if outlet is None or outlet(data) else len(datagrams))
