"""A UDP socket that is read many datagrams at a time.

Python's own `recv` gives up the interpreter's lock for each datagram, and while another thread is measuring it can
take milliseconds to get it back. Linux's `recvmmsg` empties the socket in one call.
"""

import ctypes
import mmap
import socket
import struct
from contextlib import suppress
from ctypes import c_int, c_size_t, c_uint, c_void_p

from probe.transport.address import Address

BATCH = 64
# Room for the largest datagram. Only the pages that are written to take memory.
_SLOT_BYTES = 1 << 16
# Linux holds this to net.core.rmem_max.
_RECEIVE_BUFFER_BYTES = 4 << 20
# From Linux's headers; Python does not name them all.
_IP_ADD_SOURCE_MEMBERSHIP = 39
_SO_MEMINFO = 55
_MEMINFO_DROPS = struct.Struct("32xI")


class _Vector(ctypes.Structure):
    _fields_ = (("base", c_void_p), ("length", c_size_t))


class _Header(ctypes.Structure):
    _fields_ = (
        *(("name", c_void_p), ("name_length", c_uint), ("vectors", c_void_p), ("vector_count", c_size_t)),
        *(("control", c_void_p), ("control_length", c_size_t), ("flags", c_int)),
    )


class _Message(ctypes.Structure):
    _fields_ = (("header", _Header), ("length", c_uint))


class DatagramSocket:
    """Listens at `address`, or raises `OSError`."""

    def __init__(self, address: Address) -> None:
        self._socket = socket.socket(socket.AF_INET6 if address.ipv6 else socket.AF_INET, socket.SOCK_DGRAM)
        try:
            _listen(self._socket, address)
        except OSError:
            self._socket.close()
            raise
        slots = mmap.mmap(-1, BATCH * _SLOT_BYTES)
        self._slots = memoryview(slots)
        start = ctypes.addressof(ctypes.c_char.from_buffer(slots))
        self._vectors = (_Vector * BATCH)(*(_Vector(start + n * _SLOT_BYTES, _SLOT_BYTES) for n in range(BATCH)))
        self._messages = (_Message * BATCH)()
        for message, vector in zip(self._messages, self._vectors, strict=True):
            message.header.vectors, message.header.vector_count = ctypes.addressof(vector), 1
        words = memoryview(self._messages).cast("B").cast("I")
        self._lengths = words[_Message.length.offset // words.itemsize :: len(words) // BATCH]
        self._recvmmsg = ctypes.CDLL(None).recvmmsg

    @property
    def dropped(self) -> int:
        """How many datagrams the kernel has dropped, for want of room in the socket."""
        with suppress(OSError, struct.error):
            return int(
                *_MEMINFO_DROPS.unpack(self._socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO_DROPS.size))
            )
        return 0

    def fileno(self) -> int:
        return self._socket.fileno()

    def receive(self) -> list[memoryview]:
        """Return up to `BATCH` datagrams that are waiting. They are valid until the next call."""
        count = max(0, self._recvmmsg(self._socket.fileno(), self._messages, BATCH, int(socket.MSG_DONTWAIT), None))
        slots, starts = self._slots, range(0, count * _SLOT_BYTES, _SLOT_BYTES)
        return [slots[start : start + length] for start, length in zip(starts, self._lengths, strict=False)]

    def close(self) -> None:
        self._socket.close()


def _listen(receiver: socket.socket, address: Address) -> None:
    receiver.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, address.shared)
    receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
    # Bound to its group, a socket gets nothing of the other groups on the same port.
    receiver.bind((address.group or address.interface or "", address.port))
    if address.group is None:
        return
    group = socket.inet_pton(receiver.family, address.group)
    interface = socket.inet_aton(address.interface or "0.0.0.0")
    if address.ipv6:
        receiver.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, group + bytes(4))
    elif not address.sources:
        receiver.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group + interface)
    for source in address.sources:
        receiver.setsockopt(socket.IPPROTO_IP, _IP_ADD_SOURCE_MEMBERSHIP, group + interface + socket.inet_aton(source))
