"""What a head-end or a probe samples of each picture for the sketch."""

from functools import lru_cache

import numpy as np

from cy_kernels.sketch import PixelSampler
from probe.alignment import backlog
from probe.alignment.projections import BLOCKS, MEAN_COUNT, PROJECTION_COUNT
from probe.bt1907.similarity import BLOCK_COUNT
from probe.evidence import Picture
from probe.sketch import sampling
from probe.video.shift import Shift


class Backlog(backlog.Backlog):
    """Keeps every sample that any frame of a sketch might carry."""

    def __init__(self, capacity: int) -> None:
        fields = [
            ("variances", np.float32, BLOCK_COUNT),
            ("projections", np.int16, PROJECTION_COUNT),
            ("sums", np.uint16, MEAN_COUNT),
            ("pixels", np.int16, sampling.PIXEL_COUNT),
        ]
        super().__init__(capacity, fields)

    def _sample(self, picture: Picture, shift: Shift, row: int) -> None:
        variances, projections, sums, pixels = self._fields
        BLOCKS.sample(picture.pyramid.r2, projections[row], variances[row], sums[row])
        luma = picture.frame.luma
        if not picture.restore and (sampler := _pixel_sampler(luma.shape[1], luma.shape[0])):
            sampler.sample(luma[sampling.PIXEL_MARGIN + shift[1] :, sampling.PIXEL_MARGIN + shift[0] :], pixels[row])


@lru_cache(maxsize=4)
def _pixel_sampler(width: int, height: int) -> PixelSampler | None:
    if not sampling.has_segments(width, height):
        return None
    return PixelSampler(sampling.segment_corners(width, height), sampling.PIXEL_MASKS)
