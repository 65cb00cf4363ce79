"""Real votes, read a second time with the csv module and analysed by Netflix's sureal."""

import csv
from types import SimpleNamespace

import numpy as np
import pytest

from host_tools.votes.choices import read_choices
from host_tools.votes.opinion import analyse_ratings
from host_tools.votes.ranking import rank_choices
from host_tools.votes.ratings import read_ratings
from host_tools.votes.sheet import read_sheet

models = pytest.importorskip("sureal.subjective_model")
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:sureal", "ignore:Precision loss")

REJECTED = {
    "nflx-acr-4-outliers.csv": ("viewer27", "viewer30"),
    "vqeg-frtv1-525-high-dscqs.csv": ("viewer110", "viewer112", "viewer113", "viewer418"),
    "vqeg-hd1-acr-long.csv": (),
    "vqeg-hd3-acr.csv": ("viewer13",),
}


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def sureal(model, path, reference="", **options):
    clips = {}
    for row in rows_of(path):
        if "File" in row:
            clips.setdefault((row["File"], row["SRC_id"]), []).append(float(row["Score"]))
        else:
            clips[row["clip"], row["source"]] = [float(vote) for vote in list(row.values())[2:]]
    originals = {source: name for name, source in clips if reference in name}
    ids = {source: number for number, source in enumerate(originals)}
    dataset = SimpleNamespace(
        ref_score=5.0,
        ref_videos=[{"content_id": ids[source], "path": name} for source, name in originals.items()],
        dis_videos=[{"content_id": ids[source], "path": name, "os": votes} for (name, source), votes in clips.items()],
    )
    return [name for name, _ in clips], model(models.RawDatasetReader(dataset)).run_modeling(**options)


@pytest.mark.parametrize("name", REJECTED)
@pytest.mark.parametrize("rule", ["none", "sureal"])
def test_scores_intervals_and_screening(corpus, name, rule):
    results = analyse_ratings(read_ratings(read_sheet(corpus / "votes" / name)), rule=rule)
    clips, theirs = sureal(models.MosModel, corpus / "votes" / name, subject_rejection=rule == "sureal")
    assert [clip.stimulus.clip for clip in results.clips] == clips
    assert [clip.opinion.mean for clip in results.clips] == pytest.approx(theirs["quality_scores"], abs=1e-12)
    assert [clip.opinion.ci95 for clip in results.clips] == pytest.approx(theirs["quality_scores_ci95"][0], rel=3e-5)
    if rule == "sureal":
        assert results.screening.rejected.tolist() == theirs["observer_rejected"]


@pytest.mark.parametrize("name", REJECTED)
def test_the_documented_rejections(corpus, name):
    assert analyse_ratings(read_ratings(read_sheet(corpus / "votes" / name))).rejected == REJECTED[name]


@pytest.mark.parametrize(
    ("name", "mark", "pattern"),
    [
        ("vqeg-hd1-acr-long.csv", "hrc00", None),
        ("vqeg-hd3-acr.csv", "hrc00", None),
        ("nflx-acr-4-outliers.csv", "fps", "*fps.yuv"),
    ],
)
def test_hidden_references(corpus, name, mark, pattern):
    ratings = read_ratings(read_sheet(corpus / "votes" / name), method="acr-hr")
    ours = {
        clip.stimulus.clip: clip.opinion.mean for clip in analyse_ratings(ratings, rule="none", reference=pattern).clips
    }
    clips, theirs = sureal(models.DmosModel, corpus / "votes" / name, mark)
    expected = {clip: dmos for clip, dmos in zip(clips, theirs["quality_scores"], strict=True) if mark not in clip}
    assert ours == pytest.approx(expected, abs=1e-12)


def test_bradley_terry_strengths(corpus):
    from sureal.pc_subjective_model import BradleyTerryMlePairedCompSubjectiveModel as Model

    path = corpus / "votes/krasula-pairs.csv"
    groups = rank_choices(read_choices(read_sheet(path))).groups
    assert [(len(group.items), group.smoothed) for group in groups] == [(8, False)] * 5
    for group in groups:
        index = {item.name: number for number, item in enumerate(group.items)}
        wins = np.zeros((8, 8))
        for row in rows_of(path):
            if row["preferred"] in index:
                wins[index[row["preferred"]], index[row["other"]]] += float(row["count"])
        theirs = np.array(Model.resolve_model(wins, display=False)[0])
        assert [item.strength for item in group.items] == pytest.approx(theirs - theirs.mean(), abs=1e-4)
