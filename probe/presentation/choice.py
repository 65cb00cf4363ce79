"""Whether what a look has found is strong enough evidence to change the presentation."""

from probe.alignment.original import Original
from probe.presentation import tuning
from probe.presentation.finder import Finding, find_presentation
from probe.presentation.presentation import Geometry, Presentation
from probe.presentation.run import Run


def choose(originals: list[Original], run: Run, present: Presentation, start: int | None) -> Finding | None:
    """Look in an original and in its first fields, and return the best trial of all beside the present one."""
    by_field = bool(present.weave and present.weave.scan == "first_field")
    ordered = sorted(originals, key=lambda original: (original.field is not None) != by_field)
    chosen = None
    for finding in filter(None, (find_presentation(original, run, present, start) for original in ordered)):
        # A first field is fair to whole frames too, and so is given up only on decisive evidence.
        margin = tuning.DECISIVE_MARGIN / 2 if by_field else tuning.MARGIN
        if chosen is None or finding.best.beats(chosen.best, margin):
            chosen = finding._replace(present=(chosen or finding).present)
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
