"""The self-test's trials of the measuring code, on pictures that it makes itself."""

import random
import zlib
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from cy_kernels import compare, markers
from cy_kernels.dispatch import simd_path, use_path
from probe.bt1907.similarity import BLOCK_COUNT
from probe.j147.detector import Detection, Detector
from probe.j147.grid import Grid, lattice_origin
from probe.j147.profile import load_profile
from probe.meter.scanner import Scanner
from probe.sketch.digest import Backlog
from probe.video.formats import LAYOUTS
from probe.video.frame import Frame, Plane, VideoFormat
from probe.video.luma import unpack_luma

_PROFILE = "j147-100"
_PACKINGS = ("uyvy422", "v210", "p010le")
_SMALL = (360, 640)


def faulty_kernels() -> list[str]:
    """Name the families of kernels whose SIMD path does not give what plain C gives.

    The inputs take plain C too for that moment, which costs them time and changes no result.
    """
    path, results = simd_path(), _checksums()
    use_path("scalar")
    try:
        expected = _checksums()
    finally:
        use_path(path)
    return [family for family in expected if results[family] != expected[family]]


def read_markers() -> tuple[Detection | None, Detection | None]:
    """Return what the detector finds in a picture, before and after it is marked."""
    picture = _noise(*_SMALL) // 2 + 64
    grid = Grid.lay_out(load_profile(_PROFILE), *_SMALL[::-1])
    unmarked = _detect(grid, picture)
    size, (strength,) = grid.profile.block_size, grid.profile.strengths
    points = lattice_origin(grid.profile, strength) + strength // 2 + strength * grid.bits[0].astype(np.int32)
    changes = (points - _amplitudes(grid, picture)) % (2 * strength)
    ranks = np.arange(size * size, dtype=np.int16).reshape(size, size)
    markers.nudge(picture, grid.masks[0], grid.runs, grid.line_step, changes, ranks)
    return unmarked, _detect(grid, picture)


def _checksums() -> dict[str, list[int]]:
    # Every row is a window on one line of noise, so that a 1080p picture takes next to no memory.
    luma = np.lib.stride_tricks.sliding_window_view(_noise(1, 1920 + 7 * 1080)[0], 1920)[::7][:1080]
    picture = Scanner(video := VideoFormat(1920, 1080, Fraction(25))).scan(Frame(luma, video), (0, 0))
    backlog = Backlog(1)
    backlog.add(picture)
    moments, other = np.empty((3, BLOCK_COUNT)), luma[:270, :480]
    compare.block_moments(picture.pyramid.r2, other, moments)
    unpacked = np.empty((len(_PACKINGS), 16, 720), np.uint8)
    for name, out in zip(_PACKINGS, unpacked, strict=True):
        unpack_luma(luma[: len(out)], LAYOUTS[name], out)
    outputs = {
        "unpack": [unpacked],
        "pyramid": [picture.pyramid.r2, picture.pyramid.r3, np.array(picture.pyramid.edge_range(2))],
        "compare": [moments, np.array(compare.pair_sums(picture.pyramid.r2, other))],
        "markers": [_amplitudes(Grid.lay_out(load_profile(_PROFILE), *_SMALL[::-1]), luma)],
        "sketch": [backlog.digests[name] for name in ("variances", "projections", "sums", "pixels")],
    }
    return {family: [zlib.crc32(array.tobytes()) for array in arrays] for family, arrays in outputs.items()}


def _noise(height: int, width: int) -> Plane:
    return np.frombuffer(random.Random(0).randbytes(height * width), np.uint8).reshape(height, width)


def _amplitudes(grid: Grid, luma: Plane) -> NDArray[np.int32]:
    amplitudes = np.empty(len(grid), np.int32)
    grid.project(luma, 0, amplitudes)
    return amplitudes


def _detect(grid: Grid, luma: Plane) -> Detection | None:
    detector = Detector(grid)
    detector.observe(luma)
    return detector.take()
