"""PyAV's frames as planar numpy arrays, and back."""

from collections.abc import Sequence
from typing import Any

import av
import numpy as np
from av.video.reformatter import ColorRange, Colorspace, Interpolation
from numpy.typing import NDArray

from probe.video.formats import LAYOUTS

# uint8 for 8-bit video and uint16 for deeper.
Samples = NDArray[Any]

_EXACT = Interpolation.BICUBIC | Interpolation.ACCURATE_RND | Interpolation.BITEXACT
_FAMILIES = {(2, 2): "yuv420p", (2, 1): "yuv422p"}


def plane_arrays(frame: av.VideoFrame) -> list[Samples]:
    """Return writable views of a planar frame's planes, without their padding."""
    dtype = np.dtype(np.uint8 if frame.format.components[0].bits <= 8 else "<u2")
    return [
        np.frombuffer(memoryview(plane), dtype).reshape(plane.height, -1)[:, : plane.width] for plane in frame.planes
    ]


def frame_of(planes: Sequence[Samples], width: int, pixel_format: str) -> av.VideoFrame:
    """Copy the stored planes of a picture into a new frame."""
    frame = av.VideoFrame(width, len(planes[0]), pixel_format)
    for source, plane in zip(planes, frame.planes, strict=True):
        rows = source.view(np.uint8)
        np.frombuffer(memoryview(plane), np.uint8).reshape(plane.height, -1)[:, : rows.shape[1]] = rows
    return frame


def planar_name(frame: av.VideoFrame) -> str:
    """Name the planar Y'CbCr or grey format that holds `frame` with no loss of depth or chroma."""
    source = frame.format
    name = source.name.replace("yuvj", "yuv")
    if name in LAYOUTS and LAYOUTS[name].packing == "planar":
        return name
    colours = [component for component in source.components if not component.is_alpha]
    if len(colours) == 1 and not source.has_palette:
        family = "gray"
    else:
        family = _FAMILIES.get((4 // source.chroma_width(4), 4 // source.chroma_height(4)), "yuv444p")
    depth = next((depth for depth in (8, 10, 12) if max(colour.bits for colour in colours) <= depth), 16)
    return family if depth == 8 else f"{family}{depth}le"


def is_rgb(frame: av.VideoFrame) -> bool:
    return frame.format.is_rgb or frame.format.has_palette


def to_planar(frame: av.VideoFrame, matrix: Colorspace = Colorspace.ITU709) -> av.VideoFrame:
    """Return `frame` in the format of `planar_name`. RGB is converted with `matrix`, to limited range."""
    name = planar_name(frame)
    if name == frame.format.name.replace("yuvj", "yuv"):
        return frame
    if is_rgb(frame):
        return frame.reformat(format=name, dst_colorspace=matrix, dst_color_range=ColorRange.MPEG, interpolation=_EXACT)
    return frame.reformat(format=name, dst_color_range=frame.color_range, interpolation=_EXACT)
