import json
from dataclasses import astuple

import numpy as np
import pytest

from host_tools.j149.loading import load_scores
from host_tools.tables import format_csv
from host_tools.votes.layouts import Stimulus
from host_tools.votes.methods import ACR
from host_tools.votes.opinion import analyse_ratings
from host_tools.votes.ratings import Ratings, read_ratings
from host_tools.votes.screening import screen
from probe.errors import InputError
from tests.support.commands import vqhost

WIDE = "clip,v1,v2,v3\na,5,4,3\nb,1,2,\n"
LONG = "viewer,clip,vote\nv1,a,5\nv2,a,4\nv3,a,3\nv1,b,1\nv2,b,2\n"


def means(results):
    return {clip.stimulus.clip: clip.opinion.mean for clip in results.clips}


@pytest.mark.parametrize(
    "text",
    [
        WIDE,
        LONG,
        "Sequenz;Ana;Bo;Cy\na;5;4;3\nb;1;2,0;n/a\n",
        ",1,2,3\na,5,4,3\nb,1,2\n",
        ",Video,s1,s2,s3,MOS,ssim,Remarks\n0,a,5,4,3,4,1,fine\n1,b,1,2,,1.5,1,\n",
        "Subject,a,b\n1,5,1\n2,4,2\n3,3,\n",
        "Score,Tester ID,File,Is_training\n5,1.0,a,False\n4,2,a,no\n3,3,A,\n1,1,b,0\n2,2,b,0\n5,1,b,TRUE\n",
        "viewer,condition,vote\nv1,a,5\nv2,a,4\nv3,a,3\nv1,b,1\nv2,b,2\n",
    ],
)
def test_every_layout_gives_the_same_scores(sheet, text):
    results = analyse_ratings(read_ratings(sheet(text)))
    assert list(means(results)) == ["a", "b"]
    assert astuple(results.clips[0].opinion) == pytest.approx((3, 4, 1, 1.96 / 3**0.5))
    assert astuple(results.clips[1].opinion) == pytest.approx((2, 1.5, 0.5, 0.98))


def test_a_missing_vote_is_named(sheet):
    assert "row 3, column 4 (v3): no vote (1 missing in all)" in read_ratings(sheet(WIDE)).notes[0]


def test_one_vote_has_no_interval_and_repeats_count_once(sheet):
    results = analyse_ratings(read_ratings(sheet("viewer,clip,vote\nx,a,5\nx,a,4\ny,a,3\ny,b,2\n")))
    assert (results.clips[0].opinion.viewers, results.clips[0].opinion.mean) == (2, 3.75)
    assert astuple(results.clips[1].opinion) == (1, 2, None, None)


def test_conditions_are_averaged_over_sources(sheet):
    results = analyse_ratings(read_ratings(sheet("clip,hrc,v1,v2\nx,low,1,2\ny,low,2,3\nx,high,5,5\ny,high,4,4\n")))
    assert list(means(results)) == ["x_low", "y_low", "x_high", "y_high"]
    assert [(c.condition, c.opinion.mean, c.opinion.variance) for c in results.conditions] == [
        ("low", 2, 0.5),
        ("high", 4.5, 0),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "clip,v1,v2\nx,30,-10\n",
        "viewer,clip,reference,test\n1,x,80,50\n2,x,60,70\n",
        "viewer,clip,reference_is,a,b\n1,x,b,50,80\n2,x,A,60,70\n",
    ],
)
def test_dscqs_is_the_reference_minus_the_test(sheet, text):
    results = analyse_ratings(read_ratings(sheet(text)))
    assert (results.ratings.method.name, means(results)) == ("dscqs", {"x": 10})


@pytest.mark.parametrize(("name", "pattern"), [("x_hrc00.avi", None), ("x-REF", None), ("x_25fps.yuv", "*FPS.*")])
def test_hidden_references_are_taken_off_viewer_by_viewer(sheet, name, pattern):
    ratings = read_ratings(sheet(f"clip,src,v1,v2,v3\nx1,x,3,2,5\n{name},x,5,4,\n"), method="acr-hr")
    (clip,) = analyse_ratings(ratings, reference=pattern).clips
    assert (clip.stimulus.clip, *astuple(clip.opinion)) == ("x1", 2, 3, 0, 0)


@pytest.mark.parametrize(
    ("text", "method", "message"),
    [
        (WIDE.replace("4", "44"), None, r"row 2, column 3 \(v2\): '44' is outside the scale of 1 to 5"),
        (WIDE.replace("4", "good"), None, r"row 2, column 3 \(v2\): 'good' is not a number"),
        (WIDE.replace("v3", "v2"), None, "columns 3 and 4 are both named"),
        (WIDE.replace("v2", ""), None, "column 3: the column has numbers but no name"),
        (LONG.replace("v3", ""), None, r"row 4, column 1 \(viewer\): the cell is empty"),
        (LONG.replace("viewer", "who"), None, "no column named 'viewer'"),
        (LONG.replace("vote", "what"), None, "no column named 'vote'"),
        (LONG.replace("clip", "which"), None, "no column 'clip'"),
        ("a,5,4\nb,3,2\n", None, "needs a header row"),
        ("viewer,clip,vote\nv1,a,\n", None, "no votes yet"),
        ("clip,v1,v2\na,70,80\n", None, "--best and --worst"),
        ("viewer,clip,a,b\n1,x,50,80\n", "dscqs", "no column named 'reference_is'"),
        ("viewer,clip,reference_is,a,b\n1,x,C,50,80\n", None, "row 2, column 3.*neither A nor B"),
        ("viewer,clip,ref,test\n1,x,50,-5\n", None, "row 2, column 4.*0 to 100"),
        (WIDE, "sscqe", "no column named 'time_s'"),
        (WIDE, "acr-hr", "needs a column 'src'"),
        ("clip,src,v1\na,x,1\n", "acr-hr", "'a' has no hidden reference"),
        ("clip,src,v1\nref1_ref,x,1\nx_orig,x,2\n", "acr-hr", "both"),
    ],
)
def test_bad_tables_are_explained(sheet, text, method, message):
    with pytest.raises(InputError, match=message):
        analyse_ratings(read_ratings(sheet(text), method=method))


