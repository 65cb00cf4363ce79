"""Fits a geometry to the block projections. They reach under a pixel of R2, and find a hundredth."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cy_kernels.presentation import Resampler
from probe.alignment.original import Frames, Original
from probe.alignment.projections import BLOCK_NORM, BLOCK_UNIT, Flags, Numbers, Values, as_bytes, in_turn, project
from probe.alignment.tuning import DISTANCE_CAP, SIGNIFICANCE
from probe.bt1907.similarity import BLOCK_COUNT, Floats
from probe.presentation import tuning
from probe.presentation.mean_fit import BLOCK_PLACES, costs, robust_weights
from probe.presentation.presentation import EDGE_PIXELS, Axis, Geometry
from probe.presentation.run import RunFrames
from probe.presentation.tone import ToneFit
from probe.reference.reduced import R2_SHAPE
from probe.video.frame import Plane

# Limits of work: the projections that a fit goes by, in no fewer and no more frames than these.
_SAMPLES, _FRAMES = 1600, (4, 16)
# The difference between a pixel's neighbours understates the slope of fine detail, so whole steps would overshoot.
_DAMPING = 0.75
_MARGIN = 1


class Agreement(NamedTuple):
    """How a geometry fits. `cells` has each block's misfit, NaN if it is not shown; `chance` is a distance too."""

    misfit: float
    cells: Floats
    distance: float
    chance: float

    def gain_over(self, other: "Agreement") -> float:
        """By how much the blocks that both show fit better."""
        gains = (other.cells - self.cells)[np.isfinite(other.cells - self.cells)]
        return float(gains.mean()) if len(gains) else 0.0 if math.isinf(self.misfit) else math.inf

    def doubt_beside(self, other: "Agreement") -> float:
        """How much of that gain chance may give."""
        gains = (other.cells - self.cells)[np.isfinite(other.cells - self.cells)]
        return SIGNIFICANCE * float(gains.std()) / math.sqrt(len(gains)) if len(gains) else 0.0


NO_FIT = Agreement(math.inf, np.full(BLOCK_COUNT, np.nan), math.inf, 0.0)


class Step(NamedTuple):
    """A better geometry, its four standard errors in pixels at the edge, and the misfit that it should gain."""

    geometry: Geometry
    doubts: Floats
    gain: float


