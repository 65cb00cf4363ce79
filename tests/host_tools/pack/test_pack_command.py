import pytest

from probe.api import measure
from tests.support.commands import error_line, vqhost
from tests.support.pictures import noisy, programme, write_y4m


@pytest.fixture(scope="module")
def pictures():
    return programme(20, 640, 360)


def test_a_pack_scores_as_its_clip_does(pictures, tmp_path):
    original = write_y4m(tmp_path / "original.y4m", pictures)
    received = write_y4m(tmp_path / "received.y4m", [noisy(picture, 2.0) for picture in pictures[5:]])
    vqhost("pack", original, tmp_path / "original.vqpack")
    (packed,) = measure(received, reference=tmp_path / "original.vqpack")
    assert packed.mos is not None
    assert [packed] == list(measure(received, reference=original))


def test_a_failure_leaves_no_pack_and_spares_the_input(pictures, tmp_path):
    original = write_y4m(tmp_path / "original.y4m", pictures[:3])
    assert "overwrite" in error_line(vqhost("pack", original, original, status=2))
    assert "to a file" in error_line(vqhost("pack", original, "-", status=2))
    original.write_bytes(original.read_bytes()[:-9])
    assert "truncated" in error_line(vqhost("pack", original, tmp_path / "out.vqpack", status=2))
    assert list(tmp_path.iterdir()) == [original]
