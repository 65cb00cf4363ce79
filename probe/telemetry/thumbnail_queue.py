"""The pictures that wait for the broker. They are kept apart from reports, in memory only, and are sent once."""

import logging
import threading
import time
from collections import deque

from probe.telemetry.messages import Thumbnail

MAX_ALARM_PICTURES = 8
PAUSE_S = 600.0
# One connection may end just after a picture by chance.
_FAILURES_TO_PAUSE = 2

_log = logging.getLogger(__name__)


class ThumbnailQueue:
    """Holds the latest pictures of alarms, and each input's latest thumbnail.

    A broker may refuse pictures, or hang up at their size, and a slow link may stall on them. So that this does not
    keep interrupting the reports, pictures pause when connections keep ending with no report after the last picture.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._of_alarms: deque[Thumbnail] = deque(maxlen=MAX_ALARM_PICTURES)
        self._regular: dict[str, Thumbnail] = {}
        self._unconfirmed = False
        self._failures = 0
        self._paused_until = 0.0

    def add(self, picture: Thumbnail) -> None:
        """Queue a picture, in place of an older one if need be. Safe from any thread."""
        with self._lock:
            if picture.reason == "alarm":
                self._of_alarms.append(picture)
            else:
                self._regular[picture.input] = picture

    def take(self) -> Thumbnail | None:
        """Remove and return the next picture to send, if there is one."""
        with self._lock:
            if not (self._of_alarms or self._regular) or time.monotonic() < self._paused_until:
                return None
            self._unconfirmed = True
            return self._of_alarms.popleft() if self._of_alarms else self._regular.pop(next(iter(self._regular)))

    def note_delivery(self) -> None:
        """The broker has acknowledged a report, so the pictures before it did the link no harm."""
        if self._unconfirmed:
            self._unconfirmed, self._failures = False, 0

    def note_new_connection(self) -> None:
        """The connection before this one, if any, has failed."""
        if not self._unconfirmed:
            return
        self._unconfirmed = False
        self._failures += 1
        if self._failures >= _FAILURES_TO_PAUSE:
            self._paused_until = time.monotonic() + PAUSE_S
            _log.warning(
                "the connection fails after each picture, so pictures pause for %.0f minutes; "
                "check the broker's access list and its largest packet size",
                PAUSE_S / 60,
            )
