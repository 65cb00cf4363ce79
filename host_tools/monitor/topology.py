"""The chains as they were at any time, from the places that the probes have announced."""

import sqlite3
from bisect import bisect_right, insort
from dataclasses import replace

from host_tools.monitor.chains import Node, build_chains
from host_tools.monitor.decoding import Place

_EPOCHS_IN_MEMORY = 8
_NOWHERE = Place()

PlaceRow = tuple[str, int, str | None, str | None, str | None, float | None]


class Topology:
    """`places` has each input's places with their beginnings, oldest first. The first begins at 0."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self.places: dict[str, list[tuple[int, Place]]] = {
            name: [] for (name,) in database.execute("SELECT name FROM inputs")
        }
        for name, since_ms, channel, upstream, profile, window_s in database.execute(
            "SELECT * FROM places ORDER BY name, since_ms"
        ):
            self.places.setdefault(name, []).append((since_ms, Place(channel, upstream, profile, window_s=window_s)))
        self._changes_ms = sorted({since_ms for places in self.places.values() for since_ms, _ in places[1:]})
        self._epochs: dict[int, dict[str, Node]] = {}

    def add_input(self, name: str) -> None:
        """Take in an input that has reported."""
        if name not in self.places:
            self.places[name] = []
            self._epochs.clear()

    def add_place(self, name: str, since_ms: int, place: Place) -> PlaceRow | None:
        """Take in a place, and return its row of `places` if it is a change."""
        places, place = self.places.setdefault(name, []), replace(place, live=True)
        if places and places[-1][1] == place:
            return None
        since_ms = max(since_ms, places[-1][0] + 1) if places else 0
        if places:
            insort(self._changes_ms, since_ms)
        places.append((since_ms, place))
        self._epochs.clear()
        return name, since_ms, place.channel, place.upstream, place.profile, place.window_s

    def place(self, name: str, time_ms: int) -> Place:
        """Return an input's place at a time."""
        for since_ms, place in reversed(self.places.get(name, ())):
            if since_ms <= time_ms:
                return place
        return _NOWHERE

    def nodes(self, time_ms: int) -> dict[str, Node]:
        """Return the node of every input at a time, by name."""
        epoch = bisect_right(self._changes_ms, time_ms)
        if epoch not in self._epochs:
            if len(self._epochs) >= _EPOCHS_IN_MEMORY:
                del self._epochs[next(iter(self._epochs))]
            roots = build_chains({name: self.place(name, time_ms) for name in self.places}, {})
            self._epochs[epoch] = {node.name: node for root in roots for node in root.family() if node.exists}
        return self._epochs[epoch]
