"""How badly each processed picture fits each reference frame (BT.1907 equation 2.1), whatever its gain and offset."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cy_kernels.compare import dot_products
from host_tools.score.store import Rows
from probe.bt1907.similarity import Floats

Numbers = NDArray[np.int64]

# Pictures that leave more than this share of their variance unexplained have nothing to do with each other.
UNRELATED = 0.6
# Rounding R3 leaves about this much error, so smaller ones are ties.
ERROR_FLOOR = 0.05

# A tile of frames stays in the cache while every picture meets it. The kernel takes a row of R3 in two parts.
_TILE_SAMPLES = 1 << 19
_PART_SAMPLES = 6144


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
    """Compare the rows `pictures` with the rows `frames`. The sums are whole numbers, so equal frames tie exactly."""
    moving = processed.take(pictures)
    size = moving.shape[1]
    sums, power = _moments(moving)
    share = np.empty((len(pictures), len(frames)))
    tile = _TILE_SAMPLES // size
    for start in range(0, len(frames), tile):
        fixed = reference.take(frames[start : start + tile])
        fixed_sums, fixed_power = _moments(fixed)
        products = np.maximum(_products(moving, fixed) - np.outer(sums / size, fixed_sums), 0.0)
        share[:, start : start + tile] = 1.0 - products * products / np.maximum(np.outer(power, fixed_power), 1e-9)
    return Misfits(np.maximum(share, 0.0, out=share), power / size)


def _moments(rows: NDArray[np.uint8]) -> tuple[Floats, Floats]:
    """Each row's sum, and its sum of squares about its mean."""
    sums = _products(np.ones_like(rows[:1]), rows)[0].astype(np.float64)
    return sums, np.einsum("ij,ij->i", rows, rows, dtype=np.uint32) - sums * sums / rows.shape[1]


def _products(queries: NDArray[np.uint8], bank: NDArray[np.uint8]) -> Numbers:
    starts = range(0, bank.shape[1], _PART_SAMPLES)
    parts = np.empty((len(starts), len(queries), len(bank)), np.int64)
    for start, products in zip(starts, parts, strict=True):
        columns = bank[:, start : start + _PART_SAMPLES]
        for query, out in zip(queries[:, start : start + _PART_SAMPLES], products, strict=True):
            dot_products(query, columns, out)
    return np.asarray(parts.sum(axis=0))
