"""Says in words what was done to a pair, and why its score may be doubted."""

import math
from collections.abc import Iterator
from dataclasses import replace

from host_tools.score.first_pass import FirstPass
from host_tools.score.slots import SEARCH_S
from host_tools.score.timeline import Timeline
from probe.alignment.levels import Levels
from probe.bt1907.validation import is_validated
from probe.config.settings import AlarmSettings
from probe.evidence import Undone
from probe.presentation.tuning import MENU_SHARE
from probe.video.formats import LAYOUTS

# The longest freeze, and about the shortest clip, of the validation tests (BT.1907 Annex 1, clause 1).
_VALIDATED_FREEZE_S = 2.0
_SHORT_S = 4.0
_FULL_RANGE_GAIN = 255 / 219
_MIN_OVERLAP = 0.5
_RATE_TOLERANCE = 0.01
_MIN_STRAYS = 5
_LARGER = 1.1
_SCANS = {
    "deinterlaced": "shows a picture for each field; the fields were woven into frames again",
    "first_field": "was taken by its first fields alone, as a deinterlacer at the frame rate shows them",
    "pull_down": "has 3:2 pull-down, which was undone",
}
_MATRIX_NAMES = {"bt601": "BT.601", "bt709": "BT.709"}


def undone(timeline: Timeline) -> Undone:
    """What a receiver has done on purpose. The share masked is the mean over the clip."""
    pairing = timeline.pairing
    found = pairing.processed.presentation.undone()
    if pairing.processed.view.fields:
        found = replace(found, scan="interlaced")
    if pairing.processed.view.matrices and not pairing.processed.clip.rgb:
        found = replace(found, matrix=pairing.processed.view.matrices[0])
    if pairing.processed.view.limit_range or pairing.reference.view.limit_range:
        found = replace(found, tone="full_range" if pairing.processed.view.limit_range else "limited_range")
    return replace(found, masked_share=round(float(timeline.table["covered"].mean()), 3) or None)


def notes(timeline: Timeline) -> Iterator[str]:
    """What was done to bring the clips together."""
    pairing = timeline.pairing
    reference, processed = pairing.reference, pairing.processed
    for role, first_pass in _roles(timeline):
        yield from (f"{role} {done}" for done in _treatments(first_pass))
    if (covered := timeline.table["covered"]).any():
        seconds = timeline.duration_s[covered > 0].sum()
        yield f"overlays were masked for {seconds:.1f} s, over up to {covered.max():.0%} of the picture"
    if processed.sizes != {(reference.format.width, reference.format.height)}:
        sizes = ", ".join("{}x{}".format(*size) for size in sorted(processed.sizes)[:6])
        yield f"the processed clip was scaled from {sizes} to {reference.format.width}x{reference.format.height}"
    depths = [LAYOUTS[first_pass.format.pixel_format].depth for first_pass in (reference, processed)]
    if depths[0] != depths[1]:
        yield f"the clips have {depths[0]} and {depths[1]} bits; PSNR is taken at {max(depths)}"
    if pairing.literal:
        yield "the clips were aligned as BT.1907 is written (clauses 2.2, 2.3 and 2.9), with no correction of levels"
    if pairing.alignment.by_number:
        yield "pictures were matched one for one, since their timestamps or stated rates do not agree"
    scored = timeline.scored
    if scored.start:
        early_s = processed.times_s[scored.start]
        yield f"the first {early_s:.2f} s of the processed clip come before the programme and are not scored"
    if scored.stop < len(processed):
        left_s = processed.duration_s - processed.times_s[scored.stop]
        yield f"the last {left_s:.2f} s of the processed clip come after the reference ends and are not scored"
    if (
        unseen_s := reference.times_s[-1] - pairing.alignment.reference.time_s[timeline.due[-1]]
    ) > 1.5 * processed.period_s:
        yield f"the processed clip ends {unseen_s:.2f} s before the reference"


def warnings(timeline: Timeline, levels: Levels, longest_freeze_s: float, colour_error: float | None) -> Iterator[str]:
    """Why the score may not mean what it seems to."""
    pairing = timeline.pairing
    scored_s = float(timeline.duration_s.sum())
    yield from _mismatches(timeline)
    for role, first_pass in _roles(timeline):
        yield from (f"{role} {flaw}" for flaw in _flaws(first_pass))
    if pairing.same_programme and levels != Levels():
        mislabelled = any(abs(levels.gain * ratio - 1) < 0.02 for ratio in (_FULL_RANGE_GAIN, 1 / _FULL_RANGE_GAIN))
        cause = "one clip seems to be full range without saying so" if mislabelled else "the levels differ"
        yield f"{cause} (gain {levels.gain:.3f}, offset {levels.offset:+.1f}): only MOS leaves that out"
    if colour_error and colour_error > AlarmSettings().colour_error:
        yield f"the colours are lost, swapped or tinted (by {colour_error:.1f} levels), which MOS does not see"
    if menu_s := timeline.duration_s[timeline.table["covered"] > MENU_SHARE].sum():
        yield f"a menu covers most of the picture for {menu_s:.1f} s; MOS leaves that out, unless it fills a window"
    if scored_s < _MIN_OVERLAP * min(pairing.reference.duration_s, pairing.processed.duration_s):
        yield f"the clips overlap for only {scored_s:.2f} s"
    if not is_validated(video := pairing.reference.clip.format):
        yield (
            f"{video.width}x{video.height} at {float(video.rate):.4g} Hz is outside the validated range of BT.1907 "
            "(1920x1080 at 25 or 29.97 Hz)"
        )
    if longest_freeze_s > _VALIDATED_FREEZE_S + 1e-6:
        yield f"a freeze of {longest_freeze_s:.1f} s is outside the validated range of BT.1907 (up to 2 s)"
    if scored_s < _SHORT_S:
        yield f"only {scored_s:.2f} s were scored; the model was made for about 10 s"


