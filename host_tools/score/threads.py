"""Lets a second core share the work, where there is one. Reading, decoding and the kernels release the GIL."""

import os
import queue
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

T = TypeVar("T")

_QUEUE_LENGTH = 2
# The items alive at once: those waiting, the one being made and the one being used.
IN_FLIGHT = _QUEUE_LENGTH + 2


class Cores(NamedTuple):
    """How a second core may be used. Threads do for decoders; plain reading is so quick that it needs a process."""

    threads: bool = False
    fork: bool = False


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def ahead(items: Iterator[T], *, threaded: bool) -> Iterator[Iterator[T]]:
    """Yield `items`, made a little ahead of their use on a thread of their own if `threaded`."""
    if not threaded:
        yield items
        return
    ready: queue.SimpleQueue[tuple[T] | Exception | None] = queue.SimpleQueue()
    room: queue.SimpleQueue[bool] = queue.SimpleQueue()
    for _ in range(_QUEUE_LENGTH + 1):
        room.put(True)

    def make() -> None:
        try:
            while room.get():
                ready.put((next(items),))
        except StopIteration:
            ready.put(None)
        except Exception as error:
            ready.put(error)

    def take() -> Generator[T, None, None]:
        while (item := ready.get()) is not None:
            if isinstance(item, Exception):
                raise item
            room.put(True)
            yield item[0]

    thread = threading.Thread(target=make, name="read-ahead")
    thread.start()
    try:
        yield take()
    finally:
        room.put(False)
        thread.join()


def both(jobs: Sequence[Iterator[None]], after_step: Callable[[], object], *, threaded: bool) -> None:
    """Run jobs to their ends, side by side if `threaded`. An error or an interrupt stops them all."""
    stop = threading.Event()

    def run(job: Iterator[None]) -> None:
        try:
            for _ in job:
                if stop.is_set():
                    return
                after_step()
        except BaseException:
            stop.set()
            raise

    with ThreadPoolExecutor(max(1, len(jobs) * threaded)) as pool:
        try:
            for future in [pool.submit(run, job) for job in jobs]:
                future.result()
        finally:
            stop.set()
