"""The database file: its tables, its version and its one writer. docs/monitor-database.md specifies it."""

import fcntl
import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from probe.errors import InputError

VERSION = 1
APPLICATION_ID = int.from_bytes(b"vqmo")

_REPORT_COLUMNS = """
    input INTEGER NOT NULL, time_ms INTEGER NOT NULL, run INTEGER NOT NULL, seq INTEGER NOT NULL,
    ts_ms INTEGER NOT NULL, uptime_ms INTEGER,
    video_time_s REAL, duration_s REAL, frames INTEGER, frames_skipped INTEGER,
    mos REAL, mos_source TEXT, mos_uncertainty REAL, psnr_db REAL, psnr_source TEXT, fdr REAL,
    marker_lock INTEGER, sketch_lock INTEGER, reference_lock INTEGER,
    no_signal_s REAL, frozen_s REAL, black_s REAL, source_still INTEGER, source_black INTEGER,
    blockiness REAL, blur REAL, alarms TEXT
"""
_SCHEMA = f"""
    BEGIN;
    CREATE TABLE identity (name TEXT NOT NULL);
    INSERT INTO identity VALUES (lower(hex(randomblob(4))));
    CREATE TABLE inputs (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
    CREATE TABLE runs (
        id INTEGER PRIMARY KEY, probe TEXT NOT NULL, boot TEXT NOT NULL, by_uptime INTEGER NOT NULL,
        offset_ms INTEGER NOT NULL, witnessed INTEGER NOT NULL, UNIQUE (probe, boot, by_uptime)
    );
    CREATE TABLE arrived ({_REPORT_COLUMNS});
    CREATE TABLE filed ({_REPORT_COLUMNS}, PRIMARY KEY (input, time_ms, run, seq)) WITHOUT ROWID;
    CREATE UNIQUE INDEX filed_once ON filed (run, seq, input);
    CREATE VIEW reports AS SELECT * FROM filed UNION ALL SELECT * FROM arrived;
    CREATE TABLE retained (topic TEXT PRIMARY KEY, payload BLOB NOT NULL, time_ms INTEGER NOT NULL) WITHOUT ROWID;
    CREATE TABLE verdicts (key TEXT PRIMARY KEY, until_ms INTEGER NOT NULL, verdict TEXT NOT NULL);
    CREATE INDEX verdicts_by_time ON verdicts (until_ms);
    PRAGMA application_id = {APPLICATION_ID};
    PRAGMA user_version = {VERSION};
    COMMIT;
"""
_LOG_LIMIT_BYTES = 64 << 20


@contextmanager
def open_for_writing(path: Path) -> Iterator[sqlite3.Connection]:
    """Open or create the database. A file that is something else, or in use, is refused untouched."""
    if path.exists() and not path.is_file():
        raise InputError(f"cannot use {path} as the database: it is not a file")
    with ExitStack() as stack:
        try:
            database = stack.enter_context(closing(sqlite3.connect(path.absolute(), check_same_thread=False)))
            is_new = _check(database, path)
            stack.enter_context(_sole_writer(path))
            database.execute("PRAGMA journal_mode = WAL")
            # A commit then outlives the process at once, and a power cut from the next checkpoint.
            database.execute("PRAGMA synchronous = NORMAL")
            database.execute(f"PRAGMA journal_size_limit = {_LOG_LIMIT_BYTES}")
            if is_new:
                database.executescript(_SCHEMA)
        except sqlite3.Error as error:
            raise InputError(f"cannot use {path} as the database: {error}") from None
        yield database


def open_for_reading(path: Path) -> closing[sqlite3.Connection]:
    """Open the database beside its writer."""
    return closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True))


def _check(database: sqlite3.Connection, path: Path) -> bool:
    """Say whether the database is empty; refuse one that is not ours."""
    (application_id,) = database.execute("PRAGMA application_id").fetchone()
    (version,) = database.execute("PRAGMA user_version").fetchone()
    # SQLite takes a file of one byte for an empty one.
    if path.stat().st_size == 1:
        raise sqlite3.DatabaseError("file is not a database")
    if not application_id and not database.execute("SELECT 1 FROM sqlite_master").fetchone():
        return True
    if application_id != APPLICATION_ID:
        raise InputError(f"{path} is another program's database")
    if version > VERSION:
        raise InputError(f"{path} has version {version}, and this release reads up to {VERSION}; upgrade vqprobe")
    return False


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
