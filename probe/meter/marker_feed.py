"""Hands pictures to the markers at the size and in the range in which they were marked."""

from dataclasses import replace
from typing import TYPE_CHECKING

from probe.evidence import Picture
from probe.presentation.presentation import Presentation, Size
from probe.presentation.restorer import Restorer
from probe.presentation.tone import FULL_RANGE
from probe.video.frame import VideoFormat

if TYPE_CHECKING:
    from probe.j147.monitor import MarkerMonitor, MarkerReading

# An FDR so low is not bettered by another range.
_CLEAN_FDR = 0.02


class MarkerFeed:
    """A receiver that says it gives full range has most likely converted to it, but the source may have had it too.

    Each is tried for an interval, and the one with the lower FDR stays. `size` is the original's, once it is known.
    """

    def __init__(self, monitor: "MarkerMonitor") -> None:
        self._monitor = monitor
        self._video: VideoFormat | None = None
        self.size: Size | None = None
        self._restorers: dict[Presentation, Restorer] = {}
        self._converting = True
        self._fdrs: dict[bool, float] = {}

    def observe(self, picture: Picture) -> None:
        frame = picture.frame
        if frame.format is not self._video and frame.format != self._video:
            self._video, self._restorers = frame.format, {}
        converting, own_size = self._converting and frame.format.full_range, (frame.format.width, frame.format.height)
        if converting or self.size not in (None, own_size):
            presentation = Presentation(self.size or own_size, tone=FULL_RANGE if converting else None)
            if presentation not in self._restorers:
                self._restorers = {presentation: Restorer(presentation, frame.format)}
            restorer = self._restorers[presentation]
            luma = frame.luma if picture.restore else next(restorer.restore(frame, 0)).luma
            picture = replace(
                picture, frame=replace(frame, luma=luma, format=replace(restorer.format, full_range=False))
            )
        self._monitor.observe(picture)

    def read(self) -> "MarkerReading":
        """Close the interval."""
        reading = self._monitor.read()
        if self._video and self._video.full_range and len(self._fdrs) < 2:
            fdr = reading.fdr if reading.marker_lock and reading.fdr is not None else 1.0
            self._fdrs[self._converting] = fdr
            if len(self._fdrs) == 2:
                self._converting = self._fdrs[True] <= self._fdrs[False]
            elif fdr > _CLEAN_FDR:
                self._converting = not self._converting
        if not reading.marker_lock and len(self._fdrs) == 2 and self._fdrs[self._converting] == 1:
            self._fdrs, self._converting = {}, True
        return reading
