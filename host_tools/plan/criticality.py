"""How hard a clip is to code: the adaptive intra- and inter-frame entropy that BT.1129 suggests (Annex 1, 3.1).

It is the entropy of the luma prediction error, in bits a pixel. BT.1129 gives no predictors, so these are ours: intra,
from the neighbours to the left and above in the same field; inter, from the picture before; and adaptive, the better of
the two in each 8x8 block, which sets the order.
"""

import unicodedata
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from host_tools.media.reader import Clip, open_video
from probe.errors import InputError
from probe.files import StrPath
from probe.video.frame import Plane

_BLOCK = 8
_PICTURE_STEP = 7  # It shares no factor with the cadence in which converted film repeats a picture.
_PEAK = 255


@dataclass(frozen=True)
class RawFormat:
    """What a raw YUV file does not say about itself, as users type it."""

    size: str | None = None
    pix_fmt: str | None = None
    rate: str | None = None

    def open(self, path: Path) -> AbstractContextManager[Clip]:
        """Open a clip of any kind."""
        return open_video(path, size=self.size, pix_fmt=self.pix_fmt, rate=self.rate)


@dataclass(frozen=True)
class Criticality:
    """Entropies of the luma prediction error, in bits a pixel. `adaptive` takes the better predictor for each block."""

    name: str
    path: Path
    height: int
    duration_s: float
    intra: float
    inter: float
    adaptive: float


def rank_clips(paths: Sequence[StrPath], raw: RawFormat) -> list[Criticality]:
    """The clips, hardest first."""
    named: dict[str, Path] = {}
    for path in map(Path, paths):
        if str(path) == "-" or path.is_fifo():
            raise InputError("a plan reads each clip more than once, so it needs files and not a pipe")
        if (other := named.setdefault(_name(path).casefold(), path)) is not path:
            raise InputError(f"{other} and {path} have the same name, which the votes could not tell apart")
    clips = [_measure(path, raw) for path in tqdm(named.values(), "Measuring", unit="clip", leave=False, disable=None)]
    return sorted(clips, key=lambda clip: (-clip.adaptive, clip.name))


def entropies(previous: Plane, picture: Plane, *, interlaced: bool = False) -> tuple[float, float, float]:
    """The intra, inter and adaptive entropy of one picture."""
    up = 2 if interlaced else 1  # the line above in the same field
    rows, columns = (picture.shape[0] - up) // _BLOCK, (picture.shape[1] - 1) // _BLOCK
    if min(rows, columns) < 1:
        raise InputError(f"a picture of {picture.shape[1]}x{picture.shape[0]} is too small to measure")

    def blocks(plane: Plane, top: int, left: int) -> NDArray[np.int16]:
        whole = plane[top : top + rows * _BLOCK, left : left + columns * _BLOCK]
        return whole.astype(np.int16).reshape(rows, _BLOCK, columns, _BLOCK)

    here = blocks(picture, up, 1)
    intra = here - (blocks(picture, up, 0) + blocks(picture, 0, 1) + 1) // 2
    inter = here - blocks(previous, up, 1)
    inter_wins = (np.abs(inter) - np.abs(intra)).sum(axis=(1, 3), keepdims=True) <= 0
    return _entropy(intra), _entropy(inter), _entropy(np.where(inter_wins, inter, intra))


def _entropy(errors: NDArray[np.int16]) -> float:
    counts = np.bincount(errors.ravel() + _PEAK)
    shares = counts[counts > 0] / errors.size
    return float(shares @ np.log2(1 / shares))


def _name(path: Path) -> str:
    # The name goes into UTF-8 tables, whatever bytes the file's has.
    return unicodedata.normalize("NFC", path.stem.strip()).encode(errors="replace").decode()


def _measure(path: Path, raw: RawFormat) -> Criticality:
    samples = []
    count = 0
    with raw.open(path) as clip:
        interlaced = clip.format.field_order != "progressive"
        for count, picture in enumerate(clip.pictures(chroma=False), start=1):
            if count % _PICTURE_STEP == 1:
                previous = picture.luma8.copy()
            elif count % _PICTURE_STEP == 2:
                if picture.luma8.shape != previous.shape:
                    raise InputError(f"{path} changes its picture size")
                samples.append(entropies(previous, picture.luma8, interlaced=interlaced))
        duration_s = float(count / clip.format.rate)
    if not samples:
        raise InputError(f"{path} has fewer than two pictures")
    return Criticality(_name(path), path.resolve(), clip.format.height, duration_s, *np.mean(samples, axis=0).tolist())
