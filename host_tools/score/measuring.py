"""The second pass: the model's features, the squared error and any further measures of each aligned pair."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cy_kernels.compare import block_moments, squared_error
from host_tools.media.reader import Picture
from host_tools.score.converter import Converter
from host_tools.score.metrics import Metric
from host_tools.score.pairing import Pairing
from host_tools.score.pairs import Overlap, read_again
from host_tools.score.scanning import Scanner, whole_blocks
from host_tools.score.shift import shift_of, suspects
from host_tools.score.threads import IN_FLIGHT, Cores, ahead
from host_tools.score.workers import beside
from probe.alignment.projections import BLOCK_GRID, Flags, Numbers
from probe.bt1907.blockiness import EdgeFigures, blockiness, edge_figures
from probe.bt1907.pooling import spatial_terms
from probe.bt1907.similarity import BLOCK_COUNT, Floats, spatial_features
from probe.meter.colour import Placement, cell_means, colour_error
from probe.presentation.mask import bands_of
from probe.presentation.scaling_loss import NO_LOSS
from probe.video.frame import Chroma, Plane
from probe.video.shift import NO_SHIFT, Shift

COLOUR_EVERY_S = 0.5

_MIN_FORKED_PICTURES = 16
_GRID_STEP = 4
# Whole pictures empty the cache, so the small sums of this many are done in one go.
_BATCH = 32


@dataclass(frozen=True)
class Measurements:
    """A row for each scored picture. `spatial` has its `SpatialFeatures`; `error` is a share of the peak squared.

    `shifts` are those that the pictures were seen to have, which may not be the ones that were undone.
    `colour_error` is NaN but for about two pictures a second.
    """

    spatial: Floats
    blockiness: Floats
    motion: Floats
    error: Floats
    shifts: Numbers
    colour_error: Floats


class Scanned(NamedTuple):
    """`edges` has the figures for each place that the grid of coding blocks may have."""

    picture: Picture
    r2: Plane
    edges: list[EdgeFigures]
    shift: Shift
    seen_shift: Shift = NO_SHIFT
    chroma: Chroma | None = None


@dataclass(frozen=True)
class Measurer:
    """Measures the pictures `scored` of a pair, given every picture's gain."""

    pairing: Pairing
    scored: range
    gains: Floats

    def run(self, metrics: Sequence[Metric], after_picture: Callable[[], object], cores: Cores) -> Measurements:
        passes = self.pairing.reference, self.pairing.processed
        seekable = all(
            first_pass.clip.stream is None and first_pass.view.pictures_a_frame == 1 for first_pass in passes
        )
        if cores.fork and seekable and not metrics and len(self.scored) >= _MIN_FORKED_PICTURES:
            table = self._in_halves(after_picture)
        else:
            table = self._part(self.scored, metrics, after_picture, threaded=cores.threads)
        return Measurements(
            table[:, :4], table[:, 4], table[:, 5], table[:, 6], table[:, 7:9].astype(np.int64), table[:, 9]
        )

    def _in_halves(self, after_picture: Callable[[], object]) -> Floats:
        """The halves share a picture, for the motion into the next."""
        middle = len(self.scored) // 2
        with beside(lambda: self._part(self.scored[middle:], (), lambda: None, threaded=False)) as other_half:
            first = self._part(
                self.scored[: middle + 1], (), lambda: (after_picture(), after_picture()), threaded=False
            )
            second = other_half()
        return np.concatenate([first, second[1:]])

    def _part(
        self, pictures: range, metrics: Sequence[Metric], after_picture: Callable[[], object], *, threaded: bool
    ) -> Floats:
        """Return the columns of `Measurements` for a run of pictures, and then a scaler's part in the two terms."""
        video = self.pairing.reference.format
        chroma = any(metric.needs_chroma for metric in metrics)
        overlap = Overlap(
            video, self.pairing.processed.format, self.pairing.processed.presentation.geometry, chroma=chroma
        )
        peak = (1 << overlap.depth) - 1
        table = np.empty((len(pictures), 12))
        moments = np.empty((_BATCH, 3, BLOCK_COUNT))
        placement = Placement.of(self.pairing.processed.presentation.undone(), video)
        last_r2, loss = None, self.pairing.processed.scaling_loss
        with ExitStack() as stack:
            pairs = self._scanned_pairs(stack, pictures, chroma=chroma, threaded=threaded)
            for index, (number, (reference, processed)) in enumerate(zip(pictures, pairs, strict=True)):
                block_moments(reference.r2, processed.r2, moments[index % _BATCH])
                planes = overlap.planes(reference.picture, processed.picture, processed.shift)
                planes, compared = overlap.without_overlays(planes, self._covered(number), processed.shift)
                (own,) = reference.edges
                table[index, 4:] = (
                    max(
                        blockiness(loss.without_grid(edges), own.native_delta, own.upscaled_delta)
                        for edges in processed.edges
                    ),
                    0.0 if last_r2 is None else math.sqrt(squared_error(processed.r2, last_r2) / last_r2.size),
                    squared_error(*planes[0]) / compared / peak**2,
                    *processed.seen_shift,
                    _colour_error(reference.chroma, processed.chroma, placement),
                    *(loss.terms(processed.r2, self._visible(number)) if loss.scaled else (0.0, 0.0)),
                )
                last_r2 = processed.r2
                if (index + 1) % _BATCH == 0 or number == pictures[-1]:
                    first = index - index % _BATCH
                    self._fill_spatial(table[first : index + 1], pictures[first : index + 1], moments)
                for metric in metrics:
                    metric.add(planes, overlap.depth)
                after_picture()
        return table

    def _covered(self, number: int) -> Flags:
        return self.pairing.masked(number) & self.pairing.shown

    def _fill_spatial(self, rows: Floats, pictures: range, moments: Floats) -> None:
        for row, number, blocks in zip(rows, pictures, moments, strict=False):
            row[:4] = spatial_features(*blocks[:, self._visible(number)], gain=float(self.gains[number]))
            if (loss := self.pairing.processed.scaling_loss) != NO_LOSS:
                terms = spatial_terms(row[None, :4])
                similar, different = (loss.without(terms, row[None, 10:]) / np.maximum(terms, 1e-9))[0]
                row[:4] = 1 - (1 - row[0]) * similar, row[1] * similar, row[2] * different, row[3] * different

    def _visible(self, number: int) -> Flags | slice:
        """The blocks to compare, row by row."""
        whole = whole_blocks(self.pairing.reference.format, tuple(self.pairing.shifts[number].tolist()))
        visible = whole & ~self.pairing.masked(number)[BLOCK_GRID.ravel()]
        return slice(None) if visible.all() or not visible.any() else visible

    def _scanned_pairs(
        self, stack: ExitStack, pictures: range, *, chroma: bool, threaded: bool
    ) -> Iterator[tuple[Scanned, Scanned]]:
        numbers = np.arange(pictures.start, pictures.stop)
        pairing, keep = self.pairing, IN_FLIGHT if threaded else 1
        frames = pairing.alignment.frames[numbers]
        originals = stack.enter_context(read_again(pairing.reference, frames, chroma=chroma, keep=keep))
        copies = stack.enter_context(read_again(pairing.processed, numbers, chroma=chroma, keep=keep))
        return zip(
            stack.enter_context(ahead(self._scan_reference(originals, pictures), threaded=threaded)),
            stack.enter_context(ahead(self._scan_processed(copies, pictures, chroma=chroma), threaded=threaded)),
            strict=True,
        )

    def _scan_reference(self, pictures: Iterator[Picture], numbers: range) -> Iterator[Scanned]:
        video = self.pairing.reference.format
        scanner, convert = Scanner(video), Converter(video)
        last = None
        for number, picture in zip(numbers, pictures, strict=True):
            if picture is not last:
                last, scanned = picture, _scan(scanner, convert(picture), NO_SHIFT)
            yield scanned._replace(chroma=self._chroma(number, picture))

    def _chroma(self, number: int, picture: Picture) -> Chroma | None:
        step = max(1, round(COLOUR_EVERY_S / self.pairing.processed.period_s))
        due = (number - self.scored.start) % step == 0 and self.pairing.detailed[number]
        return picture.sample_chroma() if due and not self.pairing.unmatched[number] else None

    def _scan_processed(self, pictures: Iterator[Picture], numbers: range, *, chroma: bool) -> Iterator[Scanned]:
        reference = self.pairing.reference
        scanner = Scanner(reference.format, exact=True)
        suspect = suspects(self.pairing)
        for number, picture in zip(numbers, pictures, strict=True):
            scanner.covered_bands = bands_of(self._covered(number))
            scanned = _scan(scanner, picture, tuple(self.pairing.shifts[number].tolist()))
            seen = shift_of(self.pairing, number, picture, scanned.r2, scanner) if suspect[number] else scanned.shift
            scanned = scanned._replace(seen_shift=seen, chroma=self._chroma(number, picture))
            luma = scanner.luma(picture)
            if not chroma and picture.planes[0].dtype == luma.dtype and picture.planes[0].shape != luma.shape:
                # Scaling is the dearest step, so PSNR takes the plane that a shift is undone on.
                grey = replace(reference.format, pixel_format="gray")
                scanned = scanned._replace(picture=Picture([luma], grey, picture.time_s))
            yield scanned


def _colour_error(sent: Chroma | None, seen: Chroma | None, placement: Placement) -> float:
    error = None if sent is None or seen is None else colour_error(cell_means(sent), seen, placement)
    return math.nan if error is None else error


def _scan(scanner: Scanner, picture: Picture, shift: Shift) -> Scanned:
    pyramid = scanner.scan(picture, shift, edges=True)
    scanned = Scanned(picture, pyramid.r2.copy(), [edge_figures(pyramid)], shift)
    # A picture that moved before it was coded has its blocks on the grid that it came with, and undoing the shift
    # would hide them. Going on to the next step of that grid keeps the picture's empty border out.
    x, y = (int(math.copysign(math.ceil(abs(pixels) / _GRID_STEP), pixels)) * _GRID_STEP for pixels in shift)
    if (x, y) != shift:
        scanned.edges.append(edge_figures(scanner.scan(picture, (x, y), edges=True)))
    return scanned
