"""Runs jobs in processes of their own, so that a decoder's crash costs one job and not the batch."""

import multiprocessing
import signal
import sys
from collections.abc import Callable, Generator, Mapping
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import TypeVar, cast

Key = TypeVar("Key")
Result = TypeVar("Result")


def run_apart(
    jobs: Mapping[Key, Callable[[], Result]], at_once: int
) -> Generator[tuple[Key, Result | None], None, None]:
    """Yield each job's result as it comes, or None if its process died. Closing the iterator ends the processes."""
    context = multiprocessing.get_context("fork")
    waiting = list(reversed(list(jobs)))
    running: dict[Connection, tuple[Key, BaseProcess]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < at_once:
                key, (ours, theirs) = waiting.pop(), context.Pipe(duplex=False)
                process = context.Process(target=_serve, args=(jobs[key], theirs))
                running[ours] = (key, process)
                process.start()
                theirs.close()
            for ready in cast(list[Connection], wait(list(running))):
                try:
                    result = ready.recv()
                except EOFError:
                    result = None
                key, finished = running.pop(ready)
                finished.join()
                ready.close()
                yield key, result
    finally:
        for _, unfinished in running.values():
            if unfinished.pid:
                unfinished.terminate()
                unfinished.join()


def _serve(job: Callable[[], object], connection: Connection) -> None:
    # Ctrl-C reaches the whole group of processes, and is left to the parent.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda number, _frame: sys.exit(128 + number))
    connection.send(job())
