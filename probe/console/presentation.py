"""What a report says of the receiver's presentation and of its faults, in a technician's words."""

from collections.abc import Iterator

from probe.measurement import Cause, Measurement, Scan, Tone, Withheld

WITHHELD_WORDS: dict[Withheld, str] = {"menu": "a menu is up", "presentation": "finding the presentation"}
CAUSE_WORDS: dict[Cause, str] = {
    "coding": "coding",
    "packet_loss": "packet loss",
    "freeze": "freezes",
    "unknown": "not known",
}
_SCAN_WORDS: dict[Scan, str] = {
    "deinterlaced": "deinterlaced, a picture for each field",
    "first_field": "deinterlaced, a picture for each frame",
    "pull_down": "3:2 pull-down",
    "interlaced": "progressive, sent as interlaced",
}
_TONE_WORDS: dict[Tone, str] = {
    "full_range": "full range",
    "limited_range": "limited range",
    "curve": "a tone curve, as of a picture mode",
}


def undone_lines(seen: Measurement) -> Iterator[str]:
    """A line for each thing that the receiver does on purpose, and that the MOS leaves out."""
    if seen.scan is not None:
        yield f"Scan    {_SCAN_WORDS[seen.scan]}"
    if seen.scale_x is not None or seen.scale_y is not None:
        yield f"Scale   {seen.scale_x or 1:.1%} across, {seen.scale_y or 1:.1%} down"
    if seen.offset_x is not None or seen.offset_y is not None:
        yield f"Offset  {seen.offset_x or 0:z.1f} pixels right, {seen.offset_y or 0:z.1f} down"
    if seen.tone is not None:
        yield f"Tone    {_TONE_WORDS[seen.tone]}"
    if seen.matrix is not None:
        yield f"Matrix  converted to BT.{seen.matrix.removeprefix('bt')}"
    if seen.masked_share is not None:
        yield f"Masked  {seen.masked_share:.1%} of the picture, under overlays"


def fault_lines(seen: Measurement) -> Iterator[str]:
    """A line for each figure that tells one fault from another."""
    if seen.cause is not None:
        yield f"Cause   {CAUSE_WORDS[seen.cause]}"
    if seen.visible_losses is not None:
        rate = "" if seen.visible_loss_rate is None else f", {seen.visible_loss_rate:.2g} a second"
        yield f"Losses  {seen.visible_losses} visible{rate}"
    if seen.colour_error is not None:
        yield f"Colour  {seen.colour_error:.1f} levels from the original's (under 1 is right)"
    if seen.field_order_error:
        yield f"Fields  swapped or in the wrong order in {seen.field_order_error:.0%} of the looks"
