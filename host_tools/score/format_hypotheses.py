"""Other formats of a pair that may fit better. Tags are often lost or untrue, so they only say what to try."""

from collections.abc import Iterator
from dataclasses import replace

from host_tools.score.first_pass import FirstPass
from host_tools.score.pairing import Pairing
from host_tools.score.views import View
from probe.measurement import Matrix
from probe.video.frame import FieldOrder

# Sizes this close may be one picture with a few lines added or cut, as 1088 for 1080.
_MAX_PADDING = 16
_LIMITED_GAIN = 219 / 255
_MAX_SD_LINES = 576
_STRETCHED_MISFIT = 0.02
_FIELD_ORDERS: tuple[FieldOrder, ...] = ("top-first", "bottom-first")

Views = tuple[View, View]


def _turned(pairing: Pairing) -> Iterator[Views]:
    """A copy may have had the rotation applied to its pictures, or may just have lost the tag."""
    reference, processed = pairing.reference, pairing.processed
    first, second = reference.clip, processed.clip
    if (first.rotation, first.mirrored) == (second.rotation, second.mirrored):
        return
    # The model's pictures are wide, so a wide reference stays on its side and the copy is laid down too.
    laid = first.rotation if first.format.width > first.format.height and first.rotation in (90, 270) else 0
    yield (
        replace(reference.view, mirrored=first.mirrored, rotation=first.rotation - laid),
        replace(processed.view, mirrored=second.mirrored, rotation=(second.rotation - laid) % 360),
    )


def _cropped(pairing: Pairing) -> Iterator[Views]:
    first, second = pairing.reference.format, pairing.processed.format
    if 0 < max(abs(first.width - second.width), abs(first.height - second.height)) <= _MAX_PADDING:
        size = (min(first.width, second.width), min(first.height, second.height), 0, 0)
        yield replace(pairing.reference.view, crop=size), replace(pairing.processed.view, crop=size)


def _unboxed(pairing: Pairing) -> Iterator[Views]:
    """Pictures of different shapes that fit badly when stretched: one may have bars, or the other may be cut down."""
    reference, processed = pairing.reference, pairing.processed
    if not pairing.same_shape and pairing.misfit > _STRETCHED_MISFIT:
        yield reference.view, _middle(processed, reference.shape)
        yield _middle(reference, processed.shape), processed.view


def _middle(first_pass: FirstPass, shape: float) -> View:
    width, height = first_pass.format.width, first_pass.format.height
    kept_width, kept_height = (
        min(side, max(2, 2 * round(side * share / 2)))
        for side, share in ((width, shape / first_pass.shape), (height, first_pass.shape / shape))
    )
    # An even corner keeps the fields and the chroma in place.
    return replace(
        first_pass.view, crop=(kept_width, kept_height, (width - kept_width) // 4 * 2, (height - kept_height) // 4 * 2)
    )


def deinterlaced(pairing: Pairing) -> Iterator[Views]:
    """Two interlaced clips are compared as they are, but one may have been scaled field by field."""
    passes = reference, processed = pairing.reference, pairing.processed
    tagged = [first_pass.format.field_order != "progressive" for first_pass in passes]
    combed = [
        reference.scan_statistics.combed_beside(processed.scan_statistics),
        processed.scan_statistics.combed_beside(reference.scan_statistics),
    ]
    for first, second in dict.fromkeys(map(tuple, (tagged, combed))):
        if first and not second:
            yield from ((replace(reference.view, fields=order), processed.view) for order in _field_orders(reference))
        elif second and not first:
            yield from ((reference.view, replace(processed.view, fields=order)) for order in _field_orders(processed))
        elif first and reference.format.height != processed.format.height:
            yield reference.view, replace(processed.view, woven_size=(reference.format.width, reference.format.height))


def _field_orders(first_pass: FirstPass) -> tuple[FieldOrder, ...]:
    order = first_pass.format.field_order
    return _FIELD_ORDERS if order == "progressive" else (order,)


def _recoloured(pairing: Pairing) -> Iterator[Views]:
    """Luma depends on the colour matrix, which a converter changes for SD, and chooses freely for RGB."""
    reference, processed = pairing.reference, pairing.processed
    first, second = _matrix(reference), _matrix(processed)
    if reference.clip.rgb != processed.clip.rgb:
        to_601: tuple[Matrix, Matrix] = ("bt709", "bt601")
        yield (
            replace(reference.view, matrices=to_601 if reference.clip.rgb else None),
            replace(processed.view, matrices=to_601 if processed.clip.rgb else None),
        )
    elif first != second:
        yield reference.view, replace(processed.view, matrices=(second, first))


def _matrix(first_pass: FirstPass) -> Matrix:
    return first_pass.clip.matrix or ("bt601" if first_pass.clip.format.height <= _MAX_SD_LINES else "bt709")


HYPOTHESES = (_turned, _cropped, _unboxed, _recoloured)


def same_range(pairing: Pairing) -> Views | None:
    """Where one clip is tagged full range and the other is not, limit it, unless its levels show the tag untrue."""
    reference, processed = pairing.reference, pairing.processed
    first, second = reference.format, processed.format
    # A tone curve takes in any change of range.
    if first.full_range == second.full_range or processed.presentation.tone:
        return None
    gain = pairing.levels(pairing.inside).gain
    tagged_gain = _LIMITED_GAIN if first.full_range else 1 / _LIMITED_GAIN
    if pairing.detailed.any() and abs(gain - 1.0) < abs(gain - tagged_gain):
        return None
    return replace(reference.view, limit_range=first.full_range), replace(processed.view, limit_range=second.full_range)