def _mismatches(timeline: Timeline) -> Iterator[str]:
    """What is left between the clips that may not be the fault of the chain."""
    pairing = timeline.pairing
    reference, processed = pairing.reference, pairing.processed
    if not pairing.same_programme:
        cause = f"do not show the same programme, lie over {SEARCH_S:g} s apart, or one is ruined"
        yield f"the clips {cause}; they were not aligned"
    else:
        yield from _strays(timeline)
    if not pairing.same_programme and not pairing.same_shape:
        yield "the pictures differ in shape; one was stretched to fit, so bars or cropping count as damage"
    first, second = reference.scan_statistics, processed.scan_statistics
    one_combed = first.combed_unlike(second) or second.combed_unlike(first)
    if (
        one_combed
        and pairing.same_programme
        and not (reference.view.fields or processed.view.fields or processed.presentation.weave)
    ):
        yield "only one clip shows the comb of interlace, as after telecine; that counts as damage"
    slow_hz, fast_hz = sorted(1 / first_pass.period_s for first_pass in (reference, processed))
    if abs(math.remainder(fast_hz / slow_hz, 1)) > _RATE_TOLERANCE and not pairing.alignment.by_number:
        rates = f"{1 / reference.period_s:.4g} to {1 / processed.period_s:.4g} Hz"
        yield f"the rate was converted from {rates}; pictures that mix two frames count as damage"
    if min(map(math.prod, processed.sizes)) > _LARGER * reference.format.width * reference.format.height:
        yield "the processed clip is larger than the reference, and was scaled down: is the original given first?"


def _strays(timeline: Timeline) -> Iterator[str]:
    pairing, start, stop = timeline.pairing, timeline.scored.start, timeline.scored.stop
    if unmatched := int(pairing.unmatched[start:stop].sum()):
        yield f"{unmatched} pictures match no reference frame; they count as damage"
    if replays := sum(event.kind == "replay" for event in timeline.events()):
        times = "once" if replays == 1 else f"{replays} times"
        yield f"the picture goes back {times}, as when a passage plays twice; MOS leaves that out"
    if (blank := int((pairing.unmatched & ~pairing.detailed)[:start].sum())) >= _MIN_STRAYS:
        yield f"the first {blank} pictures are blank where the reference is not; they were taken for a late start"


def _flaws(first_pass: FirstPass) -> Iterator[str]:
    clip = first_pass.clip
    if clip.raw and first_pass.scan_statistics.garbled:
        yield "does not look like video at this size and pixel format: check --size and --pix-fmt"
    if first_pass.scan_statistics.fields.is_usual("swapped"):
        yield "has its fields swapped: each line lies where its neighbour should, which MOS hardly sees"
    elif first_pass.scan_statistics.fields.is_usual("order"):
        yield "has the wrong field order, or swapped fields: its motion goes back and forth, which MOS may not see"
    if clip.hdr:
        yield f"is HDR ({clip.hdr}); the model was made for SDR, and sees only the code values"
    if clip.decoding_errors:
        yield f"is damaged: the decoder met errors in {clip.decoding_errors} of its pictures"
    if first_pass.fault:
        yield f"was scored only as far as it could be read: {first_pass.fault}"


def _roles(timeline: Timeline) -> tuple[tuple[str, FirstPass], ...]:
    return ("the reference", timeline.pairing.reference), ("the processed clip", timeline.pairing.processed)


def _treatments(first_pass: FirstPass) -> Iterator[str]:
    view, clip = first_pass.view, first_pass.clip
    if clip.programme is not None:
        yield f"is programme {clip.programme} of its file"
    if not clip.states_rate:
        yield f"states no rate, and was read at {float(clip.format.rate):.4g} Hz"
    if view.mirrored or view.rotation:
        yield f"was {'mirrored and ' * view.mirrored}turned by {view.rotation} degrees, following the metadata"
    if view.fields:
        yield f"was deinterlaced ({view.fields}), to a picture for each field"
    if view.crop and view.crop[:2] != (clip.format.width, clip.format.height):
        yield "was cropped to {}x{}".format(*view.crop)
    if clip.rgb:
        yield f"was converted from RGB with the {_MATRIX_NAMES[view.matrices[1] if view.matrices else 'bt709']} matrix"
    elif view.matrices:
        yield "was converted from the {} colour matrix to {}".format(*map(_MATRIX_NAMES.get, view.matrices))
    if view.woven_size or (first_pass.presentation.interlaced and first_pass.format.height != clip.format.height):
        yield f"was scaled field by field to {first_pass.format.width}x{first_pass.format.height}"
    found = first_pass.presentation.undone()
    if found.scan:
        yield _SCANS[found.scan]
    if found.scale_x:
        size = f"{found.scale_x:.1%} across and {found.scale_y:.1%} down"
        place = f"{found.offset_x:g} right and {found.offset_y:g} down"
        yield f"shows the picture at {size}, {place}; that was undone, and only what both clips have was compared"
    if found.tone:
        yield "has a tone curve, which was undone"
    if view.limit_range:
        yield "was converted from full to limited range"
