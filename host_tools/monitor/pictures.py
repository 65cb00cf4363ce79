"""Finds the probes' pictures, and keeps their space bounded.

Half of the space is for *pinned* pictures, which are those of alarms and incidents, and half for the other thumbnails.
So thumbnails, however many, never push out the pictures of an incident.
"""

import sqlite3
from typing import NamedTuple

from host_tools.monitor.incidents import Incident

# A picture further than this from the moment in question says little about it.
NEAR_MS = 300_000


class PictureRef(NamedTuple):
    """A stored picture of the input `probe`. A thumbnail has no `alarm`."""

    id: int
    probe: str
    time_ms: int
    alarm: str | None


_SELECT = "SELECT id, name, time_ms, nullif(alarm, '') FROM pictures WHERE name = ? AND time_ms BETWEEN ? AND ?"


def nearest_picture(database: sqlite3.Connection, name: str, time_ms: int) -> PictureRef | None:
    """Return an input's picture that is nearest to a time, if one is near."""
    query = f"{_SELECT} ORDER BY abs(time_ms - ?) LIMIT 1"
    row = database.execute(query, (name, time_ms - NEAR_MS, time_ms + NEAR_MS, time_ms)).fetchone()
    return PictureRef._make(row) if row else None


def incident_pictures(database: sqlite3.Connection, incident: Incident) -> tuple[PictureRef | None, PictureRef | None]:
    """Return a picture from within the incident, as near its origin as there is one, and `last_good`'s of that time."""
    if incident.cause == "offline":
        return None, None
    symptom = next(symptom for symptom in incident.symptoms if symptom.cause == incident.cause)
    # By choice one that an alarm sent during the symptom that names the incident.
    query = f"{_SELECT} ORDER BY time_ms NOT BETWEEN ? AND ?, alarm = '', time_ms LIMIT 1"
    for name in dict.fromkeys((*incident.first_bad, *incident.inputs)):
        span = (incident.since_ms + 1, incident.until_ms, symptom.since_ms + 1, symptom.until_ms)
        if row := database.execute(query, (name, *span)).fetchone():
            picture = PictureRef._make(row)
            return picture, nearest_picture(database, incident.last_good or "", picture.time_ms)
    return None, nearest_picture(database, incident.last_good or "", incident.since_ms)


def pin_pictures(database: sqlite3.Connection, incident: Incident) -> None:
    """Keep an incident's pictures longer than thumbnails."""
    if database.execute("SELECT 1 FROM pictures LIMIT 1").fetchone():
        numbers = [(picture.id,) for picture in incident_pictures(database, incident) if picture]
        database.executemany("UPDATE pictures SET pinned = 1 WHERE id = ? AND NOT pinned", numbers)


def read_png(database: sqlite3.Connection, number: int) -> bytes | None:
    """Return the picture with this `id`, if it is still kept."""
    row = database.execute("SELECT png FROM pictures WHERE id = ?", (number,)).fetchone()
    return bytes(row[0]) if row else None


def evict_pictures(database: sqlite3.Connection, most_bytes: int, row_bytes: int) -> None:
    """Remove the oldest pictures of each half that is over its space. Each counts `row_bytes` more than its PNG."""
    for pinned in (False, True):
        (used,) = database.execute(
            "SELECT total(bytes + ?) FROM pictures WHERE pinned = ?", (row_bytes, pinned)
        ).fetchone()
        last = 0
        for number, size in database.execute("SELECT id, bytes FROM pictures WHERE pinned = ? ORDER BY id", (pinned,)):
            if used <= most_bytes / 2:
                break
            used, last = used - size - row_bytes, number
        if last:
            database.execute("DELETE FROM pictures WHERE pinned = ? AND id <= ?", (pinned, last))
