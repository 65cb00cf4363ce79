"""Temporal alignment as the pictures come: which frame of the original is on screen, and which should be."""

from typing import NamedTuple

import numpy as np

from probe.bt1907.jerkiness import MOVING_SHARE, REPEAT_MOTION
from probe.evidence import Picture
from probe.reference.likeness import Likeness
from probe.reference.reduced import ReducedFrame, Store, thumbnail

LOCK_CORRELATION = 0.95
# Pictures that correlate less than this, for this long, are another programme. Until then they count as damage.
KEEP_CORRELATION = 0.6
KEEP_MS = 2000.0
# A neighbour must have under this share of the expected frame's error to take its place, a far frame under the second.
NEAR_MARGIN = 0.9
FAR_MARGIN = 0.5
# Errors at R3 that differ by less than this are a tie.
TIE_ERROR = 0.01
# The whole store is searched when the error jumps by this factor, and at this spacing in any case.
SURPRISE = 3.0
SEARCH_EVERY_FRAMES = 25
ERROR_MEMORY_FRAMES = 16
# The frames before the one on screen that stay at hand, and the most that stay behind the clock in a freeze.
HISTORY_FRAMES = 25
PAUSE_FRAMES = 200


class Candidate(NamedTuple):
    """A frame of the original, compared with the picture at R3."""

    number: int
    frame: ReducedFrame
    likeness: Likeness
    error: float


class Match(NamedTuple):
    """The frame on screen and the frame that is due. They differ while the picture is frozen."""

    shown: Candidate
    due: ReducedFrame


class Tracker:
    """Follows the original by a clock, and corrects the clock by content.

    While it has no lock, `near_miss` is the frame that the last picture came close to, as a shifted picture would.
    """

    def __init__(self, store: Store) -> None:
        self.gain = 1.0
        self.near_miss: int | None = None
        self._store = store
        self._clock: float | None = None
        self._shown: Candidate | None = None
        self._frozen = False
        self._typical_error = 0.0
        self._astray_ms = 0.0
        self._pictures = 0

    @property
    def locked(self) -> bool:
        return self._shown is not None

    def follow(self, picture: Picture) -> Match | None:
        """Return the picture's match, or None where the original has no frame for it."""
        self._pictures += 1
        self.near_miss = None
        if self._clock is not None and self._store.rate:
            self._clock += (1 + picture.frame.skipped) * picture.display_time_ms * float(self._store.rate) / 1000.0
            behind = round(self._clock) - PAUSE_FRAMES
            self._store.release(max(behind, self._shown.number - HISTORY_FRAMES) if self._shown else behind)
        if self._shown is None or self._clock is None:
            found = self._acquire(picture)
            return self.jump_to(found.number, picture) if found else None
        match = self._continue(picture, self._shown, round(self._clock))
        fits = match is not None and match.shown.likeness.correlation >= KEEP_CORRELATION
        self._astray_ms = 0.0 if fits else self._astray_ms + picture.display_time_ms
        if self._astray_ms >= KEEP_MS:
            self._shown = None
            return None
        return match

    def jump_to(self, number: int, picture: Picture) -> Match | None:
        """Take it that `picture` shows frame `number`, on time, if the two are alike enough for a lock."""
        found = self._compare(number, picture)
        if found is None or found.likeness.correlation < LOCK_CORRELATION:
            return None
        self._clock, self._shown, self._frozen = float(number), found, False
        self._typical_error, self._astray_ms = found.error, 0.0
        return Match(found, found.frame)

    def _acquire(self, picture: Picture) -> Candidate | None:
        found = self._search(picture)
        if found is None or found.likeness.correlation < LOCK_CORRELATION:
            # This raises the fault of an original that gave no frame.
            self._store.get(0)
            if found and found.likeness.correlation >= KEEP_CORRELATION:
                self.near_miss = found.number
            return None
        # A flat picture fits any flat frame, so it is believed only where both clips begin with one.
        return None if found.likeness.flat and (self._pictures > 1 or found.number > 0) else found

    def _continue(self, picture: Picture, held: Candidate, due_number: int) -> Match | None:
        due = self._compare(due_number, picture)
        same = self._measure(held.number, held.frame, picture)
        stuck = picture.motion < REPEAT_MOTION or (self._frozen and picture.still)
        best = same if stuck or due is None else due
        others = {held.number + 1, due_number - 1, due_number + 1} - {held.number, due_number}
        near = [same, due, *(self._compare(number, picture) for number in sorted(others))]
        nearest = min(filter(None, near), key=lambda candidate: candidate.error)
        # A concealed loss is a patchwork that fits several frames a little. It goes on moving, as no freeze does.
        moving = due is not None and not picture.still and picture.motion > MOVING_SHARE * due.frame.motion
        doubtful = moving and (nearest is same or self._surprising(best))
        best = _challenge(best, nearest, FAR_MARGIN if doubtful else NEAR_MARGIN)
        if self._surprising(best) or self._pictures % SEARCH_EVERY_FRAMES == 0:
            best = _challenge(best, self._search(picture), FAR_MARGIN)

        repeated = best.number == held.number
        if due is None and (self._surprising(best) or (repeated and not picture.still)):
            return None
        self._typical_error += (best.error - self._typical_error) / ERROR_MEMORY_FRAMES
        self._shown, self._frozen = best, repeated and best.number != due_number
        if self._frozen:
            return Match(best, (due or self._compare(due_number - 1, picture) or best).frame)
        if best.number != due_number:
            self._clock = float(best.number)
        return Match(best, best.frame)

    def _surprising(self, candidate: Candidate) -> bool:
        return candidate.error > SURPRISE * self._typical_error + TIE_ERROR

    def _search(self, picture: Picture) -> Candidate | None:
        numbers, errors = self._store.search(thumbnail(picture.pyramid.r3), self.gain)
        if not len(numbers):
            return None
        # In a still scene take the earliest frame: a clock that is ahead would see a freeze when the scene ends.
        first = int(numbers[np.argmax(errors <= errors.min() + TIE_ERROR)])
        best = self._compare(first, picture)
        for number in (first - 1, first + 1):
            best = best and _challenge(best, self._compare(number, picture), 1.0)
        return best

    def _compare(self, number: int, picture: Picture) -> Candidate | None:
        frame = self._store.get(number)
        return None if frame is None else self._measure(number, frame, picture)

    def _measure(self, number: int, frame: ReducedFrame, picture: Picture) -> Candidate:
        likeness = Likeness.of(frame.r3, picture.pyramid.r3)
        return Candidate(number, frame, likeness, likeness.error(self.gain))


def _challenge(holder: Candidate, challenger: Candidate | None, margin: float) -> Candidate:
    wins = challenger is not None and challenger.error < margin * holder.error - TIE_ERROR
    return challenger if challenger and wins else holder
