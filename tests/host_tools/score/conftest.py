from types import SimpleNamespace

import pytest

from host_tools.score import score_pair
from tests.support.videos import convert, footage


@pytest.fixture(scope="session")
def clean(tmp_path_factory):
    """Two seconds of real footage, a coded copy as its stream and as y4m, and their score."""
    folder = tmp_path_factory.mktemp("clean")
    cut = "trim=start_frame=40:end_frame=90,setpts=N/25/TB,scale=384:216,setsar=1"
    reference = convert(footage("bikes.mp4"), folder / "reference.y4m", "-vf", cut)
    coded = convert(reference, folder / "coded.mp4", "-crf", "24", "-g", "10", "-preset", "veryfast")
    processed = convert(coded, folder / "processed.y4m")
    score = score_pair(reference, processed)
    assert 2.5 < score.mos < 4.5, "the pair must lie where the score can move both ways"
    return SimpleNamespace(reference=reference, coded=coded, processed=processed, score=score)


@pytest.fixture(scope="session")
def hd(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hd")
    return convert(footage("bigbuckbunny.mp4"), folder / "hd.y4m", "-ss", "1", "-frames:v", "10", "-s", "1920x1080")
