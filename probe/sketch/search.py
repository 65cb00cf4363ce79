"""Finding waiting pictures in a stream, by content alone."""

import math
from typing import NamedTuple

import numpy as np

from probe.bt1907.levels import MIN_VARIANCE, Levels, LevelSample, typical_levels
from probe.bt1907.similarity import BLOCK_COUNT
from probe.sketch.digest import Digests, block_means
from probe.sketch.distances import ROUNDING_DISTANCE, Diagonals, Signatures, coarse, fine, mean_distance, places_in
from probe.sketch.likeness import partly_intact
from probe.sketch.moves import Clock
from probe.sketch.registration import compare_levels
from probe.sketch.residuals import Pairs
from probe.sketch.sampling import Numbers
from probe.sketch.store import Stream

# A run of pictures is as long as it takes to hold this many survey values, within these times.
RUN_SAMPLES = 600
MIN_PICTURES = 3
SHORTEST_RUN_S = 0.4
LONGEST_RUN_S = 1.0
# Distances are judged as a share of the distance between unrelated blocks.
COARSE_SHARE = 0.8
MOVING_SHARE = 0.7
QUIET_SHARE = 0.35
MAX_MISFIT = 0.3
# Pictures with no texture are judged by their block means alone, and then more strictly.
SMOOTH_MISFIT = 0.1
# The right delay must beat the delays this far to either side, by this many standard errors.
CONTRAST_LAG_S = 0.16
CONTRAST_ERRORS = 3.0
# Pictures that change by less than this share of their distance from the sketch cannot tell the time.
QUIET_CHANGE = 0.7
# A quiet scene is placed as early as it can be, but not so early that the stream is about to forget it.
OLDEST_S = 35.0


class Found(NamedTuple):
    """Waiting picture `row` shows frame `number`. Unless `timed`, it might as well be a later, identical frame."""

    stream: Stream
    row: int
    number: int
    levels: LevelSample | None
    timed: bool


class _Run(NamedTuple):
    """Waiting pictures from row `start` on, at `places`. Those before them cover `earlier` frames."""

    digests: Digests
    places: Numbers
    start: int
    earlier: int


