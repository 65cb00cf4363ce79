"""Runs the model over aligned pairs of pictures as they come."""

import math
from array import array
from collections.abc import Sequence

import numpy as np

from cy_kernels.vqm import MAX_PICTURES, LumaSums, chroma_differences
from host_tools.media.planes import Samples
from host_tools.vqm import parameters
from host_tools.vqm.parameters import Floats, LumaFeatures
from host_tools.vqm.region import Region
from probe.video.frame import VideoFormat

# The model's thresholds are for the levels of BT.601, where luma spans 219 steps and chroma 224.
_FULL_TO_LIMITED = (219 / 255, 224 / 255)


class Histories:
    """The time histories of the parameters (clause 5.3). It keeps one picture of each clip, and no more."""

    def __init__(self, region: Region, video: VideoFormat) -> None:
        self.slice_pictures = min(max(1, int(video.rate * parameters.SLICE_S + 0.5)), MAX_PICTURES)
        self._region = region
        self._luma_scale, self._chroma_scale = _FULL_TO_LIMITED if video.full_range else (1.0, 1.0)
        least_gradient = parameters.LEAST_GRADIENT / self._luma_scale
        self._sums = [LumaSums(region.rows, region.columns, least_gradient, parameters.AXIS_ANGLE_RAD) for _ in "ab"]
        self._chroma_errors = np.empty((2, region.rows, region.columns), np.float32)
        self._luma, self._color = array("d"), array("d")
        self._pictures = 0

    def add(self, planes: Sequence[tuple[Samples, Samples]], depth: int) -> None:
        """Take the reference's and the processed picture's planes, luma first."""
        for sums, luma in zip(self._sums, planes[0], strict=True):
            sums.add(luma[self._region.with_border], depth)
        self._color.extend(self._compare_color(planes, depth) if len(planes) > 1 else (math.nan, math.nan))
        self._pictures += 1
        if self._pictures % self.slice_pictures == 0:
            self._luma.extend(parameters.compare_luma(*map(self._features, self._sums)))

    def by_slice(self) -> tuple[Floats, Floats] | None:
        """The luma and the colour histories, by parameter, slice and time within it. None before the first slice.

        Pictures after the last whole slice are left out (clause 4.1.2).
        """
        slices = self._pictures // self.slice_pictures
        if not slices:
            return None
        color = np.array(self._color).reshape(self._pictures, -1)[: slices * self.slice_pictures]
        return np.array(self._luma).reshape(slices, -1).T[..., None], color.T.reshape(-1, slices, self.slice_pictures)

    def _features(self, sums: LumaSums) -> LumaFeatures:
        features = LumaFeatures(*sums.take())
        for blocks in features:
            blocks *= self._luma_scale
        return features

    def _compare_color(self, planes: Sequence[tuple[Samples, Samples]], depth: int) -> tuple[float, float]:
        # An odd size or shift leaves a chroma plane a sample off its exact share.
        down, across = (
            2 ** round(math.log2(a / b)) for a, b in zip(planes[0][0].shape, planes[1][0].shape, strict=True)
        )
        for pair, errors in zip(planes[1:], self._chroma_errors, strict=True):
            chroma_differences(*pair, depth, (across, down), (self._region.left, self._region.top), errors)
        spread, tail = parameters.compare_color(*self._chroma_errors)
        return spread * self._chroma_scale, tail * self._chroma_scale
