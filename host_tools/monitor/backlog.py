"""The spans of time for which an input's summaries and episodes are out of date."""

import sqlite3
from typing import Self

# Summaries are made a minute at a time, so spans this close are as cheap to redo together.
_JOIN_MS = 60_000


class Backlog:
    """For each input, sorted spans that include both ends. The inputs are in the order in which they began to wait."""

    def __init__(self) -> None:
        self.spans: dict[str, list[list[int]]] = {}

    @classmethod
    def load(cls, database: sqlite3.Connection) -> Self:
        """Return what was saved, and the times of all reports that have arrived since."""
        backlog = cls()
        query = """SELECT * FROM backlog UNION ALL
            SELECT name, min(time_ms), max(time_ms) FROM arrived JOIN inputs ON id = input GROUP BY input, run"""
        for row in database.execute(query):
            backlog.add(*row)
        return backlog

    def save(self, database: sqlite3.Connection) -> None:
        """Replace what is saved, in the caller's transaction."""
        database.execute("DELETE FROM backlog")
        rows = ((name, *span) for name, spans in self.spans.items() for span in spans)
        database.executemany("INSERT INTO backlog VALUES (?, ?, ?)", rows)

    def add(self, name: str, since_ms: int, until_ms: int) -> None:
        """Have a span redone."""
        spans = self.spans.setdefault(name, [])
        if spans and spans[-1][0] <= since_ms <= spans[-1][1] + _JOIN_MS:
            spans[-1][1] = max(spans[-1][1], until_ms)
            return
        joined: list[list[int]] = []
        for span in sorted([*spans, [since_ms, max(since_ms, until_ms)]]):
            if joined and span[0] <= joined[-1][1] + _JOIN_MS:
                joined[-1][1] = max(joined[-1][1], span[1])
            else:
                joined.append(span)
        spans[:] = joined

    def take(self, name: str, latest_ms: int, most_ms: int) -> tuple[int, int] | None:
        """Remove and return the input's newest span up to `latest_ms`, or its last `most_ms`. The input goes last."""
        spans, taken = self.spans.pop(name, []), None
        for index in reversed(range(len(spans))):
            since_ms, until_ms = spans[index]
            if since_ms <= latest_ms:
                end_ms = min(until_ms, latest_ms)
                taken = (max(since_ms, end_ms - most_ms), end_ms)
                rest = ([since_ms, taken[0] - 1], [end_ms + 1, until_ms])
                spans[index : index + 1] = [span for span in rest if span[0] <= span[1]]
                break
        if spans:
            self.spans[name] = spans
        return taken
