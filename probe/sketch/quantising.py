"""From digests to the codes of a message, and from those to what a probe keeps of each frame.

A projection is sent modulo a range that only its error has to fit, since the probe's own picture supplies the rest.
Block projections are compared as bytes, modulo 256, where subtraction wraps by itself.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from probe.alignment.original import Digests
from probe.alignment.projections import BLOCK_NORM, BLOCK_UNIT, MEAN_COUNT, Bytes, Numbers, as_means
from probe.bt1907.blockiness import EdgeFigures
from probe.bt1907.similarity import BLOCK_COUNT, VARIANCE_FLOOR
from probe.sketch import sampling
from probe.sketch.sampling import dither, turns
from probe.sketch.wire import FIGURE_BYTES, SYMBOL_BITS, Codes, Layout

Records = NDArray[np.void]

# A symbol spans this many `BLOCK_UNIT`s.
_SYMBOL_SPAN = 8
PIXEL_UNIT = 1.5
# What rounding adds to the mean square of an error: the symbol's, and the probe's own byte's.
BLOCK_ROUNDING_VARIANCE = (_SYMBOL_SPAN**2 + 1) * BLOCK_UNIT**2 / 12
PIXEL_ROUNDING_VARIANCE = PIXEL_UNIT**2 / 12

_BLACK_FLAG = 128
_SYMBOL_MASK = (1 << SYMBOL_BITS) - 1
_DELTAS = [EdgeFigures._fields.index(name) for name in ("native_delta", "upscaled_delta")]


class _LogScale(NamedTuple):
    """Codes from 0 to `top`, evenly spaced in log(1 + value / knee)."""

    knee: float
    codes_per_e: float
    top: int

    def encode(self, values: NDArray[np.floating]) -> NDArray[np.uint16]:
        codes: NDArray[np.floating] = np.rint(np.log1p(values / self.knee) * self.codes_per_e)
        return np.array(np.minimum(codes, self.top), np.uint16)

    def table(self) -> NDArray[np.float32]:
        return np.array([self.knee * math.expm1(code / self.codes_per_e) for code in range(self.top + 1)], np.float32)


_MOTION, _DELTA, _VARIANCE = _LogScale(0.1, 16, 127), _LogScale(1, 32, 255), _LogScale(VARIANCE_FLOOR, 156, 1023)
_MOTIONS, _EDGE_DELTAS, _VARIANCES = _MOTION.table(), _DELTA.table(), _VARIANCE.table()


def record_type(layout: Layout) -> np.dtype[np.void]:
    """What a probe keeps of a frame. `steps` are the differences between its means, which no offset changes."""
    fields = [
        ("motion", np.float32),
        ("deltas", np.float32, (2,)),
        ("means", np.float32, (layout.means,)),
        ("variances", np.float32, (layout.details,)),
        ("projections", np.uint8, (layout.projections,)),
        ("steps", np.uint8, (layout.means - 1,)),
        ("pixels", np.uint8, (layout.pixels,)),
        ("black", np.bool_),
    ]
    return np.dtype(fields, align=True)


def in_units(values: NDArray[np.number], unit: float) -> Bytes:
    """Return `values` in whole `unit`s, modulo 256."""
    units: NDArray[np.float32] = np.rint(values * np.float32(1 / unit))
    return units.astype(np.int32).astype(np.uint8)


def quantise(digests: Digests, numbers: Numbers, layout: Layout) -> Codes:
    """Return the codes for the frames `numbers`."""
    rows = np.arange(len(numbers))[:, None]
    motion = _MOTION.encode(digests["motion"]) + _BLACK_FLAG * digests["black"]
    means = as_means(digests["sums"])[rows, turns(numbers, layout.means, MEAN_COUNT)]
    means = np.floor(means + _fractions(numbers, layout.means))
    pixels = digests["pixels"][rows, sampling.pixel_turns(numbers, layout.pixels)]
    pixels = in_units(pixels, sampling.PIXEL_NORM * PIXEL_UNIT)
    octets = np.column_stack((motion, _DELTA.encode(digests["edges"][:, _DELTAS]), means, pixels))

    projections = digests["projections"][rows, sampling.block_turns(numbers, layout.survey, layout.details)]
    units = projections / (BLOCK_NORM * BLOCK_UNIT)
    wrapped = np.floor((units + dither(numbers, units.shape[1])) / _SYMBOL_SPAN).astype(np.int32)
    variances = _VARIANCE.encode(digests["variances"][rows, turns(numbers, layout.details, BLOCK_COUNT)])
    symbols = np.hstack((wrapped, variances >> SYMBOL_BITS, variances)) & _SYMBOL_MASK
    return Codes(octets.astype(np.uint8), symbols.astype(np.uint8))


def restore(codes: Codes, numbers: Numbers, layout: Layout) -> Records:
    """Return the records of the frames `numbers`. Any codes will do: there is no invalid one."""
    records = np.empty(len(numbers), record_type(layout))
    octets, symbols, pixels_at = codes.octets, codes.symbols, FIGURE_BYTES + layout.means
    records["motion"] = _MOTIONS[octets[:, 0] % _BLACK_FLAG]
    records["black"] = octets[:, 0] >= _BLACK_FLAG
    records["deltas"] = _EDGE_DELTAS[octets[:, 1:FIGURE_BYTES]]
    means = octets[:, FIGURE_BYTES:pixels_at]
    records["means"] = means + (0.5 - _fractions(numbers, layout.means))
    records["steps"] = means[:, 1:] - means[:, :-1]
    records["pixels"] = octets[:, pixels_at:]

    wrapped = layout.projections
    records["projections"] = symbols[:, :wrapped] * _SYMBOL_SPAN + _SYMBOL_SPAN // 2 - dither(numbers, wrapped)
    high, low = symbols[:, wrapped : -layout.details], symbols[:, -layout.details :]
    records["variances"] = _VARIANCES[high.astype(np.intp) << SYMBOL_BITS | low]
    return records


def _fractions(numbers: Numbers, count: int) -> NDArray[np.float32]:
    return (dither(numbers, count) + np.float32(0.5)) / np.float32(_SYMBOL_SPAN)
