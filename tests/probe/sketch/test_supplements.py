"""Supplements: their framing, their share of the rate, and the colour in them."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from probe.errors import InputError
from probe.sketch import supplements, wire
from probe.sketch.colour import read_cells
from probe.sketch.encoder import SketchEncoder
from probe.sketch.matcher import SketchMatcher
from probe.sketch.store import Stream
from probe.sketch.supplements import Kind, Supplement, Supplements
from probe.video.frame import Frame, VideoFormat
from tests.support.sketches import Post, in_colour, messages_of, ruled_chroma, ruled_programme, watch

SAMPLES = Path(__file__).parents[2] / "samples"
SENT = ruled_programme(25)
MESSAGES = messages_of(in_colour(SENT))
UNKNOWN = supplements.pack(Supplement(200, wire.check(MESSAGES[0]).info.identity, 0, b"VQSK" * 99))


def test_the_sample_still_tells_swapped_colour():
    file = SAMPLES / "sketch-v1-colour.sketch"
    (right,) = watch(in_colour(SENT[:24], every=5), file=file)
    (swapped,) = watch(in_colour(SENT[:24], lambda n: ruled_chroma(n)[::-1], every=5), file=file)
    assert right.colour_error < 0.5
    assert swapped.colour_error > 50
    assert swapped.mos == right.mos > 4.5


def test_a_sketch_without_colour_gives_a_mos_and_no_colour_error():
    (report,) = watch(in_colour(SENT[:12]), file=SAMPLES / "sketch-v1.sketch")
    assert (report.mos > 4.5, report.colour_error, report.sketch_state) == (True, None, "matched")


@pytest.mark.parametrize("rate", [Fraction(1), Fraction(25), Fraction(30000, 1001), Fraction(60)], ids=str)
@pytest.mark.parametrize("kbps", [10, 28, 56, 256])
def test_colour_fits_within_the_rate_wherever_the_clip_ends(kbps, rate):
    frame, encoder = Frame(SENT[0], VideoFormat(480, 270, rate), chroma=ruled_chroma(0)), SketchEncoder(kbps)
    messages = []
    for count in range(1, 2 + round(rate)):
        if complete := encoder.add(frame):
            messages += complete
            header = wire.check(complete[0])
            one_more = header._replace(frames=1).message_bytes
            assert 8 * sum(map(len, messages)) <= 1000 * kbps * count / rate
            assert 8 * (sum(map(len, messages)) + one_more) <= 1000 * kbps * (count + 1) / rate
    assert not supplements.is_supplement(messages[0])
    assert supplements.is_supplement(messages[-1])


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize(("extra", "dropped"), [(UNKNOWN, 0), (UNKNOWN[:-1] + bytes([UNKNOWN[-1] ^ 1]), 2)], ids="ab")
def test_unknown_kinds_are_passed_over_and_damaged_ones_counted(live, extra, dropped, tmp_path):
    messages = [extra, MESSAGES[0], extra, *MESSAGES[1:]]
    (file := tmp_path / "clip.sketch").write_bytes(b"".join(messages))
    matcher = SketchMatcher(10.0, file=None if live else file)
    (report,) = watch(in_colour(SENT), [Post(-1, message) for message in messages] * live, matcher=matcher)
    assert (matcher.dropped, report.sketch_coverage) == (dropped, pytest.approx(1.0))
    assert report.colour_error < 0.5


def test_a_file_of_supplements_alone_is_refused(tmp_path):
    (file := tmp_path / "clip.sketch").write_bytes(UNKNOWN * 2)
    with pytest.raises(InputError, match="no sound message"):
        SketchMatcher(10.0, file=file)


@pytest.mark.parametrize("seed", range(4))
def test_any_supplement_comes_back_and_any_damage_is_refused(seed):
    rng = np.random.default_rng(seed)
    for _ in range(100):
        numbers = rng.integers((256, 2**32, 2**32)).tolist()
        message = supplements.pack(supplement := Supplement(*numbers, rng.bytes(int(rng.integers(99)))))
        assert supplements.unpack(message) == supplement
        place, damaged = int(rng.integers(len(message))), bytearray(message)
        damaged[place] ^= int(rng.integers(1, 256))
        for bad in (bytes(damaged), message[:place], message + b"\0"):
            with pytest.raises(InputError):
                supplements.unpack(bad)


@pytest.mark.parametrize("seed", range(4))
def test_any_content_is_cells_or_nothing(seed):
    rng, sizes = np.random.default_rng(seed), set()
    for _ in range(500):
        content = bytes(rng.integers(0, 3, rng.integers(12)).tolist())
        if (cells := read_cells(content)) is not None:
            sizes.add(cells.shape)
            assert cells.tobytes() == content[2:]
    assert sizes
    assert all(0 not in shape for shape in sizes)


@pytest.mark.parametrize("seed", range(4))
def test_damage_to_a_supplement_costs_no_frame(seed, tmp_path):
    rng, content = np.random.default_rng(seed), bytearray(b"".join(MESSAGES))
    content[len(MESSAGES[0]) + int(rng.integers(len(MESSAGES[1])))] ^= 0x10
    (file := tmp_path / "clip.sketch").write_bytes(content)
    (report,) = watch(in_colour(SENT), file=file)
    assert report.sketch_coverage == pytest.approx(1.0)


@pytest.mark.parametrize("size", [50, supplements.MAX_CONTENT_BYTES])
def test_a_stream_keeps_only_its_latest_supplements(size):
    kept = Supplements()
    for number in range(1000):
        kept.add(Supplement(Kind.COLOUR, 0, number, bytes(size)))
    held = [number for number in range(1000) if kept.get(Kind.COLOUR, number)]
    assert held == list(range(1000 - min(supplements.MAX_KEPT, supplements.MAX_KEPT_BYTES // size), 1000))


def test_the_stored_sample_of_first_fields_is_followed():
    shown = []
    for picture in ruled_programme(25):
        # The bottom field comes first, and this receiver shows nothing of the other.
        shown.append(picture.copy())
        shown[-1][2::2] = (picture[1:-2:2].astype(int) + picture[3::2]) // 2
        shown[-1][0] = picture[1]
    (report,) = watch(shown, file=SAMPLES / "sketch-v1-fields.sketch")
    assert (report.scan, report.sketch_coverage > 0.5, report.mos > 4.5) == ("first_field", True, True)


@pytest.mark.parametrize("content", [b"", b"\0", b"\1VQSK", bytes(200)])
def test_first_fields_that_hold_no_message_are_passed_over(content):
    (message, *_) = messages_of(ruled_programme(12))
    stream = Stream(wire.check(message).info)
    stream.add_supplement(Supplement(Kind.FIRST_FIELDS, stream.info.identity, 0, content))
    assert (stream.first_fields, stream.first_lines) == (None, None)
