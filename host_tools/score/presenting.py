"""Finds the presentation of a processed clip, from the few runs of pictures that its first pass has kept."""

from dataclasses import replace

from host_tools.score.pairing import Pairing
from probe.presentation.choice import is_change
from probe.presentation.finder import find_presentation
from probe.presentation.presentation import PLAIN, Presentation
from probe.presentation.weaves import likely_weaves


def presentation_of(pairing: Pairing) -> Presentation | None:
    """Return what is to be undone in the processed clip, if anything. A shift and a change of range are not its work."""
    original, processed = pairing.alignment.reference, pairing.processed
    weaves = likely_weaves(original, processed.format)
    if not weaves or (weaves[0] and weaves[0].scan == "interlaced"):
        return None
    geometry = PLAIN.geometry.moved(pairing.usual_shift, original.size)
    present, settled = Presentation(original.size, geometry, weaves[0]), False
    for run in processed.runs:
        slot = int(pairing.alignment.processed.picture.searchsorted(run.numbers[0]))
        start = int(pairing.alignment.shown[slot])
        finding = find_presentation(original, run, present, start)
        if finding and is_change(finding, settled=settled):
            present = finding.best.presentation
        settled |= bool(finding and finding.settled)
        # A tone curve is learnt a scene at a time.
        if settled and not (present.tone and present.tone.kind == "curve"):
            break
    if present.tone and present.tone.kind != "curve":
        present = replace(present, tone=None)
    return None if present.as_shift(pairing.reference.format) is not None else present
