"""The measures that `--metrics` adds. Each sees the same aligned pairs as the model."""

import math
from array import array
from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from cy_kernels.compare import squared_error
from host_tools.media.planes import Samples
from host_tools.score.filters import sobel_magnitude, windowed
from probe.bt1907.similarity import Floats

PlanePairs = Sequence[tuple[Samples, Samples]]
# A figure for the clip and one for each picture, by name. NaN stands for what could not be measured.
Figures = dict[str, tuple[float, Floats]]

# What identical pictures get, since JSON has no infinity.
MAX_PSNR_DB = 100.0
# The Sobel gradient, on the 8-bit scale, from which a pixel is on an edge: that of a step of 25 levels.
EDGE_GRADIENT = 100.0

# Strips of this many rows stay in the cache through all the steps of a measure.
_STRIP_ROWS = 96


def psnr_db(error: Floats) -> Floats:
    """The PSNR of mean squared errors that are given as shares of the peak squared."""
    decibels: Floats = 10.0 * np.log10(1.0 / np.maximum(error, 10.0 ** (-MAX_PSNR_DB / 10.0)))
    return decibels


def with_shape(plane: Samples, shape: tuple[int, ...]) -> Samples:
    """Crop a plane or repeat its edge. When the shift changes, so does the size of the part that both pictures have."""
    height, width = shape
    plane = plane[:height, :width]
    if plane.shape == shape:
        return plane
    return np.pad(plane, ((0, height - plane.shape[0]), (0, width - plane.shape[1])), "edge")


class Metric:
    """Keeps a row of `width` numbers for each pair."""

    needs_chroma: ClassVar[bool] = False
    width: ClassVar[int] = 1

    def __init__(self) -> None:
        self._values = array("d")

    def add(self, planes: PlanePairs, depth: int) -> None:
        """Take the next pair: the reference's and the processed picture's planes, luma first."""
        self._values.extend(self._measure(planes, depth))

    def figures(self) -> Figures:
        return self._figures(*np.array(self._values).reshape(-1, self.width).T)

    def _measure(self, planes: PlanePairs, depth: int) -> Sequence[float]:
        raise NotImplementedError

    def _figures(self, *columns: Floats) -> Figures:
        raise NotImplementedError


class PlanePsnr(Metric):
    """PSNR of each plane and of all samples, from the mean squared error of the whole clip, as FFmpeg gives it."""

    needs_chroma = True
    width = 4

    def _measure(self, planes: PlanePairs, depth: int) -> Sequence[float]:
        sums = [squared_error(*pair) / ((1 << depth) - 1) ** 2 for pair in planes]
        sizes = [reference.size for reference, _ in planes]
        each = [total / size for total, size in zip(sums, sizes, strict=True)]
        return [*each, *[math.nan] * (3 - len(each)), sum(sums) / sum(sizes)]

    def _figures(self, *columns: Floats) -> Figures:
        names = ("psnr_y_db", "psnr_cb_db", "psnr_cr_db", "psnr_all_db")
        return {
            name: (float(psnr_db(error.mean())), psnr_db(error)) for name, error in zip(names, columns, strict=True)
        }


class Ssim(Metric):
    """Luma SSIM as Wang, Bovik, Sheikh and Simoncelli (2004) define it: an 11x11 Gaussian window of deviation 1.5.

    One picture in `step` is measured.
    """

    _TAPS = np.exp(-0.5 * (np.arange(-5, 6) / 1.5) ** 2)
    _TAPS /= _TAPS.sum()

    def __init__(self, step: int = 1) -> None:
        super().__init__()
        self._step = step

    def _measure(self, planes: PlanePairs, depth: int) -> Sequence[float]:
        if len(self._values) % self._step:
            return [math.nan]
        peak = (1 << depth) - 1
        c1, c2 = (0.01 * peak) ** 2, (0.03 * peak) ** 2
        total, count = 0.0, 0
        for reference, processed in _strips(planes[0], len(self._TAPS)):
            # Sums and differences about the strip's own level keep single precision exact enough.
            x, y = reference.astype(np.float32), processed.astype(np.float32)
            level = np.float32(2 * round(float(x[::8, ::8].mean())))
            both, gap = x + y - level, x - y
            mean_both, mean_gap = windowed(both, self._TAPS), windowed(gap, self._TAPS)
            spread_both = windowed(both * both, self._TAPS) - mean_both**2 + 2 * c2
            spread_gap = windowed(gap * gap, self._TAPS) - mean_gap**2
            power_both, power_gap = (mean_both + level) ** 2 + 2 * c1, mean_gap**2
            index = (power_both - power_gap) * (spread_both - spread_gap)
            index /= (power_both + power_gap) * (spread_both + spread_gap)
            total, count = total + float(index.sum(dtype=np.float64)), count + index.size
        return [total / count if count else math.nan]

    def _figures(self, *columns: Floats) -> Figures:
        return {"ssim": (float(columns[0][:: self._step].mean()), columns[0])}


