"""Transport packets and RTP datagrams, made by hand from the standards' layouts."""

import socket
import struct


def packet(pid, counter, payload=b"", *, start=False, flagged=False, adaptation=None):
    """With `payload` None it has only an adaptation field, whose bytes after the length are `adaptation`."""
    if payload is None:
        adaptation = (adaptation or b"\0").ljust(183, b"\xff")
    control = (adaptation is not None) << 5 | (payload is not None) << 4 | counter % 16
    field = b"" if adaptation is None else bytes([len(adaptation)]) + adaptation
    header = struct.pack("!BHB", 0x47, flagged << 15 | start << 14 | pid, control)
    return (header + field + (payload or b"")).ljust(188, b"\xff")


def section(table, number, body):
    data = struct.pack("!BHHBBB", table, 0xB000 | len(body) + 9, number, 0xC1, 0, 0) + body
    crc = 0xFFFFFFFF
    for byte in data:
        crc ^= byte << 24
        for _ in range(8):
            crc = (crc << 1 ^ (0x104C11DB7 if crc & 0x80000000 else 0)) & 0xFFFFFFFF
    return data + crc.to_bytes(4)


def tables(programmes, counter=0, descriptor_bytes=0):
    """The packets of the PAT and the PMTs for {number: [(stream type, PID), ...]}."""
    maps = {0x1000 + place: number for place, number in enumerate(programmes)}
    sections = {0: section(0, 1, b"".join(struct.pack("!HH", number, 0xE000 | pid) for pid, number in maps.items()))}
    for pid, number in maps.items():
        streams = b"".join(struct.pack("!BHH", kind, 0xE000 | own, 0xF000) for kind, own in programmes[number])
        head = struct.pack("!HH", 0xFFFF, 0xF000 | descriptor_bytes) + bytes(descriptor_bytes)
        sections[pid] = section(2, number, head + streams)
    packets = []
    for pid, data in sections.items():
        parts = pieces(b"\0" + data, 184)
        packets += [packet(pid, counter * len(parts) + n, part, start=not n) for n, part in enumerate(parts)]
    return packets


def pieces(data, size):
    return [data[start : start + size] for start in range(0, len(data), size)]


def rtp(sequence, payload, source=7):
    return struct.pack("!BBHII", 0x80, 33, sequence % 65536, 0, source) + payload


def free_udp_port():
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        return taken.getsockname()[1]


def send(port, datagrams, host="127.0.0.1"):
    """Even to a multicast group, they stay on the loopback interface."""
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton("127.0.0.1"))
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 0)
        sender.bind(("127.0.0.1", 0))
        for datagram in datagrams:
            sender.sendto(datagram, (host, port))
