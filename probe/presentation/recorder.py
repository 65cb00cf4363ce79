"""Keeps a run of pictures until a look has used it."""

from typing import NamedTuple

import numpy as np

from cy_kernels.pyramid import Pyramid
from probe.alignment.tuning import NOISE_PEAK
from probe.presentation import tuning
from probe.presentation.run import Run
from probe.reference.reduced import R2_SHAPE
from probe.video.frame import Chroma, Frame, Plane


class Recording(NamedTuple):
    """A run, the times of its first and last picture, and whether it is as long as a look wants."""

    run: Run
    start_s: float
    end_s: float
    full: bool


class Recorder:
    """Records up to `most` pictures. Flat ones are left out, since they hold no evidence of place."""

    def __init__(self, most: int) -> None:
        self.recording: Recording | None = None
        self._most = most
        self._chroma: tuple[tuple[int, Chroma], ...] = ()
        self._pyramid: Pyramid | None = None

    def add(self, frame: Frame, number: int, r2: Plane | None, time_s: float) -> None:
        """Take picture `number`, with its `r2` if that has been scanned."""
        last = self.recording
        if last and last.full:
            return
        if r2 is None:
            self._pyramid = self._pyramid or Pyramid(frame.format.width, frame.format.height)
            self._pyramid.scan(frame.luma, edges=False)
            r2 = self._pyramid.r2
        if np.ptp(r2[::9, ::15]) <= NOISE_PEAK:
            return
        if last is None or time_s - last.end_s > tuning.RUN_S:
            wanted = max(1, min(self._most, int(tuning.RUN_S * float(frame.format.rate))))
            self._room = np.empty((wanted, *R2_SHAPE), np.uint8)
            self._numbers, self._count, self._start_s = np.empty(wanted, np.int64), 0, time_s
            self._chroma = ()
        self._room[self._count], self._numbers[self._count] = r2, number
        self._count += 1
        # A matrix is looked for only if it could be undone.
        if frame.chroma is not None and frame.whole_chroma:
            self._chroma += ((number, frame.chroma),)
        run = Run(self._room[: self._count], self._numbers[: self._count], frame.format, self._chroma)
        self.recording = Recording(run, self._start_s, time_s, self._count == len(self._room))

    def take(self) -> Recording | None:
        """Hand the recording over, and start another."""
        recording, self.recording = self.recording, None
        # Its megabytes are then free as soon as the look is over.
        self._room, self._pyramid = np.empty((0, *R2_SHAPE), np.uint8), None
        return recording
