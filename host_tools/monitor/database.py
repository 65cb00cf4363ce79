"""The database file: opening it, bringing it up to date, and its one monitor. docs/monitor-api.md specifies it."""

import fcntl
import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Literal

from host_tools.monitor.schema import APPLICATION_ID, STEPS, VERSION
from probe.errors import InputError

Mark = Literal["reports_from", "minutes_from", "history_from", "backlog_seen", "webhook_from"]

_LOG_LIMIT_BYTES = 64 << 20


@contextmanager
def open_for_writing(path: Path) -> Iterator[sqlite3.Connection]:
    """Open, create or migrate the database. A file that is something else, or in use, is refused untouched."""
    if path.exists() and not path.is_file():
        raise InputError(f"cannot use {path} as the database: it is not a file")
    with ExitStack() as stack:
        try:
            database = stack.enter_context(closing(sqlite3.connect(path.absolute(), check_same_thread=False)))
            _version(database, path)
            stack.enter_context(_sole_writer(path))
            database.execute("PRAGMA journal_mode = WAL")
            # A commit then outlives the process at once, and a power cut from the next checkpoint.
            database.execute("PRAGMA synchronous = NORMAL")
            database.execute(f"PRAGMA journal_size_limit = {_LOG_LIMIT_BYTES}")
            # One transaction, so that a migration that is cut short leaves the file as it was.
            if steps := STEPS[_version(database, path) :]:
                database.executescript(f"BEGIN; {''.join(steps)} PRAGMA user_version = {VERSION}; COMMIT;")
        except sqlite3.Error as error:
            raise InputError(f"cannot use {path} as the database: {error}") from None
        yield database


@contextmanager
def open_for_reading(path: Path) -> Iterator[sqlite3.Connection]:
    """Open the database beside its monitor. Every query sees it as the first one did."""
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as database:
        database.execute("BEGIN")
        yield database


@contextmanager
def open_for_annotating(path: Path) -> Iterator[sqlite3.Connection]:
    """Open the database beside its monitor, for one short transaction on tables that the intake does not keep."""
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", uri=True)) as database, database:
        database.execute("BEGIN IMMEDIATE")
        yield database


def require_present_version(path: Path) -> None:
    """Raise `InputError` unless `path` is a database that this release can read as it is."""
    if not path.is_file():
        raise InputError(f"cannot read {path}: there is no such file")
    try:
        with open_for_reading(path) as database:
            if _version(database, path) < VERSION:
                raise InputError(f"{path} has no summaries yet; run vqhost monitor on it first")
    except sqlite3.Error as error:
        raise InputError(f"cannot read {path}: {error}") from None


def read_mark(database: sqlite3.Connection, name: Mark) -> int:
    """Return one of the times that the monitor notes about itself, or 0."""
    row = database.execute("SELECT time_ms FROM marks WHERE name = ?", (name,)).fetchone()
    return int(row[0]) if row else 0


def advance_mark(database: sqlite3.Connection, name: Mark, time_ms: int) -> None:
    """Move a mark to `time_ms`, unless it is later already."""
    upsert = "INSERT INTO marks VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET time_ms = max(time_ms, excluded.time_ms)"
    database.execute(upsert, (name, time_ms))


def _version(database: sqlite3.Connection, path: Path) -> int:
    """Return the database's version, which is 0 while it is empty; refuse one that is not ours."""
    (application_id,) = database.execute("PRAGMA application_id").fetchone()
    (version,) = database.execute("PRAGMA user_version").fetchone()
    # SQLite takes a file of one byte for an empty one.
    if path.stat().st_size == 1:
        raise sqlite3.DatabaseError("file is not a database")
    if not application_id and not database.execute("SELECT 1 FROM sqlite_master").fetchone():
        return 0
    if application_id != APPLICATION_ID:
        raise InputError(f"{path} is another program's database")
    if version > VERSION:
        raise InputError(f"{path} has version {version}, and this release reads up to {VERSION}; upgrade vqprobe")
    return int(version)


@contextmanager
def _sole_writer(path: Path) -> Iterator[None]:
    # Not the database itself: closing a second descriptor of it would drop SQLite's own locks.
    descriptor = os.open(f"{path.resolve()}-lock", os.O_CREAT | os.O_RDWR, 0o666)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another monitor is using {path}") from None
        yield
    finally:
        os.close(descriptor)
