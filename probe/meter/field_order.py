"""Finds swapped fields and the wrong field order, with no original.

Both faults put things in the order 1, 0, 3, 2: lines in space, or fields in time. Of four in a row, the outer two are
then neighbours and the inner two are not. In sound video the inner two are always the more alike.
"""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from cy_kernels.field_order import LINES, count_votes, keep_still, middle_line, sample_lines
from probe.video.frame import Plane, VideoFormat

Levels = NDArray[np.uint8]

# A look takes five lines in a row at this many places, and this many pixels of each.
_PLACES, _COLUMNS = 32, 96
# Seconds from one look to the next. They are uneven, so that no flashing light or key picture keeps step with them.
_PAUSES_S = (0.16, 0.24, 0.2, 0.12, 0.28)
# Progressive video of this rate may have a picture for each field.
_MIN_FIELD_RATE = 45
# Levels. A pixel votes if its two differences are this far apart, which rounding alone cannot do.
_MIN_LEAD = 2
# A sign test of the pixels' votes. Neighbouring pixels are not independent, hence five standard
# errors, and a majority of five to four.
_STANDARD_ERRORS = 5.0
_MAJORITY = 1.25
# A place is still if its lines differ this many times more than they change.
_STILL_FACTOR = 3
# The error goes by the looks of about a second, and is a share of at least this many.
_LOOKS_KEPT, _MIN_LOOKS = 5, 3
# Four looks of five. A shaking camera makes one in four look wrong, and so under 2% of its seconds.
FAULTY_SHARE = 0.7


class FieldOrderWatch:
    """Looks at a few pixels of a few frames in a row, five times a second. `faults` and `verdicts` count all looks.

    A verdict is 1 for the fault, -1 against it, and 0 if the picture is too flat or too still to tell.
    """

    def __init__(self) -> None:
        self.faults = {"swapped": 0, "order": 0}
        self.verdicts = {"swapped": 0, "order": 0}
        self._latest: deque[tuple[int, int]] = deque(maxlen=_LOOKS_KEPT)
        self._video: VideoFormat | None = None
        self._run: list[Levels] = []
        self._looks = self._wait = 0

    @property
    def error(self) -> float | None:
        """The share of the latest looks that found either fault, among those that could tell."""
        told = [verdicts for verdicts in zip(*self._latest, strict=True) if any(verdicts)]
        return max((v.count(1) / max(_MIN_LOOKS, len(v) - v.count(0)) for v in told), default=None)

    def is_usual(self, fault: str) -> bool:
        """Whether most of all the looks that could tell found "swapped", or "order"."""
        return self.faults[fault] > FAULTY_SHARE * max(self.verdicts[fault], _LOOKS_KEPT)

    def observe(self, luma: Plane, video: VideoFormat, skipped: int = 0) -> None:
        """Take the next frame, as it came: before any change of scan is undone."""
        if self._wait > skipped:
            self._wait -= 1 + skipped
            return
        self._wait = 0
        if len(luma) < 2 * LINES:
            return
        if skipped or video != self._video:
            # Motion cannot be judged across a gap, but lines can where they stood still.
            if self._run and video == self._video:
                self._conclude(video, _swapped_where_still(self._run[0], _sample(luma)), 0)
                return
            self._video, self._run = video, []
        run = self._run
        run.append(_sample(luma))
        by_pictures = video.field_order == "progressive" and video.rate >= _MIN_FIELD_RATE
        if len(run) < (LINES if by_pictures else 2):
            return
        fields = _order_of_fields(run[:2], top_first=video.field_order != "bottom-first")
        order = fields if video.field_order != "progressive" else _order_of_pictures(run) if by_pictures else 0
        # Between two fields, motion up or down moves lines as a swap does. Video may be interlaced without saying so.
        swapped = _swapped_where_still(*run[:2]) or (0 if fields else _swapped(run[0]))
        self._conclude(video, swapped, order)

    def _conclude(self, video: VideoFormat, swapped: int, order: int) -> None:
        self._latest.append((swapped, order))
        for fault, verdict in (("swapped", swapped), ("order", order)):
            self.faults[fault] += verdict > 0
            self.verdicts[fault] += verdict != 0
        pause_s, self._looks = _PAUSES_S[self._looks % len(_PAUSES_S)], self._looks + 1
        self._wait = max(0, round(pause_s * float(video.rate)) - len(self._run))
        self._run = []


def _sample(luma: Plane) -> Levels:
    """Return each of the five lines at all its places. The first is always of the top field."""
    height, width = luma.shape
    down, across = 2 * max(3, height // (2 * _PLACES)), max(1, width // _COLUMNS)
    top = 2 * ((height - LINES) % down // 4)
    return sample_lines(luma[top:, across // 2 :: across], down)


def _verdict(first: Levels, second: Levels, third: Levels, fourth: Levels) -> int:
    """1 if the outer two are the more alike, and -1 if the inner two are."""
    outer, inner = count_votes(first, second, third, fourth, _MIN_LEAD)
    more, fewer = max(outer, inner), min(outer, inner)
    if more - fewer <= _STANDARD_ERRORS * math.sqrt(more + fewer) or more < _MAJORITY * fewer:
        return 0
    return 1 if outer > inner else -1


def _unless_periodic(verdict: int, one_later: int) -> int:
    """A pattern that repeats in threes looks wrong from any start; the fault does so from every second one."""
    return 0 if verdict > 0 and one_later >= 0 else verdict


def _swapped(lines: Levels) -> int:
    return _unless_periodic(_verdict(*lines[:4]), _verdict(*lines[1:]))


def _swapped_where_still(lines: Levels, later: Levels) -> int:
    """Where the picture changes less with time than from line to line, its fields show the same."""
    return _swapped(keep_still(lines, later, _STILL_FACTOR))


def _field(lines: Levels, *, top: bool) -> Levels:
    """Either field at the middle line, equally blurred: a difference in place or sharpness would pass for motion."""
    return middle_line(lines, top)


def _order_of_fields(frames: list[Levels], *, top_first: bool) -> int:
    return _verdict(*(_field(frame, top=top) for frame in frames for top in (top_first, not top_first)))


def _order_of_pictures(pictures: list[Levels]) -> int:
    """Which pictures are first fields is not known, so the fault may start at either of two.

    An adaptive deinterlacer smooths slow motion in a picture as a whole, but not in its fields taken in turn.
    """
    fields = [_field(lines, top=bool(number % 2)) for number, lines in enumerate(pictures)]
    early, late = _verdict(*fields[:4]), _verdict(*fields[1:])
    return _unless_periodic(max(early, late), min(early, late))
