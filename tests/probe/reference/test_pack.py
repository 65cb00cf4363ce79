import gzip
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cy_kernels.pyramid import Pyramid
from probe.errors import InputError
from probe.reference.pack import Pack, is_pack, write_pack
from probe.reference.reduced import reduce_scanned
from tests.support.pictures import programme
from tests.support.sketches import in_colour, ruled_chroma
from tests.support.sources import measure, stored

# Two frames at 25 Hz: a bright bar on grey, whose left edge is at 400 and then at 480 of 1920.
SAMPLE = gzip.decompress((Path(__file__).parents[2] / "samples" / "pack-v1.vqpack.gz").read_bytes())
# What follows the index if the second frame has colour: cells that count up from 100.
COLOUR = (Path(__file__).parents[2] / "samples" / "pack-v1-colour.part").read_bytes()


def read_all(path):
    pack = Pack(path)
    try:
        return pack.rate, [pack.get(number) for number in range(3)]
    finally:
        pack.close()


def test_a_version_1_pack_opens_whole(tmp_path):
    (path := tmp_path / "sample").write_bytes(SAMPLE)
    rate, (first, second, wrapped) = read_all(path)
    assert is_pack(path)
    assert (rate, first.motion, second.motion) == (25, 0.0, pytest.approx(100 * (40 / 480) ** 0.5))
    assert [int(np.argmax(frame.r2[0])) for frame in (first, second, wrapped)] == [100, 120, 100]
    assert (first.r3.min(), first.r3.max(), first.native_delta > 0) == (100, 200, True)


def test_a_newer_version_is_refused_by_name(tmp_path):
    (path := tmp_path / "newer").write_bytes(SAMPLE[:8] + b"\2" + SAMPLE[9:])
    with pytest.raises(InputError, match="version 2"):
        Pack(path)


@given(place=st.integers(0, 40) | st.integers(0, len(SAMPLE) - 1), bits=st.integers(0, 255))
def test_any_damage_or_cut_is_an_input_error(tmp_path_factory, place, bits):
    path = tmp_path_factory.getbasetemp() / "damaged.vqpack"
    path.write_bytes(SAMPLE[:place] + (bytes([SAMPLE[place] ^ bits]) + SAMPLE[place + 1 :] if bits else b""))
    with pytest.raises(InputError):
        read_all(path)


def test_colour_follows_the_index_and_any_damage_to_it_is_an_input_error(tmp_path):
    (path := tmp_path / "sample").write_bytes(SAMPLE + COLOUR)
    first, second, _ = read_all(path)[1]
    assert (first.colour, second.colour.ravel().tolist()) == (None, list(range(100, 148)))
    write_pack(tmp_path / "again", [first, second], Fraction(25))
    assert (tmp_path / "again").read_bytes() == SAMPLE + COLOUR
    for place in range(8, len(COLOUR)):
        for damaged in (COLOUR[:place], COLOUR[:place] + bytes([COLOUR[place] ^ 4]) + COLOUR[place + 1 :]):
            path.write_bytes(SAMPLE + damaged)
            with pytest.raises(InputError, match="colour"):
                Pack(path)


@pytest.mark.parametrize("packed", [False, True])
def test_the_reference_pass_measures_colour(packed, tmp_path):
    sent, pyramid = in_colour(clip := programme(12), every=5), Pyramid(480, 270)
    write_pack(
        tmp_path / "pack", (pyramid.scan(f.luma) or reduce_scanned(pyramid, f.chroma) for f in sent), Fraction(25)
    )
    (right,), (green,) = (
        measure(shown, Pack(tmp_path / "pack") if packed else stored(sent))
        for shown in (sent, in_colour(clip, lambda n: 0 * ruled_chroma(n), every=5))
    )
    assert right.colour_error < 0.5 < 100 < green.colour_error


def test_looped_content_stays_matched_across_the_seam(tmp_path):
    clip, pyramid = programme(6), Pyramid(480, 270)
    write_pack(tmp_path / "loop", (pyramid.scan(luma) or reduce_scanned(pyramid) for luma in clip), Fraction(25))
    (report,) = measure(clip[4:] + clip + clip[:3], Pack(tmp_path / "loop"))
    assert (report.reference_coverage, report.mos > 4.8) == (1.0, True)
