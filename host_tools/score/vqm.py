"""NTIA's General Model as one of the measures of `--metrics`."""

import math

import numpy as np

from host_tools.score.metrics import Figures, Metric, PlanePairs, with_shape
from host_tools.vqm.parameters import WEIGHTS, Floats, general_score, weighted_terms
from host_tools.vqm.region import region_of_interest
from host_tools.vqm.stream import Histories
from probe.video.frame import VideoFormat

KEYS = ("vqm_general", *(f"vqm_{term}" for term in WEIGHTS))


class GeneralModel(Metric):
    """The score and its weighted terms. A picture's figures are those of its slice of 0.2 s, scored by itself."""

    needs_chroma = True

    def __init__(self, video: VideoFormat) -> None:
        self._video = video
        self._histories: Histories | None = None
        self._shapes: list[tuple[int, ...]] = []
        self._count = 0

    def add(self, planes: PlanePairs, depth: int) -> None:
        if self._count == 0:
            self._shapes = [reference.shape for reference, _ in planes]
            height, width = self._shapes[0]
            if region := region_of_interest(width, height):
                self._histories = Histories(region, self._video)
        if self._histories:
            sized = zip(planes, self._shapes, strict=True)
            self._histories.add([(with_shape(a, shape), with_shape(b, shape)) for (a, b), shape in sized], depth)
        self._count += 1

    def figures(self) -> Figures:
        clip, columns = [math.nan] * len(KEYS), np.full((len(KEYS), self._count), math.nan)
        if self._histories and (histories := self._histories.by_slice()):
            clip = _scores(*(history.reshape(len(history), -1) for history in histories)).tolist()
            pictures = _scores(*histories).repeat(self._histories.slice_pictures, axis=1)
            columns[:, : pictures.shape[1]] = pictures
        return dict(zip(KEYS, zip(clip, columns, strict=True), strict=True))


def _scores(luma: Floats, color: Floats) -> Floats:
    terms = weighted_terms(luma, color)
    return np.array([general_score(terms), *terms.values()])
