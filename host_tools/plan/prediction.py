"""What the BT.1907 model makes of a test's clips, before any viewer has seen them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from host_tools.plan.conditions import REFERENCE, Condition
from host_tools.plan.design import Plan
from host_tools.plan.material import clip_name, clip_path
from host_tools.score import score_pair
from host_tools.tables import format_csv
from probe.errors import InputError


@dataclass(frozen=True)
class Prediction:
    """The model's scores for one source under one condition."""

    source: str
    condition: Condition
    mos: float
    psnr_db: float


def predict(plan: Plan, folder: Path) -> tuple[list[Prediction], list[str]]:
    """Score the test's clips that were made from a chain. A clip that cannot be scored gives a note."""
    jobs = [(source.name, condition) for source in plan.sources for condition in plan.conditions if condition.chain]
    predictions, unscored = [], []
    for source, condition in tqdm(jobs, "Scoring clips", unit="clip", leave=False, disable=None):
        try:
            score = score_pair(folder / clip_path(source, REFERENCE.name), folder / clip_path(source, condition.name))
            predictions.append(Prediction(source, condition, score.mos, score.psnr_db))
        except InputError:
            unscored.append(clip_name(source, condition.name))
    notes = [f"vqhost score has no result for {', '.join(unscored)}"] if unscored else []
    if below := _below_the_anchor(predictions, plan.anchors.low):
        notes.append(f"the model puts {', '.join(below)} no higher than the low anchor; choose a worse anchor")
    return predictions, notes


def _below_the_anchor(predictions: Sequence[Prediction], anchor: Condition | None) -> list[str]:
    floors = {p.source: p.mos for p in predictions if p.condition == anchor}
    systems = (p for p in predictions if p.condition != anchor and p.source in floors)
    return [clip_name(p.source, p.condition.name) for p in systems if p.mos <= floors[p.source]]


def to_csv(predictions: Sequence[Prediction]) -> str:
    """A table of metrics for `vqhost fit`."""
    rows = (
        (clip_name(p.source, p.condition.name), p.source, p.condition.name, p.condition.error_rate, p.mos, p.psnr_db)
        for p in predictions
    )
    return format_csv(("clip", "src", "hrc", "error_rate", "bt1907", "psnr_db"), rows)