class QIndex(Metric):
    """Wang and Bovik's (2002) universal quality index of luma, over every 8x8 window."""

    _TAPS = np.ones(8)

    def _measure(self, planes: PlanePairs, depth: int) -> Sequence[float]:
        area = len(self._TAPS) ** 2
        total, count = 0.0, 0
        for reference, processed in _strips(planes[0], len(self._TAPS)):
            # These sums are whole numbers and exact, so a flat window has no variance at all.
            x, y = reference.astype(np.float64), processed.astype(np.float64)
            sum_x, sum_y = windowed(x, self._TAPS), windowed(y, self._TAPS)
            product, power = 2.0 * sum_x * sum_y, sum_x**2 + sum_y**2
            covariance = 2.0 * area * windowed(x * y, self._TAPS) - product
            variance = area * windowed(x * x + y * y, self._TAPS) - power
            index = _ratio(covariance, variance) * _ratio(product, power)
            total, count = total + float(index.sum()), count + index.size
        return [total / count if count else math.nan]

    def _figures(self, *columns: Floats) -> Figures:
        return {"q_index": (float(columns[0].mean()), columns[0])}


class EdgePsnr(Metric):
    """PSNR of the luma pixels that lie on an edge of the reference."""

    width = 2

    def _measure(self, planes: PlanePairs, depth: int) -> Sequence[float]:
        total, count = 0.0, 0
        for reference, processed in _strips(planes[0], 3):
            on_edge = sobel_magnitude(_on_8_bit_scale(reference, depth)) >= EDGE_GRADIENT
            errors = reference[1:-1, 1:-1][on_edge].astype(np.float64) - processed[1:-1, 1:-1][on_edge]
            total, count = total + float(errors @ errors), count + len(errors)
        return [total / ((1 << depth) - 1) ** 2, count]

    def _figures(self, *columns: Floats) -> Figures:
        totals, counts = columns
        with np.errstate(invalid="ignore"):
            return {"edge_psnr_db": (float(psnr_db(totals.sum() / counts.sum())), psnr_db(totals / counts))}


class SpatialTemporal(Metric):
    """Spatial and temporal information of both clips: the largest deviation of the Sobel gradient and of the change."""

    width = 4

    def __init__(self) -> None:
        super().__init__()
        self._before: list[NDArray[np.float32]] = []

    def _measure(self, planes: PlanePairs, depth: int) -> Sequence[float]:
        lumas = [_on_8_bit_scale(luma, depth) for luma in planes[0]]
        spatial = [float(sobel_magnitude(luma).std()) if min(luma.shape) >= 3 else math.nan for luma in lumas]
        temporal = [math.nan] * 2
        if self._before and self._before[0].shape == lumas[0].shape:
            temporal = [float((luma - before).std()) for luma, before in zip(lumas, self._before, strict=True)]
        self._before = lumas
        return [*spatial, *temporal]

    def _figures(self, *columns: Floats) -> Figures:
        names = ("si_reference", "si_processed", "ti_reference", "ti_processed")
        return {name: (float(np.fmax.reduce(column)), column) for name, column in zip(names, columns, strict=True)}


def _strips(pair: tuple[Samples, Samples], window: int) -> Iterator[tuple[Samples, Samples]]:
    """Overlapping strips in which every window of the planes lies once."""
    height, width = pair[0].shape
    for top in range(0, height - window + 1 if width >= window else 0, _STRIP_ROWS):
        yield pair[0][top : top + _STRIP_ROWS + window - 1], pair[1][top : top + _STRIP_ROWS + window - 1]


def _on_8_bit_scale(plane: Samples, depth: int) -> NDArray[np.float32]:
    return np.multiply(plane, 2.0 ** (8 - depth), dtype=np.float32)


def _ratio(above: Floats, below: Floats) -> Floats:
    """Two windows that are both flat, or both zero, agree in that respect."""
    return np.divide(above, below, out=np.ones_like(above), where=below != 0)
