"""Brings two clips together: tries each likely way to read them, and aligns the best in time and space."""

import itertools
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np

from host_tools.media.programmes import SeveralProgrammes
from host_tools.score.alignment import align, straight
from host_tools.score.first_pass import FirstPassReader
from host_tools.score.format_hypotheses import HYPOTHESES, Views, deinterlaced, same_range
from host_tools.score.pairing import Pairing
from host_tools.score.passages import best_shifts
from host_tools.score.presenting import presentation_of, refined_presentation
from host_tools.score.progress import Progress
from host_tools.score.shift import usual_shift
from host_tools.score.threads import Cores, both
from host_tools.score.views import Input, View
from host_tools.score.workers import beside
from probe.alignment.projections import Numbers
from probe.alignment.tuning import CODING_BIAS, RATE_TOLERANCE
from probe.errors import InputError
from probe.measurement import Matrix
from probe.presentation.first_field import first_fields
from probe.video.shift import NO_SHIFT, Shift

# Another way to read the pair must leave under this share of the misfit.
_FORMAT_MARGIN = 0.9
# Each costs another pass over the processed clip.
_REFINEMENTS = 2
_UNDOING: dict[Matrix, tuple[Matrix, Matrix]] = {"bt601": ("bt601", "bt709"), "bt709": ("bt709", "bt601")}
_UNSHIFTED = np.array([NO_SHIFT])


