"""The packet counts, against streams whose faults are known."""

import random
from dataclasses import astuple

import pytest
from hypothesis import given
from hypothesis import strategies as st

from probe.transport.counter import TransportCounter
from tests.support.transport import packet, pieces, section, tables

VIDEO, AUDIO, NULL = 0x100, 0x101, 0x1FFF
PROGRAMMES = {9: [(0x03, 0x200)], 3401: [(0x03, AUDIO), (0x1B, VIDEO)], 3402: [(0x24, 0x300)]}
START = tables(PROGRAMMES) + [packet(NULL, 0)] * 5


def run(pid, count):
    return [packet(pid, number, number.to_bytes(2) * 20) for number in range(count)]


def counted(packets, size=1316, programme=None):
    counter = TransportCounter(programme)
    for piece in pieces(b"".join(packets), size):
        counter.feed(piece)
    return counter.take(1.0)


def faults(counts):
    return {
        name: count
        for name in ("continuity_errors", "packets_lost", "transport_errors", "sync_losses", "sync_byte_errors")
        if (count := getattr(counts, f"ts_{name}"))
    }


@given(st.lists(st.integers(0, 15), max_size=30), st.integers(1, 3000), st.sampled_from([(0, 0), (4, 0), (0, 16)]))
def test_each_run_of_up_to_15_lost_packets_is_counted_however_the_stream_is_cut_and_framed(gaps, size, framing):
    sent, number, arrived = run(VIDEO, 16 * len(gaps) + 1), 0, [*START, run(VIDEO, 1)[0]]
    for place, gap in enumerate(gaps):
        number += 1 + gap
        arrived += [packet(AUDIO, place), sent[number]]
    counts = counted([bytes(framing[0]) + one + bytes(framing[1]) for one in arrived], size)
    assert (counts.ts_packets, counts.ts_continuity_errors) == (len(arrived), sum(map(bool, gaps)))
    assert counts.ts_packets_lost == counts.ts_video_packets_lost == sum(gaps)
    assert counts.video_bit_rate == 8 * 184 * (1 + len(gaps))


V = run(VIDEO, 20)


@pytest.mark.parametrize(
    ("packets", "found"),
    [
        ([V[0], V[1], V[1], V[2]], {}),
        ([V[0], V[1], V[1], V[1], V[2]], {"continuity_errors": 1}),
        ([V[0], packet(VIDEO, 0, None), V[1]], {}),
        ([V[0], packet(VIDEO, 9, adaptation=b"\x80"), V[10]], {}),
        ([V[0], V[17]], {}),
        (
            [V[0], packet(VIDEO, 1, flagged=True), V[2]],
            {"transport_errors": 1, "continuity_errors": 1, "packets_lost": 1},
        ),
        ([V[0], b"\0" + packet(NULL, 0)[1:], V[1]], {"sync_byte_errors": 1}),
        ([V[0], bytes(500), *V[1:]], {"sync_byte_errors": 2, "sync_losses": 1}),
    ],
    ids=["twice", "three times", "no payload", "announced", "16 are unseen", "flagged", "one sync byte", "sync lost"],
)
def test_the_rules_of_h_222_and_tr_101_290(packets, found):
    assert faults(counted(START + packets)) == found


def test_video_is_that_of_the_programme_and_each_interval_starts_afresh():
    stream = START + run(0x300, 9)[::2] + V[:3]
    assert (counted(stream).ts_video_packets_lost, counted(stream, programme=3402).ts_video_packets_lost) == (0, 4)
    assert counted(stream, programme=9).video_bit_rate is None
    counter = TransportCounter(None)
    counter.feed(b"".join(stream))
    counter.take(1.0)
    counter.feed(V[3])
    counts = counter.take(0.5)
    assert (counts.ts_packets, counts.video_bit_rate, faults(counts)) == (1, 2 * 8 * 184, {})


def test_tables_that_span_packets_are_read_a_damaged_one_is_not_and_a_new_one_is_followed():
    counter = TransportCounter(None)
    counter.feed(b"".join(tables(PROGRAMMES, descriptor_bytes=400)))
    assert counter.tables.video(None) == (3401, VIDEO)
    moved = b"".join(tables({3401: [(0x1B, 0x123)]}, 1))
    counter.feed(moved.replace(b"\xe1\x23", b"\xe1\x24"))
    assert counter.tables.video(None) != (3401, 0x124)
    counter.feed(b"".join(tables({3401: [(0x1B, 0x123)]}, 2)))
    assert counter.tables.video(None) == (3401, 0x123)


@given(st.integers(0, 2**32), st.sampled_from([0.001, 0.05, 1.0]), st.integers(1, 3000))
def test_junk_gives_counts_that_do_not_depend_on_how_it_is_cut(seed, share, size):
    generator, data = random.Random(seed), bytearray(b"".join((START + V) * 3))
    for place in generator.sample(range(len(data)), int(share * len(data))):
        # Mostly the sync bytes stay, so that the damage reaches the parser behind them.
        if place % 188 or generator.random() < 0.2:
            data[place] = generator.choice([0, 0x47, 0xFF, generator.randrange(256)])
    counts = counted([data], size)
    assert counts == counted([data], len(data))
    assert counts.ts_packets <= len(data) // 188 and all(count is None or count >= 0 for count in astuple(counts))


@given(st.binary(max_size=160), st.binary(max_size=160))
def test_tables_of_junk_with_a_right_checksum_are_survived(association, programme_map):
    sections = {0: section(0, 1, b"\0\1\xf0\0" + association), 0x1000: section(2, 1, programme_map)}
    junk = [packet(pid, 1, b"\0" + data, start=True) for pid, data in sections.items()]
    assert counted(START + junk).ts_packets == len(START) + 2
