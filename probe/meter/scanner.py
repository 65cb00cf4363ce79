"""The one pass over a frame's pixels, and whether the picture is still or black."""

import numpy as np

from cy_kernels.compare import squared_error
from cy_kernels.pyramid import Pyramid
from probe.bt1907.blockiness import edge_figures
from probe.evidence import Picture
from probe.video.frame import Frame, Plane, VideoFormat

# Black is flat and no more than this far above the black of limited range, where mislabelled video has it too.
BLACK_LEVEL = 16 + 4.0
BLACK_SPREAD = 1.0
# An R3 cell averages some 170 pixels of a 1080 picture, so noise moves it by no more than this.
NOISE_PEAK = 3
# Noise stays as far from the first picture of a freeze as from the last one, while motion drifts away.
DRIFT_FACTOR = 1.5
DRIFT_FLOOR = 0.02


class Scanner:
    """Makes a `Picture` of each frame of one format."""

    def __init__(self, video: VideoFormat) -> None:
        self._pyramid = Pyramid(video.width, video.height)
        self._display_time_ms = float(1000 / video.rate)
        self._previous: Plane | None = None
        self._first_still = np.empty_like(self._pyramid.r3)

    def scan(self, frame: Frame, shift: tuple[int, int]) -> Picture:
        """Scan `frame`, undoing `shift`."""
        pyramid = self._pyramid
        pyramid.scan(frame.luma, *shift)
        black = pyramid.mean_level <= BLACK_LEVEL and pyramid.level_spread <= BLACK_SPREAD
        still = self._is_still(pyramid.r3)
        return Picture(frame, pyramid, edge_figures(pyramid), pyramid.motion, self._display_time_ms, still, black)

    def _is_still(self, r3: Plane) -> bool:
        still = False
        if self._previous is None:
            self._previous = np.empty_like(r3)
        elif self._pyramid.peak_change <= NOISE_PEAK:
            allowed = DRIFT_FACTOR * squared_error(r3, self._previous) + DRIFT_FLOOR * r3.size
            still = squared_error(r3, self._first_still) <= allowed
        self._previous[:] = r3
        if not still:
            self._first_still[:] = r3
        return still
