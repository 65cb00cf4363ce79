"""Spatial alignment to the pixel, with only R2 of the original: the picture is scanned again at each likely shift."""

from typing import NamedTuple

from cy_kernels.pyramid import Pyramid
from probe.evidence import Picture
from probe.reference.likeness import Likeness
from probe.reference.reduced import R2_SHAPE, Store
from probe.video.frame import Plane
from probe.video.shift import Shift, within_reach

# Another shift must have under this share of the present one's error. It needs the second with another frame, or once
# a lock has settled: on a pan, smeared coding blocks and concealed losses both look a little like a shift.
MARGIN = 0.85
STRICT_MARGIN = 0.6
# An estimate of this many pixels is worth a look. It falls short on fine texture, hence less than a half.
SUSPICION_PIXELS = 0.25
# On a pan a shift looks like a delay, so neighbouring frames are tried while they help.
MAX_FRAME_CHANGE = 12
PATIENCE_FRAMES = 2

_BORDER = 8
_STEPS = ((1, 0), (-1, 0), (0, 1), (0, -1))


class Placement(NamedTuple):
    """A shift and a frame of the original, with 1 - r at R2 as their error."""

    error: float
    shift: Shift
    number: int


def looks_shifted(picture: Picture, reference: Plane) -> bool:
    """A cheap test of whether the scanned picture lies off `reference`."""
    return max(map(abs, _estimate(picture, picture.pyramid.r2, reference))) >= SUSPICION_PIXELS


def better_placement(picture: Picture, store: Store, number: int, shift: Shift, *, settled: bool) -> Placement | None:
    """Return a placement clearly better than frame `number` at `shift`, which `picture` was scanned with."""
    frame = store.get(number)
    if frame is None or Likeness.of(frame.r2, picture.pyramid.r2).flat:
        return None
    search = _Search(picture, shift)
    best = start = search.place(frame.r2, number, shift)
    for direction in (-1, 1):
        last = start
        for distance in range(1, MAX_FRAME_CHANGE + 1):
            other = number + direction * distance
            neighbour = store.get(other)
            if neighbour is None or distance > max(0, direction * (best.number - number)) + PATIENCE_FRAMES:
                break
            last = search.place(neighbour.r2, other, last.shift)
            best = min(best, last)
    present = _error(frame.r2, picture.pyramid.r2)
    for placement in (best, start):
        margin = STRICT_MARGIN if settled or placement.number != number else MARGIN
        # No shift at all is the likeliest, and needs no margin.
        if placement.shift != shift and placement.error < (margin if any(placement.shift) else 1.0) * present:
            return placement
    return None


class _Search:
    """The picture at R2 for each shift tried so far."""

    def __init__(self, picture: Picture, shift: Shift) -> None:
        self._picture = picture
        self._pyramid = Pyramid(picture.frame.format.width, picture.frame.format.height)
        self._scans = {shift: picture.pyramid.r2}

    def place(self, reference: Plane, number: int, shift: Shift) -> Placement:
        """Walk downhill from `shift`, after a leap to where the estimate points."""
        dx, dy = _estimate(self._picture, self._scan(shift), reference)
        best = self._try(reference, number, shift)
        moves = [(round(dx), round(dy))]
        while True:
            x, y = best.shift
            tried = min(self._try(reference, number, (x + step_x, y + step_y)) for step_x, step_y in moves)
            if tried.error >= best.error and len(moves) > 1:
                return best
            best, moves = min(best, tried), list(_STEPS)

    def _try(self, reference: Plane, number: int, shift: Shift) -> Placement:
        shift = within_reach(*shift)
        return Placement(_error(reference, self._scan(shift)), shift, number)

    def _scan(self, shift: Shift) -> Plane:
        if shift not in self._scans:
            self._pyramid.scan(self._picture.frame.luma, *shift)
            self._scans[shift] = self._pyramid.r2.copy()
        return self._scans[shift]


def _error(reference: Plane, processed: Plane, dx: int = 0, dy: int = 0) -> float:
    moved = processed[_BORDER + dy : dy - _BORDER, _BORDER + dx : dx - _BORDER]
    return 1.0 - Likeness.of(reference[_BORDER:-_BORDER, _BORDER:-_BORDER], moved).correlation


def _estimate(picture: Picture, processed: Plane, reference: Plane) -> tuple[float, float]:
    """Where a parabola through the errors at neighbouring R2 pixels has its low point, in the picture's pixels."""
    centre = _error(reference, processed)
    right, left, below, above = (_error(reference, processed, *step) for step in _STEPS)
    video = picture.frame.format
    return (
        _low_point(left, centre, right) * video.width / R2_SHAPE[1],
        _low_point(above, centre, below) * video.height / R2_SHAPE[0],
    )


def _low_point(before: float, centre: float, after: float) -> float:
    slope = (before - after) / 2.0
    # Where the errors do not curve upwards, go one R2 pixel downhill.
    return slope / max(before - 2.0 * centre + after, abs(slope), 1e-12)
