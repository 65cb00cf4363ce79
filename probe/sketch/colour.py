"""The colour supplement: the mean Cb and Cr in a few cells of one frame."""

import numpy as np

from probe.meter.colour import GRID, cell_means
from probe.sketch.supplements import OVERHEAD_BYTES, Kind, Supplement
from probe.video.frame import Chroma, Frame

# Below this rate, colour goes half as often and in fewer cells, and so takes under 4% of the lowest rate.
_THIN_BELOW_KBPS = 28
_THIN_GRID = (3, 4)
_MAX_SIDE = 16


class ColourEncoder:
    """Makes a supplement to follow each whole message, or every second one. `kbps` is what that takes."""

    def __init__(self, sketch_kbps: float, messages_per_s: float) -> None:
        self._grid, self._period = (_THIN_GRID, 2) if sketch_kbps < _THIN_BELOW_KBPS else (GRID, 1)
        size = OVERHEAD_BYTES + 2 + 2 * self._grid[0] * self._grid[1]
        self.kbps = 8 * size * messages_per_s / self._period / 1000
        self._messages = 0
        self._sample: tuple[int, Chroma] | None = None

    def add(self, frame: Frame, number: int) -> None:
        # The earliest frame is the likeliest to be in the interval that a probe is about to report.
        if self._sample is None and frame.chroma is not None:
            self._sample = number, frame.chroma

    def after_message(self, identity: int) -> list[Supplement]:
        """Return what follows a whole message, whose frames have paid for it."""
        self._messages += 1
        sample, self._sample = self._sample, None
        if sample is None or self._messages % self._period:
            return []
        return [
            Supplement(
                Kind.COLOUR, identity, sample[0], bytes(self._grid) + cell_means(sample[1], self._grid).tobytes()
            )
        ]


def read_cells(content: bytes | None) -> Chroma | None:
    """Return the cells of a colour supplement, unless it is missing or malformed."""
    if content is None or len(content) < 2:
        return None
    rows, columns = content[:2]
    if not (0 < rows <= _MAX_SIDE and 0 < columns <= _MAX_SIDE) or len(content) != 2 + 2 * rows * columns:
        return None
    return np.frombuffer(content, np.uint8, offset=2).reshape(2, rows, columns)
