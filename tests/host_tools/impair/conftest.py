import pytest

from tests.support.pictures import panning, write_y4m


@pytest.fixture(scope="session")
def originals():
    return panning(50, 320, 180)


@pytest.fixture(scope="session")
def clip(originals, tmp_path_factory):
    """Two seconds at 25 Hz."""
    return write_y4m(tmp_path_factory.mktemp("impair") / "clip.y4m", originals)
