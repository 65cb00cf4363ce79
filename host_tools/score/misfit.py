"""How badly each processed picture fits each reference frame (BT.1907 equation 2.1), whatever its gain and offset."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from host_tools.score.store import Rows
from probe.bt1907.similarity import Floats

Numbers = NDArray[np.int64]

# Pictures that leave more than this share of their variance unexplained have nothing to do with each other.
UNRELATED = 0.6
# Rounding R3 leaves about this much error, so smaller ones are ties.
ERROR_FLOOR = 0.05

_TILE_SAMPLES = 1 << 20


@dataclass(frozen=True)
class Misfits:
    """`share[i, j]` is 1 - r² for processed picture i and reference frame j; `variance[i]` is the picture's."""

    share: Floats
    variance: Floats

    def costs(self) -> Floats:
        """The logarithm of each mean squared error. It is the same for all frames that a picture is unrelated to."""
        return np.log(self.variance[:, None] * np.minimum(self.share, UNRELATED) + ERROR_FLOOR)

    def unrelated_costs(self) -> Floats:
        return np.log(self.variance * UNRELATED + ERROR_FLOOR)


def misfits(processed: Rows, pictures: Numbers, reference: Rows, frames: Numbers) -> Misfits:
    """Compare the rows `pictures` with the rows `frames`."""
    moving, power = _centred(processed.take(pictures))
    share = np.empty((len(pictures), len(frames)))
    tile = _TILE_SAMPLES // moving.shape[1]
    for start in range(0, len(frames), tile):
        fixed, fixed_power = _centred(reference.take(frames[start : start + tile]))
        products = np.maximum(moving @ fixed.T, 0.0)
        share[:, start : start + tile] = 1.0 - products * products / np.maximum(np.outer(power, fixed_power), 1e-9)
    return Misfits(np.maximum(share, 0.0, out=share), power / moving.shape[1])


def _centred(rows: NDArray[np.uint8]) -> tuple[Floats, Floats]:
    values = rows - rows.mean(axis=1, keepdims=True)
    return values, np.einsum("ij,ij->i", values, values)
