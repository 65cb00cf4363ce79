"""Spatial alignment to the pixel (BT.1907 clauses 2.3 and 2.9), from 2x2 means on a sparse grid."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from probe.bt1907.similarity import Floats
from probe.video.frame import Plane
from probe.video.shift import MAX_SHIFT, NO_SHIFT, Shift

_COLUMNS, _ROWS = 96, 54
# A spot's rounding alone leaves this much error, so smaller ones say nothing.
ERROR_FLOOR = 0.1


class SpotGrid:
    """The grid for pictures of one size. `reach` is the largest shift, which is less in a tiny picture."""

    def __init__(self, width: int, height: int) -> None:
        self.reach = min(MAX_SHIFT, min(width, height) // 8)
        self._second = int(min(width, height) > 1)
        self._span = 2 * self.reach + 1 + self._second
        # Odd steps keep the spots from lying alike in every coding block.
        self._step_x, self._step_y = (width // _COLUMNS) | 1, (height // _ROWS) | 1
        self._extent_x, self._extent_y = width - self._span + 1, height - self._span + 1
        self.size = len(range(0, self._extent_x, self._step_x)) * len(range(0, self._extent_y, self._step_y))

    def spots(self, luma: Plane, shift: Shift = NO_SHIFT) -> Plane:
        """Return the spots of a picture that lies `shift` right of and below its place."""
        x, y = self.reach + shift[0], self.reach + shift[1]
        upper, lower = (luma[top : top + self._extent_y : self._step_y] for top in (y, y + self._second))
        left, right = (slice(start, start + self._extent_x, self._step_x) for start in (x, x + self._second))
        corners = np.array([upper[:, left], upper[:, right], lower[:, left], lower[:, right]])
        return np.asarray((corners.sum(axis=0, dtype=np.uint16) + 2) >> 2, np.uint8)

    def errors(self, luma: Plane, references: Plane) -> Floats:
        """Return the error of `luma` against each row of reference spots, as [row, shift_y + reach, shift_x + reach].

        The error is the mean squared difference that is left when gain and offset are fitted.
        """
        windows = sliding_window_view(luma, (self._span, self._span))[:: self._step_y, :: self._step_x]
        patches = np.ascontiguousarray(np.ascontiguousarray(windows).reshape(-1, self._span**2).T)
        patches = patches.reshape(self._span, self._span, -1)
        count = 2 * self.reach + 1
        rows = np.add(patches[:count], patches[self._second :], dtype=np.uint16)
        moved = ((rows[:, :count] + rows[:, self._second :] + 2) >> 2).reshape(count * count, -1)
        fixed, moving = _centred(references), _centred(moved)
        fixed_power, moving_power = np.einsum("ij,ij->i", fixed, fixed), np.einsum("ij,ij->i", moving, moving)
        explained = (fixed @ moving.T) ** 2 / np.maximum(moving_power, 1e-9)
        left: Floats = (fixed_power[:, None] - explained) / fixed.shape[1] + ERROR_FLOOR
        return left.reshape(-1, count, count)

    def shift_at(self, index: int) -> Shift:
        """The shift at a flat index of one table of `errors`."""
        y, x = divmod(index, 2 * self.reach + 1)
        return x - self.reach, y - self.reach

    def index_of(self, shift: Shift) -> int:
        return (shift[1] + self.reach) * (2 * self.reach + 1) + shift[0] + self.reach


def _centred(rows: NDArray[np.uint8] | NDArray[np.uint16]) -> Floats:
    values = rows.astype(np.float64)
    values -= values.mean(axis=1, keepdims=True)
    return values
