"""What a clip's pixels say that its tags may not: whether it is interlaced, and whether it is being read rightly."""

import numpy as np

from host_tools.media.reader import Picture
from probe.video.formats import LAYOUTS

_LINES_TAKEN = 24
_MIN_SIDE = 64
# Vertical frequencies, in cycles a row. Two fields of different moments give a peak at the very top.
_COMB_BAND = 0.49
_QUIET_BAND = (0.40, 0.46)
# Samples read at a wrong width or depth differ this many times more from one neighbour than from another.
_GARBLED = 4.0
_MIN_STEP = 2.0


class Looks:
    """Adds up a few rows and columns of the pictures that it is given."""

    def __init__(self) -> None:
        self._comb_power = self._quiet_power = 0.0
        self._pictures = self._garbled_pictures = 0

    @property
    def combing(self) -> float:
        """About 1 for progressive pictures, and far more where the rows come from two moments by turns."""
        return self._comb_power / self._quiet_power if self._quiet_power else 1.0

    @property
    def garbled(self) -> bool:
        """Whether most pictures look like samples that were read at a wrong size or pixel format."""
        return 2 * self._garbled_pictures > self._pictures

    def add(self, picture: Picture) -> None:
        luma = picture.luma8
        height, width = luma.shape
        if min(height, width) < _MIN_SIDE:
            return
        rows = luma[:: height // _LINES_TAKEN].astype(np.float32)
        columns = luma[:, :: width // _LINES_TAKEN].T.astype(np.float32)
        power = (np.abs(np.fft.rfft(columns)) ** 2).mean(axis=0)
        frequencies = np.fft.rfftfreq(height)
        self._comb_power += float(power[frequencies >= _COMB_BAND].mean())
        self._quiet_power += float(power[(frequencies >= _QUIET_BAND[0]) & (frequencies <= _QUIET_BAND[1])].mean())

        across, down = (float(np.abs(np.diff(lines)).mean()) for lines in (rows, columns))
        across_two = float(np.abs(rows[:, 2:] - rows[:, :-2]).mean())
        too_deep = int(picture.planes[0][:: height // _LINES_TAKEN].max()) >> LAYOUTS[picture.format.pixel_format].depth
        self._pictures += 1
        self._garbled_pictures += bool(
            too_deep or across > _GARBLED * max(across_two, _MIN_STEP) or down > _GARBLED * max(across, _MIN_STEP)
        )
