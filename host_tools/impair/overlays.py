"""What a receiver draws over the programme. Letters are made up, so that no font is needed."""

import random
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import av
import numpy as np
from numpy.typing import NDArray

from host_tools.impair.pictures import Video, copied
from host_tools.impair.steps import Overlay
from host_tools.media.planes import plane_arrays

Ink = NDArray[np.bool_]
# Y', Cb and Cr in limited range.
Paint = tuple[int, int, int]

_WHITE, _BLACK, _BLUE, _RED = (235, 128, 128), (16, 128, 128), (50, 180, 112), (80, 108, 210)
_SUBTITLE_S = 2.0
_TICKER_WIDTHS_PER_S = 0.12
# A letter is 3 by 5 dots, in a cell with a margin.
_CELL_WIDTH, _CELL_HEIGHT = 4, 9
_SPACE_SHARE, _INK_SHARE = 0.17, 0.6


class _Panel(NamedTuple):
    """A box with `lines` of text. Its place and size are shares of the picture."""

    left: float
    top: float
    width: float
    height: float
    lines: int
    paper: Paint


_PANELS = {
    "logo": _Panel(0.83, 0.07, 0.1, 0.07, 1, _RED),
    "subtitles": _Panel(0.2, 0.82, 0.6, 0.07, 1, _BLACK),
    "ticker": _Panel(0.0, 0.9, 1.0, 0.06, 1, _BLUE),
    "banner": _Panel(0.05, 0.74, 0.9, 0.2, 3, _BLUE),
    "menu": _Panel(0.05, 0.05, 0.9, 0.9, 12, _BLUE),
}


def apply(step: Overlay, video: Video) -> Video:
    """Return `video` with the overlay drawn on it."""
    return video.changed_within(step.span, lambda part: Video(part.format, _frames(step, part)))


def _frames(step: Overlay, video: Video) -> Iterator[av.VideoFrame]:
    for number, frame in enumerate(video.frames):
        panel, time_s, page, crawl = _PANELS[step.kind], float(number / video.format.rate), 0, 0
        if step.kind == "subtitles":
            page = int(time_s / _SUBTITLE_S)
            width = panel.width * (0.5 + 0.5 * random.Random(page).random())
            panel = panel._replace(left=(1 - width) / 2, width=width)
        elif step.kind == "ticker":
            crawl = round(time_s * _TICKER_WIDTHS_PER_S * frame.width)
        size = max(1, round(panel.height * frame.height)), max(1, round(panel.width * frame.width))
        ink = np.roll(_text(*size, panel.lines, page), -crawl, axis=1)
        yield _drawn(frame, panel, ink, step.opacity, full_range=video.format.full_range)


@lru_cache(maxsize=8)
def _text(height: int, width: int, lines: int, page: int) -> Ink:
    dot, chance = max(1, height // (lines * _CELL_HEIGHT)), random.Random(page).random
    letters = max(1, width // (dot * _CELL_WIDTH))
    cells = np.zeros((lines, _CELL_HEIGHT, letters, _CELL_WIDTH), bool)
    for line in range(lines):
        for letter in range(letters):
            if chance() > _SPACE_SHARE:
                cells[line, 2:7, letter, 1:] = [[chance() < _INK_SHARE for _ in range(3)] for _ in range(5)]
    text = cells.reshape(lines * _CELL_HEIGHT, -1).repeat(dot, 0).repeat(dot, 1)[:height, :width]
    return np.pad(text, ((0, height - len(text)), (0, width - text.shape[1])))


def _drawn(frame: av.VideoFrame, panel: _Panel, ink: Ink, opacity: float, *, full_range: bool) -> av.VideoFrame:
    drawn, unit = copied(frame), 1 << (frame.format.components[0].bits - 8)
    for number, plane in enumerate(plane_arrays(drawn)[:3]):
        down, across = -(-frame.height // len(plane)), -(-frame.width // plane.shape[1])
        window = plane[round(panel.top * len(plane)) :, round(panel.left * plane.shape[1]) :]
        paint = np.where(ink[::down, ::across], np.float32(_WHITE[number]), np.float32(panel.paper[number]))
        paint = paint[: len(window), : window.shape[1]]
        if full_range and not number:
            paint = (paint - _BLACK[0]) * (255 / (_WHITE[0] - _BLACK[0]))
        window = window[: len(paint), : paint.shape[1]]
        window[:] = np.rint(opacity * unit * paint + (1 - opacity) * window)
    return drawn
