"""Finds the presentation of a processed clip, from the few runs of pictures that its first pass has kept."""

from dataclasses import replace

from host_tools.score.pairing import Pairing
from probe.presentation.choice import change
from probe.presentation.finder import find_presentation
from probe.presentation.presentation import PLAIN, Presentation
from probe.presentation.refining import refined
from probe.presentation.weaves import likely_weaves, stays_interlaced

# A limit of work.
_RUNS_REFINED = 3


def presentation_of(pairing: Pairing) -> Presentation | None:
    """Return what is to be undone in the processed clip, if anything. That is never a mere shift or range.

    With a `matrix`, the rest is to be looked for again once that has been undone.
    """
    original, processed = pairing.alignment.reference, pairing.processed
    weaves = likely_weaves(original, processed.format)
    if not weaves or (weaves[0] and weaves[0].scan == "interlaced"):
        return None
    geometry = PLAIN.geometry.moved(pairing.usual_shift, original.size)
    weave, interlaced = weaves[0] if original.by_field else None, stays_interlaced(original, processed.format)
    present, settled, tones = Presentation(original.size, geometry, weave, interlaced=interlaced), False, None
    for run in processed.runs_as_shown:
        slot = int(pairing.alignment.processed.picture.searchsorted(run.numbers[0]))
        start = int(pairing.alignment.shown[slot])
        finding = find_presentation(original, run, present, start, tones)
        tones = finding.tones if finding and finding.best.credible else tones
        new = change(finding, locked=pairing.same_programme, settled=settled) if finding else None
        present, settled = new or present, not new and (settled or bool(finding and finding.settled))
        if present.matrix:
            return present
        # A tone curve is learnt a scene at a time, and a calm scene may hide a scan.
        if settled and not (present.tone and present.tone.kind == "curve") and (present.weave or len(weaves) == 1):
            break
    if present.tone and present.tone.kind != "curve":
        present = replace(present, tone=None)
    # Shifts count in the reference's pixels here.
    size = original.size[0], processed.format.height if interlaced else original.size[1]
    return None if present.as_shift(size) is not None else present


def refined_presentation(pairing: Pairing) -> Presentation | None:
    """Return a more exact presentation than the one that has been undone, if most runs ask for one."""
    alignment, processed, found = pairing.alignment, pairing.processed, []
    original = alignment.reference
    present = replace(processed.presentation, size=original.size)
    present = replace(present, geometry=present.geometry.moved(pairing.usual_shift, original.size))
    shown = processed.view.shown.format(processed.clip)
    runs = [run for run in processed.runs if pairing.detailed[run.numbers].all()]
    for run in runs[:: len(runs) // _RUNS_REFINED + 1]:
        start = int(alignment.shown[alignment.processed.picture.searchsorted(run.numbers[0])])
        gain = pairing.levels(run.numbers[:1]).gain
        found.append(refined(original, run.as_frames(None, original.rate), start, present, gain, shown))
    better = [each for each in found if each]
    return better[len(better) // 2] if 2 * len(better) >= len(found) > 0 else None
