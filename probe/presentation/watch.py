"""When a live probe looks for a presentation, and since when a new one has been there."""

import math
from dataclasses import replace

from probe.alignment.lock import Lock
from probe.alignment.original import Original
from probe.alignment.schedule import Schedule
from probe.alignment.shift_watch import ShiftWatch
from probe.bt1907.similarity import Floats
from probe.evidence import Picture
from probe.presentation import tuning
from probe.presentation.choice import change, choose
from probe.presentation.effect import moves_mos
from probe.presentation.finder import Proposal
from probe.presentation.presentation import PLAIN, Geometry, Presentation
from probe.presentation.recorder import Recorder, Recording
from probe.presentation.refining import refined
from probe.presentation.resemblance import resemblances
from probe.presentation.restorer import Restorer
from probe.presentation.weaves import likely_weaves, stays_interlaced
from probe.video.frame import Frame, Plane, VideoFormat
from probe.video.shift import NO_SHIFT, Shift


class PresentationWatch:
    """Keeps `presentation` right for pictures in the format `video`, which may be `max_wait_s` ahead of their original.

    While `scan_open`, the pictures have been too still to tell the scan.
    """

    def __init__(self, video: VideoFormat, max_wait_s: float) -> None:
        self.video, self._max_wait_s = video, max_wait_s
        self.presentation = PLAIN
        self.schedule = Schedule()
        self.scan_open = False
        # A presentation is known once a look has found it, and settled once one has borne it out in every part.
        self._known = self._settled = self._presumed = self._looked = False
        self._borne_out_s = -math.inf
        self._shown, self._restored = Recorder(tuning.RUN_PICTURES), Recorder(tuning.RUN_PICTURES // 2)
        self._restored_shift = NO_SHIFT
        self._older: Recording | None = None
        self._fields: Restorer | None = None
        self._tones: Floats | None = None

    @property
    def pending(self) -> bool:
        """Whether there are pictures whose presentation has yet to be found."""
        return not self._known and bool(self._shown.recording or self._older or self._looked)

    def glimpse(self, frame: Frame, number: int, r2: Plane | None, time_s: float) -> None:
        """Take picture `number` as it was shown from `time_s` on, with its `r2` if that has been scanned."""
        if time_s < self.schedule.next_s:
            return
        if not self._fields:
            self._shown.add(frame, number, r2, time_s)
            return
        # R2 mixes the fields of an interlaced picture, so it is split first.
        for place, field in enumerate(self._fields.restore(frame, number)):
            self._shown.add(field, 2 * number + place, None, time_s)

    def observe(self, picture: Picture, shift: Shift, time_s: float) -> None:
        """Take a picture that has had the presentation and `shift` undone, and is shown from `time_s` on."""
        if shift != self._restored_shift:
            self._restored_shift, self._restored.recording = shift, None
        if not self._settled and time_s >= self.schedule.next_s and (shift != NO_SHIFT or not self.presentation.plain):
            self._restored.add(
                picture.frame, round(1000 * time_s / picture.display_time_ms), picture.pyramid.r2, time_s
            )

    def look(
        self, originals: list[Original], lock: Lock | None, shifts: ShiftWatch, now_s: float
    ) -> tuple[float, Shift] | None:
        """Look in an original and its first fields, if it is time.

        If `presentation` has changed, return since when the last one has been wrong, and the shift that is left.
        """
        recording = self._shown.recording
        if recording is None:
            return None
        if not self._presumed and (presumed := _presumed(originals, self.video)):
            self._presume(presumed)
            return -math.inf, NO_SHIFT
        if not self._is_ready(recording, lock):
            return None
        self._shown.take()
        present = self._with_shift(shifts.shift, originals[0])
        finding = self._find(originals, lock, present, recording, now_s)
        new = change(finding, locked=bool(lock), settled=self._settled) if finding else None
        restored = self._restored.take() or (recording if present.plain else None)
        if lock and restored and finding and finding.is_near and not (new or self._settled):
            original, start = lock.tracker.original, lock.tracker.anchor.number_at(restored.start_s) + 1
            new = refined(
                original, restored.run.as_frames(None, original.rate), start, present, lock.levels.gain, self.video
            )

        sure = bool(finding and not _leaves_doubt(finding) and finding.is_near and recording.full)
        self.schedule.looked(now_s, found=bool(new), sure=sure)
        if lock or new:
            # What a change or a few pictures leave in doubt must be borne out by a full run before it gives a MOS.
            doubted = bool(
                finding and ((new and _leaves_doubt(finding)) or (not recording.full and _is_open(finding, new)))
            )
            self._known, self._looked, self._older = self._known or not doubted, True, None
            self.scan_open = not self._settled and bool(finding and finding.scan_open)
        if finding and finding.best.credible:
            self._tones = finding.tones
        picture = recording.run.pictures[len(recording.run.pictures) // 2]
        if new and (not (lock and finding) or moves_mos(present, new, picture, finding.best.fit.visible)):
            onset_s, self._settled = self._onset_s(finding, recording, shifts), False
            return onset_s, self._adopt(new)
        if lock and recording.full:
            self._settled, self._borne_out_s = self._settled or (sure and not new), recording.end_s
        return (math.inf, self._adopt(new)) if new else None

    def discard(self) -> None:
        """The pictures that wait for a look do not show the programme."""
        self._shown.take()
        self._restored.take()

    def resembles(self, original: Original) -> bool:
        """Whether the pictures that wait for a look may be in this original, under some geometry."""
        recording = self._shown.recording
        return bool(recording and resemblances(original, recording.run.as_frames(None, original.rate), 0))

    def _presume(self, presentation: Presentation) -> None:
        self.presentation, self._known, self._presumed = presentation, False, True
        if (weave := presentation.weave) and weave.scan == "interlaced":
            self._shown = Recorder(tuning.RUN_PICTURES)
            self._fields = Restorer(Presentation((self.video.width, self.video.height), weave=weave), self.video)

    def _is_ready(self, recording: Recording, lock: Lock | None) -> bool:
        """A first lock is checked at once. Later looks wait for a full run, and for its frames."""
        if lock and not self._looked:
            return lock.tracker.time_s > recording.start_s
        return recording.full and (not lock or lock.tracker.time_s >= (recording.start_s + recording.end_s) / 2)

    def _with_shift(self, shift: Shift, original: Original) -> Presentation:
        present, own_size = self.presentation, (self.video.width, self.video.height)
        geometry = present.geometry.moved(shift, own_size if present.plain else present.size)
        return replace(
            present, size=original.size or own_size, geometry=geometry, weave=None if self._fields else present.weave
        )

    def _find(
        self, originals: list[Original], lock: Lock | None, present: Presentation, recording: Recording, now_s: float
    ) -> Proposal | None:
        start = lock.tracker.anchor.number_at(recording.start_s) + 1 if lock else None
        finding = choose(originals, recording.run, present, start, self._tones, afresh=not self._settled)
        if finding and not lock and _may_precede(finding, originals[0]):
            finding = None
        if not lock and not (finding and finding.best.credible):
            # The original may be late, so one run is kept until it must have come.
            older, self._older = self._older, self._older or recording
            if older and now_s - older.start_s > self._max_wait_s - tuning.RUN_S:
                finding, self._older = choose(originals, older.run, present, None, self._tones), None
        return finding

    def _onset_s(self, finding: Proposal | None, recording: Recording, shifts: ShiftWatch) -> float:
        if self._settled and finding and finding.best.beats(finding.present):
            return shifts.onset_s((finding.present.score.distance, finding.best.score.distance))
        # A look follows within a batch of a scene that shows more of a tone curve.
        return max(self._borne_out_s, recording.start_s - tuning.RUN_S) if self._settled else self._borne_out_s

    def _adopt(self, new: Presentation) -> Shift:
        """A mere shift is handed back, since the scan undoes that for less."""
        if self._fields:
            new = replace(new, weave=self._fields.presentation.weave)
        shift = new.as_shift((self.video.width, self.video.height))
        self.presentation = new if shift is None else PLAIN
        return shift or NO_SHIFT


def _leaves_doubt(finding: Proposal) -> bool:
    """A fit that is not close may be of a pan or a zoom at another time."""
    return not (finding.settled and (finding.best.close or finding.best.presentation.geometry == Geometry()))


def _is_open(finding: Proposal, new: Presentation | None) -> bool:
    """Whether more pictures may show another scan or tone, or prove a better fit that these could not."""
    better = not new and finding.best.score.gain_over(finding.present.score) > tuning.MARGIN
    return finding.scan_open or finding.best.fit.tone.open or better


def _may_precede(finding: Proposal, original: Original) -> bool:
    """Whether the run may belong before the first frame at hand. On a pan or a zoom it then fits the first, moved."""
    numbers = original.searchable(finding.best.start)
    return bool(len(numbers) and 0 < numbers[0] > finding.best.start - tuning.DELAY_REACH_S * original.rate)


def _presumed(originals: list[Original], video: VideoFormat) -> Presentation | None:
    """What the formats alone make likelier than nothing: a weave, or that each field was scaled by itself."""
    size = originals[0].size or (video.width, video.height)
    weave = next(filter(None, (weave for original in originals for weave in likely_weaves(original, video)[:1])), None)
    presumed = Presentation(size, weave=weave, interlaced=stays_interlaced(originals[0], video))
    return None if presumed.as_shift((video.width, video.height)) is not None else presumed
