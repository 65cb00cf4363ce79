"""Brings two clips together: tries each likely way to read them, and aligns the best in time and space."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace

from host_tools.media.programmes import SeveralProgrammes
from host_tools.score.alignment import Alignment, align
from host_tools.score.pairing import Pairing
from host_tools.score.progress import Progress
from host_tools.score.scanning import NO_SHIFT, Shift
from host_tools.score.shift import usual_shift
from host_tools.score.survey import Survey, Surveyor
from host_tools.score.threads import both
from host_tools.score.views import Input, View
from probe.errors import InputError

# Another way to read the pair must leave under this share of the misfit.
_READING_MARGIN = 0.9
# Sizes this close may be one picture with a few lines added or cut, as 1088 for 1080.
_MAX_PADDING = 16
_LIMITED_GAIN = 219 / 255

Views = tuple[View, View]


@dataclass(frozen=True)
class Registrar:
    """With `threaded`, the two clips are read side by side."""

    progress: Progress
    threaded: bool

    def register(self, reference: Input, processed: Input) -> tuple[Pairing, Shift]:
        """Return the aligned pair and its usual shift."""
        pairing, shift = self._with_shift(self._with_programmes(reference, processed))
        for readings in (_turned, _cropped, _deinterlaced):
            for views in readings(pairing):
                other, other_shift = self._with_shift(self._pair(views, pairing))
                if other.misfit < _READING_MARGIN * pairing.misfit:
                    pairing, shift = other, other_shift
        if not pairing.same_programme:
            straight = Alignment.straight(pairing.alignment.clock)
            return replace(pairing, alignment=straight), NO_SHIFT
        if limited := _same_range(pairing):
            pairing = self._pair(limited, pairing, itertools.repeat(shift))
        return pairing, shift

    def realign(self, pairing: Pairing, shifts: Iterable[Shift]) -> Pairing:
        """Survey the processed clip again with each picture's shift undone, and align it again."""
        return self._pair((pairing.reference.view, pairing.processed.view), pairing, shifts)

    def _with_shift(self, pairing: Pairing) -> tuple[Pairing, Shift]:
        shift = usual_shift(pairing)
        return (pairing if shift == NO_SHIFT else self.realign(pairing, itertools.repeat(shift))), shift

    def _with_programmes(self, reference: Input, processed: Input) -> Pairing:
        """Where one file holds several programmes and none was named, take the one that the other file shows."""
        references, processeds = _programmes(reference), _programmes(processed)
        pairs = [(View(first), View(second)) for first in references for second in processeds]
        if len(pairs) == 1:
            return self._pair(pairs[0], None)
        several, flag = (references, "--ref-programme") if len(references) > 1 else (processeds, "--programme")
        numbers = ", ".join(str(choice.programme) for choice in several)
        held = f"{several[0].name or several[0].path} holds programmes {numbers}"
        if min(len(references), len(processeds)) > 1:
            raise InputError(f"{held}, and the other file several too: choose with --ref-programme and --programme")
        matching, last = [], None
        for views in pairs:
            try:
                last = self._pair(views, last)
            except InputError:
                continue  # A scrambled programme is no reason to refuse the others.
            if last.same_programme:
                matching.append(last)
        if len(matching) != 1:
            raise InputError(f"{held}, of which {len(matching) or 'none'} match the other file: choose with {flag}")
        return matching[0]

    def _pair(self, views: Views, known: Pairing | None, shifts: Iterable[Shift] = ()) -> Pairing:
        """Survey and align. The reference's survey is taken from `known`, if that has the same view of it."""
        kept = known.reference if known and known.reference.view == views[0] else None
        with ExitStack() as stack:
            surveyors = []
            if not kept:
                surveyors.append(Surveyor(views[0], stack.enter_context(views[0].input.open()), None))
            reference_format = kept.format if kept else surveyors[0].format
            surveyors.append(Surveyor(views[1], stack.enter_context(views[1].input.open()), reference_format, shifts))
            counts = [surveyor.expected_count for surveyor in surveyors]
            with self.progress.stage("Aligning", sum(filter(None, counts)) if all(counts) else None) as advance:
                both([surveyor.steps() for surveyor in surveyors], advance, threaded=self.threaded)
        reference, processed = kept or surveyors[0].result(), surveyors[-1].result()
        return Pairing(reference, processed, align(reference, processed))


def _programmes(source: Input) -> list[Input]:
    try:
        with source.open():
            return [source]
    except SeveralProgrammes as several:
        return [replace(source, programme=number) for number in several.numbers]


def _changed(pairing: Pairing, change: Callable[[Survey], View]) -> Views:
    return change(pairing.reference), change(pairing.processed)


def _turned(pairing: Pairing) -> Iterator[Views]:
    """A copy may have had the rotation applied to its pictures, or may just have lost the tag."""
    first, second = pairing.reference.clip, pairing.processed.clip
    if (first.rotation, first.mirrored) != (second.rotation, second.mirrored):
        yield _changed(
            pairing, lambda survey: replace(survey.view, upright=survey.clip.rotation != 0 or survey.clip.mirrored)
        )


def _cropped(pairing: Pairing) -> Iterator[Views]:
    first, second = pairing.reference.format, pairing.processed.format
    if 0 < max(abs(first.width - second.width), abs(first.height - second.height)) <= _MAX_PADDING:
        size = (min(first.width, second.width), min(first.height, second.height))
        yield _changed(pairing, lambda survey: replace(survey.view, crop=size))


def _deinterlaced(pairing: Pairing) -> Iterator[Views]:
    """Tags of interlace are often lost or untrue, so they only say what is worth a try."""
    first, second = pairing.reference.format, pairing.processed.format
    interlaced = [video.field_order != "progressive" for video in (first, second)]
    if any(interlaced) and (not all(interlaced) or first.height != second.height):
        yield _changed(
            pairing,
            lambda survey: replace(
                survey.view, fields=None if survey.format.field_order == "progressive" else survey.format.field_order
            ),
        )


def _same_range(pairing: Pairing) -> Views | None:
    """Where one clip is tagged full range and the other is not, limit it, unless its levels show the tag untrue."""
    first, second = pairing.reference.format, pairing.processed.format
    if first.full_range == second.full_range:
        return None
    gain = pairing.levels(pairing.inside).gain
    tagged_gain = _LIMITED_GAIN if first.full_range else 1 / _LIMITED_GAIN
    if pairing.misfit < 1.0 and abs(gain - 1.0) < abs(gain - tagged_gain):
        return None
    return _changed(pairing, lambda survey: replace(survey.view, limit_range=survey.format.full_range))
