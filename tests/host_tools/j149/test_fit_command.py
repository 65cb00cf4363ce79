import json

import numpy as np
import pytest

from host_tools.j149.analysis import analyse
from host_tools.j149.conclusion import conclude
from host_tools.j149.loading import load_scores
from host_tools.j149.saved import load_curve
from probe.errors import InputError
from tests.support.commands import error_line, vqhost

HEADER = "src,hrc,psnr,viewers,mos,variance\n"
ROWS = "1,1,25,20,1.5,0.25\n1,2,30,20,2.4,0.64\n1,3,35,20,3.7,0.49\n2,1,28,19,2,0.36\n2,2,41,20,4.6,0.16\n"
MOS = [1.5, 2.4, 3.7, 2, 4.6]


@pytest.fixture
def load(tmp_path):
    def load(text, votes=None, **options):
        (tmp_path / "t.csv").write_text(text)
        if votes:
            options["votes"] = tmp_path / "v.csv"
            options["votes"].write_text(votes)
        return load_scores(tmp_path / "t.csv", **({"best": 5, "worst": 1} | options))

    return load


@pytest.mark.parametrize(
    "text",
    [
        HEADER + ROWS,
        ROWS,
        ROWS.replace(",", " "),
        "A title with more words than the table has columns\n" + ROWS.replace(",", "  ").replace(".", ","),
        "".join(f"scene{row}" for row in ROWS.splitlines(keepends=True)),
        "src_id;hrc_id;VQM;num_view;MOS;Variance\n" + ROWS.replace(",", ";"),
        "fuente,circuito,nota,observadores,media,varianza\n" + ROWS,
    ],
)
def test_six_columns_need_no_metric_name(load, text):
    scores = load(text)
    (values,) = scores.metrics.values()
    assert values.tolist() == [25, 30, 35, 28, 41]
    assert 5 - 4 * scores.subjective == pytest.approx(MOS)
    assert scores.spread.squared_error[3] == pytest.approx(0.36 / 16 / 19)


def test_a_standard_deviation_is_squared(load):
    assert load(HEADER.replace("variance", "SD") + ROWS).spread.variance[0] == pytest.approx(0.25**2 / 16)


def test_without_the_variance_there_is_still_a_fit(load):
    scores = load("psnr,dmos\n20,80\n30,45\n40,-2\n", best=0, worst=100)
    assert scores.spread is None
    assert "for resolving power" in scores.notes[0]


def test_a_row_without_a_value_is_left_out_and_named(load):
    scores = load(HEADER + ROWS.replace("35", "n/a"))
    assert scores.metrics["psnr"].tolist() == [25, 30, 28, 41]
    assert "row 4, column 3 (psnr): no value" in scores.notes[0]


@pytest.mark.parametrize(
    ("metrics", "votes"),
    [
        ("pvs,bt1907\nC:\\out\\B.mp4,2\nout/a.mp4,1\nc.mp4,3\n", "clip,mos\na.mp4,5\nb.mp4,1\n"),
        ("pvs,bt1907\nb.y4m,2\na.y4m,1\nc.y4m,3\n", "clip,mos\na.avi,5\nb.avi,1\n"),
        ("src,hrc,bt1907\n1,2,2\n1,1,1\n2,1,3\n", "SRC_id,HRC_id,mos\n1.0,1.0,5\n1.0,2.0,1\n"),
        ("clip,start_s,bt1907\na,10,2\na,0,1\na,20,3\n", "clip,start_s,mos\na,0.0,5\na,10.0,1\n"),
    ],
)
def test_votes_are_joined_from_another_table(load, metrics, votes):
    scores = load(metrics, votes, metrics=["bt1907"])
    assert (scores.metrics["bt1907"].tolist(), scores.subjective.tolist()) == ([2, 1], [1, 0])
    assert "row 4" in scores.notes[0]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (HEADER + ROWS, {"best": 1}, "two different numbers"),
        (HEADER + ROWS, {"best": np.nan}, "two different numbers"),
        (HEADER + ROWS.replace("3.7", "37"), {}, r"row 4, column 5 \(mos\): '37' is far outside"),
        (HEADER + ROWS.replace("0.49", "-1"), {}, "row 4, column 6.*negative"),
        (HEADER + ROWS.replace("19", "0"), {}, "row 5, column 4.*not a number of viewers"),
        (HEADER + ROWS, {"metrics": ["mos"]}, "both the metric and"),
        ("psnr,ssim,mos\n1,2,3\n", {}, "with --metric"),
        ("psnr,dmos,mos\n1,2,3\n", {}, "more than one column of scores.*--score"),
        ("clip,psnr\na,2\n", {}, "--votes"),
        ("1,2,3\n4,5,6\n", {}, "needs six columns"),
        ("psnr,mos\n,2\n,3\n", {"metrics": ["psnr"]}, "no row has all"),
        ("clip,psnr\na,1\n", {"votes": "clip,mos\nb,1\n"}, "no row of"),
        ("clip,psnr\na,1\n", {"votes": "clip,mos\na,1\na,2\n"}, "each clip once"),
    ],
)
def test_bad_tables_are_explained(load, text, options, message):
    with pytest.raises(InputError, match=message):
        load(text, **options)


