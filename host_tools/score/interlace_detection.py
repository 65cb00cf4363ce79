"""What a clip's pixels say that its tags may not: whether it is interlaced, and whether it is being read rightly."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from host_tools.media.reader import Picture
from probe.meter.field_order import FieldOrderWatch
from probe.video.formats import LAYOUTS

_LINES_TAKEN = 64
_MIN_SIDE = 64
# A column is taken in runs. Where its fields show different moments, a run has a strong wave of two rows, and little
# at the frequencies next to that.
_RUN = 16
_WAVES = np.hanning(_RUN + 1)[:-1, None] * np.exp(2j * np.pi * np.outer(np.arange(_RUN), (8, 6, 5)) / _RUN) / (_RUN / 2)
_MIN_COMB_LEVELS = 2.0
_COMB_LEAD = 4.0
# A share of the runs.
_COMBED = 0.003
_COMB_TRACE = 0.25
# Samples read at a wrong width or depth differ this many times more from one neighbour than from another.
_GARBLED = 4.0
_MIN_STEP = 2.0


class ScanStatistics:
    """Adds up a few rows and columns of the pictures that it is given. `fields` is to be shown every picture."""

    def __init__(self) -> None:
        self.fields = FieldOrderWatch()
        self._runs = self._combed_runs = 0
        self._last_waves: NDArray[Any] | None = None
        self._pictures = self._garbled_pictures = 0

    @property
    def combing(self) -> float:
        """The share of the picture in which the rows come from two moments by turns."""
        return self._combed_runs / max(1, self._runs)

    def combed_beside(self, other: "ScanStatistics") -> bool:
        """Whether these pictures are interlaced. A deinterlacer leaves a trace of the comb, which does not count."""
        return self.combing >= max(_COMBED, _COMB_TRACE * other.combing)

    def combed_unlike(self, other: "ScanStatistics") -> bool:
        """Whether only these are. Two clips that lie just either side of the threshold do not differ."""
        return self.combing >= _COMBED and other.combing < _COMB_TRACE * self.combing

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
        self._add_combs(columns[:, : height // _RUN * _RUN].reshape(-1, _RUN) @ _WAVES)

        across, down = (float(np.abs(np.diff(lines)).mean()) for lines in (rows, columns))
        across_two = float(np.abs(rows[:, 2:] - rows[:, :-2]).mean())
        too_deep = int(picture.planes[0][:: height // _LINES_TAKEN].max()) >> LAYOUTS[picture.format.pixel_format].depth
        self._pictures += 1
        self._garbled_pictures += bool(
            too_deep or across > _GARBLED * max(across_two, _MIN_STEP) or down > _GARBLED * max(across, _MIN_STEP)
        )

    def _add_combs(self, waves: NDArray[Any]) -> None:
        comb, *others = np.abs(waves).T
        combed = comb > np.maximum(_MIN_COMB_LEVELS, _COMB_LEAD * np.maximum(*others))
        last, self._last_waves = self._last_waves, waves[:, 0]
        if last is not None and len(last) == len(comb):
            # Interlace combs only what moves. A wave that stays as it was is a fence or a blind.
            combed &= np.abs(waves[:, 0] - last) > comb / 2
            if self._pictures == 1:
                # The first picture had nothing to be told apart from.
                self._runs = self._combed_runs = 0
        self._runs += len(comb)
        self._combed_runs += int(combed.sum())
