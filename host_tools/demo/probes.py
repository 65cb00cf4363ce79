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

_EXIT_PATIENCE_S = 30.0
# One thread feeds every probe, so each waits while an encoder empties itself. That is no lost signal.
_PIPE_GRACE = ("--pipe-grace", "600")


class Tap:
    """A probe at one point of the chain."""

    def __init__(self, device: str, process: "subprocess.Popen[bytes]") -> None:
        self._device = device
        self._process = process
        self._started = False

    def watching(self, video: Video) -> Video:
        """Return `video`, of which the probe now gets each picture that is read."""
        if not self._started:
            shown, self._started = video.format, True
            scan = {"progressive": "p", "top-first": "t", "bottom-first": "b"}[shown.field_order]
            rate = f"{shown.rate.numerator}:{shown.rate.denominator}"
            self._write(f"YUV4MPEG2 W{shown.width} H{shown.height} F{rate} I{scan} C420jpeg\n".encode())
        return Video(video.format, map(self._show, video.frames))

    def _show(self, frame: av.VideoFrame) -> av.VideoFrame:
        self._write(b"FRAME\n", *(np.ascontiguousarray(plane).data for plane in plane_arrays(frame)))
        return frame

    def _write(self, *parts: bytes | memoryview) -> None:
        assert self._process.stdin is not None
        try:
            self._process.stdin.writelines(parts)
        except BrokenPipeError:
            raise InputError(f"the probe {self._device} has stopped, with status {self._process.wait()}") from None


@contextmanager
def running_probe(device: str, flags: Sequence[str]) -> Iterator[Tap]:
    """Start a probe for 4:2:0 video. When the block ends, so does its input."""
    command = [sys.executable, "-m", "probe", "run", "--input", "-", *_PIPE_GRACE, "--device", device, *flags]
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
