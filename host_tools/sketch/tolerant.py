"""Sketching beside video that is on its way to air, which no fault of the sketch may stop."""

import logging
from collections.abc import Callable

from probe.sketch.encoder import SketchEncoder
from probe.video.frame import Frame

_RETRY_S = 1.0

_log = logging.getLogger(__name__)


class _Fault:
    """Logs when something starts to fail and when it works again, and nothing in between."""

    def __init__(self, what: str) -> None:
        self._what = what
        self._failing = False

    def note(self, error: Exception) -> None:
        if not self._failing:
            cause = str(error) or type(error).__name__
            _log.error("%s fails, and will be tried again; the video goes on: %s", self._what, cause)
        self._failing = True

    def clear(self) -> None:
        if self._failing:
            _log.info("%s works again", self._what)
        self._failing = False


class TolerantEncoder:
    """A `SketchEncoder` that raises nothing. After an error it lets a second of video pass, and starts a new stream."""

    def __init__(self, kbps: float) -> None:
        self._kbps = kbps
        self._encoder = SketchEncoder(kbps)
        self._fault = _Fault("the sketch")
        self._pause_s = 0.0

    def add(self, frame: Frame) -> list[bytes]:
        if self._pause_s > 0:
            self._pause_s -= 1 / frame.format.rate
            return []
        return self._attempt(lambda: self._encoder.add(frame))

    def flush(self) -> list[bytes]:
        return self._attempt(self._encoder.flush)

    def _attempt(self, work: Callable[[], list[bytes]]) -> list[bytes]:
        try:
            messages = work()
        except Exception as error:
            self._fault.note(error)
            self._encoder, self._pause_s = SketchEncoder(self._kbps), _RETRY_S
            return []
        if messages:
            self._fault.clear()
        return messages


def tolerant(send: Callable[[bytes], object], what: str) -> Callable[[bytes], None]:
    """Return `send`, made to lose a message where it would raise `OSError`."""
    fault = _Fault(what)

    def attempt(message: bytes) -> None:
        try:
            send(message)
        except OSError as error:
            fault.note(error)
        else:
            fault.clear()

    return attempt
