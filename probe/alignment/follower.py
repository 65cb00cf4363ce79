"""Runs the engine live: pictures wait for their frames, are matched in batches, and go into the window."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np

from probe.alignment import tuning
from probe.alignment.backlog import Backlog
from probe.alignment.excuses import Excuses
from probe.alignment.levels import typical_levels
from probe.alignment.lock import Lock, Matches
from probe.alignment.original import Digests, Original
from probe.alignment.pairs import Pairs, is_flat
from probe.alignment.projections import Flags
from probe.alignment.search import Anchor, lock_run_s, search
from probe.alignment.window import Window
from probe.bt1907.similarity import Floats
from probe.evidence import MatchReading, Picture, Undone
from probe.presentation.corrections import Corrections
from probe.presentation.presentation import Presentation
from probe.presentation.regions import Region
from probe.presentation.scaling_loss import NO_LOSS
from probe.video.frame import Frame, Plane, VideoFormat
from probe.video.shift import Shift

Source = TypeVar("Source", bound=Original)

_LOCKED_BATCH_S, _SEARCHING_BATCH_S, _HURRIED_BATCH_S = tuning.BATCH_S


class Follower(ABC, Generic[Source]):
    """A `Matcher`, once a kind of evidence has supplied its originals and its spatial samples.

    Pictures wait in `backlog` for up to `max_wait_s`. All times are the video's own.
    """

    def __init__(self, window_s: float, backlog: Backlog, max_wait_s: float, masked: tuple[Region, ...] = ()) -> None:
        self._backlog = backlog
        self._max_wait_s = max_wait_s
        self._window = Window(window_s, self._terms)
        self._corrections = Corrections(window_s, max_wait_s, masked)
        self._excuses = Excuses()
        self._followed: tuple[Source, Lock] | None = None
        self._last_original: Source | None = None
        self._now_s = self._worked_s = self._matched_s = self._astray_s = self._period_s = 0.0
        # Pictures up to the first time have been matched. A lock that cannot tell the time holds up to the second.
        self._done_s, self._sure_until_s = 0.0, math.inf
        self._searched_s = -math.inf
        # Since when a window has rested on a lock that cannot tell the time.
        self._untimed_s = math.inf
        self._hurry_until_s = tuning.HURRY_S
        self._begun = self._unbroken = False

    @abstractmethod
    def _update(self) -> None:
        """Take in the frames that have come, and let go of those that are no longer needed."""

    @abstractmethod
    def _originals(self) -> Iterator[Source]:
        """Yield the originals to search, until the pictures are found."""

    @abstractmethod
    def _horizon(self, original: Source, due: int) -> tuple[float, bool]:
        """Return the last frame whose picture has nothing to wait for, and whether the original is known to end."""

    @abstractmethod
    def _measure(self, original: Source, pairs: Pairs, fresh: Flags) -> tuple[Floats, Floats | None]:
        """Return the blockiness of each pair, and a row of spatial samples for each that is `fresh`, if any is."""

    def _first_fields(self, original: Source) -> Source | None:
        """Return the same original with each frame's first field alone, if there is that."""
        return None

    def _estimate(self, samples: Floats) -> Floats:
        """Return the model's two spatial terms for each row of samples."""
        return samples

    def _terms(self, samples: Floats) -> Floats:
        """The window's rows end in what a scaler adds to the two terms."""
        terms, loss = self._estimate(np.ascontiguousarray(samples[:, :-2])), self._corrections.loss
        return terms if loss == NO_LOSS else np.hstack((loss.without(terms, samples[:, -2:]), terms[:, 2:]))

    def _withdraw(self, since_s: float) -> None:
        """Give up what was measured from this time on."""
        self._window.withdraw(since_s)

    @property
    def shift(self) -> Shift:
        return self._corrections.shifts.shift

    @property
    def covered_bands(self) -> bytes:
        return self._corrections.mask.covered_bands

    def presentation_of(self, video: VideoFormat) -> Presentation:
        if self._corrections.take_format(video):
            self._give_up(math.inf)
            self._followed = None
        return self._corrections.watch.presentation

    def glimpse(self, frame: Frame, number: int, r2: Plane | None) -> None:
        self._corrections.watch.glimpse(frame, number, r2, self._now_s)

    def observe(self, picture: Picture) -> None:
        self._period_s = picture.display_time_ms / 1000.0
        self._now_s += (1 + picture.frame.skipped) * self._period_s
        if self._corrections.loss.beats:
            picture = replace(picture, edges=self._corrections.loss.without_grid(picture.edges))
        self._backlog.add(picture, self._now_s, self.shift)
        self._corrections.observe(picture, self._now_s)
        batch_s = _LOCKED_BATCH_S if self._followed else _SEARCHING_BATCH_S
        if self._now_s < self._hurry_until_s:
            batch_s = _SEARCHING_BATCH_S if self._followed else _HURRIED_BATCH_S
        if self._now_s - self._worked_s >= batch_s:
            self._work()

    def read(self) -> MatchReading:
        self._work()
        source_still, source_black, frozen_share = self._excuses.read()
        if not self._followed or self._astray_s >= tuning.ASTRAY_S:
            undone = Undone(mos_withheld="menu" if self._corrections.menu_s == self._now_s else None)
            return MatchReading(False, source_black=source_black and self._followed is not None, undone=undone)
        reading = self._corrections.reading(self._followed[1])
        if not reading.undone.mos_withheld:
            if not len(window := self._window) or self._now_s - self._matched_s > tuning.STALE_S:
                return reading
            reading = replace(reading, coverage=window.coverage, score=window.score())
        return replace(reading, source_still=source_still, source_black=source_black, frozen_share=frozen_share)

    def _work(self) -> None:
        self._worked_s = now_s = self._now_s
        self._backlog.remove(self._backlog.count_until(now_s - self._max_wait_s))
        self._corrections.shifts.forget_before(now_s - self._max_wait_s)
        timed = self._sure_until_s == math.inf
        if now_s - self._matched_s > (tuning.STALE_S + _LOCKED_BATCH_S if timed else self._max_wait_s):
            self._followed = None
        self._update()
        self._follow()
        settled = (
            self._followed
            and timed
            and not self._astray_s
            and now_s - self._matched_s < tuning.LOCK_RUN_S[1] - _HURRIED_BATCH_S
        )
        if not settled and len(self._backlog) and now_s > self._searched_s:
            self._search()
        if not self._followed:
            self._corrections.note_no_lock(self._backlog.digests, now_s)
        self._look_for_presentation()
        # Pictures that may be another programme's are kept to search by.
        kept_s = tuning.LOCK_RUN_S[1] if self._astray_s or not timed else 0.0
        self._backlog.remove(self._backlog.count_until(self._done_s - kept_s))

    def _search(self) -> None:
        self._searched_s = self._now_s
        digests, mask = self._backlog.digests, self._corrections.mask
        if mask.covered_share and self._now_s - self._matched_s > tuning.STALE_S:
            # What was masked at the wrong time may be the one thing that tells the right one.
            mask.forget()
        for tried, original in enumerate(self._originals()):
            same = self._followed is not None and self._followed[0] is original
            near = self._followed[1].tracker.due(self._now_s) if self._followed and same else 0
            compared = mask.over(self._compared(original))
            anchor = search(compared, digests, near) or self._black_start(compared, digests)
            if anchor is None:
                # A search through a file stops where the pictures may fit once their presentation is undone.
                if tried and self._corrections.watch.resembles(original):
                    return
                continue
            if not same:
                self._corrections.shifts.schedule.note(self._now_s, troubled=True)
                if self._look(anchor, anchor.time_s + lock_run_s(original)):
                    return
            if anchor.certainty != "rough":
                self._lock_on(original, anchor, keep_clock=same and anchor.certainty == "untimed")
                return
            if self._now_s < self._hurry_until_s:
                # A few more pictures will tell. So few could fit a reprise elsewhere by chance.
                return

    def _black_start(self, original: Original, digests: Digests) -> Anchor | None:
        """Black fits any programme, so it is believed only where both clips begin with it."""
        if self._begun or not digests["black"].all():
            self._begun = True
            return None
        first = original.frames(np.zeros(1, np.int64))
        start_s = float(digests["display_time_ms"][0]) / 1000.0
        run_s = self._now_s - lock_run_s(original)
        number = Anchor(original, start_s, 0).number_at(run_s)
        return Anchor(original, run_s, number, None, "untimed") if first.black.any() else None

    def _lock_on(self, original: Source, anchor: Anchor, *, keep_clock: bool) -> None:
        if anchor.certainty == "timed":
            first = np.array([anchor.number_at(min(self._untimed_s, anchor.time_s))], np.int64)
            if self._untimed_s < anchor.time_s and first[0] >= 0 and not len(original.frames(first).numbers):
                # The quiet scene began before the frames at hand, so it was matched to later ones.
                self._withdraw(self._untimed_s)
            self._untimed_s = math.inf
        elif not keep_clock and not len(self._window):
            self._untimed_s = float(self._backlog.digests["time_s"][0])
        if not (keep_clock and self._sure_until_s == math.inf):
            self._sure_until_s = math.inf if anchor.certainty == "timed" else anchor.time_s + lock_run_s(original)
        if original is not self._last_original and self._astray_s:
            # The channel has changed. After a mere restart of the head-end the window goes on.
            self._withdraw(-math.inf)
            self._done_s = 0.0
        waiting = self._backlog.digests[self._backlog.count_until(self._done_s) :]
        if not keep_clock:
            start_s = float(waiting["time_s"][0]) if len(waiting) else self._now_s
            self._followed, self._unbroken = (original, Lock(anchor, start_s, self._corrections.mask)), False
            self._matched_s, self._astray_s = self._now_s, 0.0
        self._last_original = original
        self._update()
        self._follow()

    def _follow(self) -> None:
        if not self._followed:
            return
        original, lock = self._followed
        tracker, scored = lock.tracker, False
        horizon, ended = self._horizon(original, tracker.due(self._now_s))
        while len(waiting := self._backlog.digests[self._backlog.count_until(self._done_s) :]):
            # A paused picture outlasts the end of its original, so the clock is then no guide.
            start = tracker.shown if ended else tracker.due(tracker.time_s)
            ready_s = min(self._sure_until_s, tracker.time_s + (horizon + 0.5 - start) / original.rate)
            if not (count := int(waiting["time_s"].searchsorted(ready_s, side="right"))):
                if ended and not scored and self._sure_until_s == math.inf:
                    self._followed = None
                break
            matches = self._corrections.follow(lock, waiting[:count], self._now_s, astray=bool(self._astray_s))
            self._done_s = tracker.time_s
            if (missed_s := self._corrections.missed_since_s) < math.inf:
                self._withdraw(missed_s)
                self._unbroken = False
            if self._corrections.mask.menu or self._corrections.mask.had_menu:
                scored, self._unbroken, self._astray_s = True, False, 0.0
            else:
                scored |= self._score(original, matches)
            if len(matches.path.steps) < count:
                break
        if scored:
            self._matched_s = self._now_s
        if not self._corrections.mask.menu:
            self._look(tracker.anchor, self._done_s, lock)

    def _score(self, original: Source, matches: Matches) -> bool:
        """Put a batch into the window, and return whether any picture could go there."""
        pairs, related = matches.pairs, matches.fit.related
        # A held picture is judged only while it is known what it misses.
        scored = matches.path.frames.find(matches.path.due[pairs.rows])[1] | (matches.missed > 0)
        # A menu that kept the lock away may have lasted until the next search.
        scored &= pairs.figure("time_s") > self._corrections.menu_s + _SEARCHING_BATCH_S
        if not len(self._window) and len(related):
            # What was showing before the programme began is not its damage.
            scored[: _programme_start(related)] = False
        if not scored.any():
            return False
        self._judge(matches, scored)
        self._excuses.add(matches)
        fresh = ~(matches.repeated & pairs.figure("still") & related)[scored]
        fresh[0] |= not (self._unbroken and len(self._window))
        self._unbroken = True
        pairs = pairs.select(scored)
        figures = pairs.figure("display_time_ms"), pairs.figure("motion")
        temporal = np.column_stack((*figures, matches.repeated[scored], matches.missed[scored]))
        blockiness, samples = self._measure(original, pairs, fresh)
        blockiness = self._corrections.without_overlays(self._backlog.filled(blockiness), pairs.figure("time_s"))
        if samples is not None:
            samples = np.column_stack((samples, self._corrections.scaling_losses(pairs.figure("time_s")[fresh])))
        self._window.add(pairs.figure("time_s"), temporal, blockiness, fresh, samples)
        return True

    def _judge(self, matches: Matches, scored: Flags) -> None:
        """Count how long the pictures have been another programme's. Flat ones are nobody's: they are damage."""
        pairs, fit = matches.pairs, matches.fit
        times_s = pairs.figure("time_s")
        if fit.related.all():
            self._astray_s = 0.0
            return
        judged = scored & ~is_flat(pairs.digests)[pairs.rows]
        parts = np.rint((times_s[-1] - times_s) / _SEARCHING_BATCH_S - 0.49)
        for part in np.unique(parts[judged])[::-1]:
            chunk = judged & (parts == part)
            duration_s = float(pairs.figure("display_time_ms")[chunk].sum()) / 1000.0
            self._astray_s = 0.0 if fit.pooled(chunk).related[0] else self._astray_s + duration_s

    def _look(self, anchor: Anchor, until_s: float, lock: Lock | None = None) -> bool:
        """Whether the shift turns out to be wrong. What was measured with it is then given up."""
        levels = lock.levels if lock else typical_levels([anchor.levels])
        finding = self._corrections.shifts.look(anchor, levels, self._now_s, until_s)
        if finding:
            self._give_up(self._corrections.shifts.onset_s(finding.distances))
            if lock and self._followed:
                moved = anchor._replace(number=lock.tracker.due(anchor.time_s) + finding.delay)
                self._followed = self._followed[0], lock.resumed(moved, self._now_s)
        return finding is not None

    def _look_for_presentation(self) -> None:
        corrections, followed = self._corrections, None if self._astray_s else self._followed
        original, lock = followed or (next(self._originals(), None), None)
        if original is None or corrections.mask.menu:
            return
        weave = corrections.watch.presentation.weave
        onset_s = corrections.look(
            [each for each in (original, self._first_fields(original)) if each], lock, self._now_s
        )
        if onset_s is not None:
            self._give_up(onset_s)
            self._followed, self._unbroken = None, False
            if lock and weave == corrections.watch.presentation.weave and self._sure_until_s == math.inf:
                # The clock runs on, which saves a search.
                anchor = Anchor(
                    corrections.mask.over(self._compared(original)), self._now_s, lock.tracker.due(self._now_s)
                )
                self._followed = original, Lock(anchor, self._now_s + self._period_s, corrections.mask)

    def _give_up(self, onset_s: float) -> None:
        """The pictures since this time were not restored as they should have been."""
        self._withdraw(onset_s)
        self._backlog.remove(len(self._backlog))
        self._astray_s, self._hurry_until_s = 0.0, self._now_s + tuning.HURRY_S

    def _compared(self, original: Source) -> Source:
        """The original as the receiver shows it: whole, or its first fields."""
        return (self._first_fields(original) if self._corrections.by_field else None) or original


def _programme_start(related: Flags) -> int:
    """The first picture of the ending that is most surely related."""
    return int(np.cumsum(np.append(np.where(related, 1, -1), 0)[::-1])[::-1].argmax())
