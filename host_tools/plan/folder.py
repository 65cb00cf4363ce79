"""Writes a plan's folder, whole or not at all."""

import tempfile
from dataclasses import replace
from pathlib import Path

from host_tools.plan import forms, pages, prediction
from host_tools.plan.criticality import RawFormat
from host_tools.plan.design import Plan
from host_tools.plan.material import make_clips
from probe.errors import InputError
from probe.files import StrPath, write_text


def check_folder(path: StrPath) -> None:
    """Refuse a folder that holds anything, since that may be votes."""
    folder = Path(path)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{path} already exists and is not an empty folder")
    if not folder.resolve().parent.is_dir():
        raise InputError(f"cannot write {path}: the folder above it does not exist")


def write_plan(plan: Plan, path: StrPath, raw: RawFormat) -> Plan:
    """Write the clips, tables and pages, and return the plan with the notes that making the clips added."""
    check_folder(path)
    folder = Path(path).resolve()
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder if folder.exists() else folder.parent) as name:
        partial = Path(name)
        clip_notes = make_clips(plan, partial, raw)
        predictions, score_notes = prediction.predict(plan, partial)
        plan = replace(plan, notes=(*plan.notes, *clip_notes, *score_notes))
        if predictions:
            write_text(partial / "metrics.csv", prediction.to_csv(predictions))
        write_text(partial / "orders.csv", forms.orders_csv(plan))
        write_text(partial / "votes.csv", forms.votes_csv(plan))
        write_text(partial / "plan.html", pages.plan_page(plan, predictions))
        write_text(partial / "score-sheets.html", pages.score_sheets(plan))
        folder.mkdir(exist_ok=True)
        for item in list(partial.iterdir()):
            item.rename(folder / item.name)
    return plan
