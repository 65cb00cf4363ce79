"""VMAF of the aligned pairs, by the libvmaf filter of PyAV's FFmpeg."""

import csv
import gc
import math
import tempfile
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.filter.context import FilterContext

from host_tools.media.planes import Samples, plane_arrays
from host_tools.score.metrics import Figures, Metric, PlanePairs, with_shape

# libvmaf's coarsest scale is a sixteenth of the picture, and it reads outside a smaller one.
_MIN_SIDE = 48


def has_vmaf() -> bool:
    return "libvmaf" in av.filter.filters_available


class Vmaf(Metric):
    """The default model, which looks at luma alone. One picture in `step` is scored, with the motion of all."""

    def __init__(self, step: int = 1) -> None:
        self._step = step
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name, "vmaf.csv")
        self._graph: av.filter.Graph | None = None
        self._sources: list[FilterContext] = []
        self._count = 0

    def add(self, planes: PlanePairs, depth: int) -> None:
        if self._count == 0:
            self._start(planes[0][0].shape, depth)
        if self._graph:
            for source, luma in zip(self._sources, reversed(planes[0]), strict=True):
                source.push(self._frame(luma))
            self._drain()
        self._count += 1

    def figures(self) -> Figures:
        scores = np.full(self._count, math.nan)
        with self._folder:
            if self._graph:
                self._finish()
                with self._log.open(newline="") as log:
                    scores[:: self._step] = [float(row["vmaf"]) for row in csv.DictReader(log)]
        return {"vmaf": (float(scores[:: self._step].mean()), scores)}

    def _finish(self) -> None:
        """The filter writes its log only when it is freed, and PyAV's graph and its nodes refer to each other."""
        while self._sources:
            self._sources.pop().push(None)
        self._drain()
        self._graph = None
        gc.collect()

    def _start(self, shape: tuple[int, ...], depth: int) -> None:
        self._shape = height, width = shape
        filter_depth = next(bits for bits in (8, 10, 12, 16) if bits >= depth)
        self._up = filter_depth - depth
        self._pixel_format = "yuv420p" if depth == 8 else f"yuv420p{filter_depth}le"
        if min(shape) < _MIN_SIDE:
            return
        self._graph = graph = av.filter.Graph()
        like = av.VideoFormat(self._pixel_format)
        self._sources = [graph.add_buffer(width=width, height=height, format=like, time_base=Fraction(1)) for _ in "ab"]
        vmaf = graph.add("libvmaf", log_path=str(self._log), log_fmt="csv", n_subsample=str(self._step))
        for index, source in enumerate(self._sources):
            source.link_to(vmaf, 0, index)
        vmaf.link_to(graph.add("buffersink"))
        graph.configure()

    def _frame(self, luma: Samples) -> av.VideoFrame:
        height, width = self._shape
        frame = av.VideoFrame(width, height, self._pixel_format)
        frame.pts, frame.time_base = self._count, Fraction(1)
        target, *chroma = plane_arrays(frame)
        target[:] = with_shape(luma, self._shape) << self._up
        for plane in chroma:
            plane[:] = 0
        return frame

    def _drain(self) -> None:
        with suppress(av.BlockingIOError, av.EOFError):
            while self._graph:
                self._graph.vpull()
