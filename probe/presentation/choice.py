"""Whether what a look has found is strong enough evidence to change the presentation."""

from collections.abc import Iterable

from probe.alignment.original import Original
from probe.presentation import tuning
from probe.presentation.finder import Finding, find_presentation
from probe.presentation.presentation import Geometry, Presentation
from probe.presentation.run import Run


def choose(originals: Iterable[Original], run: Run, present: Presentation, start: int | None) -> Finding | None:
    """Look in each original, the present one first, and return the best trial of all beside the present one."""
    chosen = None
    for original in originals:
        if finding := find_presentation(original, run, present, start):
            if chosen is None or not chosen.best.credible:
                chosen = finding
            elif finding.best.beats(chosen.best):
                chosen = finding._replace(present=chosen.present)
    return chosen


def is_change(finding: Finding, *, settled: bool) -> bool:
    """`settled` says that earlier pictures have borne out the present presentation in every part."""
    best, present = finding.best, finding.present
    new, old = best.presentation, present.presentation
    if new == old or not best.credible or present.beats(best):
        return False
    if new.geometry == old.geometry:
        # The tone and the field order have their own margins.
        return (new.weave and new.weave[:2]) == (old.weave and old.weave[:2]) or best.beats(present)
    if old.geometry != Geometry() and new.geometry == Geometry():
        return best.score.gain_over(present.score) >= 0
    if new.as_shift(finding.video) is not None and old.as_shift(finding.video) is not None:
        # `ShiftWatch` can tell these from drift.
        return False
    return best.beats(present, tuning.DECISIVE_MARGIN if settled else tuning.MARGIN) or (
        new.tone != old.tone and not settled
    )
