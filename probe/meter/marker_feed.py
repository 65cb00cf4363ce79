"""Hands pictures to the markers in the range in which they were marked."""

from dataclasses import replace
from typing import TYPE_CHECKING

from probe.evidence import Picture
from probe.presentation.presentation import Presentation
from probe.presentation.restorer import Restorer
from probe.presentation.tone import FULL_RANGE
from probe.video.frame import VideoFormat

if TYPE_CHECKING:
    from probe.j147.monitor import MarkerMonitor, MarkerReading

# An FDR so low is not bettered by another range.
_CLEAN_FDR = 0.02


class MarkerFeed:
    """A receiver that says it gives full range has most likely converted to it, but the source may have had it too.

    Each is tried for an interval, and the one with the lower FDR stays.
    """

    def __init__(self, monitor: "MarkerMonitor") -> None:
        self._monitor = monitor
        self._video: VideoFormat | None = None
        self._restorer: Restorer | None = None
        self._converting = True
        self._fdrs: dict[bool, float] = {}

    def observe(self, picture: Picture) -> None:
        frame = picture.frame
        if frame.format is not self._video and frame.format != self._video:
            self._video, size = frame.format, (frame.format.width, frame.format.height)
            self._restorer = (
                Restorer(Presentation(size, tone=FULL_RANGE), frame.format) if frame.format.full_range else None
            )
        if self._restorer and self._converting:
            picture = replace(picture, frame=replace(frame, luma=next(self._restorer.restore(frame, 0)).luma))
        self._monitor.observe(picture)

    def read(self) -> "MarkerReading":
        """Close the interval."""
        reading = self._monitor.read()
        if self._restorer and len(self._fdrs) < 2:
            fdr = reading.fdr if reading.marker_lock and reading.fdr is not None else 1.0
            self._fdrs[self._converting] = fdr
            if len(self._fdrs) == 2:
                self._converting = self._fdrs[True] <= self._fdrs[False]
            elif fdr > _CLEAN_FDR:
                self._converting = not self._converting
        if not reading.marker_lock and len(self._fdrs) == 2 and self._fdrs[self._converting] == 1:
            self._fdrs, self._converting = {}, True
        return reading
