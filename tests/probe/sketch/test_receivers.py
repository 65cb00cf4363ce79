"""What real receivers do to a picture, judged against the full model."""

from fractions import Fraction
from itertools import islice

import numpy as np
import pytest

from probe.video.frame import Frame, VideoFormat
from tests.support.pictures import noisy, programme
from tests.support.sketches import messages_of, posted, psnr_db, watch

pytestmark = pytest.mark.host
MOS_TOLERANCE = {10: 0.45, 56: 0.2, 256: 0.12}


def score(*paths):
    from host_tools.score import score_pair

    return score_pair(*paths)


def shifted(picture, x, y):
    padded = np.pad(picture, 8, mode="edge")
    return padded[8 - y :, 8 - x :][: picture.shape[0], : picture.shape[1]]


@pytest.mark.parametrize(
    ("chain", "allowance"),
    [
        ("h264:crf=18", 1),
        ("h264:crf=29", 1),
        ("mpeg2:q=8", 1),
        ("h264:crf=22 loss:0.3%:burst=7:from=2", 2),
        ("h264:crf=22 freeze:0.6:from=2", 1),
    ],
)
def test_it_agrees_with_the_full_model(bunny, chain, allowance):
    path = bunny.impaired(bunny.path, chain)
    truth, pictures = score(bunny.path, path), bunny.read(path)
    for kbps, tolerance in MOS_TOLERANCE.items():
        (report,) = watch(pictures, posted(bunny.messages(kbps), -10), interval_s=10)
        assert report.mos == pytest.approx(truth.mos, abs=allowance * tolerance)
        assert report.psnr_db == pytest.approx(truth.psnr_db, abs=4 * allowance * tolerance)


@pytest.mark.parametrize("kbps", MOS_TOLERANCE)
def test_an_untouched_picture_scores_as_it_does_in_the_full_model(bunny, kbps):
    (report,) = watch(bunny.sent, posted(bunny.messages(kbps), -10), interval_s=10)
    assert report.mos == pytest.approx(score(bunny.path, bunny.path).mos, abs=0.1)
    assert report.psnr_db > 55


@pytest.fixture(scope="module")
def grass():
    """A second of fine texture at 1080 lines, where a pixel is a quarter of a step of R2."""
    import av

    from tests.support.videos import footage

    with av.open(footage("bigbuckbunny.mp4")) as container:
        scaled = (frame.reformat(1920, 1080, interpolation="BICUBIC") for frame in container.decode(video=0))
        return [frame.to_ndarray()[:1080].copy() for frame in islice(scaled, 25)]


@pytest.mark.parametrize("shift", [(4, 2), (-7, 5), (5, -3)], ids=str)
def test_a_shift_of_fine_texture_is_found_to_the_pixel(grass, shift):
    report = watch([shifted(picture, *shift) for picture in grass], posted(messages_of(grass), -10))[-1]
    assert (report.shift_x, report.shift_y) == shift


@pytest.mark.parametrize("kbps", MOS_TOLERANCE)
@pytest.mark.parametrize("shift", [(8, -8), (-3, 5), (0, 1), (-2, 0)], ids=str)
def test_a_shifted_picture(bikes, kbps, shift):
    posts = posted(bikes.messages(kbps), -10)
    plain = watch(bikes.seen[:100], posts, window_s=2)[-1]
    report = watch([shifted(picture, *shift) for picture in bikes.seen[:100]], posts, window_s=2)[-1]
    assert (report.shift_x, report.shift_y) == shift
    assert report.mos == pytest.approx(plain.mos, abs=0.15)
    assert report.psnr_db == pytest.approx(plain.psnr_db, abs=0.1)


@pytest.mark.parametrize("chain", ["h264:crf=38", "h264:crf=25 loss:1%:burst=7", "freeze:1:from=1 drop:0.5:from=3"])
def test_damage_is_not_taken_for_a_shift(bunny, chain):
    reports = watch(bunny.read(bunny.impaired(bunny.path, chain)), posted(bunny.messages(), -10))
    assert {(report.shift_x, report.shift_y) for report in reports} == {(0, 0)}
    assert reports[-1].sketch_coverage > 0.95


def test_a_shift_that_comes_later(bikes):
    posts = posted(bikes.messages())
    report = watch(bikes.seen[:100] + [shifted(picture, 4, 2) for picture in bikes.seen[100:]], posts, window_s=2)[-1]
    assert (report.shift_x, report.shift_y) == (4, 2)
    assert report.mos == pytest.approx(watch(bikes.seen, posts, window_s=2)[-1].mos, abs=0.15)


@pytest.mark.parametrize("kbps", MOS_TOLERANCE)
@pytest.mark.parametrize(("gain", "offset"), [(0.86, 16), (1.08, -12), (1, 6)])
def test_a_level_change_lowers_only_the_psnr(bunny, kbps, gain, offset):
    posts = posted(bunny.messages(kbps), -10)
    table = np.clip(np.rint(np.arange(256) * gain + offset), 0, 255).astype(np.uint8)
    (plain,) = watch(bunny.seen[:75], posts, interval_s=3)
    pictures = [table[picture] for picture in bunny.seen[:75]]
    (report,) = watch(pictures, posts, interval_s=3)
    assert report.mos == pytest.approx(plain.mos, abs=0.15)
    assert report.psnr_db == pytest.approx(psnr_db(bunny.sent[:75], pictures), abs=0.6)


@pytest.mark.parametrize("size", ["1280x720", "480x270", "720x576"])
def test_another_output_size_has_a_mos_and_no_psnr(bunny, size):
    path = bunny.impaired(bunny.seen_path, f"drop:10:from=2 scale:{size}")
    (report,) = watch(bunny.read(path), posted(bunny.messages(256), -10), interval_s=2)
    assert report.mos == pytest.approx(score(bunny.path, path).mos, abs=0.25)
    assert (report.psnr_db, report.psnr_source) == (None, None)


def test_a_receiver_that_shows_each_frame_twice(bikes):
    posts = posted(bikes.messages())
    plain = watch(bikes.seen[:100], posts)[-1]
    report = watch([picture for picture in bikes.seen[:100] for _ in range(2)], posts, rate=50)[-1]
    assert report.mos == pytest.approx(plain.mos, abs=0.1)
    assert report.psnr_db == pytest.approx(plain.psnr_db, abs=0.1)


def test_1080i():
    video = VideoFormat(1920, 1080, Fraction(25), field_order="top-first")
    fields = programme(50, 1920, 1080)
    sent = [np.where(np.arange(1080)[:, None] % 2, *pair) for pair in zip(fields[1::2], fields[::2], strict=True)]
    noise = noisy(np.full((1080 + 25, 1920), 128, np.uint8), 4) - np.uint8(128)
    seen = [picture + noise[number:][:1080] for number, picture in enumerate(sent)]
    posts = posted(messages_of([Frame(picture, video) for picture in sent]))
    (report,) = watch([Frame(picture, video) for picture in seen], posts)
    assert report.psnr_db == pytest.approx(psnr_db(sent[:2], seen[:2]), abs=0.6)
    assert report.mos > 4.3
    assert report.validated_format
