"""Sketches a whole clip."""

import time
from collections.abc import Callable

from host_tools.media.reader import Clip
from host_tools.sketch.sketcher import Sketcher
from probe.errors import InputError
from probe.video.chroma import sample_chroma
from probe.video.frame import Frame


def sketch_video(
    clip: Clip, sketcher: Sketcher, *, realtime: bool = False, progress: Callable[[], object] = lambda: None
) -> None:
    """Give every picture of `clip` to `sketcher`: as fast as it can be read, or in `realtime`."""
    start_s = time.monotonic() - sketcher.duration_s
    frames_before = sketcher.frames
    for picture in clip:
        if realtime:
            time.sleep(max(0.0, start_s + sketcher.duration_s - time.monotonic()))
        sketcher.add(Frame(picture.luma8, picture.format, chroma=sample_chroma(picture.planes, picture.format)))
        progress()
    if sketcher.frames == frames_before:
        raise InputError(f"{clip.name} holds no pictures")
