"""The steps that change levels and colour."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import av
import numpy as np
from av.video.reformatter import ColorRange

from host_tools.impair.pictures import Video, black_frame, copied
from host_tools.impair.steps import Black, Colour, Gamma, Level, Matrix, Range, ToneStep
from host_tools.media.planes import Samples, plane_arrays
from probe.video.matrices import BT601_TO_BT709, BT709_TO_BT601

# Takes and gives levels on the 8-bit scale.
Curve = Callable[[Samples], Samples]

_NEUTRAL = 128


def apply(step: ToneStep, video: Video) -> Video:
    """Return `video` as it leaves `step`."""
    black, white = (0, 255) if video.format.full_range else (16, 235)
    match step:
        case Level():
            return video.each_within(step.span, partial(_mapped, [lambda y: y * step.gain + step.offset]))
        case Gamma():

            def curve(luma: Samples) -> Samples:
                light = (luma - black) / (white - black)
                return np.where(light > 0, black + (white - black) * np.abs(light) ** (1 / step.gamma), luma)

            return video.each_within(step.span, partial(_mapped, [curve]))
        case Range():
            converted = video.converted(replace(video.format, full_range=step.full))
            tag = ColorRange.JPEG if video.format.full_range else ColorRange.MPEG
            return converted if step.tagged else Video(video.format, (_tagged(f, tag) for f in converted.frames))
        case Matrix():
            matrix = BT709_TO_BT601 if step.to_bt601 else BT601_TO_BT709
            return video.each_within(step.span, partial(_recoded, matrix))
        case Colour():
            return video.each_within(step.span, partial(_discoloured, step))
        case Black():
            shown = _mapped([lambda y: y + step.lift], black_frame(video.format))
            return video.each_within(step.span, lambda frame: _filled(frame, shown))


def _mapped(curves: list[Curve | None], frame: av.VideoFrame) -> av.VideoFrame:
    """Pass each plane through its curve, if it has one."""
    changed, codes = copied(frame), 1 << frame.format.components[0].bits
    for plane, curve in zip(plane_arrays(changed), curves, strict=False):
        if curve:
            table = np.clip(np.rint(curve(np.arange(codes) * (256 / codes)) * (codes / 256)), 0, codes - 1)
            plane[:] = table.astype(plane.dtype).take(plane, mode="clip")
    return changed


def _tagged(frame: av.VideoFrame, tag: ColorRange) -> av.VideoFrame:
    frame = copied(frame)
    frame.color_range = tag
    return frame


def _filled(frame: av.VideoFrame, content: av.VideoFrame) -> av.VideoFrame:
    filled = copied(frame)
    for target, source in zip(plane_arrays(filled), plane_arrays(content), strict=True):
        target[:] = source
    return filled


def _discoloured(step: Colour, frame: av.VideoFrame) -> av.VideoFrame:
    if step.fault == "tint":
        return _mapped([None, lambda cb: cb + step.cb, lambda cr: cr + step.cr], frame)
    if step.fault != "swap":
        level = _NEUTRAL if step.fault == "grey" else 0
        return _mapped([None, *[lambda chroma: np.full_like(chroma, level)] * 2], frame)
    swapped = copied(frame)
    for target, source in zip(plane_arrays(swapped)[1:3], plane_arrays(frame)[2:0:-1], strict=True):
        target[:] = source
    return swapped


def _recoded(matrix: Samples, frame: av.VideoFrame) -> av.VideoFrame:
    recoded, codes = copied(frame), 1 << frame.format.components[0].bits
    luma, *chroma = plane_arrays(recoded)[:3]
    if not chroma:
        return recoded
    cb, cr = (plane - np.float32(codes // 2) for plane in chroma)
    lift, *others = (np.float32(row[1]) * cb + np.float32(row[2]) * cr for row in matrix)
    down, across = (-(-whole // part) for whole, part in zip(luma.shape, cb.shape, strict=True))
    lift = lift.repeat(down, 0).repeat(across, 1)[: len(luma), : luma.shape[1]]
    for plane, values in zip((luma, *chroma), (luma + lift, *(other + codes // 2 for other in others)), strict=True):
        plane[:] = np.clip(np.rint(values), 0, codes - 1)
    return recoded