def worth_searching(digests: Digests) -> bool:
    """Whether the pictures are enough, and not black or flat, which would fit any programme."""
    if len(digests) < MIN_PICTURES:
        return False
    return bool(block_means(digests[:: -max(1, len(digests) // 4)]).var(axis=1).max() >= MIN_VARIANCE)


def search(stream: Stream, digests: Digests) -> Found | Clock | None:
    """Look for the newest pictures in all frames; then, as the video may be ahead, for the newest frames.

    A `Clock` says that they resemble the stream there, and may fit it once they are shifted.
    """
    seconds = min(LONGEST_RUN_S, max(SHORTEST_RUN_S, RUN_SAMPLES / stream.info.layout.survey / stream.rate))
    places = places_in(stream, digests)
    length = max(2, round(seconds * stream.rate))
    last = int(np.searchsorted(places, places[-1] + 1 - length))
    result = _search_run(stream, digests, last, length)
    if not isinstance(result, Found) and last > 0:
        numbers = stream.recent(seconds + 2 * CONTRAST_LAG_S)[:length]
        place = numbers[0] - coarse(stream, digests).diagonals(places, numbers).best
        start = int(np.searchsorted(places, place))
        if start < last:
            return _search_run(stream, digests, start, length) or result
    return result


def _search_run(stream: Stream, digests: Digests, start: int, length: int) -> Found | Clock | None:
    # A receiver at a higher rate shows each frame more than once; one picture of each will do.
    places, indices = np.unique(places_in(stream, digests[start:]), return_index=True)
    earlier = round(float(digests["time_s"][start] - digests["time_s"][0]) * stream.rate)
    run = _Run(digests[start + indices[places < length]], places[places < length], start, earlier)
    result = _find_whole(stream, run)
    return result if isinstance(result, Found) else _find_wrecked(stream, run) or result


def _find_whole(stream: Stream, run: _Run) -> Found | Clock | None:
    places, numbers = run.places, stream.recent()
    signatures = coarse(stream, run.digests)
    diagonals = signatures.diagonals(places, numbers)
    if not diagonals.least < COARSE_SHARE * _chance(signatures):
        return None
    pairs = _paired(stream, run, diagonals.best)
    levels = compare_levels(pairs.sent("means"), pairs.plain_means)
    near = Clock(stream, float(run.digests["time_s"][0]), diagonals.best, typical_levels([levels]).gain)
    if levels is None or levels.misfit > MAX_MISFIT:
        return near
    signatures = fine(stream, run.digests, near.gain)
    diagonals = signatures.diagonals(places, numbers)
    share = max(0.0, diagonals.least - ROUNDING_DISTANCE) / max(_chance(signatures), 0.5)
    if share > MOVING_SHARE or (_chance(signatures) < ROUNDING_DISTANCE and levels.misfit > SMOOTH_MISFIT):
        return near
    tie = diagonals.least * (1 + CONTRAST_ERRORS * _standard_error(signatures))
    if _stands_out(diagonals, _lag(stream), tie):
        return Found(stream, run.start, diagonals.best, levels, timed=True)
    if share <= QUIET_SHARE and _change(signatures, _lag(stream)) <= QUIET_CHANGE * diagonals.least:
        first = _earliest(stream, diagonals, tie, int(numbers[0]) + run.earlier)
        return Found(stream, run.start, first, levels, timed=False)
    return near


def _find_wrecked(stream: Stream, run: _Run) -> Found | None:
    """Packet loss may leave too little for a fit. What is left must then be in place, and tell the time clearly."""
    signatures = fine(stream, run.digests, 1.0)
    diagonals = signatures.diagonals(run.places, stream.recent())
    tie = diagonals.least * (1 + CONTRAST_ERRORS * _standard_error(signatures))
    if not (math.isfinite(tie) and _stands_out(diagonals, _lag(stream), tie)):
        return None
    intact = partly_intact(_paired(stream, run, diagonals.best))
    return Found(stream, run.start, diagonals.best, None, timed=True) if intact else None


def _paired(stream: Stream, run: _Run, first: int) -> Pairs:
    numbers = first + run.places
    rows = np.flatnonzero(stream.holds(numbers))
    return Pairs(stream, run.digests, rows, numbers[rows], Levels())


def _lag(stream: Stream) -> int:
    return max(1, round(CONTRAST_LAG_S * stream.rate))


def _standard_error(signatures: Signatures) -> float:
    """That of a diagonal's mean, as a share of it. Many samples of the same few pictures add little."""
    return 1 / math.sqrt(min(len(signatures.pictures) * signatures.per_frame, 2 * RUN_SAMPLES))


def _chance(signatures: Signatures) -> float:
    picture = signatures.pictures[len(signatures.pictures) // 2]
    return mean_distance(picture, np.roll(picture, len(picture) // 3))


def _change(signatures: Signatures, lag: int) -> float:
    pictures = signatures.pictures[:, :BLOCK_COUNT]
    return mean_distance(pictures[lag:], pictures[:-lag]) if len(pictures) > lag else math.inf


def _stands_out(diagonals: Diagonals, lag: int, tie: float) -> bool:
    """A slow scene looks like its own past, and ever more so: only a dip with two sides is the right time."""
    best, means = diagonals.best - diagonals.first, diagonals.means
    sides = means[max(0, best - 4 * lag) : max(0, best - lag + 1)], means[best + lag : best + 4 * lag + 1]
    known = [side[np.isfinite(side)] for side in sides]
    return all(len(side) and side.mean() > tie for side in known)


def _earliest(stream: Stream, diagonals: Diagonals, tie: float, covered_from: int) -> int:
    """A clock that is late only skips when the scene ends; one that is early would see a freeze."""
    ties = diagonals.first + np.flatnonzero(diagonals.means <= tie)
    safe = ties[ties >= max(covered_from, stream.newest - OLDEST_S * stream.rate)]
    return int(safe[0] if len(safe) else ties[-1])
