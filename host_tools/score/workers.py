"""Runs jobs in processes of their own, which share no GIL, and where a decoder's crash costs only one job."""

import multiprocessing
import signal
import sys
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import contextmanager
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


@contextmanager
def beside(job: Callable[[], Result]) -> Iterator[Callable[[], Result]]:
    """Start `job` in a copy of this process. Yield the function that waits for its result, or raises its error."""

    def guarded() -> Result | Exception:
        ours.close()  # So that sending fails, and does not wait, if the parent is gone.
        try:
            return job()
        except Exception as error:
            return error

    def result() -> Result:
        try:
            outcome = ours.recv()
        except EOFError:
            raise ChildProcessError("the second process died") from None
        if isinstance(outcome, Exception):
            raise outcome
        return cast(Result, outcome)

    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_serve, args=(guarded, theirs))
    with ours, theirs:
        process.start()
        try:
            theirs.close()
            yield result
        finally:
            process.kill()
            process.join()


def _serve(job: Callable[[], object], connection: Connection) -> None:
    # Ctrl-C reaches the whole group of processes, and is left to the parent.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda number, _frame: sys.exit(128 + number))
    connection.send(job())
