"""Finds how far the processed picture lies off the reference, and follows it if that changes."""

import numpy as np

from host_tools.media.reader import Picture
from host_tools.score.pairing import Pairing
from host_tools.score.scanning import Scanner
from host_tools.score.spots import ERROR_FLOOR, SpotGrid
from probe.reference.drift import is_real_shift
from probe.reference.likeness import Likeness
from probe.reference.reduced import R3_SHAPE
from probe.video.shift import NO_SHIFT, Shift

_SAMPLES_USED = 8
# On a pan a shift looks like a delay, so each sample is also tried against the frames this near its own.
_NEAR_FRAMES = 12
# Costs are in natural logarithms of the error. A sample that fits a shift worse than this is simply against it.
_MAX_COST = 0.15
# Where samples cannot tell shifts apart, as on an even pan or a flat picture, there is none.
_SHIFT_COST = 0.002
# On an even pan, many other frames fit at some shift, and chance alone makes one of them this much better.
_OTHER_FRAME_COST = 0.08
_DECISIVE_LEAD = 0.25

# During a clip, another shift must leave under this share of the present one's error.
_CHANGE_MARGIN = 0.7
_SURPRISE = 2.0
_CHECK_EVERY_PICTURES = 25
_STEPS = ((1, 0), (-1, 0), (0, 1), (0, -1))


def usual_shift(pairing: Pairing) -> Shift:
    """The shift that most of the processed clip's samples have. The alignment need only be roughly right."""
    reference = pairing.reference
    grid = SpotGrid(reference.format.width, reference.format.height)
    scanner = Scanner(reference.format)
    usable = np.intersect1d(
        list(pairing.processed.samples), np.setdiff1d(pairing.inside, np.flatnonzero(pairing.unmatched))
    )
    totals = np.zeros((2 * grid.reach + 1) ** 2)
    unshifted = grid.index_of(NO_SHIFT)
    for number in _spread_out(usable.tolist())[:_SAMPLES_USED]:
        frame = int(pairing.alignment.frames[number])
        frames = np.arange(max(0, frame - _NEAR_FRAMES), min(len(reference), frame + _NEAR_FRAMES + 1))
        spots = reference.spots.take(frames)
        errors = grid.errors(scanner.luma(pairing.processed.samples[number]), spots).reshape(len(frames), -1)
        # A flat frame leaves no error at any shift, so each frame's error is taken as a share of its variance.
        shares = errors / (spots.var(axis=1, keepdims=True) + ERROR_FLOOR)
        costs = np.log(shares.min(axis=0))
        if shares[:, costs.argmin()].argmin() != shares[:, unshifted].argmin():
            costs[unshifted] -= _OTHER_FRAME_COST
        totals += np.minimum(costs - costs.min(), _MAX_COST) + _SHIFT_COST
        totals[unshifted] -= _SHIFT_COST
        if len(totals) > 1 and np.ptp(np.partition(totals, 1)[:2]) > _DECISIVE_LEAD:
            break
    return grid.shift_at(int(totals.argmin())) if len(usable) else NO_SHIFT


def _spread_out(numbers: list[int]) -> list[int]:
    """Order `numbers` so that any first few of them cover the whole."""
    return [numbers[index] for index in sorted(range(len(numbers)), key=lambda index: (0.5 + 0.618 * index) % 1)]


class ShiftTracker:
    """Keeps the shift from picture to picture, and changes it only for a clearly better one (clause 2.3)."""

    def __init__(self, pairing: Pairing, scanner: Scanner) -> None:
        self._pairing, self._scanner = pairing, scanner
        self._grid = SpotGrid(pairing.reference.format.width, pairing.reference.format.height)
        # A picture that is held or shows something else would only drag the shift about.
        self._telling = pairing.same_programme & ~pairing.unmatched & ~pairing.alignment.held
        self._expected = self._shift = NO_SHIFT
        self._last_error = 0.0

    def follow(self, number: int, picture: Picture) -> Shift:
        """Return the shift of the next picture, which has this number."""
        if (expected := tuple(self._pairing.shifts[number].tolist())) != self._expected:
            self._expected = self._shift = expected
        if not self._telling[number]:
            return self._shift
        luma = self._scanner.luma(picture)
        reference_spots = self._pairing.reference.spots[int(self._pairing.alignment.frames[number])]

        def error_at(shift: Shift) -> float:
            spots = self._grid.spots(luma, shift)
            like = Likeness.of(reference_spots.reshape(spots.shape), spots)
            return like.reference_variance * like.unexplained + ERROR_FLOOR

        error = error_at(self._shift)
        if (
            self._shift != self._expected
            and (expected_error := error_at(self._expected)) * _CHANGE_MARGIN**0.5 <= error
        ):
            self._shift, error = self._expected, expected_error
        suspect = error > _SURPRISE * self._last_error or number % _CHECK_EVERY_PICTURES == 0
        # At the right shift every neighbour fits worse, and that is much quicker to see than the whole table.
        if suspect and any(error_at(shift) < 0.99 * error for shift in self._neighbours()):
            errors = self._grid.errors(luma, reference_spots[None]).ravel()
            best = self._grid.shift_at(int(errors.argmin()))
            if errors.min() < _CHANGE_MARGIN * error and self._is_real(number, picture, best):
                self._shift, error = best, float(errors.min())
        self._last_error = error
        return self._shift

    def _is_real(self, number: int, picture: Picture, shift: Shift) -> bool:
        if shift in (self._expected, NO_SHIFT):
            return True
        frame = self._pairing.reference.r3[int(self._pairing.alignment.frames[number])].reshape(R3_SHAPE)
        before, after = (
            Likeness.of(frame, self._scanner.scan(picture, tried).r3).unexplained for tried in (self._shift, shift)
        )
        return is_real_shift(before, after, self._pairing.best_fit(number))

    def _neighbours(self) -> list[Shift]:
        around = [(self._shift[0] + x, self._shift[1] + y) for x, y in _STEPS]
        return [shift for shift in around if max(map(abs, shift)) <= self._grid.reach]
