"""Where the host looks for a shift: in a few kept pictures first, and then wherever the fit worsens."""

from collections import Counter

import numpy as np

from host_tools.media.reader import Picture
from host_tools.score.pairing import Pairing
from host_tools.score.scanning import Scanner
from probe.alignment import tuning
from probe.alignment.projections import Flags
from probe.alignment.shift import Snapshot, find_shift
from probe.video.frame import Plane
from probe.video.shift import NO_SHIFT, Shift

# Limits of work: the kept pictures that are used, and the pictures of which at most one is looked at later.
_SAMPLES_USED = 7
_LOOK_SPAN = 12


def usual_shift(pairing: Pairing) -> Shift:
    """The shift that most of the processed clip's kept pictures have. The alignment need only be roughly right."""
    scanner, samples = Scanner(pairing.reference.format), pairing.processed.samples
    usable = [number for number in samples if pairing.detailed[number]]
    shifts = Counter({NO_SHIFT: 0})
    for number in usable[:: len(usable) // _SAMPLES_USED + 1]:
        shifts[shift_of(pairing, number, samples[number], scanner.scan(samples[number]).r2.copy(), scanner)] += 1
    return shifts.most_common(1)[0][0]


def suspects(pairing: Pairing) -> Flags:
    """The pictures to look at: where the distance rises most in a span. In every other span it must be a surprise."""
    distances = np.where(pairing.detailed, pairing.alignment.of_pictures("distance"), 0)
    rises = distances / np.maximum(np.append(np.inf, distances[:-1]), tuning.DISTANCE_FLOOR)
    flags = np.zeros(len(rises), bool)
    for span, start in enumerate(range(0, len(rises), _LOOK_SPAN)):
        picture = start + int(rises[start : start + _LOOK_SPAN].argmax())
        flags[picture] = rises[picture] > (tuning.SURPRISE if span % 2 else 0.0)
    return np.asarray(flags & (pairing.same_programme and not pairing.literal))


def shift_of(pairing: Pairing, number: int, picture: Picture, r2: Plane, scanner: Scanner) -> Shift:
    """Return the shift of a picture whose `r2` has the pairing's shift undone."""
    alignment, video = pairing.alignment, pairing.reference.format
    x, y = pairing.shifts[number].tolist()
    slot = int(alignment.shown[alignment.processed.picture.searchsorted(number)])
    snapshot = Snapshot(slot, r2, lambda shift: scanner.scan(picture, shift).r2.copy())
    levels = pairing.levels(np.array([number]))
    finding = find_shift(alignment.reference, [snapshot], (video.width, video.height), (x, y), levels)
    return finding.shift if finding and finding.is_real(pairing.best_error(number)) else (x, y)
