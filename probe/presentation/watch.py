"""When a live probe looks for a presentation, and what it takes to change it."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cy_kernels.pyramid import Pyramid
from probe.alignment.original import Original
from probe.alignment.schedule import Schedule
from probe.alignment.search import Anchor
from probe.alignment.shift_watch import ShiftWatch
from probe.alignment.tuning import NOISE_PEAK
from probe.presentation import tuning
from probe.presentation.choice import choose, is_change
from probe.presentation.finder import Finding
from probe.presentation.presentation import PLAIN, Presentation, Weave
from probe.presentation.restorer import Restorer
from probe.presentation.run import Run
from probe.presentation.weaves import likely_weaves
from probe.reference.reduced import R2_SHAPE
from probe.video.frame import Frame, Plane, VideoFormat
from probe.video.shift import NO_SHIFT, Shift


class _Kept(NamedTuple):
    """A run, and the times of its first and last picture."""

    run: Run
    start_s: float
    end_s: float


class PresentationWatch:
    """Keeps `presentation` right. It is `known` once a look has borne it out, and `settled` once in every part.

    Pictures may come up to `max_wait_s` before their original.
    """

    def __init__(self, video: VideoFormat | None, max_wait_s: float) -> None:
        self.video, self._max_wait_s = video, max_wait_s
        self.presentation = PLAIN
        self.known = self.settled = self.scan_open = self._presumed = False
        self.schedule = Schedule()
        # Up to this time the presentation has been borne out.
        self._held_s = -math.inf
        self._kept: _Kept | None = None
        self._older: _Kept | None = None
        self._fields: Restorer | None = None
        self._pyramid: Pyramid | None = None

    @property
    def pending(self) -> bool:
        """Whether there are pictures whose presentation has yet to be found."""
        return not self.known and bool(self._kept or self._older)

    def take_shift(self) -> Shift:
        """Hand over a presentation that is a mere shift, which the scan undoes for less."""
        shift = self.presentation.as_shift(self.video) if self.video else None
        if shift is not None:
            self.presentation = PLAIN
        return shift or NO_SHIFT

    def glimpse(self, frame: Frame, number: int, r2: Plane | None, time_s: float) -> None:
        """Take picture `number` as it was shown, with its `r2` if that has been scanned. It starts at `time_s`."""
        if time_s < self.schedule.next_s or (self._kept and _is_full(self._kept.run)):
            return
        if not self._fields:
            self._keep(frame, number, r2, time_s)
            return
        # R2 mixes the fields of an interlaced picture, so it is split first.
        for place, field in enumerate(self._fields.restore(frame, number)):
            self._keep(field, 2 * number + place, None, time_s)

    def look(
        self, originals: list[Original], anchor: Anchor | None, shifts: ShiftWatch, now_s: float, done_s: float
    ) -> float | None:
        """Look, if it is time. If `presentation` has changed, return since when the last one has been wrong.

        With a lock, `anchor` says where, and the pictures up to `done_s` have been matched as `shifts` knows.
        """
        if self._kept is None or self.video is None:
            return None
        kept, shift = self._kept, shifts.shift
        if not self._presumed and (weave := _presumed_weave(originals, self.video)):
            size = originals[0].size or (self.video.width, self.video.height)
            self.presentation, self.known, self._presumed = Presentation(size, weave=weave), False, True
            if weave.scan == "interlaced":
                self._kept, self._fields = (
                    None,
                    Restorer(Presentation((self.video.width, self.video.height), weave=weave), self.video),
                )
            return -math.inf
        if anchor and not self.known:
            ready = done_s > kept.start_s
        else:
            ready = _is_full(kept.run) and (not anchor or done_s >= (kept.start_s + kept.end_s) / 2)
        if not ready:
            return None
        self._kept = None
        finding = self._find(originals, anchor, shift, kept)
        if finding is None and not anchor:
            # The original may be late.
            older, self._older = self._older, self._older or kept
            if older and now_s - older.start_s > self._max_wait_s - tuning.RUN_S:
                finding, self._older = self._find(originals, None, shift, older), None
        onset_s = None
        if finding and is_change(finding, settled=self.settled):
            distances = finding.present.score.distance, finding.best.score.distance
            # A tone curve hardly shows in the distances.
            onset_s = shifts.onset_s(distances) if self.known and finding.best.beats(finding.present) else self._held_s
            weave = self._fields.presentation.weave if self._fields else finding.best.presentation.weave
            self.presentation, self.settled = replace(finding.best.presentation, weave=weave), False
        sure = bool(finding and finding.settled) and _is_full(kept.run)
        self.schedule.looked(now_s, found=onset_s is not None, sure=sure)
        if anchor or onset_s is not None:
            self.known, self.settled, self._older = True, self.settled or sure, None
            self._held_s = kept.end_s if onset_s is None else now_s
            self.scan_open = not self.settled and bool(finding and finding.scan_open)
        else:
            self.schedule.note(now_s, troubled=True)
        return onset_s

    def _find(self, originals: list[Original], anchor: Anchor | None, shift: Shift, kept: _Kept) -> Finding | None:
        present, video = self.presentation, kept.run.video
        geometry = present.geometry.moved(shift, (video.width, video.height) if present.plain else present.size)
        present = replace(present, geometry=geometry, weave=None if self._fields else present.weave)
        return choose(originals, kept.run, present, anchor.number_at(kept.start_s) + 1 if anchor else None)

    def _keep(self, frame: Frame, number: int, r2: Plane | None, time_s: float) -> None:
        if r2 is None:
            self._pyramid = self._pyramid or Pyramid(frame.format.width, frame.format.height)
            self._pyramid.scan(frame.luma)
            r2 = self._pyramid.r2
        # A flat picture has no evidence of place.
        if np.ptp(r2[::9, ::15]) <= NOISE_PEAK:
            return
        if self._kept is None or time_s - self._kept.end_s > tuning.RUN_S:
            self._room = np.empty((tuning.RUN_PICTURES, *R2_SHAPE), np.uint8)
            self._kept = _Kept(Run(self._room[:0], np.empty(0, np.int64), frame.format), time_s, time_s)
        run = self._kept.run
        if not _is_full(run):
            self._room[len(run.numbers)] = r2
            run = Run(self._room[: len(run.numbers) + 1], np.append(run.numbers, number), run.video)
            self._kept = _Kept(run, self._kept.start_s, time_s)


def _is_full(run: Run) -> bool:
    return len(run.numbers) >= min(tuning.RUN_PICTURES, int(tuning.RUN_S * float(run.video.rate)))


def _presumed_weave(originals: list[Original], video: VideoFormat) -> Weave | None:
    """The weave that the formats alone suggest: a field of the output for each frame, or a picture for each first field."""
    likeliest = (weave for original in originals for weave in likely_weaves(original, video)[:1])
    return next(filter(None, likeliest), None)
