"""Real `vqprobe run` processes, each fed through a pipe."""

import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import av
import numpy as np

from host_tools.impair.pictures import Video
from host_tools.media.planes import plane_arrays
from probe.errors import InputError
from probe.video.frame import VideoFormat

_EXIT_PATIENCE_S = 30.0
# One thread feeds every probe, so each waits while an encoder empties itself. That is no lost signal.
_PIPE_GRACE = ("--pipe-grace", "600")


class Tap:
    """A probe at one point of the chain."""

    def __init__(self, device: str, process: "subprocess.Popen[bytes]") -> None:
        self._device = device
        self._process = process

    def watching(self, video: Video) -> Video:
        """Return `video`, of which the probe now gets each picture that is read."""
        return Video(video.format, map(self._show, video.frames))

    def _show(self, frame: av.VideoFrame) -> av.VideoFrame:
        assert self._process.stdin is not None
        try:
            self._process.stdin.write(np.ascontiguousarray(plane_arrays(frame)[0]).data)
        except BrokenPipeError:
            raise InputError(f"the probe {self._device} has stopped, with status {self._process.wait()}") from None
        return frame


@contextmanager
def running_probe(device: str, video: VideoFormat, flags: Sequence[str]) -> Iterator[Tap]:
    """Start a probe for the luma of `video`. When the block ends, so does its input."""
    raw = ["--input", "-", "--size", f"{video.width}x{video.height}", "--pix-fmt", "gray", "--rate", str(video.rate)]
    command = [sys.executable, "-m", "probe", "run", *raw, *_PIPE_GRACE, "--device", device, *flags]
    # Its own session keeps Ctrl-C from reaching it: it ends when its input does.
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True)
    try:
        yield Tap(device, process)
    finally:
        with suppress(subprocess.TimeoutExpired):
            _, errors = process.communicate(timeout=_EXIT_PATIENCE_S)
            if process.returncode:
                sys.stderr.write(errors.decode(errors="replace"))
        process.kill()
