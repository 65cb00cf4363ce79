"""When a live probe looks for a shift, and since when it has been there."""

import math
from collections import deque
from functools import partial

import numpy as np

from cy_kernels.pyramid import Pyramid
from probe.alignment import tuning
from probe.alignment.levels import Levels
from probe.alignment.lock import Matches
from probe.alignment.original import Original
from probe.alignment.schedule import Schedule
from probe.alignment.search import Anchor
from probe.alignment.shift import Finding, Snapshot, find_shift
from probe.bt1907.similarity import Floats
from probe.evidence import Picture
from probe.video.frame import Plane
from probe.video.shift import NO_SHIFT, Shift

# Limits of memory and work for one look.
_MAX_BYTES = 8 << 20
_MAX_PICTURES = 16


class ShiftWatch:
    """Keeps `shift` right. The pictures that it is given were scanned with that shift undone.

    A look takes as many pictures as it needs of an original with `samples` projections a frame.
    """

    def __init__(self, window_s: float, shift: Shift = NO_SHIFT) -> None:
        self.shift = shift
        self.samples = tuning.LOCK_SAMPLES // _MAX_PICTURES
        self._window_s = window_s
        self._pictures: list[tuple[float, Plane, Plane]] = []
        self.schedule = Schedule()
        self._borne_out_s = -math.inf
        # For each batch: the pictures' times, frames, distances and squared errors.
        self._history: deque[Floats] = deque()

    def observe(self, picture: Picture, time_s: float) -> None:
        if time_s < self.schedule.next_s or picture.black:
            return
        luma, pictures = picture.frame.luma, self._pictures
        if pictures and pictures[0][1].shape != luma.shape:
            pictures.clear()
        if len(pictures) < self._wanted(luma):
            if picture.restore:
                picture.restore()
            pictures.append((time_s, luma.copy(), picture.pyramid.r2.copy()))

    def expect(self, original: Original | None) -> None:
        """Keep no more pictures than a look in this original would take; with none at hand, one."""
        self.samples = original.samples if original else tuning.LOCK_SAMPLES
        if self._pictures:
            del self._pictures[self._wanted(self._pictures[0][1]) :]

    def note(self, matches: Matches, *, troubled: bool) -> None:
        """Take in how a batch fitted."""
        pairs = matches.pairs
        if len(pairs.rows):
            telling = matches.fit.chance > tuning.SURPRISE * matches.fit.distance
            errors = np.where(telling, pairs.mean_errors, np.inf)
            self._history.append(np.array((pairs.figure("time_s"), pairs.numbers, matches.fit.distance, errors)))
            now_s = self._history[-1][0, -1]
            while self._history[0][0, -1] < now_s - max(self._window_s, tuning.KEY_PICTURE_S):
                self._history.popleft()
            self.schedule.note(now_s, troubled=troubled)

    def forget_before(self, time_s: float) -> None:
        self._pictures = [picture for picture in self._pictures if picture[0] >= time_s]

    def look(self, anchor: Anchor, levels: Levels, now_s: float, until_s: float = math.inf) -> Finding | None:
        """Look, if the pictures are enough and all from before `until_s`. Return the finding if `shift` has changed."""
        pictures = self._pictures
        self.samples = anchor.original.samples
        if not pictures or len(pictures) < self._wanted(pictures[0][1]) or pictures[-1][0] > until_s:
            return None
        pictures, self._pictures = pictures[-self._wanted(pictures[0][1]) :], []
        # A pan whose own frames are not at hand, as after a change of channel, looks like other frames shifted.
        ends = max(0, self._number(pictures[0][0], anchor) - tuning.NEAR_FRAMES), self._number(pictures[-1][0], anchor)
        if len(anchor.original.frames(np.unique(ends).astype(np.int64)).numbers) < len(set(ends)):
            return None
        height, width = pictures[0][1].shape
        scan = partial(_scan, Pyramid(width, height))
        snapshots = [Snapshot(self._number(time_s, anchor), r2, partial(scan, luma)) for time_s, luma, r2 in pictures]
        finding = find_shift(anchor.original, snapshots, (width, height), self.shift, levels)
        self.schedule.looked(now_s, found=finding is not None)
        self._borne_out_s = self._borne_out_s if finding else pictures[0][0]
        if finding is None or not finding.is_real(self._best_error(pictures[0][0])):
            return None
        self.shift = finding.shift
        return finding

    def onset_s(self, distances_found: tuple[float, float]) -> float:
        """Return when the distances rose from the second of these to the first, and forget them."""
        history, self._history = self._history, deque()
        if not history:
            return math.inf
        times_s, _, distances, _ = np.concatenate(history, axis=1)
        before, after = distances_found
        votes = np.clip(np.log(distances / math.sqrt(before * after)) / math.log(before / after), -0.5, 0.5)
        # Scenes differ, so an earlier one may have fitted as well with the wrong shift as this one with the right.
        rises = (distances[1:] > tuning.SURPRISE**2 * distances[:-1]) & (times_s[1:] > self._borne_out_s)
        return min(
            float(times_s[np.cumsum(votes[::-1])[::-1].argmax()]), float(times_s[1:][rises].min(initial=math.inf))
        )

    def _wanted(self, luma: Plane) -> int:
        return max(1, min(_MAX_PICTURES, _MAX_BYTES // luma.size, round(tuning.LOCK_SAMPLES / 2 / self.samples)))

    def _number(self, time_s: float, anchor: Anchor) -> int:
        for times_s, numbers, _, _ in self._history:
            if len(found := numbers[times_s == time_s]):
                return int(found[0])
        return anchor.number_at(time_s)

    def _best_error(self, time_s: float) -> float:
        recent = (errors[times_s >= time_s - tuning.KEY_PICTURE_S] for times_s, _, _, errors in self._history)
        return min((float(errors.min(initial=math.inf)) for errors in recent), default=math.inf)


def _scan(pyramid: Pyramid, luma: Plane, shift: Shift) -> Plane:
    pyramid.scan(luma, *shift, edges=False)
    return pyramid.r2.copy()
