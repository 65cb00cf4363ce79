from fractions import Fraction

import numpy as np
import pytest

from host_tools.impair import Chain, codecs
from host_tools.impair.chain import DEINTERLACERS, OVERLAYS, SCALERS
from host_tools.impair.passage import Passage
from host_tools.impair.pictures import Video
from host_tools.media.planes import frame_of, plane_arrays
from probe.errors import InputError
from probe.video.frame import VideoFormat
from probe.video.matrices import BT601_FROM_RGB, BT601_TO_BT709, BT709_FROM_RGB, BT709_TO_BT601

WIDTH, HEIGHT, COUNT = 160, 96, 8
ROWS, COLUMNS = np.indices((HEIGHT, WIDTH))
LUMA = [
    np.rint(120 + 40 * np.sin((COLUMNS + 3 * n) / 7) + 30 * np.cos(ROWS / 5)).astype(np.uint8) for n in range(COUNT)
]
CB, CR = 100, 170


def through(steps, pixel_format="yuv420p"):
    dtype, unit = (np.uint16, 4) if "10" in pixel_format else (np.uint8, 1)
    chroma = [np.full((HEIGHT // 2, WIDTH // 2), level) for level in (CB, CR)] * (pixel_format != "gray")
    frames = (frame_of([p.astype(dtype) * unit for p in (luma, *chroma)], WIDTH, pixel_format) for luma in LUMA)
    video = Video(VideoFormat(WIDTH, HEIGHT, Fraction(50), pixel_format), frames)
    shown = Passage(video, Chain.parse(steps), encode=lambda part, coding, _: codecs.encode(part, coding)).shown
    return shown.format, [[plane.copy() for plane in plane_arrays(frame)] for frame in shown.frames]


@pytest.mark.parametrize("method", DEINTERLACERS)
@pytest.mark.parametrize(("order", "first"), [("tff", 0), ("bff", 1)])
def test_a_deinterlacer_keeps_the_lines_that_were_sent(method, order, first):
    video, pictures = through(f"interlace:{order} deinterlace:method={method}")
    assert (video.rate, video.field_order, len(pictures)) == (50, "progressive", COUNT)
    for number, (luma, *_) in enumerate(pictures):
        lines = slice((first + number) % 2, None, 2)
        assert np.array_equal(luma[lines], LUMA[number][lines])
    video, halved = through(f"interlace:{order} deinterlace:frame:method={method}")
    assert video.rate == 25
    assert np.array_equal([p[0] for p in halved], [p[0] for p in pictures[::2]])


def test_pull_down_shows_two_fields_and_three():
    video, pictures = through("pulldown")
    assert (video.rate, video.field_order) == (Fraction(125, 2), "top-first")
    for (luma, *_), (top, bottom) in zip(pictures[:5], [(0, 0), (1, 1), (1, 2), (2, 3), (3, 3)], strict=True):
        assert np.array_equal(luma[::2], LUMA[top][::2])
        assert np.array_equal(luma[1::2], LUMA[bottom][1::2])
    assert len(through("pulldown:progressive")[1]) == 20


def test_field_faults():
    assert np.array_equal(through("fields:swap")[1][0][0][::2], LUMA[0][1::2])
    video, pictures = through("interlace fields:order deinterlace")
    assert np.array_equal(pictures[0][0][1::2], LUMA[1][1::2])
    video, pictures = through("interlace:psf fields:order")
    assert (video.field_order, video.rate) == ("bottom-first", 50)


@pytest.mark.parametrize(
    ("step", "left", "top"),
    [("letterbox", 0, 12), ("pillarbox", 20, 0), ("underscan:25%:scaler=lanczos", 20, 12), ("zoom:x=0.5", 40, 0)],
)
def test_bars_surround_the_programme(step, left, top):
    luma, cb, _ = through(step)[1][0]
    inside = (abs(COLUMNS - (WIDTH - 1) / 2) < WIDTH / 2 - left) & (abs(ROWS - (HEIGHT - 1) / 2) < HEIGHT / 2 - top)
    assert np.array_equal(luma != 16, inside)
    assert np.array_equal(cb == CB, inside[::2, ::2])


@pytest.mark.parametrize(
    ("step", "zoom_x", "zoom_y", "x"),
    [("overscan:25%", 1.25, 1.25, 0), ("centrecut:80%", 1.25, 1, 0), ("shift:x=1.5", 1, 1, 1.5)],
)
def test_the_programme_lands_where_it_should(step, zoom_x, zoom_y, x):
    columns, rows = (COLUMNS - x - 79.5) / zoom_x + 79.5, (ROWS - 47.5) / zoom_y + 47.5
    expected = 120 + 40 * np.sin(columns / 7) + 30 * np.cos(rows / 5)
    assert np.abs(through(step)[1][0][0] - expected)[:, 4:].max() < 1.5


def test_scalers_differ_and_padding_is_black():
    assert len({through(f"scale:64:scaler={scaler}")[1][0][0].tobytes() for scaler in SCALERS}) == len(SCALERS)
    luma = through("pad:104")[1][0][0]
    assert np.array_equal(luma, np.vstack((LUMA[0], np.full((8, WIDTH), 16))))


@pytest.mark.parametrize(
    ("step", "curve", "cb", "cr"),
    [
        ("range:full", lambda y: (y - 16) * 255 / 219, 96, 176),
        ("range:full:tag=no", lambda y: (y - 16) * 255 / 219, 96, 176),
        ("gamma:2", lambda y: 16 + 219 * np.sqrt((y - 16) / 219), CB, CR),
        ("matrix:601", lambda y: y + 5.3, 96, 171),
        ("matrix:601 matrix:709", lambda y: y, CB, CR),
        ("colour:green", lambda y: y, 0, 0),
        ("colour:grey", lambda y: y, 128, 128),
        ("colour:swap", lambda y: y, CR, CB),
        ("colour:tint:cr=-9", lambda y: y, CB, CR - 9),
        ("black:lift=12", lambda y: 28, 128, 128),
    ],
)
@pytest.mark.parametrize(("pixel_format", "unit"), [("yuv420p", 1), ("yuv420p10le", 4)])
def test_levels_and_colour(step, curve, cb, cr, pixel_format, unit):
    video, pictures = through(step, pixel_format)
    assert video.full_range == (step == "range:full")
    for plane, expected in zip(pictures[0], (curve(LUMA[0].astype(float)), cb, cr), strict=True):
        assert np.abs(plane / unit - expected).max() <= 1.2


def test_the_written_out_matrices_follow_from_the_standards():
    assert np.allclose(BT709_TO_BT601 @ BT709_FROM_RGB, BT601_FROM_RGB, atol=1e-3)
    assert np.allclose(BT601_TO_BT709 @ BT601_FROM_RGB, BT709_FROM_RGB, atol=1e-3)


@pytest.mark.parametrize(("kind", "share"), [*zip(OVERLAYS, (0.007, 0.04, 0.06, 0.18, 0.81), strict=True)])
@pytest.mark.parametrize("pixel_format", ["yuv420p", "gray"])
def test_an_overlay_covers_its_share_for_its_time(kind, share, pixel_format):
    pictures = through(f"{kind}:40ms:from=40ms", pixel_format)[1]
    covered = [np.mean(picture[0] != luma) for picture, luma in zip(pictures, LUMA, strict=True)]
    assert covered == pytest.approx([0, 0, share, share, 0, 0, 0, 0], rel=0.1)


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        ("fields:order", "needs interlaced video"),
        ("interlace pulldown", "need progressive video"),
        ("pad:64", "less than the picture's 96 lines"),
        ("colour", "one of: green, grey"),
        ("colour:grey:cb=3", "takes no cb"),
        ("deinterlace:method=best", "one of: yadif"),
        ("overscan:5", "from 0 to 0.5"),
    ],
)
def test_a_step_that_cannot_work_says_why(steps, cause):
    with pytest.raises(InputError, match=cause):
        through(steps)
