"""The second pass: the model's features, the squared error and any further measures of each aligned pair."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cy_kernels.compare import block_moments, squared_error
from host_tools.media.reader import Picture
from host_tools.score.metrics import Metric
from host_tools.score.misfit import Numbers
from host_tools.score.pairing import Pairing
from host_tools.score.pairs import Overlay, read_again
from host_tools.score.scanning import NO_SHIFT, Scanner, Shift
from host_tools.score.shift import ShiftTracker
from host_tools.score.spots import SpotGrid
from host_tools.score.threads import IN_FLIGHT, ahead
from host_tools.score.views import Converter
from probe.bt1907.blockiness import EdgeFigures, blockiness, edge_figures
from probe.bt1907.similarity import BLOCK_COUNT, Floats, spatial_features
from probe.video.frame import Plane


@dataclass(frozen=True)
class Measurements:
    """A row for each scored picture. `spatial` has its `SpatialFeatures`; `error` is a share of the peak squared."""

    spatial: Floats
    blockiness: Floats
    motion: Floats
    error: Floats
    shifts: Numbers


class Scanned(NamedTuple):
    picture: Picture
    r2: Plane
    edges: EdgeFigures
    shift: Shift


@dataclass(frozen=True)
class Measurer:
    """Measures the pictures `scored` of a pair that usually lies at `shift`, each with its gain in `gains`."""

    pairing: Pairing
    scored: range
    shift: Shift
    gains: Floats

    def run(self, metrics: Sequence[Metric], after_picture: Callable[[], object], *, threaded: bool) -> Measurements:
        chroma = any(metric.needs_chroma for metric in metrics)
        overlay = Overlay(self.pairing.reference.format, self.pairing.processed.format, chroma=chroma)
        peak = (1 << overlay.depth) - 1
        table = np.empty((len(self.scored), 9))
        moments = np.empty((3, BLOCK_COUNT))
        last_r2 = None
        with ExitStack() as stack:
            pairs = self._scanned_pairs(stack, chroma=chroma, threaded=threaded)
            for row, gain, (reference, processed) in zip(table, self.gains.tolist(), pairs, strict=True):
                block_moments(reference.r2, processed.r2, moments)
                planes = overlay.planes(reference.picture, processed.picture, processed.shift)
                row[:] = (
                    *spatial_features(*moments, gain=gain),
                    blockiness(processed.edges, reference.edges.native_delta, reference.edges.upscaled_delta),
                    0.0 if last_r2 is None else math.sqrt(squared_error(processed.r2, last_r2) / last_r2.size),
                    squared_error(*planes[0]) / planes[0][0].size / peak**2,
                    *processed.shift,
                )
                last_r2 = processed.r2
                for metric in metrics:
                    metric.add(planes, overlay.depth)
                after_picture()
        return Measurements(table[:, :4], table[:, 4], table[:, 5], table[:, 6], table[:, 7:].astype(np.int64))

    def _scanned_pairs(self, stack: ExitStack, *, chroma: bool, threaded: bool) -> Iterator[tuple[Scanned, Scanned]]:
        pictures = np.arange(self.scored.start, self.scored.stop)
        pairing, keep = self.pairing, IN_FLIGHT if threaded else 1
        frames = pairing.alignment.frames[pictures]
        originals = stack.enter_context(read_again(pairing.reference, frames, chroma=chroma, keep=keep))
        copies = stack.enter_context(read_again(pairing.processed, pictures, chroma=chroma, keep=keep))
        return zip(
            stack.enter_context(ahead(self._scan_reference(originals), threaded=threaded)),
            stack.enter_context(ahead(self._scan_processed(copies, frames), threaded=threaded)),
            strict=True,
        )

    def _scan_reference(self, pictures: Iterator[Picture]) -> Iterator[Scanned]:
        video = self.pairing.reference.format
        scanner, convert = Scanner(video), Converter(video)
        last = None
        for picture in pictures:
            if picture is not last:
                last, scanned = picture, _scan(scanner, convert(picture), NO_SHIFT)
            yield scanned

    def _scan_processed(self, pictures: Iterator[Picture], frames: Numbers) -> Iterator[Scanned]:
        reference = self.pairing.reference
        scanner = Scanner(reference.format)
        tracker = ShiftTracker(SpotGrid(reference.format.width, reference.format.height), self.shift)
        # A picture that is held or shows something else would only drag the shift about.
        telling = self.pairing.same_programme & ~self.pairing.unmatched & ~self.pairing.alignment.held
        shift = self.shift
        for number, frame, picture in zip(self.scored, map(int, frames), pictures, strict=True):
            if telling[number]:
                shift = tracker.follow(scanner.luma(picture), reference.spots[frame])
            yield _scan(scanner, picture, shift)


def _scan(scanner: Scanner, picture: Picture, shift: Shift) -> Scanned:
    pyramid = scanner.scan(picture, shift)
    return Scanned(picture, pyramid.r2.copy(), edge_figures(pyramid), shift)
