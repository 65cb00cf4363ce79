"""The probe's latest log messages, for a technician who has no other way to them."""

import logging
import time
from collections import deque

LOG_LINES = 100
_MAX_LINE_LENGTH = 500


class RecentLog(logging.Handler):
    """Keeps what the probe logs from now until `close`."""

    def __init__(self) -> None:
        super().__init__()
        self._lines: deque[str] = deque(maxlen=LOG_LINES)
        logging.getLogger("probe").addHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        clock = time.strftime("%m-%d %H:%M:%S", time.gmtime(record.created))
        self._lines.append(f"{clock}  {record.getMessage()[:_MAX_LINE_LENGTH]}")

    def latest(self, count: int) -> list[str]:
        """Return up to `count` lines, oldest first."""
        return list(self._lines.copy())[-count:]

    def close(self) -> None:
        logging.getLogger("probe").removeHandler(self)
        super().close()
