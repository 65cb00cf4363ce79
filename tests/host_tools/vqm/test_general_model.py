"""NTIA's General Model against NTIA's program, and on impairments whose term is known."""

import json
import math
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from scipy import ndimage

from host_tools.media.reader import open_video
from host_tools.score.vqm import KEYS, GeneralModel
from host_tools.vqm.parameters import general_score
from host_tools.vqm.region import region_of_interest
from probe.video.frame import VideoFormat
from tests.support.commands import vqhost

PAIRS = {"ntia": "mkv", "bbb": "mp4"}


def ntia_case(corpus, name):
    expected = json.loads((corpus / "vqm" / "expected.json").read_text())[name]
    values = {f"vqm_{term}": value for term, value in expected["weighted_terms"].items()}
    clips = [corpus / "vqm" / f"{name}-{role}.{PAIRS[name]}" for role in ("original", "processed")]
    return clips, {"vqm_general": expected["vqm_general"], **values}


def clip_values(figures):
    return {key: value for key, (value, _) in figures.items()}


def pictures(count=10, width=96, height=64):
    """A pan over a smooth texture, as 4:2:0 planes of real numbers."""
    texture = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(3, height, width + count)), (0, 2, 2))
    texture = 128 + texture * 25 / texture.std()
    return [[texture[0, :, n : n + width], *texture[1:, ::2, n : n + width : 2]] for n in range(count)]


def figures(reference, processed, *, rate=25, depth=8, full_range=False):
    def samples(plane):
        return (np.clip(plane, 0, 255) * 2 ** (depth - 8)).round().astype("u1" if depth == 8 else "u2")

    model = GeneralModel(VideoFormat(96, 64, Fraction(rate), full_range=full_range))
    for a, b in zip(reference, processed, strict=True):
        model.add([(samples(x), samples(y)) for x, y in zip(a, b, strict=True)], depth)
    return model.figures()


def with_luma(clip, change):
    return [[change(luma), *chroma] for luma, *chroma in clip]


def blurred(clip):
    return [[ndimage.gaussian_filter(plane, 2) for plane in planes] for planes in clip]


@pytest.mark.parametrize("name", PAIRS)
def test_each_term_matches_ntias_program(corpus, name):
    clips, expected = ntia_case(corpus, name)
    with open_video(clips[0]) as reference, open_video(clips[1]) as processed:
        model = GeneralModel(processed.format)
        for a, b in zip(reference, processed, strict=True):
            model.add(list(zip(a.planes, b.planes, strict=True)), 8)
    assert clip_values(model.figures()) == pytest.approx(expected, abs=1e-4)


def test_the_command_gives_ntias_result(corpus, tmp_path):
    clips, expected = ntia_case(corpus, "ntia")
    record = json.loads(vqhost("score", *clips, "--metrics", "vqm", "--json", "--csv", tmp_path / "frames.csv").stdout)
    assert {key: record[key] for key in KEYS} == pytest.approx(expected, abs=0.002)
    assert set(KEYS) <= set((tmp_path / "frames.csv").read_text().splitlines()[0].split(","))


def test_an_exact_copy_scores_zero():
    assert [str(value) for value in clip_values(figures(pictures(), pictures())).values()] == ["0.0"] * 8


@pytest.mark.parametrize(
    ("change", "term"),
    [
        (lambda luma: ndimage.gaussian_filter(luma, 2), "vqm_si_loss"),
        (lambda luma: luma[::8, ::8].repeat(8, axis=0).repeat(8, axis=1), "vqm_hv_gain"),
        (lambda luma: 128 + 1.2 * (luma - 128), "vqm_si_gain"),
        (lambda luma: luma + np.random.default_rng(int(luma.sum())).normal(0, 15, luma.shape), "vqm_contati"),
    ],
    ids=["blur", "blocks", "sharpening", "noise"],
)
def test_an_impairment_of_luma_shows_in_its_term(change, term):
    values = clip_values(figures(pictures(), with_luma(pictures(), change)))
    assert values[term] < -0.1 if term == "vqm_si_gain" else values[term] > 0.03
    assert values["vqm_color1"] == values["vqm_color2"] == 0


