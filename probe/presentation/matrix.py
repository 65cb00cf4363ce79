"""Undoes a receiver's change of colour matrix in the luma, as when it shows standard definition in high definition."""

from dataclasses import replace

import numpy as np

from cy_kernels.unpack import add_chroma
from probe.measurement import Matrix
from probe.video.frame import Frame, Plane, VideoFormat
from probe.video.matrices import BT601_TO_BT709, BT709_TO_BT601

_WAYS_BACK = {"bt601": BT601_TO_BT709, "bt709": BT709_TO_BT601}


class MatrixRestorer:
    """For pictures in the format `video` that have been converted to the `matrix` from the other one."""

    def __init__(self, matrix: Matrix, video: VideoFormat) -> None:
        self._weights = float(_WAYS_BACK[matrix][0, 1]), float(_WAYS_BACK[matrix][0, 2])
        self._luma: Plane = np.empty((video.height, video.width), np.uint8)
        self._missed = 0

    def restore(self, frame: Frame) -> Frame | None:
        """The result is valid until the next. The first frame, whose chroma was not read, counts as skipped."""
        if frame.whole_chroma is None or (chroma := frame.whole_chroma()) is None:
            self._missed += 1 + frame.skipped
            return None
        add_chroma(frame.luma, chroma, self._weights, self._luma)
        skipped, self._missed = frame.skipped + self._missed, 0
        return replace(frame, luma=self._luma, skipped=skipped)
