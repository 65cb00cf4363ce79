"""Decides when an input's picture is sent, and makes the message."""

import base64
import math
from collections.abc import Iterator, Sequence

import numpy as np

from probe.config.settings import PictureSettings
from probe.measurement import AlarmName
from probe.service.png import grey_png
from probe.telemetry.messages import Stamp, Thumbnail
from probe.video.frame import Frame, Plane

MAX_WIDTH, MAX_HEIGHT = 320, 180
MAX_MESSAGE_BYTES = 64_000
# An alarm that comes and goes sends no more than one picture in this time.
ALARM_HOLD_OFF_MS = 10_000
# Base64 takes 4 bytes for 3. The other keys fit in 1,000 bytes, even with an input's name all in JSON escapes.
_MAX_PNG_BYTES = (MAX_MESSAGE_BYTES - 1000) * 3 // 4
_VIDEO_BLACK, _VIDEO_WHITE = 16, 235


class Thumbnailer:
    """The pictures of one input. Their rate is limited on the probe's uptime, however fast a file is read."""

    def __init__(self, input_name: str, settings: PictureSettings) -> None:
        self._input_name = input_name
        self._settings = settings
        self._due_ms: dict[AlarmName | None, float] = {}

    def take(self, frame: Frame, raised: Sequence[AlarmName], stamp: Stamp) -> Iterator[Thumbnail]:
        """Yield the pictures that are due: one for each alarm that has just been `raised`, and the regular one."""
        pauses_ms: dict[AlarmName | None, float] = {}
        if self._settings.on_alarm:
            pauses_ms.update(dict.fromkeys(raised, ALARM_HOLD_OFF_MS))
        if self._settings.thumbnail_interval_s is not None:
            pauses_ms[None] = 1000 * self._settings.thumbnail_interval_s
        due = [alarm for alarm in pauses_ms if stamp.uptime_ms >= self._due_ms.get(alarm, 0)]
        if not due:
            return
        (height, width), png = _encode(frame)
        for alarm in due:
            # Counting from when it was due keeps the average interval, though reports come a little early or late.
            on_time_ms = self._due_ms.get(alarm, -math.inf) + pauses_ms[alarm]
            keeps_step = alarm is None and on_time_ms > stamp.uptime_ms
            self._due_ms[alarm] = on_time_ms if keeps_step else stamp.uptime_ms + pauses_ms[alarm]
            yield Thumbnail(
                stamp=stamp,
                input=self._input_name,
                reason="thumbnail" if alarm is None else "alarm",
                alarm=alarm,
                width=width,
                height=height,
                png=png,
            )


def _encode(frame: Frame) -> tuple[tuple[int, ...], str]:
    """Return the shape and the base64 PNG of the largest reduction that fits. Only noise needs a second try."""
    height, width = frame.luma.shape
    factor = max(math.ceil(width / MAX_WIDTH), math.ceil(height / MAX_HEIGHT))
    while len(png := grey_png(grey := _reduce(frame, factor))) > _MAX_PNG_BYTES:
        factor += 1
    return grey.shape, base64.b64encode(png).decode()


def _reduce(frame: Frame, factor: int) -> Plane:
    """Average blocks of `factor` by `factor` pixels, on the PNG's scale of 0 for black and 255 for white."""
    down, across = (min(factor, size) for size in frame.luma.shape)
    height, width = frame.luma.shape[0] // down, frame.luma.shape[1] // across
    rows = frame.luma[: height * down, : width * across].reshape(height, down, -1).sum(axis=1, dtype=np.uint16)
    mean = rows.reshape(height, width, across).mean(axis=2, dtype=np.float32) / down
    if not frame.format.full_range:
        mean = (mean - _VIDEO_BLACK) * (255 / (_VIDEO_WHITE - _VIDEO_BLACK))
    grey: Plane = np.clip(np.rint(mean), 0, 255).astype(np.uint8)
    return grey
