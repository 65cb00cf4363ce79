"""What is drawn over the picture is masked, and what a decoder leaves after a loss is not."""

import numpy as np
import pytest

from benchmarks.programmes.trials import alarms_raised
from probe.presentation.panels import outline_round
from probe.presentation.samples import as_grid
from tests.support.pictures import noisy, programme, texture
from tests.support.sketches import messages_of, posted, watch

CUT = 60


@pytest.fixture(scope="module")
def sent():
    return programme(CUT, seed=1) + programme(125 - CUT, seed=2)


@pytest.fixture(scope="module")
def watched(sent):
    posts, decoded = posted(messages_of(sent)), [noisy(picture, 1, n) for n, picture in enumerate(sent)]

    def watched(change=None, start=0, stop=None, order=range(125)):
        pictures = [decoded[number].copy() for number in order]
        for number, picture in list(enumerate(pictures))[start:stop] if change else ():
            change(picture, number)
        return watch(pictures, posts)

    return watched


def paint(area, level, opacity=1.0):
    area[:] = np.rint(opacity * level + (1 - opacity) * area)


def write(area, seed=0, crawl=0):
    dots = np.random.default_rng(seed).random((len(area) // 2, area.shape[1] // 2)) < 0.4
    dots[:, ::4] = False
    area[np.roll(dots.repeat(2, 0).repeat(2, 1), -crawl, axis=1)] = 235


def subtitle(picture, number):
    half = 60 + 30 * (number // 40)
    paint(picture[226:246, 236 - half : 244 + half], 16)
    write(picture[230:242, 240 - half : 240 + half], number // 40)


OVERLAYS = {
    "a logo": lambda picture, _: write(picture[18:34, 400:450]),
    "a plain bar from side to side": lambda picture, _: paint(picture[205:], 40),
    "a banner that the picture shows through": lambda picture, _: paint(picture[195:255, 25:455], 40, 0.6),
    "subtitles": subtitle,
    "a ticker with no ground": lambda picture, number: write(picture[246:258], crawl=2 * number),
}


@pytest.mark.parametrize("start", [0, 48, CUT, CUT + 3], ids=["from the start", "late in a batch", "at a cut", "after"])
@pytest.mark.parametrize("name", OVERLAYS)
def test_an_overlay_is_masked_whenever_it_comes(watched, name, start):
    plain, report = watched()[-1], watched(OVERLAYS[name], start)[-1]
    assert 0 < report.masked_share < 0.3
    assert report.mos == pytest.approx(plain.mos, abs=0.1)


def test_a_banner_that_comes_in_a_freeze_is_masked_and_the_freeze_counts(watched):
    order = [30 if 30 < number < 55 else number for number in range(125)]
    plain, report = watched(order=order)[-1], watched(OVERLAYS["a plain bar from side to side"], 38, 90, order)[-1]
    assert plain.mos < watched()[-1].mos - 0.5
    assert report.mos == pytest.approx(plain.mos, abs=0.2)


def test_a_ticker_that_runs_over_a_frozen_picture_does_not_hide_the_freeze(watched):
    ticker = OVERLAYS["a ticker with no ground"]
    assert not list(alarms_raised(watched(ticker)))
    assert "freeze" in dict(alarms_raised(watched(ticker, order=[min(number, 25) for number in range(125)])))


def smear(top):
    """As a decoder fills the lost part of a key picture, which then stands."""
    rows = {}

    def change(picture, _):
        picture[top:] = rows.setdefault("last", picture[top].copy())

    return change


def stale(top, bottom):
    def change(picture, _):
        picture[top:bottom] = texture(480, 270, 7)[top:bottom]

    return change


@pytest.mark.parametrize("start", [40, CUT])
@pytest.mark.parametrize(
    "damage",
    [lambda: smear(80), lambda: smear(220), lambda: stale(100, 270), lambda: stale(228, 252)],
    ids=["most is smeared", "the bottom is smeared", "most is of another scene", "a slice is of another scene"],
)
def test_damage_that_comes_at_once_and_stands_is_not_masked(watched, damage, start):
    reports = watched(damage(), start)
    assert {(report.masked_share, report.mos_withheld) for report in reports} == {(None, None)}
    assert min(report.mos for report in reports if report.mos) < 3.5


def test_a_smeared_caption_is_no_menu(sent):
    card = np.full_like(sent[0], 60)
    write(card[90:180, 90:390])
    shown = card.copy()
    shown[140:] = noisy(card[140:141].repeat(130, axis=0), 2)
    reports = watch(
        [*sent[:50], *[shown] * 22, *sent[72:]], posted(messages_of([*sent[:50], *[card] * 22, *sent[72:]]))
    )
    assert {(report.masked_share, report.mos_withheld) for report in reports} == {(None, None)}


def test_another_programme_between_bars_is_no_menu(watched):
    other = programme(125, 400, 226, seed=9)

    def change(picture, number):
        picture[:] = np.pad(other[number], ((22, 22), (40, 40)), constant_values=16)

    assert "menu" not in {report.mos_withheld for report in watched(change, 30)}


@pytest.mark.parametrize("opacity", [1, 0.85])
def test_a_menu_leaves_neither_damage_nor_a_tone_curve(watched, opacity):
    def menu(picture, _):
        paint(picture[20:250, 30:450], 35, opacity)
        for top in range(30, 240, 24):
            write(picture[top : top + 12, 44:300], top)

    reports = watched(menu, 30, 70)
    assert [report.mos_withheld for report in reports] == [None, "menu", "menu", None, None]
    assert (reports[-1].tone, list(alarms_raised(reports))) == (None, [])
    assert reports[-1].mos == pytest.approx(watched()[-1].mos, abs=0.1)


@pytest.mark.parametrize("seed", range(20))
def test_a_panels_outline_is_found_from_one_block_inside_it(seed):
    rng, picture = np.random.default_rng(seed), texture(480, 270, seed)
    top, left, height, width = rng.integers((10, 10, 45, 60), (150, 200, 100, 260))
    paint(picture[top : top + height, left : left + width], 16)
    cell = (top + height // 2 - 5) // 13 * 36 + (left + width // 2 - 6) // 13
    outline = outline_round(picture, as_grid(np.array([cell])))
    assert outline.edges == 4
    assert outline.pixels.shape == pytest.approx((height, width), abs=2)
