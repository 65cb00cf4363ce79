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
from tests.support.sources import measure

# Two frames at 25 Hz: a bright bar on grey, whose left edge is at 400 and then at 480 of 1920.
SAMPLE = gzip.decompress((Path(__file__).parents[2] / "samples" / "pack-v1.vqpack.gz").read_bytes())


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


def test_looped_content_stays_matched_across_the_seam(tmp_path):
    clip, pyramid = programme(6), Pyramid(480, 270)
    write_pack(tmp_path / "loop", (pyramid.scan(luma) or reduce_scanned(pyramid) for luma in clip), Fraction(25))
    (report,) = measure(clip[4:] + clip + clip[:3], Pack(tmp_path / "loop"))
    assert (report.reference_coverage, report.mos > 4.8) == (1.0, True)
