"""The probe from Python. With the names that docs/api.md lists, this is the box's public API."""

import os
from collections.abc import Generator

from probe.config.settings import InputSettings, Settings
from probe.config.validation import validate
from probe.errors import InputError
from probe.files import StrPath
from probe.measurement import Measurement
from probe.service.input import MeasuredInput

__all__ = ["InputError", "Measurement", "measure"]


def measure(
    source: StrPath,
    *,
    reference: StrPath | None = None,
    sketch: StrPath | None = None,
    profile: StrPath | None = None,
    calibration: StrPath | None = None,
    loss_calibration: StrPath | None = None,
    curve: StrPath | None = None,
    regions: bool = False,
    mask: str | None = None,
    size: str | None = None,
    pix_fmt: str | None = None,
    rate: str | None = None,
    interval_s: float = Settings.interval_s,
    window_s: float = Settings.window_s,
) -> Generator[Measurement, None, None]:
    """Yield what `vqprobe run` would report, an interval at a time. The options are that command's.

    Bad input raises `InputError`, after the measurements of the frames before it.
    """
    item = InputSettings(
        source=os.fspath(source),
        reference=_text(reference),
        sketch=_text(sketch),
        profile=_text(profile),
        calibration=_text(calibration),
        loss_calibration=_text(loss_calibration),
        curve=_text(curve),
        regions=regions,
        mask=mask,
        size=size,
        pix_fmt=pix_fmt,
        rate=rate,
    )
    settings = Settings(device="python", interval_s=interval_s, window_s=window_s, inputs=(item,))
    validate(settings)
    yield from MeasuredInput(item, settings).measurements()


def _text(path: StrPath | None) -> str | None:
    return None if path is None else os.fspath(path)
