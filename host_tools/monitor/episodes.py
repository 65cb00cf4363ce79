"""Episodes: the spans for which one input had one symptom from one origin. Incidents are put together from them."""

import sqlite3
from collections.abc import Iterable
from typing import Literal, NamedTuple

from host_tools.monitor.symptoms import Cause

Symptom = Cause | Literal["offline"]
# The end of an absence that goes on.
OPEN_MS = 2**53


class Episode(NamedTuple):
    """A row of `episodes`. The fault first shows at the input `origin`, and the input `witness` is free of it.

    `doubt` says why the link into this input cannot be blamed. `mos` and `fdr` are the worst, and `reason` is from that
    moment. It is `ongoing` if the input has reported nothing since.
    """

    name: str
    since_ms: int
    until_ms: int
    cause: Symptom
    origin: str
    channel: str | None
    witness: str | None = None
    doubt: str | None = None
    reason: str = "it is offline"
    damage: str | None = None
    mos: float | None = None
    mos_source: str | None = None
    fdr: float | None = None
    ongoing: bool = False

    @property
    def merit(self) -> tuple[float, float]:
        """Sorts the worst figures first."""
        return self.mos or 6.0, -(self.fdr or 0.0)


def join_episodes(episodes: Iterable[Episode]) -> list[Episode]:
    """Return one input's episodes, given in order, with those joined that continue each other."""
    joined: list[Episode] = []
    for episode in episodes:
        if not joined or joined[-1].until_ms != episode.since_ms or _identity(joined[-1]) != _identity(episode):
            joined.append(episode)
            continue
        earlier = joined[-1]
        worse = episode if episode.merit < earlier.merit else earlier
        joined[-1] = worse._replace(
            since_ms=earlier.since_ms,
            until_ms=episode.until_ms,
            ongoing=episode.ongoing,
            fdr=max((fdr for fdr in (earlier.fdr, episode.fdr) if fdr is not None), default=None),
        )
    return joined


def read_episodes(
    database: sqlite3.Connection, column: Literal["name", "origin"], name: str, since_ms: int, until_ms: int
) -> list[Episode]:
    """Return the episodes of an input, or from an origin, that touch a span, oldest first."""
    query = f"SELECT * FROM episodes WHERE {column} = ? AND until_ms >= ? AND since_ms <= ?"
    rows = database.execute(query, (name, since_ms, until_ms))
    return sorted(map(Episode._make, rows), key=lambda episode: (episode.since_ms, episode.name))


def rewrite_episodes(database: sqlite3.Connection, name: str, since_ms: int, until_ms: int, new: list[Episode]) -> None:
    """Replace an input's episodes within a span, and note in `changed_origins` whose faults this alters."""
    old = read_episodes(database, "name", name, since_ms, until_ms)
    before = [e._replace(until_ms=min(e.until_ms, since_ms), ongoing=False) for e in old if e.since_ms < since_ms]
    after = [e._replace(since_ms=max(e.since_ms, until_ms)) for e in old if e.until_ms > until_ms]
    now = join_episodes([*before, *new, *after])
    gone, added = set(old).difference(now), set(now).difference(old)
    database.executemany("DELETE FROM episodes WHERE name = ? AND until_ms = ?", [(name, e.until_ms) for e in gone])
    database.executemany(f"REPLACE INTO episodes VALUES ({', '.join('?' * len(Episode._fields))})", added)
    note = """INSERT INTO changed_origins VALUES (?, ?, ?) ON CONFLICT (origin) DO UPDATE
        SET since_ms = min(since_ms, excluded.since_ms), until_ms = max(until_ms, excluded.until_ms)"""
    database.executemany(note, [(e.origin, e.since_ms, e.until_ms) for e in gone | added])


def _identity(episode: Episode) -> tuple[str | None, ...]:
    return episode.cause, episode.origin, episode.channel, episode.witness, episode.doubt
