"""Other ways to read a pair that may fit better. Tags are often lost or untrue, so they only say what to try."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

from host_tools.media.clip import Matrix
from host_tools.score.pairing import Pairing
from host_tools.score.survey import Survey
from host_tools.score.views import View
from probe.video.frame import FieldOrder

# Sizes this close may be one picture with a few lines added or cut, as 1088 for 1080.
_MAX_PADDING = 16
_LIMITED_GAIN = 219 / 255
_MAX_SD_LINES = 576
_COMBED = 6.0
_COMB_TRACE = 0.25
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
        size = (min(first.width, second.width), min(first.height, second.height))
        yield replace(pairing.reference.view, crop=size), replace(pairing.processed.view, crop=size)


def _deinterlaced(pairing: Pairing) -> Iterator[Views]:
    """Two interlaced clips of one height are compared as they are."""
    surveys = reference, processed = pairing.reference, pairing.processed
    tagged = [survey.format.field_order != "progressive" for survey in surveys]
    # A deinterlacer leaves a trace of the comb.
    least = max(_COMBED, _COMB_TRACE * max(survey.looks.combing for survey in surveys))
    combed = [survey.looks.combing >= least for survey in surveys]
    for interlaced in dict.fromkeys(map(tuple, (tagged, combed))):
        if any(interlaced) and not (all(interlaced) and reference.format.height == processed.format.height):
            orders = (
                _field_orders(survey) if woven else (None,) for survey, woven in zip(surveys, interlaced, strict=True)
            )
            for first, second in itertools.product(*orders):
                yield replace(reference.view, fields=first), replace(processed.view, fields=second)


def _field_orders(survey: Survey) -> tuple[FieldOrder, ...]:
    order = survey.format.field_order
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


def _matrix(survey: Survey) -> Matrix:
    return survey.clip.matrix or ("bt601" if survey.clip.format.height <= _MAX_SD_LINES else "bt709")


READINGS = (_turned, _cropped, _deinterlaced, _recoloured)


def same_range(pairing: Pairing) -> Views | None:
    """Where one clip is tagged full range and the other is not, limit it, unless its levels show the tag untrue."""
    reference, processed = pairing.reference, pairing.processed
    first, second = reference.format, processed.format
    if first.full_range == second.full_range:
        return None
    gain = pairing.levels(pairing.inside).gain
    tagged_gain = _LIMITED_GAIN if first.full_range else 1 / _LIMITED_GAIN
    if pairing.misfit < 1.0 and abs(gain - 1.0) < abs(gain - tagged_gain):
        return None
    return replace(reference.view, limit_range=first.full_range), replace(processed.view, limit_range=second.full_range)
