"""Colour, black and fields, on pictures that need numpy only."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from probe.meter.colour import Placement, cell_means, colour_error
from probe.video.chroma import POINTS
from probe.video.frame import Frame, VideoFormat
from probe.video.matrices import BT601_FROM_RGB, BT709_FROM_RGB
from tests.support.pictures import noisy, panning, programme, texture
from tests.support.sources import frames, measure, stored

# R'G'B' from 0 to 1 at each point: strong colours that change across the picture.
RGB = np.array([texture(6 * POINTS[1], 6 * POINTS[0], seed)[::6, ::6] for seed in range(3)]) / 255
RGB *= np.array([1.0, 0.7, 0.4])[:, None, None]


def chroma_of(rgb, matrix=BT709_FROM_RGB):
    return np.rint(128 + np.tensordot(matrix[1:], rgb, 1)).astype(np.uint8)


SENT = chroma_of(RGB)


def covered(chroma, *places):
    chroma = chroma.copy()
    for place in places:
        chroma[0][place], chroma[1][place] = 220, 60
    return chroma


@pytest.mark.parametrize(
    "seen",
    [
        noisy(SENT, 3),
        chroma_of(RGB, BT709_FROM_RGB * 255 / 224),
        chroma_of(RGB**0.8, BT601_FROM_RGB),
        chroma_of(RGB**1.25, BT601_FROM_RGB * 255 / 224),
        covered(SENT, np.s_[26:], np.s_[:8, 50:]),
    ],
    ids=["noise", "full range", "gamma 0.8", "gamma 1.25", "banner and logo"],
)
def test_what_a_healthy_receiver_does_is_no_colour_error(seen):
    assert colour_error(cell_means(SENT), seen) < 1.5


@pytest.mark.parametrize(
    "seen", [0 * SENT, 0 * SENT + 128, SENT[::-1], SENT + 6], ids=["green", "grey", "swapped", "tinted"]
)
def test_a_fault_is_one_under_a_banner_too(seen):
    assert colour_error(cell_means(SENT), covered(seen, np.s_[28:])) > 5


def test_a_pale_scene_can_lose_its_colour_but_not_under_a_grey_banner():
    grey = 0 * SENT + 128
    pale, lower_third = grey.copy(), covered(grey, np.s_[26:])
    pale[1, :, :26] += 3
    assert colour_error(cell_means(pale), grey) == 3
    assert colour_error(cell_means(lower_third), grey) == 0


def test_black_and_white_is_right_until_it_is_tinted():
    grey = 0 * SENT + 128
    assert [colour_error(cell_means(grey), seen) for seen in (grey, grey + 5)] == [0, pytest.approx(5 * 2**0.5)]


def test_colour_is_compared_where_the_programme_lies():
    boxed = np.full_like(SENT, 128)
    boxed[:, 12:30, 32:] = SENT[:, ::2, ::2]
    assert colour_error(cell_means(SENT), boxed, Placement(0.5, 0.5, 0.25, 3 / 36)) < 1
    assert colour_error(cell_means(SENT), boxed) > 5
    assert colour_error(cell_means(SENT), boxed, Placement(offset_x=2)) is None


def dark(level, *boxes):
    picture = np.full((270, 480), level, np.uint8)
    for box in boxes:
        picture[box] = 200
    return picture


LOGO, BANNER, CAPTION = np.s_[20:40, 400:450], np.s_[205:255, 20:460], np.s_[120:135, 150:330]


@pytest.mark.parametrize(
    ("picture", "black"),
    [
        (dark(0, LOGO), True),
        (noisy(dark(32), 2), True),
        (dark(16, LOGO, BANNER), True),
        (dark(16, CAPTION), False),
        (dark(60), False),
        (texture(480, 270) // 6, False),
    ],
    ids=["logo", "lifted", "banner", "caption", "grey", "night"],
)
def test_what_is_black(picture, black):
    (report,) = measure([picture] * 10)
    assert (report.black_s, report.frozen_s > 0) == (pytest.approx(0.4 * black), not black)


@pytest.mark.parametrize(
    ("sent", "seen"),
    [(dark(16, LOGO), dark(16, LOGO)), (dark(16), dark(16, LOGO, BANNER)), (dark(16), dark(30))],
    ids=["its own logo", "the receiver's", "lifted"],
)
def test_black_that_the_source_has_too_is_excused(sent, seen):
    clip = programme(25)
    reports = measure(clip + [seen] * 100, stored(clip + [sent] * 100))
    assert [(report.black_s > 0.9, report.source_black) for report in reports[1:]] == [(True, True)] * 4


def woven(pictures, order):
    frames = [np.where(np.arange(270)[:, None] % 2, b, a) for a, b in zip(pictures[::2], pictures[1::2], strict=True)]
    return [Frame(frame, VideoFormat(480, 270, Fraction(25), field_order=order)) for frame in frames]


MOVING = panning(50, 480, 270, step=(2, 1))
STILL = [noisy(MOVING[0], 2, seed) for seed in range(50)]


@pytest.mark.parametrize(
    ("shown", "error"),
    [
        (woven(MOVING, "top-first"), 0),
        (woven(MOVING, "bottom-first"), 1),
        (woven(panning(50, 480, 270, step=(0, 2))[::-1], "top-first"), 0),
        (woven(panning(50, 480, 270, step=(0, 2)), "top-first"), 0),
        (woven(panning(50, 480, 270, step=(0, 2))[::-1], "progressive"), None),
        (woven(STILL, "bottom-first"), 0),
        (frames([MOVING[n ^ 1] for n in range(50)], 50), 1),
        (frames([MOVING[n ^ 1] for n in range(1, 50)], 50), 1),
        (frames([MOVING[n // 2] for n in range(50)], 50), 0),
        (frames([MOVING[n % 3 * 9] for n in range(50)], 50), 0),
        (frames([picture[np.arange(270) ^ 1] for picture in STILL[:25]]), 1),
        ([replace(f, skipped=1) for f in frames([picture[np.arange(270) ^ 1] for picture in STILL[:25]], 50)], 1),
        (frames([picture[np.arange(270) // 2] for picture in MOVING[:25]]), None),
        (frames([dark(90)] * 25), None),
    ],
    ids=[
        "right",
        "wrong",
        "tilt up",
        "tilt down",
        "untagged",
        "still",
        "50p",
        "later",
        "doubled",
        "cycle",
        "swapped",
        "skipping",
        "thick lines",
        "flat",
    ],
)
def test_field_order(shown, error):
    assert measure(list(shown))[0].field_order_error == error
