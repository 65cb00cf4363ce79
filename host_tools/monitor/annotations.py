"""What operators write: notes that acknowledge an incident, and silences for maintenance."""

import sqlite3
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from host_tools.monitor.incidents import Incident
from probe.errors import InputError

MAX_NOTE_LENGTH = 1000
MAX_NOTES = 100
MAX_SILENCES = 1000
MAX_SILENCE_DAYS = 31


class Note(NamedTuple):
    """An acknowledgement, written at `time_ms`."""

    time_ms: int
    note: str


class Silence(NamedTuple):
    """A span in which no fault is announced that enters at the probe or input `probe`, or on `channel`."""

    id: int
    since_ms: int
    until_ms: int
    probe: str | None
    channel: str | None
    note: str | None

    def covers(self, name: str, channel: str | None) -> bool:
        """Say whether it is meant for an input that shows a channel."""
        return self.probe in (name, name.rpartition("/")[0]) or (channel is not None and channel == self.channel)


def acknowledge(database: sqlite3.Connection, incident: Incident, note: str, now_ms: int) -> None:
    """Add a note. It is tied to an input and a moment, so it stays with the fault if late reports move the blame."""
    if len(read_notes(database, incident)) >= MAX_NOTES:
        raise InputError(f"an incident takes at most {MAX_NOTES} notes")
    about_ms = min(incident.since_ms + 1500, (incident.since_ms + incident.until_ms) // 2)
    database.execute("INSERT INTO notes VALUES (?, ?, ?, ?)", (incident.first_bad[0], about_ms, now_ms, note))


def read_notes(database: sqlite3.Connection, incident: Incident) -> list[Note]:
    """Return an incident's notes, oldest first."""
    query = "SELECT name, time_ms, note FROM notes WHERE about_ms BETWEEN ? AND ? ORDER BY rowid"
    rows = database.execute(query, (incident.since_ms, incident.until_ms))
    return [Note(time_ms, note) for name, time_ms, note in rows if name in incident.inputs]


def add_silence(database: sqlite3.Connection, silence: Silence, now_ms: int) -> Silence:
    """Keep a silence, and return it with its `id`."""
    if (silence.probe is None) == (silence.channel is None):
        raise InputError("give either probe or channel")
    if not 0 < silence.until_ms - silence.since_ms <= MAX_SILENCE_DAYS * 86_400_000:
        raise InputError(f"a silence must end after it begins, and last at most {MAX_SILENCE_DAYS} days")
    if len(read_silences(database, now_ms)) >= MAX_SILENCES:
        raise InputError(f"at most {MAX_SILENCES:,} silences may stand or be planned")
    cursor = database.execute("INSERT INTO silences VALUES (NULL, ?, ?, ?, ?, ?)", silence[1:])
    return silence._replace(id=cursor.lastrowid or 0)


def end_silence(database: sqlite3.Connection, number: int, now_ms: int) -> bool:
    """End a silence now, and say whether there is one with this `id`."""
    update = "UPDATE silences SET since_ms = min(since_ms, :now), until_ms = min(until_ms, :now) WHERE id = :id"
    return bool(database.execute(update, {"now": now_ms, "id": number}).rowcount)


def read_silences(database: sqlite3.Connection, after_ms: int) -> list[Silence]:
    """Return the silences that end after a time, the first to end first."""
    rows = database.execute("SELECT * FROM silences WHERE until_ms > ? ORDER BY until_ms", (after_ms,))
    return [Silence._make(row) for row in rows]


def is_silenced(silences: Sequence[Silence], names: Iterable[str], channel: str | None, time_ms: int) -> bool:
    """Say whether each of the inputs `names` is under a silence at a time."""
    standing = [silence for silence in silences if silence.since_ms <= time_ms < silence.until_ms]
    return bool(standing) and all(any(silence.covers(name, channel) for silence in standing) for name in names)


def is_incident_silenced(silences: Sequence[Silence], incident: Incident, now_ms: int) -> bool:
    """Say whether an incident is silenced at its beginning and its end so far, so not if it outlasts its silence."""
    times_ms = (incident.since_ms, min(incident.until_ms, now_ms))
    return all(is_silenced(silences, incident.first_bad, incident.channel, time_ms) for time_ms in times_ms)
