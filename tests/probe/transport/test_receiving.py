"""UDP and RTP on loopback."""

from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from probe.transport.address import Address, parse_address
from probe.transport.receiver import Receiver
from probe.transport.rtp import Depacketiser
from tests.support.brokers import wait_until
from tests.support.transport import free_udp_port, packet, pieces, rtp, send, tables


@given(st.integers(0, 65535), st.sets(st.integers(1, 38)), st.randoms(use_true_random=False))
def test_rtp_is_put_in_order_and_only_what_never_comes_is_lost(first, lost, generator):
    numbers = [number for number in range(40) if number not in lost]
    later = numbers[1:] + generator.sample(numbers, 2)
    generator.shuffle(later)
    depacketiser = Depacketiser()
    data = b"".join(depacketiser.unpack([memoryview(rtp(first + n, bytes([n])))], 5.0) for n in [0, *later])
    assert data + depacketiser.unpack([], 6.0) == bytes(numbers)
    assert (depacketiser.packets_lost, depacketiser.gaps) == (len(lost), sum(n - 1 not in lost for n in lost))


def test_rtp_extensions_padding_and_a_sender_that_starts_again():
    dressed = b"\xb1" + rtp(2, b"CSRC" + b"\0\0\0\1MORE" + b"b" + b"\0\0\3")[1:]
    depacketiser = Depacketiser()
    assert depacketiser.unpack(map(memoryview, [rtp(1, b"a"), dressed, rtp(9000, b"c", source=8)]), 0.0) == b"abc"
    assert (depacketiser.gaps, depacketiser.packets_lost) == (1, 0)


@given(st.lists(st.binary(max_size=40) | st.binary(min_size=11, max_size=40).map(b"\xbf".__add__), max_size=20))
def test_junk_datagrams_give_no_more_than_they_hold(datagrams):
    assert len(Depacketiser().unpack(map(memoryview, datagrams), 1.0)) <= sum(map(len, datagrams))


@pytest.mark.parametrize(
    ("url", "address"),
    [
        ("udp://@:5000?fifo_size=100", Address(5000)),
        ("rtp://232.1.1.1:5000?sources=10.0.0.1", Address(5000, False, "232.1.1.1", None, ("10.0.0.1",), True)),
        ("udp://[ff3e::1]:5000?reuse=0", Address(5000, True, "ff3e::1")),
        ("udp://tuner.example:5000", None),
        ("udp://239.1.1.1:5000?block=10.0.0.1", None),
    ],
)
def test_what_the_probe_does_not_understand_is_left_to_the_decoder(url, address):
    assert parse_address(url) == address


@pytest.mark.host
@pytest.mark.parametrize(
    ("host", "options", "in_rtp"),
    [("127.0.0.1", "", False), ("127.0.0.1", "", True), ("239.255.0.1", "?localaddr=127.0.0.1", True)],
    ids=["udp", "rtp that udp:// names", "multicast"],
)
def test_a_lost_datagram_shows_in_every_count(host, options, in_rtp):
    stream = tables({1: [(0x1B, 0x100)]}) + [packet(0x100, number, bytes([number])) for number in range(68)]
    parts, port, handed = pieces(b"".join(stream), 1316), free_udp_port(), []
    datagrams = [rtp(number, part) if in_rtp else part for number, part in enumerate(parts) if number != 4]
    with closing(Receiver(parse_address(f"udp://{host}:{port}{options}"), None, rtp=False)) as receiver:
        receiver.outlet = lambda data: handed.append(data) is None
        receiver.start()
        wait_until(lambda: len(handed))  # It hands on nothing at first, once its port is open.
        send(port, datagrams, host)
        wait_until(lambda: b"".join(handed) == b"".join(parts[:4] + parts[5:]))
        counts = receiver.take()
    assert (counts.ts_packets, counts.ts_continuity_errors, counts.ts_video_packets_lost) == (63, 1, 7)
    assert (counts.rtp_gaps, counts.rtp_packets_lost) == ((1, 1) if in_rtp else (None, None))
