"""Runs the alignment engine over a whole pair of clips, with a long look ahead."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cy_kernels.alignment import TICKS_PER_FRAME
from host_tools.score.first_pass import FirstPass
from host_tools.score.slots import SEARCH_S, Slots
from probe.alignment import tuning
from probe.alignment.lock import Lock, Matches
from probe.alignment.original import Original
from probe.alignment.pairs import is_flat
from probe.alignment.projections import Flags, Numbers, as_means
from probe.alignment.search import Anchor, locate, lock_run_s, proposals
from probe.alignment.tracker import Path
from probe.bt1907.similarity import BLOCK_COUNT
from probe.presentation.mask import Mask

# Limits of work: pictures are placed so many at a time, with so many more in view, and a lock is tried so many times.
_BATCH, _LOOKAHEAD = 96, 32
_LOCK_TRIES = 40

# A row for each slot. `inside` says that it has a reference frame, without which the fields after it are 0.
# `error` is the mean squared difference of the block means, and `variance` that of the picture's own.
# `covered` is the share under overlays, and `masked` has a bit for each block that is left out.
TABLE = np.dtype(
    [
        *((name, np.int64) for name in ("position", "due_position", "step")),
        *((name, np.bool_) for name in ("inside", "related", "flat", "still")),
        *((name, np.float32) for name in ("repeated", "missed", "distance", "error", "variance", "covered")),
        ("masked", np.uint8, BLOCK_COUNT // 8),
    ]
)


@dataclass(frozen=True)
class Alignment:
    """Where each slot of the `processed` clip lies in the `reference`; see `Path` and `Matches`.

    It is `locked` if some passage was found beyond doubt, and `by_number` if the stated times were set aside.
    """

    reference: Slots
    processed: Slots
    table: NDArray[np.void]
    locked: bool
    by_number: bool = False

    @cached_property
    def shown(self) -> Numbers:
        """The reference's slot in each of the processed clip's."""
        return np.asarray(self.table["position"] // TICKS_PER_FRAME)

    @cached_property
    def due(self) -> Numbers:
        return np.asarray(self.table["due_position"] // TICKS_PER_FRAME)

    @cached_property
    def frames(self) -> Numbers:
        """The reference frame of each picture; the first or the last where it has none."""
        return self.reference.picture.take(self.shown[self.processed.first], mode="clip")

    @cached_property
    def held(self) -> Flags:
        return np.asarray(self.table["position"] != self.table["due_position"])

    def of_pictures(self, field: str) -> NDArray[Any]:
        return self.table[field][self.processed.first]

    @property
    def breaks(self) -> int:
        """How often the clock is not kept. Slips count only where they add up to whole frames."""
        errors = np.diff(self.table["due_position"]) - self.table["step"][1:]
        slips = np.abs(errors) <= 1
        return int(np.count_nonzero(~slips) + abs(errors[slips].sum()) // TICKS_PER_FRAME)


def align(reference: FirstPass, processed: FirstPass) -> Alignment:
    """Align by the stated times, or picture for frame where a rate is wrongly stated or timestamps were lost."""
    sent, seen = Slots.by_time(reference), Slots.by_time(processed)
    best = _follow(sent, seen)
    counted = sent if len(seen) > len(processed) else Slots.by_number(reference)
    if best.breaks and (len(counted) != len(sent) or abs(seen.rate / sent.rate - 1) > tuning.RATE_TOLERANCE):
        other = _follow(counted, replace(seen, rate=sent.rate))
        fits = _mean_distance(other) <= (1 + tuning.CODING_BIAS) * _mean_distance(best)
        if other.breaks < best.breaks and fits:
            return replace(other, by_number=True)
    return best


def straight(reference: FirstPass, processed: FirstPass) -> Alignment:
    """Both clips start together and play on."""
    sent, seen = Slots.by_time(reference), Slots.by_time(processed)
    lock, parts = Lock(Anchor(sent, 0.0, 0), 0.0, None), []
    positions = np.rint(np.arange(len(seen)) * TICKS_PER_FRAME * sent.rate / seen.rate).astype(np.int64)
    steps = np.diff(positions, prepend=0)
    for start in range(0, len(seen), _BATCH):
        slots = np.arange(start, min(start + _BATCH, len(seen)))
        frames = sent.frames(np.unique(positions[slots] // TICKS_PER_FRAME))
        path = Path(positions[slots], positions[slots], steps[slots], frames)
        parts.append(_rows(lock.match(seen.digests(slots), path)))
    return Alignment(sent, seen, np.concatenate(parts), locked=False)


def _follow(sent: Slots, seen: Slots) -> Alignment:
    mask = Mask(seen.screens, seen.clip.presentation.geometry.blocks_shown())
    anchor = _anchor(mask.over(sent), seen)
    opening = seen.digests(np.arange(min(len(seen), round(lock_run_s(sent) * seen.rate) + 1)))
    lock, parts, start = Lock(anchor, 0.0, mask, [0, *proposals(sent, opening, anchor.number_at(0.0))]), [], 0
    while start < len(seen):
        stop = min(start + _BATCH + _LOOKAHEAD, len(seen))
        digests = seen.digests(np.arange(start, stop))
        path = lock.tracker.follow(digests, lock.levels.gain, _LOOKAHEAD * (stop < len(seen)))
        # A mask holds for all the pictures that are matched together.
        for first in range(0, len(path.steps), _LOOKAHEAD):
            part, share = slice(first, first + _LOOKAHEAD), mask.covered_share
            matches = lock.match(
                digests[part], Path(path.positions[part], path.due_positions[part], path.steps[part], path.frames)
            )
            parts.append(_rows(matches, max(mask.covered_share, share * mask.had_menu)))
        start += len(path.steps)
    return Alignment(sent, seen, np.concatenate(parts), anchor.certainty == "timed")


def _anchor(sent: Original, seen: Slots) -> Anchor:
    """The first run that tells the time. Failing that, the first that resembles the reference, or a common start."""
    length = max(2, round(lock_run_s(sent) * seen.rate))
    last = max(0, min(len(seen) - length, round(2 * SEARCH_S * seen.rate)))
    fallback = None
    for start in range(0, last + length, max(length, last // _LOCK_TRIES)):
        run = seen.digests(np.arange(min(start, last), min(min(start, last) + length, len(seen))))
        near = round(float(run["time_s"][0]) * sent.rate)
        anchor = locate(sent, run, near)
        if anchor and anchor.certainty == "timed":
            return anchor
        fallback = fallback or (anchor if anchor and anchor.certainty == "rough" else None)
    return fallback or Anchor(sent, 0.0, 0, None, "rough")


def _rows(matches: Matches, covered: float = 0.0) -> NDArray[np.void]:
    path, pairs = matches.path, matches.pairs
    table = np.zeros(len(path.positions), TABLE)
    table["position"], table["due_position"], table["step"] = path.positions, path.due_positions, path.steps
    columns = {
        "inside": True,
        "covered": covered,
        "masked": 0 if pairs.frames.visible is None else np.packbits(~pairs.frames.visible),
        "related": matches.fit.related,
        "flat": is_flat(pairs.digests)[pairs.rows],
        "still": pairs.figure("still"),
        "repeated": matches.repeated,
        "missed": matches.missed,
        "distance": matches.fit.distance,
        "error": pairs.mean_errors,
        "variance": as_means(pairs.figure("sums")).var(axis=1),
    }
    for name, values in columns.items():
        table[name][pairs.rows] = values
    return table


def _mean_distance(alignment: Alignment) -> float:
    distances = alignment.table["distance"][alignment.table["inside"]]
    return float(distances.mean()) if len(distances) else np.inf
