"""Each weave gives back the very frames that were sent."""

from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest

from probe.presentation.presentation import Axis, Geometry, Presentation, Weave
from probe.presentation.restorer import Restorer
from probe.video.frame import Frame, VideoFormat

SENT = np.random.default_rng(0).integers(0, 256, (8, 12, 40), np.uint8)


def woven(first, second, lines):
    picture = second.copy()
    picture[lines::2] = first[lines::2]
    return picture


def restored(weave, pictures, numbers):
    video = VideoFormat(40, 12, Fraction(50))
    restorer = Restorer(Presentation((40, 12), weave=weave), video)
    frames = (frame for n in numbers for frame in restorer.restore(Frame(pictures[n], video), n))
    return [(frame.luma.tolist(), frame.skipped, frame.format.rate) for frame in frames]


@pytest.mark.parametrize("first", [0, 1])
def test_fields_are_woven_and_a_frame_that_lacks_one_is_skipped(first):
    made_up = np.zeros_like(SENT[0])
    pictures = [made_up, *(woven(frame, made_up, first ^ later) for frame in SENT[:4] for later in (0, 1))]
    frames = restored(Weave("deinterlaced", 1, first), pictures, [0, 1, 2, 3, 5, 6, 7, 8])
    assert frames == [(SENT[n].tolist(), skipped, 25) for n, skipped in ((0, 0), (2, 1), (3, 0))]


@pytest.mark.parametrize("first", [0, 1])
def test_pull_down_is_undone_whatever_order_is_stated(first):
    fields = [frame for n, frame in enumerate(SENT) for _ in range(2 + n % 2)]
    pictures = [woven(*pair, first) for pair in zip(fields[::2], fields[1::2], strict=True)]
    assert restored(Weave("pull_down", 0, 0), pictures, range(10)) == [(frame.tolist(), 0, 40) for frame in SENT]


@pytest.mark.parametrize("first", [0, 1])
def test_an_interlaced_picture_gives_a_frame_for_each_field(first):
    frames = restored(Weave("interlaced", 0, first), [woven(SENT[0], SENT[1], first)], [0])
    assert [frame[0][first ^ n :: 2] for n, frame in enumerate(frames)] == [
        SENT[n, first ^ n :: 2].tolist() for n in (0, 1)
    ]


def test_lines_added_below_are_cut_off_and_the_markers_pixels_are_kept():
    geometry = Geometry(down=Axis.from_places(0, 1, 1088, 1080))
    presentation, video = Presentation((64, 1080), geometry), VideoFormat(64, 1088, Fraction(25))
    picture = np.random.default_rng(1).integers(0, 256, (1088, 64), np.uint8)
    (frame,) = Restorer(presentation, video).restore(Frame(picture, video), 0)
    assert (frame.luma == picture[:1080]).all()
    assert not presentation.resamples(video, (64, 1080))


def test_a_centre_cut_shows_three_quarters_of_the_blocks():
    assert Geometry().blocks_shown().all()
    assert Geometry(Axis(4 / 3)).blocks_shown().sum() == 26 * 20


def test_restorers_on_two_threads_do_not_disturb_each_other():
    video = VideoFormat(1920, 200, Fraction(25))

    def first_fields(seed):
        picture = np.random.default_rng(seed).integers(0, 256, (200, 1920), np.uint8)
        restorer = Restorer(Presentation((1920, 200), weave=Weave("first_field")), video)
        return {next(restorer.restore(Frame(picture, video), n)).luma.tobytes() for n in range(20)}

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(first_fields, (0, 1))) == [first_fields(0), first_fields(1)]


@pytest.mark.parametrize("scale", [0.75, 0.86, 0.9])
def test_bars_leave_no_edge(scale):
    shown, (top, left) = np.full((400, 800), 16, np.uint8), (round(side * (1 - scale) / 2) for side in (400, 800))
    shown[top:-top, left:-left] = 200
    presentation = Presentation((800, 400), Geometry(Axis(scale), Axis(scale)))
    (frame,) = Restorer(presentation, video := VideoFormat(800, 400, Fraction(25))).restore(Frame(shown, video), 0)
    assert (frame.luma == 200).all()
