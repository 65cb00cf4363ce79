"""The reports that the broker has not yet acknowledged: the newer in memory, the older in the spool."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import Path

from probe.telemetry.spool import Record, Spool, try_writing

MEMORY_REPORTS = 10_000
# While connected, a report is written only once it has waited this long, so a healthy link never touches the flash.
GRACE_S = 2.0
SYNC_S = 10.0
RETRY_S = 10.0
_CLOSE_TIMEOUT_S = 10.0

_log = logging.getLogger(__name__)


class Backlog:
    """A queue for any thread. `add` never waits for the disk: a thread of its own does the writing.

    `disk_problem` says why the spool cannot be used; reports then wait in memory.
    """

    def __init__(self, folder: Path | None, max_bytes: int, connected: Callable[[], bool]) -> None:
        self.disk_problem: str | None = None
        self._folder = folder
        self._max_bytes = max_bytes
        self._connected = connected
        self._memory: deque[tuple[float, Record]] = deque(maxlen=MEMORY_REPORTS)
        self._moving: deque[Record] = deque()
        self._overflow = 0
        self._memory_lock = threading.Lock()
        self._disk_lock = threading.Lock()  # Taken first where both are needed.
        self._spool: Spool | None = None
        self._synced_at = time.monotonic()
        self._added = threading.Event()
        self._closed = threading.Event()
        self._writer = threading.Thread(target=self._keep_writing, name="spool", daemon=True)

    @property
    def in_memory(self) -> int:
        """How many reports would be lost with the process."""
        return len(self._memory) + len(self._moving)

    @property
    def depth(self) -> int:
        """How many reports are waiting."""
        return self.in_memory + (self._spool.depth if self._spool else 0)

    @property
    def dropped(self) -> int:
        """How many reports went because there was no room, or because the disk damaged them."""
        return self._overflow + (self._spool.dropped if self._spool else 0)

    def start(self) -> None:
        """Open the spool, if there is one, and begin to write to it."""
        if self._folder is not None:
            self._disk_lock.acquire()  # Until the spool is open, so that nothing overtakes what is in it.
            self._writer.start()

    def add(self, record: Record) -> None:
        """Put a report at the end."""
        with self._memory_lock:
            self._overflow += len(self._memory) == MEMORY_REPORTS
            self._memory.append((time.monotonic(), record))
        self._added.set()

    def peek(self, limit: int) -> list[Record]:
        """Return up to `limit` of the oldest reports, and leave them in place."""
        with self._disk_lock:
            if self._spool and (records := self._spool.peek(limit)):
                return records
            with self._memory_lock:
                return [record for _, record in islice(self._memory, limit)]

    def remove(self, records: Sequence[Record]) -> None:
        """Forget reports that `peek` gave, wherever they have moved since."""
        with self._disk_lock:
            if self._spool and not self._closed.is_set():
                self._spool.remove(records)
            with self._memory_lock:
                for record in records:
                    if self._memory and self._memory[0][1] == record:
                        self._memory.popleft()

    def close(self) -> None:
        """Write all that is in memory to the spool, and close it."""
        self._closed.set()
        self._added.set()
        if self._writer.is_alive():
            self._writer.join(_CLOSE_TIMEOUT_S)

    def _keep_writing(self) -> None:
        self._write()
        self._disk_lock.release()
        while not self._closed.is_set():
            if self.disk_problem is None:
                self._added.wait(GRACE_S / 4)
                self._added.clear()
            else:
                self._closed.wait(RETRY_S)
            with self._disk_lock:
                self._write()
        with self._disk_lock:
            self._write()
            if self._spool:
                self._spool.close()

    def _write(self) -> None:
        assert self._folder is not None
        in_doubt = self._spool is None or self.disk_problem is not None
        try:
            if self._spool is None:
                self._spool = Spool(self._folder, self._max_bytes)
            if self._take_due():
                self._spool.append(self._moving)
            elif in_doubt:
                # A bad disk must show before an outage needs it, and a mended one before the next.
                try_writing(self._folder)
            if time.monotonic() - self._synced_at >= SYNC_S:
                self._synced_at = time.monotonic()
                self._spool.sync()
        except OSError as error:
            self._put_back()
            problem = f"cannot use the spool {self._folder}: {error.strerror}"
            if problem != self.disk_problem:
                _log.warning("%s; reports wait in memory", problem)
            self.disk_problem = problem
        else:
            if self.disk_problem is not None:
                _log.info("the spool %s can be used again", self._folder)
            self.disk_problem = None

    def _take_due(self) -> bool:
        patient = self._connected() and not self._closed.is_set()
        due = time.monotonic() - (GRACE_S if patient else 0.0)
        with self._memory_lock:
            while self._memory and self._memory[0][0] <= due:
                self._moving.append(self._memory.popleft()[1])
        return bool(self._moving)

    def _put_back(self) -> None:
        with self._memory_lock:
            while self._moving and len(self._memory) < MEMORY_REPORTS:
                self._memory.appendleft((0.0, self._moving.pop()))
            self._overflow += len(self._moving)
            self._moving.clear()
