"""Times the kernels in this process, on a benchmark's received pictures."""

import itertools
import time
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path

import numpy as np

from benchmarks.speed_clips import PROFILE, RATE
from cy_kernels import compare, markers, unpack
from cy_kernels.dispatch import simd_path, use_path
from cy_kernels.pyramid import Pyramid
from probe.bt1907.similarity import BLOCK_COUNT
from probe.j147.grid import Grid
from probe.j147.profile import BUILT_IN, load_profile
from probe.j147.tally import Tally
from probe.meter.scanner import Scanner
from probe.sketch.digest import Backlog
from probe.video.frame import Frame, Plane, VideoFormat
from probe.video.uncompressed import open_uncompressed

Work = Callable[[], object]

WIDTH, HEIGHT = 1920, 1080
# More than a processor's cache holds, so that every picture comes from memory.
_PLANES = 128
_BATCH_S = 0.02


def read_planes(path: Path) -> list[Plane]:
    with open_uncompressed(path) as video:
        return [video.planes(frame)[0].copy() for frame in itertools.islice(video.frames(), _PLANES)]


def best_ms(work: Work, rounds: int = 5) -> float:
    """The CPU time of one call, in the best of a few batches."""

    def batch(calls: int) -> float:
        start_s = time.thread_time()
        for _ in range(calls):
            work()
        return (time.thread_time() - start_s) / calls

    calls = max(1, round(_BATCH_S / max(batch(1), 1e-6)))
    return 1000 * min(batch(calls) for _ in range(rounds))


def detection_ms(planes: list[Plane]) -> tuple[float, dict[str, float]]:
    """The time to read a plane from memory, as numpy's vectorised maximum does, and each profile's to detect."""
    tallies = {name: Tally(Grid.lay_out(load_profile(name), WIDTH, HEIGHT)) for name in BUILT_IN}
    readers: list[Callable[[Plane], object]] = [np.ndarray.max, *(tally.add for tally in tallies.values())]

    def each_plane(read: Callable[[Plane], object]) -> float:
        return best_ms(lambda: [read(plane) for plane in planes], rounds=1) / len(planes)

    reading, *detecting = np.min([[each_plane(read) for read in readers] for _ in range(7)], axis=0).tolist()
    return reading, dict(zip(tallies, detecting, strict=True))


def both_paths_ms(planes: list[Plane]) -> dict[str, tuple[float, float]]:
    """Each kernel's time in plain C and on the fastest path, with its data in the cache."""
    fastest, times = simd_path(), {}
    for name, work in (_picture_kernels(planes) | _marker_kernels(planes[0]) | _sketch_kernels(planes[0])).items():
        use_path("scalar")
        plain_ms = best_ms(work)
        use_path(fastest)
        times[name] = plain_ms, best_ms(work)
    return times


def _scan(luma: Plane) -> Work:
    pyramid = Pyramid(luma.shape[1], luma.shape[0])
    return lambda: pyramid.scan(luma)


def _r2(luma: Plane) -> Plane:
    pyramid = Pyramid(WIDTH, HEIGHT)
    pyramid.scan(luma)
    return pyramid.r2


def _picture_kernels(planes: list[Plane]) -> dict[str, Work]:
    a, b = planes[:2]
    deep_a, deep_b = (np.multiply(plane, 4, dtype=np.uint16) for plane in (a, b))
    r2_a, r2_b = _r2(a), _r2(b)
    stored, out, moments = np.hstack(planes[:3]), np.empty_like(a), np.empty((3, BLOCK_COUNT))
    thumbnails, products = a[:1000, :768].copy(), np.empty(1000, np.int64)
    return {
        "Unpack UYVY": lambda: unpack.every_other_byte(stored[:, : 2 * WIDTH], 1, out),
        "Unpack 10-bit words": lambda: unpack.round_words(deep_a.view(np.uint8), 10, out),
        "Unpack v210": lambda: unpack.v210(stored[:, : WIDTH * 8 // 3], out),
        "Pyramid, edges and motion": _scan(a),
        "The same from 720p": _scan(a[:720, :1280]),
        "The same from 2160p": _scan(np.tile(a, (2, 2))),
        "Squared error": lambda: compare.squared_error(a, b),
        "Squared error, 10-bit": lambda: compare.squared_error(deep_a, deep_b),
        "Pair sums at R2": lambda: compare.pair_sums(r2_a, r2_b),
        "Block moments at R2": lambda: compare.block_moments(r2_a, r2_b, moments),
        "Search of 1,000 thumbnails": lambda: compare.dot_products(thumbnails[0], thumbnails, products),
    }


def _marker_kernels(luma: Plane) -> dict[str, Work]:
    grid = Grid.lay_out(load_profile(PROFILE), WIDTH, HEIGHT)
    tally, canvas, size = Tally(grid), luma.copy(), grid.profile.block_size
    changes, ranks = np.resize(np.int32(size * size // 3), len(grid)), np.arange(size * size, dtype=np.int16)
    dither = ranks.reshape(size, size)
    return {
        "Marker detection": lambda: tally.add(luma),
        "Marker insertion": lambda: markers.nudge(canvas, grid.masks[0], grid.runs, grid.line_step, changes, dither),
    }


def _sketch_kernels(luma: Plane) -> dict[str, Work]:
    video, backlog = VideoFormat(WIDTH, HEIGHT, Fraction(RATE)), Backlog(1)
    picture = Scanner(video).scan(Frame(luma, video), (0, 0))
    return {"Sketch samples": lambda: backlog.add(picture)}
