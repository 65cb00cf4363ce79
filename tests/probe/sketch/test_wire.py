"""The parser takes any bytes: it returns a message within the limits, or raises `InputError`."""

import struct
import zlib
from fractions import Fraction

import numpy as np
import pytest

from probe.errors import InputError
from probe.sketch import wire
from probe.sketch.encoder import plan_stream
from probe.sketch.store import Stream
from probe.video.frame import VideoFormat

SEEDS = pytest.mark.parametrize("seed", range(6))


def random_message(rng):
    rate = Fraction(*[(25, 1), (30000, 1001), (60, 1)][rng.integers(3)])
    video = VideoFormat(*rng.integers(8, 4000, 2).tolist(), rate)
    info = plan_stream(video, rng.choice([10, 23.5, 56, 256]), int(rng.integers(2**32)))
    header = wire.Header(info, int(rng.integers(2**32 - 60)), int(rng.integers(1, 25)))
    octets = rng.integers(0, 256, (header.frames, info.layout.frame_bytes), np.uint8)
    symbols = rng.integers(0, 1 << wire.SYMBOL_BITS, (header.frames, info.layout.frame_symbols), np.uint8)
    codes = wire.Codes(octets, symbols)
    return header, codes, wire.pack(header, codes)


def sealed(content):
    return bytes(content) + struct.pack("<I", zlib.crc32(content))


@SEEDS
def test_a_message_comes_back_as_it_was_packed(seed):
    header, codes, message = random_message(np.random.default_rng(seed))
    assert wire.check(message) == header
    unpacked = wire.unpack(header, message)
    assert np.array_equal(unpacked.octets, codes.octets)
    assert np.array_equal(unpacked.symbols, codes.symbols)


@SEEDS
def test_a_flipped_bit_a_cut_or_a_tail_is_refused(seed):
    rng = np.random.default_rng(seed)
    *_, message = random_message(rng)
    damaged = [message[:length] for length in (*range(40), len(message) - 1)] + [message + b"\0", message * 2]
    for bit in (*range(8 * wire.HEADER_BYTES), *rng.integers(0, 8 * len(message), 50).tolist()):
        flipped = bytearray(message)
        flipped[bit // 8] ^= 1 << bit % 8
        damaged.append(bytes(flipped))
    for payload in damaged:
        with pytest.raises(InputError):
            wire.check(payload)


@SEEDS
def test_any_header_with_a_good_checksum_is_refused_or_small_and_usable(seed):
    rng, accepted = np.random.default_rng(seed), 0
    *_, message = random_message(rng)
    for _ in range(80):
        start = bytearray(message[: wire.HEADER_BYTES])
        for place in rng.integers(len(wire.MAGIC), len(start), rng.integers(1, 4)):
            start[place] = rng.choice([0, 1, 255, rng.integers(256)])
        try:
            header = wire.read_header(bytes(start))
        except InputError:
            continue
        accepted += 1
        forged = sealed(start + rng.bytes(header.message_bytes - wire.OVERHEAD_BYTES))
        stream = Stream(header.info)
        assert stream.add(wire.check(forged), forged)
        assert len(forged) <= wire.MAX_MESSAGE_BYTES
        assert stream.records.nbytes < 6_000_000
        assert len(stream.searchable(0)) == header.frames
    assert 5 < accepted < 80


def test_a_later_version_is_named():
    *_, message = random_message(np.random.default_rng(0))
    with pytest.raises(wire.NewerVersionError, match="a version 2 sketch"):
        wire.check(sealed(message[:4] + b"\2" + message[5:-4]))
