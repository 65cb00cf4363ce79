"""A lock on an original: each picture's frame, the levels, and the one rule for what is a freeze."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from probe.alignment import tuning
from probe.alignment.levels import sample_levels, typical_levels
from probe.alignment.original import Digests
from probe.alignment.pairs import Fit, Pairs
from probe.alignment.projections import MEAN_COUNT, Flags, Values
from probe.alignment.search import Anchor
from probe.alignment.tracker import Path, Tracker
from probe.bt1907.similarity import Floats
from probe.presentation.mask import Mask


class Matches(NamedTuple):
    """A batch of pictures on their `path`. The rest has a row for each of those that have a frame: the `pairs`.

    A picture is `repeated` if it brings the viewer nothing new although the original does: it shows the same frame as
    the last, or stands still on something else. `missed` is then its RMS difference from the frame that is due.
    """

    path: Path
    pairs: Pairs
    fit: Fit
    repeated: Flags
    missed: Floats


class Lock:
    """Follows an original from an `anchor`; see `Tracker`. It keeps `mask` up to date, which is over that original."""

    def __init__(self, anchor: Anchor, start_s: float, mask: Mask | None, other_starts: Iterable[int] = ()) -> None:
        self._mask = mask
        self.tracker = Tracker(anchor, start_s, other_starts)
        self._level_samples = deque([anchor.levels], maxlen=tuning.LEVEL_SAMPLES)
        self.levels = typical_levels(self._level_samples)
        self._unsampled: list[tuple[Values, Values]] = []
        self._shown: int | None = None
        self._missed = self._motion_in_hold = 0.0

    @property
    def levels_vary(self) -> bool:
        """Whether the last pictures had other levels than those before, as scenes do under a tone curve."""
        last = self._level_samples[-1]
        return last is not None and abs(typical_levels([last]).gain - self.levels.gain) > 2 * tuning.MIN_GAIN_CHANGE

    def resumed(self, anchor: Anchor, start_s: float) -> "Lock":
        """A lock from another anchor, with the levels of this one."""
        return Lock(anchor._replace(levels=self._level_samples[-1]), start_s, self._mask)

    def follow(self, digests: Digests) -> Matches:
        """Match the next pictures."""
        return self.match(digests, self.tracker.follow(digests, self.levels.gain))

    def match(self, digests: Digests, path: Path) -> Matches:
        """Match the next pictures along a given path."""
        shown, late = path.shown, path.due > path.shown
        pairs = Pairs.of(digests[: len(shown)], path.frames, shown, self.levels)
        playing = ~late[pairs.rows]
        if self._mask:
            if self._mask.update(pairs.with_visible(None)) and len(self._level_samples) < tuning.LEVEL_SAMPLES:
                # The overlay has been in the first estimates.
                self._level_samples = deque([None], maxlen=tuning.LEVEL_SAMPLES)
            pairs = pairs.with_visible(self._mask.visible)
            playing &= not (self._mask.menu or self._mask.had_menu)
            path = path._replace(frames=pairs.frames)
        self._sample_levels(pairs, playing)
        if self.levels != pairs.levels:
            pairs = replace(pairs, levels=self.levels)
        fit, errors = pairs.fit(), pairs.squared_errors()

        same_frame = np.diff(shown, prepend=shown[0] - 1 if self._shown is None else self._shown)[pairs.rows] == 0
        self._shown = int(shown[-1])
        foreign = ~fit.related
        missed = np.where(foreign, np.sqrt(errors), self._missed_in_holds(path, pairs, errors))
        return Matches(path, pairs, fit, same_frame | (foreign & pairs.figure("still")), missed)

    def _sample_levels(self, pairs: Pairs, playing: Flags) -> None:
        self._unsampled.append((pairs.sent_means[playing], pairs.seen_means[playing]))
        sent, seen = map(np.concatenate, zip(*self._unsampled, strict=True))
        self._unsampled = [(sent, seen)] if 2 * sent.size < MEAN_COUNT else []
        if not self._unsampled and (sample := sample_levels(sent, seen)):
            self._level_samples.append(sample)
            self.levels = typical_levels(self._level_samples)

    def _missed_in_holds(self, path: Path, pairs: Pairs, errors: Values) -> Floats:
        missed, late = np.zeros(len(pairs.rows)), (path.due > path.shown)[pairs.rows]
        if not late.any():
            self._missed = self._motion_in_hold = 0.0
            return missed
        due_rows, known = path.frames.find(path.due[pairs.rows])
        gaps = np.sqrt(np.maximum(replace(pairs, frame_rows=due_rows).squared_errors() - errors, 0))
        motions = path.frames.motion[due_rows] * np.maximum(np.diff(path.due, prepend=path.due[0] - 1), 0)[pairs.rows]
        for row in range(len(missed)):
            if not late[row]:
                self._missed = self._motion_in_hold = 0.0
            elif known[row]:
                # The original cannot have gone further than the sum of its steps, however noisy the estimate.
                self._motion_in_hold += float(motions[row])
                self._missed = min(float(gaps[row]), self._motion_in_hold)
            missed[row] = self._missed
        return missed
