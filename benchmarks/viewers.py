"""How well each model predicts the viewers of the INRS set, by J.149. VQPROBE_INRS names a copy of the set.

The scores are kept in the cache folder as viewers.csv, which `vqhost fit` reads.
"""

import argparse
import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean, variance

import numpy as np
from tqdm import tqdm

from benchmarks import inrs
from benchmarks.corpus import CACHE
from benchmarks.speed_clips import VQHOST, print_table, run
from host_tools.j149.analysis import Accuracy, analyse
from host_tools.j149.fitting import fit_curve
from host_tools.j149.loading import load_scores
from host_tools.j149.scores import Scores
from host_tools.j149.statistics import Estimate
from host_tools.score import score_pair
from host_tools.tables import format_csv, read_table
from probe.api import InputError, measure

SKETCH_KBPS = 56
CURVE = "poly3"
MODELS = {
    "bt1907": "BT.1907",
    "sketch": f"BT.1907 from a {SKETCH_KBPS} kb/s sketch",
    "vqm_general": "VQM",
    "vmaf": "VMAF",
    "ssim": "SSIM",
    "psnr_db": "PSNR",
}


def _row(clip: inrs.RatedClip, reference: Path, sketch: Path) -> dict[str, str | float]:
    """One alignment serves every model but the sketch, which finds its own as a probe must."""
    score = score_pair(reference, clip.path, metrics=("vqm", "vmaf-fast", "ssim-fast"))
    reports = [interval.mos for interval in measure(clip.path, sketch=sketch) if interval.mos is not None]
    values = {**score.metrics, "bt1907": score.mos, "psnr_db": score.psnr_db}
    values["sketch"] = fmean(reports) if reports else np.nan
    return {
        "clip": clip.path.name,
        "rate_hz": clip.rate_hz,
        "loss_percent": clip.loss_percent,
        "viewers": len(clip.votes),
        "mos": fmean(clip.votes),
        "variance": variance(clip.votes),
        **{name: values[name] for name in MODELS},
    }


def score_clips(clips: Sequence[inrs.RatedClip], reference: Path) -> str:
    """The votes and each model's score, as CSV."""
    with tempfile.TemporaryDirectory() as folder:
        sketch = Path(folder, "reference.sketch")
        run([*VQHOST, "sketch", reference, "--rate", str(SKETCH_KBPS), "--out", sketch])
        rows = [_row(clip, reference, sketch) for clip in tqdm(clips, "Scoring", unit="clip", disable=None)]
    return format_csv(list(rows[0]), (row.values() for row in rows))


def _left_out_rmse(scores: Scores, metric: str) -> float:
    """Each clip is judged by a curve through the others, which stays level beyond its ends."""
    values, errors = scores.metrics[metric], []
    for index, value in enumerate(values):
        curve = fit_curve(np.delete(values, index), np.delete(scores.subjective, index), CURVE)
        errors.append(curve(np.clip(value, *curve.domain)) - scores.subjective[index])
    return float(np.sqrt(np.mean(np.square(errors))))


def _with_interval(estimate: Estimate) -> str:
    return "{:.2f} ({:.2f} to {:.2f})".format(estimate.value, *estimate.interval or (np.nan, np.nan))


def _accuracy_row(accuracy: Accuracy, scores: Scores) -> tuple[str, ...]:
    unfitted = abs(np.corrcoef(scores.metrics[accuracy.metric], scores.subjective)[0, 1])
    errors = (scores.scale.span * error for error in (accuracy.rmse.value, _left_out_rmse(scores, accuracy.metric)))
    figures = (f"{figure:.2f}" for figure in (unfitted, accuracy.spearman.value, *errors))
    return MODELS[accuracy.metric], _with_interval(accuracy.pearson), *figures


def print_accuracy(path: Path) -> None:
    """Each model's J.149 fit, and the pairs of models that differ."""
    scores = load_scores(path, best=5, worst=1, metrics=list(MODELS))
    analysis = analyse(scores, CURVE)
    print_table(
        f"{scores.subjective.size} clips, {CURVE}",
        ("Model", "Pearson (95%)", "Pearson, no fit", "Spearman", "RMSE", "RMSE, clip left out"),
        [_accuracy_row(accuracy, scores) for accuracy in analysis.accuracies],
    )
    differing = [f"{c.first} and {c.second} ({c.better} is better)" for c in analysis.comparisons if c.better]
    print(*scores.notes, f"\nRMSE differs at p < 0.05 between: {'; '.join(differing) or 'no two'}", sep="\n")


def print_means(path: Path) -> None:
    """The scores that are on the viewers' scale, with no fit."""
    table = read_table(path)
    rates, losses = (table.require(name).numbers() for name in ("rate_hz", "loss_percent"))
    columns = [table.require(name).numbers(allow_missing=True) for name in ("mos", "bt1907", "sketch")]
    groups = {f"{rate} Hz, no loss": (rates == rate) & (losses == 0) for rate in inrs.RATES_HZ}
    groups |= {f"{loss:g}% loss": losses == loss for loss in inrs.LOSSES_PERCENT[1:]}
    groups["All"] = np.full(len(table), True)
    print_table(
        "Mean scores",
        ("Clips", "Viewers", "BT.1907", "Sketch"),
        [(name, *(f"{np.nanmean(column[rows]):.2f}" for column in columns)) for name, rows in groups.items()],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true", help="score all 80 clips, not every second one")
    half = not parser.parse_args().all
    folder = Path(os.environ.get("VQPROBE_INRS", ""))
    try:
        reference, clips = inrs.reference(folder), inrs.rated_clips(folder, half=half)
        CACHE.mkdir(parents=True, exist_ok=True)
        (path := CACHE / "viewers.csv").write_text(score_clips(clips, reference))
    except InputError as error:
        sys.exit(str(error))
    print_accuracy(path)
    print_means(path)


if __name__ == "__main__":
    main()
