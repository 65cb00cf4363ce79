"""Regions that the integrator names."""

import random

import pytest

from probe.alignment.projections import BLOCK_GRID
from probe.errors import InputError
from probe.presentation.presentation import Axis, Geometry
from probe.presentation.regions import Region, blocks_under, parse_regions
from probe.sketch.matcher import SketchMatcher
from tests.support.pictures import noisy, programme
from tests.support.sketches import messages_of, posted, watch


def test_regions_are_read_as_people_type_them():
    assert parse_regions(" 85%, 5 ,10,7.5;0,90,100,10; ") == (Region(0.85, 0.05, 0.1, 0.075), Region(0, 0.9, 1, 0.1))
    assert parse_regions("") == ()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("85,5,10", "LEFT,TOP"),
        ("1700,40,160,80", "per cent"),
        ("-5,0,10,10", "per cent"),
        ("95,5,10,10", "beyond"),
        ("5,5,0,10", "empty"),
        ("0,0,100,60", "over 50%"),
        ("1,1,1,1;" * 17, "at most 16"),
    ],
)
def test_a_bad_region_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_regions(text)


def test_any_text_gives_regions_inside_the_picture_or_a_cause():
    rng, read = random.Random(0), 0
    for _ in range(3000):
        text = ",".join("".join(rng.choices("0123456789.% ;-e", k=rng.randint(1, 2))) for _ in range(4))
        try:
            regions = parse_regions(text)
        except InputError:
            continue
        read += 1
        assert all(0 <= r.left < r.left + r.width < 1.001 and 0 <= r.top < r.top + r.height < 1.001 for r in regions)
    assert read > 20


def test_a_region_is_of_the_picture_as_it_is_shown():
    bottom = parse_regions("0,90,100,10")
    assert blocks_under(bottom, Geometry())[BLOCK_GRID].all(axis=1).tolist() == [False] * 18 + [True] * 2
    assert not blocks_under(bottom, Geometry(down=Axis(0.75))).any()


def test_a_named_region_is_not_compared():
    sent = programme(50, 640, 360)
    seen = [picture.copy() for picture in sent]
    for number, picture in enumerate(seen):
        picture[:90, :320] = noisy(picture[:90, :320], 8, number)
    posts = posted(messages_of(sent))
    named = watch(seen, posts, matcher=SketchMatcher(10.0, masked=parse_regions("0,0,50,25")))[-1]
    assert watch(seen, posts)[-1].mos < 4.5 < named.mos
    assert named.masked_share == pytest.approx(1 / 8, abs=0.02)
