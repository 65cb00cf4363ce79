"""An incident: one fault from its beginning to its end, with all that it did. And how to find one in the database."""

import json
import sqlite3
from dataclasses import dataclass
from typing import NamedTuple, Self

from host_tools.monitor.episodes import Symptom
from host_tools.monitor.verdicts import describe_place, short_name


class SymptomSpan(NamedTuple):
    """When a symptom was first and last seen."""

    cause: Symptom
    since_ms: int
    until_ms: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Incident:
    """A fault that enters after the input `last_good` and by the inputs `first_bad`, and that `inputs` show.

    `cause` is the worst of its `symptoms` where it enters, and `reason` puts that into words. `doubt` says why no one
    link can be blamed. While it is `ongoing`, `until_ms` is when it was last seen.
    """

    id: int = 0
    since_ms: int
    until_ms: int
    ongoing: bool
    cause: Symptom
    reason: str
    damage: str | None
    symptoms: tuple[SymptomSpan, ...]
    worst_mos: float | None
    mos_source: str | None
    worst_fdr: float | None
    channel: str | None
    last_good: str | None
    first_bad: tuple[str, ...]
    doubt: str | None
    inputs: tuple[str, ...]

    @property
    def located(self) -> bool:
        """Whether one link lies between `last_good` and `first_bad`."""
        return self.last_good is not None and self.doubt is None

    @property
    def text(self) -> str:
        """The incident in words."""
        if self.cause == "offline":
            probes = {name.rpartition("/")[0] for name in self.inputs}
            if len(probes) > 1:
                return f"{len(probes):,} probes at {self.inputs[0].partition('/')[0]} are offline or silent."
            return f"{short_name(self.inputs[0]) if len(self.inputs) == 1 else probes.pop()} is offline or silent."
        sentences = [f"{describe_place(self.last_good, self.first_bad, located=self.located)}: {self.reason}."]
        if len(self.inputs) > 1:
            sentences.append(f"{len(self.inputs):,} inputs show it.")
        if self.doubt:
            sentences.append(f"No link can be named, as {self.doubt}.")
        return " ".join(sentences)

    @property
    def words(self) -> str:
        """What a search looks in. Each input's name is there as it is, on a line of its own."""
        words = (self.channel, self.damage, self.text, *(symptom.cause for symptom in self.symptoms), *self.inputs)
        return "\n".join((" ".join(filter(None, words)).casefold(), *self.inputs, ""))

    def to_json(self) -> str:
        """The form in which it is stored."""
        return json.dumps({key: getattr(self, key) for key in self.__slots__ if key != "id"}, separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str, number: int = 0) -> Self:
        """Read the stored form."""
        fields = json.loads(text)
        fields["symptoms"] = tuple(map(SymptomSpan._make, fields["symptoms"]))
        return cls(
            **fields | {"id": number, "first_bad": tuple(fields["first_bad"]), "inputs": tuple(fields["inputs"])}
        )


class Search(NamedTuple):
    """Incidents that the input `name` shows, and that hold every word of `words`."""

    name: str | None = None
    words: str = ""

    def condition(self) -> tuple[str, list[str]]:
        """Return the SQL, and its values."""
        values = [*self.words.casefold().split(), *([f"\n{self.name}\n"] if self.name else [])]
        return " AND ".join(["1", *["instr(words, ?)"] * len(values)]), values


def find_incidents(
    database: sqlite3.Connection, start_ms: int, end_ms: int, search: Search, limit: int, offset: int = 0
) -> tuple[int, list[Incident]]:
    """Return how many incidents overlap a span, and some of them, newest first."""
    condition, words = search.condition()
    query = f"""SELECT id FROM incidents INDEXED BY incidents_by_end
        WHERE until_ms >= ? AND since_ms < ? AND {condition} ORDER BY since_ms DESC, id DESC"""
    numbers = database.execute(query, (start_ms, end_ms, *words)).fetchall()
    listed = (read_incident(database, number) for (number,) in numbers[offset : offset + limit])
    return len(numbers), [incident for incident in listed if incident]


def longest_incidents(
    database: sqlite3.Connection, start_ms: int, end_ms: int, search: Search, limit: int
) -> list[Incident]:
    """Return the incidents that take up most of a span, longest first."""
    condition, words = search.condition()
    query = f"""SELECT incident, id FROM incidents INDEXED BY incidents_by_end
        WHERE until_ms >= ?1 AND since_ms < ?2 AND {condition}
        ORDER BY min(until_ms, ?2) - max(since_ms, ?1) DESC, id LIMIT {limit:d}"""
    return [Incident.from_json(*row) for row in database.execute(query, (start_ms, end_ms, *words))]


def read_incident(database: sqlite3.Connection, number: int) -> Incident | None:
    """Return the incident with this `id`, if there is one."""
    row = database.execute("SELECT incident FROM incidents WHERE id = ?", (number,)).fetchone()
    return Incident.from_json(row[0], number) if row else None


def neighbours(database: sqlite3.Connection, since_ms: int, number: int, search: Search) -> tuple[int | None, ...]:
    """Return the `id` of the incident before a place in their order by beginning and `id`, and of the one after."""
    condition, words = search.condition()
    found = []
    for sign, order in (("<", "DESC"), (">", "ASC")):
        query = f"""SELECT id FROM incidents INDEXED BY incidents_by_start
            WHERE (since_ms, id) {sign} (?, ?) AND {condition} ORDER BY since_ms {order}, id {order} LIMIT 1"""
        row = database.execute(query, (since_ms, number, *words)).fetchone()
        found.append(row[0] if row else None)
    return tuple(found)
