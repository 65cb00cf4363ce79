"""Whether what a look has found is strong enough evidence to change the presentation."""

from dataclasses import replace

import numpy as np

from probe.alignment.original import Original
from probe.bt1907.similarity import Floats
from probe.presentation import tuning
from probe.presentation.finder import Proposal, find_presentation
from probe.presentation.presentation import Geometry, Presentation, cadence
from probe.presentation.run import Run
from probe.video.shift import MAX_SHIFT


def choose(
    originals: list[Original],
    run: Run,
    present: Presentation,
    start: int | None,
    tones: Floats | None,
    *,
    afresh: bool = False,
) -> Proposal | None:
    """Look in an original and in its first fields, and return the best trial of all beside the present one."""
    by_field = bool(present.weave and present.weave.scan == "first_field")
    ordered = sorted(originals, key=lambda original: original.by_field != by_field)
    chosen = None
    for finding in filter(
        None, (find_presentation(original, run, present, start, tones, afresh=afresh) for original in ordered)
    ):
        # A first field is fair to whole frames too, and so is given up only on decisive evidence.
        margin = tuning.DECISIVE_MARGIN / 2 if by_field else tuning.MARGIN
        if chosen is None or finding.best.beats(chosen.best, margin):
            chosen = finding._replace(present=(chosen or finding).present)
    return chosen


def change(finding: Proposal, *, locked: bool, settled: bool) -> Presentation | None:
    """Return the presentation to change to. `settled` says that earlier pictures have borne out the present one."""
    best, present = finding.best, finding.present
    new, old = best.presentation, present.presentation
    if new == old or not best.credible or present.beats(best):
        return None
    if cadence(new.weave) != cadence(old.weave):
        return new if best.beats(present, 0.0) else None
    if _moves(finding, locked=locked, settled=settled):
        return new
    # The tone, the matrix and the field order have their own margins.
    kept = replace(new, geometry=old.geometry)
    return kept if kept != old and new.geometry.apart(old.geometry) < 1 else None


def _moves(finding: Proposal, *, locked: bool, settled: bool) -> bool:
    best, present = finding.best, finding.present
    new, old = best.presentation, present.presentation
    moves = np.abs(np.ravel(new.geometry) - np.ravel(old.geometry)) * np.repeat(new.size, 2)
    if new.geometry == Geometry() and best.beats(present, tuning.DECISIVE_MARGIN):
        return True
    if (
        locked
        and (settled or old.geometry == Geometry())
        and moves[::2].max() / 2 < 1
        and 1 - tuning.PRECISION < moves[1::2].max() <= MAX_SHIFT + 0.5
    ):
        # Whole pixels come first, from `ShiftWatch`, which can tell them from drift.
        return False
    if old.as_shift(old.size) is None and new.geometry.apart(old.geometry) < tuning.REFINED_PIXELS:
        return False
    if new.geometry == old.geometry:
        return False
    if new.geometry == Geometry() or (new.as_shift(new.size) and old.as_shift(old.size) is None):
        # The plainer of two needs only to be no worse.
        return best.score.gain_over(present.score) > 0
    return best.beats(present, tuning.DECISIVE_MARGIN if settled else tuning.MARGIN)
