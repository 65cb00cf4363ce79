"""The worst pictures beside their originals, with a map of the damage."""

from collections.abc import Iterator
from dataclasses import dataclass

import av
import numpy as np
from av.video.reformatter import ColorRange, Colorspace
from matplotlib import colormaps

from cy_kernels.compare import block_moments
from host_tools.media.reader import Picture
from host_tools.score.pairs import read_again
from host_tools.score.result import PairScore
from host_tools.score.scanning import Scanner
from host_tools.score.timeline import Timeline
from probe.alignment.projections import BLOCK_GRID, BLOCK_SIDE
from probe.bt1907.similarity import BLOCK_COUNT, Floats, local_features
from probe.presentation.screens import GRID_CORNER
from probe.video.frame import Plane

# The local difference D at which the map is at its brightest.
MAP_FULL_SCALE = 12.0

_COUNT = 4
_APART_S = (0.5, 5.0)
_SHOWN_SIDE = 960


@dataclass(frozen=True)
class WorstFrame:
    """`row` is its place in the per-frame table. The pictures are RGB."""

    row: int
    reference: Plane
    processed: Plane
    damage: Plane


def worst_frames(score: PairScore, timeline: Timeline) -> Iterator[WorstFrame]:
    """Yield the pictures of least coding quality, no two of them close in time or alike, in their order."""
    rows = _worst_rows(score, timeline)
    pairing = timeline.pairing
    pictures = timeline.scored.start + np.array(rows)
    video = pairing.reference.format
    scale = min(1.0, _SHOWN_SIDE / max(video.width, video.height))
    size = max(2, round(video.width * scale)), max(2, round(video.height * scale))
    scanners = Scanner(video), Scanner(video)
    moments = np.empty((3, BLOCK_COUNT))
    with (
        read_again(pairing.reference, pairing.alignment.frames[pictures], chroma=True) as originals,
        read_again(pairing.processed, pictures, chroma=True) as copies,
    ):
        for row, original, copy in zip(rows, originals, copies, strict=True):
            shift = int(score.per_frame["shift_x"][row]), int(score.per_frame["shift_y"][row])
            r2 = scanners[1].scan(copy, shift).r2
            block_moments(scanners[0].scan(original).r2, r2, moments)
            _, difference = local_features(moments[0], moments[1] / score.gain**2, moments[2] / score.gain)
            damage = av.VideoFrame.from_ndarray(_damage_map(r2, difference.reshape(BLOCK_GRID.shape)), "rgb24")
            yield WorstFrame(row, _rgb(original, size), _rgb(copy, size), _resized(damage, size))


def _worst_rows(score: PairScore, timeline: Timeline) -> list[int]:
    pairing, quality = timeline.pairing, score.per_frame["coding_quality"].copy()
    frames = pairing.alignment.frames[timeline.scored.start : timeline.scored.stop]
    # The reference's time puts a freeze or a replay next to what it repeats.
    times_s = np.array([score.per_frame["time_s"], pairing.reference.times_s[frames]])
    apart_s = float(np.clip(np.ptp(times_s[0]) / (2 * _COUNT), *_APART_S))
    rows: list[int] = []
    while len(rows) < _COUNT and np.isfinite(quality).any():
        rows.append(int(quality.argmin()))
        quality[(np.abs(times_s - times_s[:, rows[-1], None]) < apart_s).any(axis=0)] = np.inf
    return sorted(rows)


def _damage_map(r2: Plane, difference: Floats) -> Plane:
    """The picture, dimmed, under a colour for each block."""
    heat = np.zeros(r2.shape)
    blocks = np.kron(difference / MAP_FULL_SCALE, np.ones((BLOCK_SIDE, BLOCK_SIDE)))
    heat[GRID_CORNER[0] :, GRID_CORNER[1] :][: blocks.shape[0], : blocks.shape[1]] = blocks
    colours = colormaps["inferno"](np.minimum(heat, 1.0), bytes=True)[..., :3]
    return np.asarray(0.75 * colours + 0.25 * r2[..., None], np.uint8)


def _rgb(picture: Picture, size: tuple[int, int]) -> Plane:
    matrix = Colorspace.ITU709 if picture.format.height > 576 else Colorspace.ITU601
    levels = ColorRange.JPEG if picture.format.full_range else ColorRange.MPEG
    return _resized(picture.frame.reformat(*size, "rgb24", matrix, None, "AREA", levels, ColorRange.JPEG), size)


def _resized(frame: av.VideoFrame, size: tuple[int, int]) -> Plane:
    return np.asarray(frame.reformat(*size).to_ndarray(), np.uint8)
