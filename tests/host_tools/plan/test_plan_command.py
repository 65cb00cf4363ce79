"""From clips to a plan, and from its ballot, filled in by a rule, back to results."""

import csv
import json

import pytest

from host_tools.j149.loading import load_scores
from tests.support.commands import error_line, vqhost
from tests.support.pictures import programme, write_y4m


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clips")
    names = ("lake", "=<b>news")
    return [write_y4m(folder / f"{name}.y4m", programme(8, 320, 180, seed)) for seed, name in enumerate(names)]


def run(*arguments):
    return json.loads(vqhost(*arguments).stdout)


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def fill_in(folder, vote):
    """`vote` gets the names of the two files shown. Opening trials get nonsense, which must not count."""
    ballots = rows_of(folder / "votes.csv")
    for ballot, order in zip(ballots, rows_of(folder / "orders.csv"), strict=True):
        assert [ballot[key] for key in ("viewer", "trial")] == [order[key] for key in ("viewer", "trial")]
        answer = vote(order["file_1"], order["file_2"])
        ballot.update(dict.fromkeys(answer, 1) if ballot["training"] == "true" else answer)
    with (folder / "votes.csv").open("w") as file:
        writer = csv.DictWriter(file, ballots[0])
        writer.writeheader()
        writer.writerows(ballots)
    return folder / "votes.csv"


def mark(file):
    return 90 if "reference" in file else 70 if "good" in file else 40


def test_a_failure_characteristic(clips, tmp_path):
    ladder = ("--chain", "mpeg2:q=3", "--errors", "loss", "--error-rates", 0.001, 0.1, "--steps", 5)
    plan = run("plan", clips[0], "--purpose", "failure", *ladder, "--out", tmp_path, "--json")
    assert plan["method"] == "dsis"
    assert all((tmp_path / row["file_2"]).is_file() for row in rows_of(tmp_path / "orders.csv"))
    predicted = [float(row["bt1907"]) for row in rows_of(tmp_path / "metrics.csv")]
    assert predicted[0] > predicted[-1] + 1
    assert "not viewers&#39; votes" in (tmp_path / "plan.html").read_text()

    votes = fill_in(tmp_path, lambda _, file: {"vote": 2 if "loss-0.1" in file else 5})
    outputs = ("--out", tmp_path / "mos.csv", "--report", tmp_path / "votes.html", "--json")
    record = run("votes", votes, "--method", "dsis", *outputs)
    by_rate = {condition.get("error_rate"): condition["mos"] for condition in record["conditions"]}
    assert by_rate == {None: 5, 0: 5, 0.001: 5, 0.00316: 5, 0.01: 5, 0.0316: 5, 0.1: 2}
    assert "Failure characteristic" in (tmp_path / "votes.html").read_text()
    scores = load_scores(tmp_path / "metrics.csv", best=5, worst=1, metrics=["bt1907"], votes=tmp_path / "mos.csv")
    assert scores.subjective.tolist() == [0, 0, 0, 0, 0, 0.75]


def test_dscqs_undoes_the_hidden_order(clips, tmp_path):
    conditions = ("--condition", "good", "--condition", "poor")
    plan = run("plan", *clips, "--purpose", "quality", *conditions, "--out", tmp_path / "test", "--json")
    assert "yourself" in plan["warnings"][-1]
    assert (tmp_path / "test/score-sheets.html").read_text().count("<section>") == 15
    assert "<b>" not in (tmp_path / "test/plan.html").read_text()
    assert ",=" not in (tmp_path / "test/votes.csv").read_text()
    record = run("votes", fill_in(tmp_path / "test", lambda a, b: {"a": mark(a), "b": mark(b)}), "--json")
    assert {condition["hrc"]: condition["dmos"] for condition in record["conditions"]} == {"good": 20, "poor": 50}


def test_pairs_give_the_order(clips, tmp_path):
    run("plan", *clips, "--purpose", "ranking", "--condition=poor", "--condition=good", "--out", tmp_path, "--json")
    record = run("votes", fill_in(tmp_path, lambda a, b: {"choice": 1 if mark(a) > mark(b) else 2}), "--json")
    assert [(item["name"], item["wins"]) for item in record["groups"][0]["items"]] == [("good", 30), ("poor", 0)]


def test_a_failed_plan_leaves_nothing_and_votes_are_never_overwritten(clips, tmp_path):
    arguments = ("plan", *clips, "--purpose", "quality", "--condition", "odd=scale:101x77 h264:crf=30", "--out")
    assert "refuses" in error_line(vqhost(*arguments, tmp_path / "test", status=2))
    assert not list(tmp_path.iterdir())
    (tmp_path / "votes.csv").touch()
    assert "already exists" in error_line(vqhost(*arguments, tmp_path, status=2))


def test_a_conventional_reference_and_a_low_anchor(clips, tmp_path):
    systems = ("--condition", "good=mpeg2:q=2", "--condition", "bad=mpeg2:q=31")
    anchors = ("--conventional", "pal=mpeg2:q=5", "--low-anchor", "low=mpeg2:q=12")
    plan = run("plan", clips[0], "--purpose", "quality", *systems, *anchors, "--out", tmp_path, "--json")
    assert (plan["conventional"], plan["low_anchor"]) == ({"name": "pal", "chain": "mpeg2:q=5"}, "low")
    assert plan["warnings"][-1].startswith("the model puts lake_bad.mkv no higher than the low anchor")
    shown = {frozenset((row["file_1"], row["file_2"])) for row in rows_of(tmp_path / "orders.csv")}
    assert shown == {frozenset(("clips/lake_pal.mkv", f"clips/lake_{name}.mkv")) for name in ("good", "bad", "low")}
    assert all((tmp_path / file).is_file() for pair in shown for file in pair)
    assert "pal (the reference)" in (tmp_path / "plan.html").read_text()

    marks = {f"clips/lake_{name}.mkv": mark for name, mark in (("pal", 50), ("good", 90), ("bad", 30), ("low", 10))}
    votes = fill_in(tmp_path, lambda first, second: {"a": marks[first], "b": marks[second]})
    record = run("votes", votes, "--json", "--out", tmp_path / "mos.csv")
    assert {each["hrc"]: each["dmos"] for each in record["conditions"]} == {"good": -40, "bad": 20, "low": 40}
    scores = load_scores(tmp_path / "metrics.csv", best=-100, worst=100, metrics=["bt1907"], votes=tmp_path / "mos.csv")
    assert scores.subjective.tolist() == [0.3, 0.6, 0.7]
