from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks import corpus as cache
from host_tools.impair import Chain, codecs, impair
from host_tools.media.reader import open_video
from tests.support.pictures import panning, write_y4m


@pytest.fixture
def clip(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "CACHE", tmp_path / "cache")
    return write_y4m(tmp_path / "clip.y4m", panning(20, 160, 96))


def test_chains_that_differ_after_the_encoder_share_one_encode(clip, monkeypatch):
    calls, encode = [], codecs.encode
    monkeypatch.setattr(codecs, "encode", lambda *arguments: calls.append(1) or encode(*arguments))
    chains = [Chain.parse("h264:crf=20 loss:20%", seed=seed) for seed in (1, 1, 2, 3)]
    with ThreadPoolExecutor(4) as pool:
        streams = list(pool.map(lambda chain: cache.impaired(clip, chain).read_bytes(), chains))
    assert (len(calls), len(set(streams))) == (1, 3)


@pytest.mark.parametrize("chain", ["mpeg2:q=4 loss:5% h264:crf=30 freeze:0.2:from=0.2", "h264:crf=40:from=0.2:to=0.4"])
def test_cached_pictures_are_those_of_vqhost_impair(chain, clip, tmp_path):
    impair(clip, tmp_path / "direct.y4m", chain)
    for _ in ("made", "found"):
        with cache.received(clip, chain) as path:
            assert path.read_bytes().partition(b"\n")[2] == (tmp_path / "direct.y4m").read_bytes().partition(b"\n")[2]


@pytest.mark.usefixtures("corpus", "clip")
def test_a_prepared_clip_has_1080_lines():
    with open_video(cache.prepared("sd_flower", seconds=0.1)) as video:
        assert (video.format.width, video.format.height, len(list(video))) == (1920, 1080, 3)
