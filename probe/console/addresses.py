"""The box's own network addresses, as Linux tells them."""

import fcntl
import ipaddress
import socket
import struct
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

# From linux/sockios.h. The answer is a struct ifreq: a name of 16 bytes, and then a sockaddr_in.
_GET_ADDRESS, _GET_NETMASK = 0x8915, 0x891B
_REQUEST, _ANSWER = struct.Struct("16s24x"), struct.Struct("20x4s16x")
_NO_ADDRESS = "00000000"


def interfaces() -> dict[str, list[str]]:
    """Return each interface with its first IPv4 address, its IPv6 addresses and its default gateway."""
    found: dict[str, list[str]] = {}
    with suppress(OSError):
        found = {name: list(_ipv4(name)) for _, name in socket.if_nameindex()}
    for digits, _, prefix, _, _, name in _table("if_inet6"):
        found.setdefault(name, []).append(f"{ipaddress.IPv6Address(int(digits, 16))}/{int(prefix, 16)}")
    for name, destination, gateway, *_ in _table("route"):
        if destination == _NO_ADDRESS != gateway:
            address = ipaddress.IPv4Address(int(gateway, 16).to_bytes(4, sys.byteorder))
            found.setdefault(name, []).append(f"gateway {address}")
    return found


def _ipv4(name: str) -> Iterator[str]:
    with suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as any_socket:
        address, mask = (
            socket.inet_ntoa(*_ANSWER.unpack(fcntl.ioctl(any_socket, call, _REQUEST.pack(name.encode()))))
            for call in (_GET_ADDRESS, _GET_NETMASK)
        )
        yield str(ipaddress.IPv4Interface(f"{address}/{mask}"))


def _table(name: str) -> list[list[str]]:
    with suppress(OSError):
        return [line.split() for line in Path("/proc/net", name).read_text(errors="replace").splitlines()]
    return []