def test_another_scale(sheet):
    ratings = read_ratings(sheet("clip,v1,v2\na,0,9\n"), ends=(10, 0))
    assert (ratings.method.best, means(analyse_ratings(ratings))) == (10, {"a": 4.5})


def test_screening_rejects_the_erratic_and_keeps_the_strict():
    panel = np.tile(np.linspace(-1, 1, 22), (40, 1))
    strict, erratic = np.full(40, -2.0), np.resize([2.0, -2.0], 40)
    stimuli = tuple(Stimulus(str(row)) for row in range(40))
    for last, verdict in ((strict, False), (erratic, True)):
        votes = 3 + np.column_stack([panel, last])
        votes[:4] = 5  # a unanimous panel says nothing about anyone
        screening = screen(Ratings(ACR, stimuli, tuple(map(str, range(23))), votes))
        assert screening.above[-1] + screening.below[-1] == 36
        assert screening.rejected.tolist() == [False] * 22 + [verdict]


def continuous_table(extra):
    times = np.arange(0, 200, 0.5)
    quality = 50 + 15 * np.where(times // 10 % 2, 1, -1)
    offsets = np.linspace(-12, 12, 20)
    wobble = 4 * np.sin(np.outer(times // 10, np.arange(1, 21)))
    votes = np.column_stack([quality[:, None] + offsets + wobble, extra(quality)])
    return format_csv(["time", *(f"v{n}" for n in range(21))], np.column_stack([times, votes]).tolist()), votes


@pytest.mark.parametrize(
    ("extra", "rejected"),
    [(lambda q: q, ()), (lambda q: q + 22, ("v20",)), (lambda q: 50 + (q - 50) / 2, ("v20",))],
    ids=["agrees", "shifted", "inverted about the mean"],
)
def test_continuous_votes_are_screened_and_averaged_by_segment(sheet, extra, rejected):
    text, votes = continuous_table(extra)
    results = analyse_ratings(read_ratings(sheet(text), skip_s=10))
    assert (results.ratings.method.name, results.rejected) == ("sscqe", rejected)
    assert [clip.stimulus.start_s for clip in results.clips] == list(range(10, 200, 10))
    assert results.clips[0].opinion.mean == pytest.approx(votes[20:40, : 21 - len(rejected)].mean())


def test_continuous_votes_one_a_row_with_uneven_times(sheet):
    table = sheet("viewer,clip,time_s,vote\na,x,0.1,80\na,x,1.9,60\nb,x,0.4,50\na,x,2.0,20\nb,x,3.5,30\n")
    results = analyse_ratings(read_ratings(table, method="sdsce", segment_s=2))
    assert [(clip.stimulus.start_s, clip.opinion.mean) for clip in results.clips] == [(0, 60), (2, 25)]


def test_the_command_feeds_fit(tmp_path):
    votes, out, report, metrics = (tmp_path / name for name in ("votes.csv", "mos.csv", "votes.html", "metrics.csv"))
    votes.write_text(WIDE.replace("\na,", "\n=<i>a,"))
    metrics.write_text("pvs,psnr\nb,25\n=<i>a,40\n")
    record = json.loads(vqhost("votes", votes, "--method", "DSIS", "--json", "--out", out, "--report", report).stdout)
    assert [(clip["clip"], clip["mos"]) for clip in record["clips"]] == [("=<i>a", 4), ("b", 1.5)]
    assert out.read_text().splitlines()[1].startswith("'=<i>a,3,4.0,1.0,")
    assert "<i>" not in report.read_text()
    scores = load_scores(metrics, best=5, worst=1, votes=out)
    assert (scores.subjective.tolist(), scores.spread.viewers.tolist()) == ([0.875, 0.25], [2, 3])


def test_a_continuous_report_plots_each_clip_over_time(tmp_path):
    done = vqhost("votes", "-", "--report", tmp_path / "r.html", stdin=continuous_table(lambda q: q)[0].encode())
    assert b"programme from 190 s" in done.stdout
    assert (tmp_path / "r.html").read_text().count("<img") == 2


def test_a_misspelt_viewer_is_pointed_out(sheet):
    rows = "".join(f"{viewer},{clip},3\n" for viewer in ("Ana", "Bo") for clip in "wxyz")
    results = analyse_ratings(read_ratings(sheet("viewer,clip,vote\n" + rows.replace("Ana", "Anna", 1))))
    assert "'Anna'" in results.notes[-1]
