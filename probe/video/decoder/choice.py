"""Which decoder the integrator asks for: `ffmpeg`, `gstreamer`, or either with a hardware decoder after a colon."""

import os
import re
import shutil
from dataclasses import dataclass

from probe.errors import InputError

CHOICE_VARIABLE = "VQPROBE_DECODER"
FFMPEG, GSTREAMER = "FFmpeg", "GStreamer"
EXECUTABLES = {FFMPEG: "ffmpeg", GSTREAMER: "gst-launch-1.0"}


@dataclass(frozen=True, slots=True)
class DecoderChoice:
    """The `programs` that may be used, best first. `hardware` is that program's name for a decoder."""

    programs: tuple[str, ...] = (FFMPEG, GSTREAMER)
    hardware: str | None = None

    @property
    def is_installed(self) -> bool:
        """Whether this box has any of the programs."""
        return any(shutil.which(EXECUTABLES[name]) for name in self.programs)


def parse_decoder(text: str) -> DecoderChoice:
    match = re.fullmatch(r"(ffmpeg|gstreamer)(?::([a-z0-9][a-z0-9_-]{0,63}))?", text.strip().lower())
    if not match:
        raise InputError(
            f"the decoder must be ffmpeg or gstreamer, or name hardware as in ffmpeg:h264_v4l2m2m; not {text[:80]!r}"
        )
    return DecoderChoice((FFMPEG if match[1] == "ffmpeg" else GSTREAMER,), match[2])


def choose_decoder(text: str | None) -> DecoderChoice:
    """Return what an input's setting asks for, or else the environment."""
    if text is not None:
        return parse_decoder(text)
    try:
        return parse_decoder(text) if (text := os.environ.get(CHOICE_VARIABLE)) else DecoderChoice()
    except InputError as error:
        raise InputError(f"{CHOICE_VARIABLE}: {error}") from None