class ProjectionFit:
    """Some frames of a sequence that starts at frame `start`, beside the original's.

    Each is compared with the best of three frames, since a change of rate leaves its time open by one.
    """

    def __init__(
        self, original: Original, sequence: RunFrames, start: int, tone: ToneFit, shown: Flags | bool = True
    ) -> None:
        self.tone, self._cycle = tone, original.cycle
        self._frames: Frames = original.frames(np.arange(start - 1, start + sequence.places[-1] + 2, dtype=np.int64))
        self.visible = shown if self._frames.visible is None else shown & self._frames.visible
        rows = np.flatnonzero(self._frames.find(start + sequence.places)[1])
        count = min(len(rows), int(np.clip(_SAMPLES // original.samples, *_FRAMES)))
        self.rows = rows[np.linspace(0, len(rows) - 1, count).round().astype(np.int64)]
        self._pictures, self._numbers = sequence.frames, start + sequence.places[self.rows]
        self.samples = count * original.samples

    def score(self, geometry: Geometry, added: Values | None = None) -> Agreement:
        """Score the frames `rows`, with these R2 planes `added` once they are restored."""
        planes = self._restored(geometry)
        for plane, more in zip(planes, () if added is None else added, strict=False):
            inside = plane[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]
            inside[:] = np.rint(inside + more).clip(0, 255)
        if not planes:
            return NO_FIT
        _, blocks, errors, chances = self._errors(planes)
        shown = (geometry.blocks_shown() & self.visible)[blocks]
        if not shown.any():
            return NO_FIT
        counts = np.bincount(blocks[shown], minlength=BLOCK_COUNT)
        sums = np.bincount(blocks[shown], costs(errors, tuning.PROJECTION_NOISE)[shown], BLOCK_COUNT)
        distance, chance = (float(np.abs(each[shown]).clip(max=DISTANCE_CAP).mean()) for each in (errors, chances))
        cells = np.where(counts, sums / np.maximum(counts, 1), np.nan)
        return Agreement(float(sums.sum() / counts.sum()), cells, distance, chance)

    def step(self, geometry: Geometry) -> Step:
        """Take a Gauss-Newton step."""
        planes = self._restored(geometry)
        if not planes:
            return Step(geometry, np.full(4, np.inf), 0.0)
        numbers, blocks, errors, _ = self._errors(planes)
        x, y = BLOCK_PLACES[:, blocks]
        across, down = (self._slopes(planes, numbers, move) for move in ((1, 0), (0, 1)))
        columns = np.array((across * x, across, down * y, down), np.float64).reshape(4, -1)
        shown: Flags = (geometry.blocks_shown() & self.visible)[blocks].ravel()
        if not shown.any():
            return Step(geometry, np.full(4, np.inf), 0.0)
        weights = robust_weights(errors.ravel(), shown, tuning.PROJECTION_NOISE)
        # An overlay's steep edges would have the most say.
        weights /= 1 + (np.square(across) + np.square(down)).ravel() / DISTANCE_CAP**2
        inverse = np.linalg.inv((columns * weights) @ columns.T + np.eye(4))
        pixels = -_DAMPING * inverse @ ((columns * weights) @ errors.ravel())
        variance = float(weights @ np.square(errors.ravel()) / weights.sum())
        values = np.ravel(geometry)
        values = values + pixels.clip(-1, 1) * values[[0, 0, 2, 2]] / EDGE_PIXELS
        gain = float(weights @ np.square(pixels / _DAMPING @ columns) / weights.sum()) / max(variance, 1.0) / 2
        return Step(geometry_of(values), np.sqrt(np.diag(inverse) * max(variance, 1.0)), gain)

    def _restored(self, geometry: Geometry) -> list[Plane]:
        """Each has a margin round R2."""
        height, width = R2_SHAPE
        places = geometry.across.places(width, width), geometry.down.places(height, height)
        across, down = ((first - _MARGIN * step, step) for first, step in places)
        size, curve = (width + 2 * _MARGIN, height + 2 * _MARGIN), self.tone.curve
        resampler = Resampler((width, height), size, across, down, curve.table if curve else None)
        planes = [np.empty(size[::-1], np.uint8) for _ in self.rows]
        for row, plane in zip(self.rows, planes, strict=True):
            resampler.resample(self._pictures[row], plane)
        return planes

    def _projections(self, planes: list[Plane], x: int = 0, y: int = 0) -> NDArray[np.int16]:
        return np.array([project(plane[_MARGIN + y :, _MARGIN + x :])[0][: self._cycle] for plane in planes])

    def _errors(self, planes: list[Plane]) -> tuple[Numbers, Numbers, Values, Values]:
        """Each picture's frame; and for each of its samples the block, the error, and the error by chance."""
        frames, seen = self._frames, as_bytes(self._projections(planes), self.tone.gain)
        apart = np.abs(frames.numbers - self._numbers[:, None])
        rows = np.where(apart <= 1, frames.distances(seen) * (1 + tuning.MARGIN * apart), np.inf).argmin(axis=1)
        numbers, sent = frames.numbers[rows], frames.projections[rows]
        count = sent.shape[1]
        seen = in_turn(seen, np.arange(len(rows)), numbers, count)
        errors, chances = (each.view(np.int8) * np.float32(BLOCK_UNIT) for each in (seen - sent, seen + sent))
        blocks = (numbers[:, None] * count + np.arange(count)) % BLOCK_COUNT
        return numbers, blocks.astype(np.intp), errors, chances

    def _slopes(self, planes: list[Plane], numbers: Numbers, move: tuple[int, int]) -> Values:
        change = self._projections(planes, *move) - self._projections(planes, -move[0], -move[1])
        change = in_turn(change, np.arange(len(planes)), numbers, self._frames.projections.shape[1])
        return np.asarray(change * np.float32(0.5 / (BLOCK_NORM * self.tone.gain)))


def geometry_of(values: Floats) -> Geometry:
    """From a row of scale and offset across, and the same down."""
    return Geometry(Axis(*values[:2].tolist()), Axis(*values[2:].tolist()))