def test_json_curve_and_report(tmp_path):
    curve, report = tmp_path / "curve.json", tmp_path / "fit.html"
    table = (HEADER.replace("psnr", "<b>$x^$") + ROWS).encode()
    flags = ("--best", 5, "--worst", 1, "--curve", "poly1", "--json", "--save-curve", curve, "--report", report)
    record = json.loads(vqhost("fit", "-", *flags, stdin=table).stdout)

    psnr, common = [25, 30, 35, 28, 41], (5 - np.array(MOS)) / 4
    line, (squares,), *_ = np.polyfit(psnr, common, 1, full=True)
    assert record["coefficients"] == pytest.approx(line)
    assert record["rmse"] == pytest.approx(np.sqrt(squares / 3))
    assert (record["pearson"], record["spearman"]) == pytest.approx((np.corrcoef(psnr, MOS)[0, 1], 1))
    assert list(record["resolving_power"]) == ["0.68", "0.75", "0.90", "0.95"]
    assert load_curve(curve).predict(30) == pytest.approx(5 - 4 * np.polyval(line, 30))
    page = report.read_text()
    assert page.count("<img") == 9
    assert page.partition("<h2>")[2].startswith("Conclusion")
    assert f"Misses the viewers by {4 * np.sqrt(squares / 3):.3g} (RMS)" in page
    assert "<b>" not in page and "&lt;b&gt;" in page


def test_two_metrics_in_words(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("good,poor,mos\n" + "".join(f"{i + i % 2 / 4},{i + i % 5 * 4},{1 + i / 10}\n" for i in range(40)))
    done = vqhost("fit", path, "--metric", "GOOD", "--metric", "poor", "--best", 5, "--worst", 1)
    assert b"good is significantly better" in done.stdout
    assert done.stdout.splitlines()[1].endswith(b"good is significantly more accurate than poor.")


@pytest.mark.parametrize(
    ("metrics", "verdict"),
    [
        (["poor", "twin", "good"], "good is significantly more accurate than poor, but cannot be told from twin."),
        (["twin", "good"], "good has the least error, but cannot be told from twin."),
    ],
)
def test_the_conclusion_claims_only_what_is_significant(load, metrics, verdict):
    rows = "".join(f"{i + i % 2},{i + i % 2 * 1.1},{i % 7 + i / 20},{1 + i / 10},20,0.5\n" for i in range(40))
    analysis = analyse(load("good,twin,poor,mos,viewers,variance\n" + rows, metrics=metrics), "poly1")
    conclusion = conclude(analysis).rows
    assert conclusion[0] == ("Best", verdict)
    assert [name for name, _ in conclusion[1::2]] == metrics[::-1]
    power = analysis.accuracies[-1].consistency.native.powers[-1]
    assert f"at 95% from a difference of {power.difference:.3g}" in conclusion[2][1]


def test_the_conclusion_says_when_viewers_confirm_nothing(load):
    rows = "".join(f"{i},{3 + i / 100},4,2\n" for i in range(10))
    conclusion = conclude(analyse(load("psnr,mos,viewers,variance\n" + rows), "poly1")).rows
    assert [name for name, _ in conclusion] == ["psnr", ""]
    assert conclusion[1][1].startswith("No difference")


def test_a_refused_output_leaves_nothing_behind(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text(ROWS)
    done = vqhost("fit", path, "--best", 5, "--worst", 1, "--save-curve", tmp_path / "c", "--report", path, status=2)
    assert "would overwrite the input" in error_line(done)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == ROWS
