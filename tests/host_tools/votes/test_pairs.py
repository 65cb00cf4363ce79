import itertools
import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tools.j149.loading import load_scores
from host_tools.votes.choices import Choice, read_choices
from host_tools.votes.ranking import rank_choices
from host_tools.votes.triads import Triad, find_triads
from probe.errors import InputError
from tests.support.commands import vqhost


@pytest.mark.parametrize(
    "text",
    [
        "preferred,other,count\nx,y,3\ny,x,1\n",
        "Winner;Loser\nx;y\nx;y\nX;y\ny;x\n",
        "a,b,choice\nx,y,A\ny,x,2\nx,y,tie\ny,x,same\nx,y,\n",
        "a,b,choice\nx,y,1.0\ny,x,\uff12\nx,y,1E+00\nx,y,2.0\nx,y,n/a\n",
        "first,second,preferred\nx,y,x\ny,x,X\nx,y,1\nx,y,y\n",
    ],
)
def test_three_wins_to_one_are_odds_of_three(sheet, text):
    (group,) = rank_choices(read_choices(sheet(text))).groups
    x, y = group.items
    assert (x.name, x.rank, x.wins, x.comparisons, y.rank) == ("x", 1, 3, 4, 2)
    assert (x.strength - y.strength, x.preference) == pytest.approx((math.log(3), 0.75))
    assert x.ci95 == pytest.approx(1.96 * math.sqrt(1 / 3 + 1) / 2)


def test_an_unbeaten_item_gets_a_finite_strength_and_equals_share_a_rank(sheet):
    (group,) = rank_choices(read_choices(sheet("preferred,other\nx,y\nx,z\ny,z\nz,y\n"))).groups
    assert group.smoothed
    assert [item.rank for item in group.items] == [1, 2, 2]
    assert group.items[0].strength == pytest.approx(2 / 3 * math.log(3))


def test_sources_are_ranked_apart_and_pooled(sheet):
    ranking = rank_choices(read_choices(sheet("src,preferred,other,count\nlake,x,y,1\ncity,y,x,3\n")))
    assert [(group.source, group.items[0].name) for group in ranking.groups] == [
        (None, "y"),
        ("lake", "x"),
        ("city", "y"),
    ]


def test_a_triad_belongs_to_one_viewer_and_one_source(sheet):
    rows = "ana,s,x,y\nana,s,y,z\nana,s,z,x\nbo,s,x,y\nbo,s,y,z\nbo,t,z,x\ncy,s,x,z\ndi,s,x,z\n"
    ranking = rank_choices(read_choices(sheet("viewer,src,preferred,other\n" + rows)))
    assert ranking.viewers["ana"].listed == (Triad("s", ("x", "y", "z")),)
    assert (ranking.viewers["bo"].complete, ranking.panel.complete, ranking.panel.intransitive) == (0, 1, 0)


@given(st.lists(st.booleans(), min_size=21, max_size=21))
def test_triads_follow_kendalls_formula(flips):
    pairs = [
        pair[::-1] if flip else pair for pair, flip in zip(itertools.combinations("abcdefg", 2), flips, strict=True)
    ]
    triads = find_triads([Choice(None, None, *pair, 1) for pair in pairs])
    transitive = sum(math.comb(sum(winner == item for winner, _ in pairs), 2) for item in "abcdefg")
    assert (triads.complete, triads.intransitive, len(triads.listed)) == (35, 35 - transitive, 35 - transitive)
    assert all({(a, b), (b, c), (c, a)} <= set(pairs) for a, b, c in (triad.items for triad in triads.listed))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("preferred,other\nx,X\n", "row 2, column 2.*with itself"),
        ("preferred,other\nx,\n", "row 2, column 2.*empty"),
        ("preferred,other,count\nx,y,-1\n", "row 2, column 3.*negative"),
        ("a,b,choice\nx,y,z\n", "row 2, column 3.*not 1, 2, tie"),
        ("a,b,choice\nx,y,\n", "no votes yet"),
    ],
)
def test_bad_tables_are_explained(sheet, text, message):
    with pytest.raises(InputError, match=message):
        read_choices(sheet(text))


def test_the_command_ranks_and_feeds_fit(tmp_path):
    out, report, metrics = tmp_path / "out.csv", tmp_path / "r.html", tmp_path / "m.csv"
    votes = b"viewer,src,preferred,other,count\nana,lake,x,y,3\nana,lake,y,x,1\n"
    record = json.loads(vqhost("votes", "-", "--json", "--out", out, "--report", report, stdin=votes).stdout)
    assert [item["name"] for item in record["groups"][0]["items"]] == ["x", "y"]
    assert "Ranking on lake" in report.read_text()
    metrics.write_text("src,hrc,psnr\nlake,y,30\nlake,x,40\n")
    assert load_scores(metrics, best=1, worst=0, votes=out).subjective == pytest.approx([0.75, 0.25])
