import json
from fractions import Fraction

import av
import numpy as np
import pytest

from host_tools.impair import Chain, impair
from host_tools.media.reader import open_video
from probe.errors import InputError
from tests.support.commands import error_line, vqhost
from tests.support.pictures import write_y4m

CODECS = ["mpeg2:q=4", "h264:crf=23", "hevc:crf=23:preset=ultrafast"]


def lumas(path):
    with open_video(path) as video:
        return np.array([picture.luma8.copy() for picture in video])


def psnr_db(a, b):
    return 10 * np.log10(255**2 / np.maximum(((np.float32(a) - b) ** 2).mean(axis=(1, 2)), 1e-9))


@pytest.fixture
def through(clip, tmp_path):
    def run(text, seed=0):
        done = impair(clip, tmp_path / "seen.y4m", Chain.parse(text, seed=seed))
        return lumas(tmp_path / "seen.y4m"), done

    return run


@pytest.mark.parametrize("codec", CODECS)
def test_a_clean_link_shows_what_ffmpeg_decodes_from_its_stream(codec, through, clip, originals, tmp_path):
    seen, done = through(codec)
    assert psnr_db(seen, originals).min() > 32
    assert (done.pictures, done.links[0].pictures_held) == (50, 0)
    impair(clip, tmp_path / "sent.ts", codec)
    with av.open(tmp_path / "sent.ts") as container:
        assert container.streams.video[0].codec_context.name.startswith(codec[:4])
        assert np.array_equal([frame.to_ndarray()[:180] for frame in container.decode(video=0)], seen)
    assert (tmp_path / "sent.ts").stat().st_size == 188 * done.links[0].packets


@pytest.mark.parametrize("codec", ["mpeg2", "h264", "hevc:preset=ultrafast"])
def test_the_rate_is_held(codec, through):
    assert through(f"{codec}:rate=300k")[1].links[0].bit_rate == pytest.approx(300e3, rel=0.3)


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize("fault", ["loss:5%", "loss:10%:burst=5", "ber:1e-4"])
def test_faults_repeat_with_the_seed_and_keep_the_length(codec, fault, through, originals):
    first, again, other = (through(f"{codec} {fault}", seed)[0] for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert first.shape == other.shape == (50, 180, 320)
    assert not np.array_equal(first, other)
    assert psnr_db(first, originals).min() < 32


def test_an_outage_holds_the_picture_and_the_receiver_recovers(through):
    clean, _ = through("h264:crf=23:gop=10:bframes=0")
    seen, done = through("h264:crf=23:gop=10:bframes=0 loss:100%:from=0.4:to=0.8")
    assert np.array_equal(seen, clean[[*range(10), *[9] * 10, *range(20, 50)]])
    assert done.links[0].pictures_held == 10


def test_a_dead_link_shows_black(through):
    seen, _ = through("mpeg2:q=4 loss:100%")
    assert len(seen) == 50
    assert (seen == 16).all()


def test_each_stage_of_a_cascade_costs_quality(through, originals):
    chains = ["h264:crf=28", "mpeg2:q=12 h264:crf=28", "mpeg2:q=12 h264:crf=28:lines=120"]
    means = [psnr_db(through(chain)[0], originals).mean() for chain in chains]
    assert means[0] > means[1] > means[2]


def test_a_codec_can_act_on_a_part(through, originals):
    seen, _ = through("h264:crf=40:from=0.8:to=1.2")
    assert np.flatnonzero(psnr_db(seen, originals) < 60).tolist() == list(range(20, 30))


@pytest.mark.parametrize(
    ("step", "shown"),
    [
        ("freeze:0.4:from=1", [*range(25), *[24] * 10, *range(35, 50)]),
        ("freeze:from=1", [*range(25), *[24] * 25]),
        ("delay:0.2", [*[0] * 5, *range(50)]),
        ("drop:0.2:from=1", [*range(25), *range(30, 50)]),
    ],
)
def test_timing_steps(step, shown, through, originals):
    assert np.array_equal(through(step)[0], np.array(originals)[shown])


def test_shift_level_and_scale(through, originals):
    originals = np.array(originals)
    assert np.array_equal(through("shift:x=4:y=-3")[0][:, :-3, 4:], originals[:, 3:, :-4])
    assert np.array_equal(through("level:gain=0.5:offset=20")[0], np.rint(originals * 0.5 + 20))
    assert through("scale:90")[0].shape == (50, 90, 160)


def test_a_step_past_the_end_is_reported(through, caplog):
    through("h264:crf=30 loss:1%:from=5 freeze:1:from=3")
    assert ["from=5" in caplog.text, "from=3" in caplog.text] == [True, True]


@pytest.mark.parametrize("codec", ["mpeg2:q=4:chroma=422", "h264:crf=20:chroma=422:depth=10"])
def test_interlace_and_contribution_formats_survive(codec, clip, tmp_path):
    woven = tmp_path / "woven.y4m"
    woven.write_bytes(clip.read_bytes().replace(b" Ip ", b" It ", 1))
    impair(woven, tmp_path / "sent.ts", codec)
    with av.open(tmp_path / "sent.ts") as container:
        frame = next(container.decode(video=0))
    assert frame.interlaced_frame
    assert frame.format.name == ("yuv422p10le" if "depth" in codec else "yuv422p")


@pytest.mark.parametrize("name", ["sent.ts", "seen.y4m", "seen.mkv"])
def test_scaling_keeps_the_shape_on_the_screen(name, clip, tmp_path):
    impair(clip, tmp_path / name, "scale:240x180 mpeg2:q=4")
    with open_video(tmp_path / name) as video:
        assert video.sample_aspect_ratio == Fraction(4, 3)


def test_a_rate_out_of_reach_is_reported(through, caplog):
    through("mpeg2:rate=300k")
    assert not caplog.text
    through("mpeg2:rate=10k")
    assert "could not get down to 10 kb/s" in caplog.text


def test_a_size_that_the_codec_refuses_leaves_nothing(originals, tmp_path):
    odd = write_y4m(tmp_path / "odd.y4m", [picture[:179, :319] for picture in originals[:3]])
    with pytest.raises(InputError, match="scale step"):
        impair(odd, tmp_path / "seen.y4m", "h264:crf=30")
    assert list(tmp_path.iterdir()) == [odd]


def test_the_command_works_in_a_pipe_as_on_files(clip, tmp_path):
    chain = ["h264:crf=30", "loss:3%", "--seed", 4]
    record = json.loads(vqhost("impair", clip, tmp_path / "seen.y4m", *chain, "--json").stdout)
    piped = vqhost("impair", "-", "-", *chain, stdin=clip.read_bytes())
    assert piped.stdout == (tmp_path / "seen.y4m").read_bytes()
    assert record["pictures"] == 50
    assert f"{record['links'][0]['packets_lost']} lost" in piped.stderr.decode()


@pytest.mark.parametrize("name", ["clip.y4m", "clip.ts"])
def test_the_input_is_never_overwritten(name, clip, tmp_path):
    impair(clip, tmp_path / name, "h264:crf=30")
    before = (tmp_path / name).read_bytes()
    assert "overwrite" in error_line(vqhost("impair", tmp_path / name, tmp_path / name, "h264:crf=40", status=2))
    assert (tmp_path / name).read_bytes() == before