def test_lost_colour_counts_though_luma_is_untouched():
    values = clip_values(figures(pictures(), [[luma, 0 * cb + 128, 0 * cr + 128] for luma, cb, cr in pictures()]))
    assert values["vqm_color1"] > 0.1
    assert values["vqm_general"] == pytest.approx(values["vqm_color1"] + values["vqm_color2"])


def test_depth_and_range_do_not_change_the_score():
    def to_full_range(clip):
        return [[(y - 16) * 255 / 219, *(128 + (c - 128) * 255 / 224 for c in chroma)] for y, *chroma in clip]

    pair = pictures(), blurred(pictures())
    expected = pytest.approx(clip_values(figures(*pair, depth=10)), abs=0.004)
    assert clip_values(figures(*pair)) == expected
    assert clip_values(figures(*pair, depth=16)) == expected
    assert clip_values(figures(*map(to_full_range, pair), depth=10, full_range=True)) == expected


@pytest.mark.parametrize(("rate", "length"), [(2, 1), (10, 2), ("24000/1001", 5), (25, 5), ("30000/1001", 6), (60, 12)])
def test_a_picture_has_the_score_of_its_fifth_of_a_second(rate, length):
    reference = pictures(3 * length - 1)
    processed = reference[:length] + blurred(reference[length:])
    column = figures(reference, processed, rate=rate)["vqm_general"][1]
    assert (column[:length] == 0).all()
    assert column[length] > 0.1
    assert (column[length : 2 * length] == column[length]).all()
    assert np.isnan(column[2 * length :]).all()
    assert len(column) == len(reference)


@pytest.mark.parametrize("clip", [[], pictures(4), pictures(width=18)], ids=["empty", "short", "narrow"])
def test_less_than_one_region_gives_no_figures(clip):
    for value, column in figures(clip, clip).values():
        assert math.isnan(value)
        assert np.isnan(column).sum() == len(clip)


def test_without_colour_only_the_luma_terms_are_given():
    grey = [planes[:1] for planes in pictures()]
    values = clip_values(figures(grey, blurred(grey)))
    assert [key for key in KEYS if math.isnan(values[key])] == ["vqm_general", "vqm_color1", "vqm_color2"]
    assert values["vqm_si_loss"] == figures(pictures(), blurred(pictures()))["vqm_si_loss"][0]


@pytest.mark.parametrize("order", [1, -1], ids=["shrinks", "grows"])
def test_the_picture_may_change_size_with_the_shift(order):
    clip = pictures(7) + [[luma[3:, 5:], cb[2:, 2:], cr[2:, 2:]] for luma, cb, cr in pictures(8)]
    values = clip_values(figures(clip[::order], blurred(clip[::order])))
    assert values["vqm_general"] == pytest.approx(figures(pictures(), blurred(pictures()))["vqm_general"][0], abs=0.1)


def test_no_picture_is_kept():
    planes = [(plane.astype("u1"),) * 2 for plane in pictures(1)[0]]
    model, sizes = GeneralModel(VideoFormat(96, 64, Fraction(25))), []
    tracemalloc.start()
    try:
        for _ in range(2):
            for _ in range(500):
                model.add(planes, 8)
            sizes.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert (sizes[1] - sizes[0]) / 500 < 100


@pytest.mark.parametrize(("total", "score"), [(-0.2, 0), (0.7, 0.7), (1, 1), (2, 1.2)])
def test_the_sum_is_clipped_and_crushed(total, score):
    assert general_score({"a": np.array(total - 0.5), "b": np.array(0.5)}) == pytest.approx(score)


@pytest.mark.parametrize(
    ("size", "region"),
    [
        ((176, 144), (7, 7, 20, 16)),
        ((1280, 720), (23, 12, 154, 87)),
        ((1920, 1080), (23, 12, 234, 132)),
        ((1916, 1078), (22, 14, 234, 131)),
        ((720, 576), (28, 20, 83, 67)),
        ((704, 576), (7, 7, 86, 70)),
        ((20, 20), (6, 6, 1, 1)),
        ((19, 100), None),
    ],
)
def test_the_region_leaves_out_overscan_and_the_filters_border(size, region):
    assert region_of_interest(*size) == region
