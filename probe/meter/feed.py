"""Hands each frame to the matchers, in the way that each of them wants to see it."""

from collections.abc import Iterable

from probe.evidence import Matcher, Picture
from probe.meter.scanner import Scanner
from probe.video.frame import Frame, VideoFormat
from probe.video.shift import NO_SHIFT, Shift


class MatcherFeed:
    """`matchers` come best first."""

    def __init__(self, matchers: Iterable[Matcher]) -> None:
        self._matchers = list(matchers)
        self._format: VideoFormat | None = None
        self._scanners: list[Scanner] = []

    def feed(self, frame: Frame) -> list[Picture]:
        """Return what the best matcher saw of the frame: one picture, or none while only half of one has come."""
        if frame.format is not self._format and frame.format != self._format:
            self._scanners = []
        self._format = frame.format
        pictures: dict[Shift, Picture] = {}
        for matcher in self._matchers:
            matcher.observe(self._picture(frame, matcher.shift, pictures))
        return [next(iter(pictures.values())) if pictures else self._picture(frame, NO_SHIFT, pictures)]

    def _picture(self, frame: Frame, shift: Shift, pictures: dict[Shift, Picture]) -> Picture:
        """Scan the frame once for each shift that is asked for, which is nearly always one."""
        if shift not in pictures:
            if len(pictures) == len(self._scanners):
                self._scanners.append(Scanner(frame.format))
            pictures[shift] = self._scanners[len(pictures)].scan(frame, shift)
        return pictures[shift]