@dataclass(frozen=True)
class Registrar:
    """With a second core, the two clips are read side by side."""

    progress: Progress
    cores: Cores

    def register(self, reference: Input, processed: Input) -> Pairing:
        """Return the aligned pair."""
        pairing = self._with_programmes(reference, processed)
        for hypotheses in HYPOTHESES:
            pairing = self._best_of(pairing, hypotheses(pairing))
        presented = self._presented(pairing)
        if not presented.processed.presentation.weave:
            for views in deinterlaced(pairing):
                other = self._presented(self._with_shift(self._pair(views, pairing)))
                if other.misfit < _FORMAT_MARGIN * presented.misfit and other.distance < presented.distance:
                    presented = other
        pairing = presented
        if not pairing.same_programme:
            return Pairing(straight(pairing.reference, pairing.processed), 0 * pairing.shifts, strangers=True)
        if limited := same_range(pairing):
            pairing = self._pair(limited, pairing, pairing.shifts)
        return pairing

    def as_they_are(self, reference: Input, processed: Input) -> Pairing:
        """Return the pair with no other way to read it tried."""
        return self._with_programmes(reference, processed)

    def with_shifts_tried(self, pairing: Pairing, shifts: Iterable[Shift]) -> Pairing:
        """Align again if some passage has one of these shifts. Otherwise return `pairing` itself."""
        return self._with_best(pairing, (self._realign(pairing, np.array([shift])) for shift in shifts))

    def _best_of(self, pairing: Pairing, hypotheses: Iterable[Views]) -> Pairing:
        for views in hypotheses:
            other = self._with_shift(self._pair(views, pairing))
            if other.misfit < _FORMAT_MARGIN * pairing.misfit:
                pairing = other
        return pairing

    def _presented(self, pairing: Pairing) -> Pairing:
        """The pair with the processed clip's presentation undone, if it has one."""
        reference, processed = pairing.reference, pairing.processed
        fields, bases = first_fields(reference.format), [pairing]
        same_rate = abs(processed.format.rate / reference.format.rate - 1) <= RATE_TOLERANCE
        if fields and same_rate and processed.format.field_order == "progressive":
            bases.append(self._pair((replace(reference.view, presentation=fields), processed.view), pairing))
        best = pairing
        for base in bases:
            other, presentation = base, presentation_of(base)
            if presentation and presentation.matrix and not processed.view.matrices:
                views = base.reference.view, replace(processed.view, matrices=_UNDOING[presentation.matrix])
                other = self._with_shift(self._pair(views, base))
                presentation = presentation_of(other)
            if presentation:
                views = (
                    base.reference.view,
                    replace(other.processed.view, presentation=replace(presentation, matrix=None)),
                )
                other = self._with_shift(self._pair(views, base))
            # Undoing a tone curve hardly shows in the distance.
            if other is not base and other.distance < (1 + CODING_BIAS * (base is pairing)) * best.distance:
                best = other
        for _ in range(_REFINEMENTS):
            if best is pairing or not (presentation := refined_presentation(best)):
                break
            other = self._pair((best.reference.view, replace(best.processed.view, presentation=presentation)), best)
            if other.distance > (1 - CODING_BIAS / 2) * best.distance:
                break
            best = other
        return best

    def _with_shift(self, pairing: Pairing) -> Pairing:
        shift = usual_shift(pairing)
        if shift == NO_SHIFT:
            return pairing
        moved = self._realign(pairing, np.array([shift]))
        return self._with_best(moved, [pairing])

    def _with_best(self, pairing: Pairing, others: Iterable[Pairing]) -> Pairing:
        shifts = best_shifts(pairing, others)
        return pairing if np.array_equal(shifts, pairing.shifts) else self._realign(pairing, shifts)

    def _realign(self, pairing: Pairing, shifts: Numbers) -> Pairing:
        return self._pair((pairing.reference.view, pairing.processed.view), pairing, shifts)

    def _with_programmes(self, reference: Input, processed: Input) -> Pairing:
        """Where one file holds several programmes and none was named, take the one that the other file shows."""
        references, processeds = _programmes(reference), _programmes(processed)
        pairs = [(View(first), View(second)) for first in references for second in processeds]
        if len(pairs) == 1:
            return self._with_shift(self._pair(_with_rates(*pairs[0]), None))
        several, flag = (references, "--ref-programme") if len(references) > 1 else (processeds, "--programme")
        numbers = ", ".join(str(choice.programme) for choice in several)
        held = f"{several[0].name or several[0].path} holds programmes {numbers}"
        if min(len(references), len(processeds)) > 1:
            raise InputError(f"{held}, and the other file several too: choose with --ref-programme and --programme")
        matching, last = [], None
        for views in pairs:
            try:
                last = self._with_shift(self._pair(views, last))
            except InputError:
                continue  # A scrambled programme is no reason to refuse the others.
            if last.same_programme:
                matching.append(last)
        if len(matching) != 1:
            raise InputError(f"{held}, of which {len(matching) or 'none'} match the other file: choose with {flag}")
        return matching[0]

    def _pair(self, views: Views, known: Pairing | None, shifts: Numbers = _UNSHIFTED) -> Pairing:
        """Read and align, with each picture's row of `shifts` undone; the last row holds to the end.

        The reference's first pass is taken from `known`, if that has the same view of it.
        """
        rows = itertools.chain(map(tuple, shifts.tolist()), itertools.repeat(tuple(shifts[-1].tolist())))
        kept = known.reference if known and known.reference.view == views[0] else None
        with ExitStack() as stack:
            readers = []
            if not kept:
                readers.append(FirstPassReader(views[0], stack.enter_context(views[0].input.open()), None))
            reference_format = kept.format if kept else readers[0].format
            readers.append(
                FirstPassReader(views[1], stack.enter_context(views[1].input.open()), reference_format, rows)
            )
            forked = self.cores.fork and not kept and readers[0].clip.stream is None
            findings = stack.enter_context(beside(readers[0].run)) if forked else None
            here = readers[1:] if forked else readers
            counts = [reader.expected_count for reader in here]
            with self.progress.stage("Aligning", sum(filter(None, counts)) if all(counts) else None) as advance:
                both([reader.steps() for reader in here], advance, threaded=self.cores.threads)
            if findings:
                readers[0].findings = findings()
        reference, processed = kept or readers[0].result(), readers[-1].result()
        if known and known.processed.view == processed.view:
            processed = replace(
                processed, runs_as_shown=known.processed.runs_as_shown, scan_statistics=known.processed.scan_statistics
            )
        elif known and processed.view.presentation:
            # Faults of the fields show only in the pictures as they came.
            processed = replace(processed, scan_statistics=known.processed.scan_statistics)
        undone = shifts.take(np.arange(len(processed)), axis=0, mode="clip")
        return Pairing(align(reference, processed), undone)


def _with_rates(reference: View, processed: View) -> Views:
    """A clip whose rate neither its file nor the user gives is taken to have the other's."""
    with reference.input.open() as first, processed.input.open() as second:
        if first.states_rate and not (second.states_rate or processed.input.rate):
            return reference, View(replace(processed.input, rate=str(first.format.rate)))
        if second.states_rate and not (first.states_rate or reference.input.rate):
            return View(replace(reference.input, rate=str(second.format.rate))), processed
    return reference, processed


def _programmes(source: Input) -> list[Input]:
    try:
        with source.open():
            return [source]
    except SeveralProgrammes as several:
        return [replace(source, programme=number) for number in several.numbers]
