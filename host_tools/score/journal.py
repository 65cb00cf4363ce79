"""The results of a batch so far, kept beside its output so that an interrupted run can resume."""

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path

from host_tools.score.job import Settings
from host_tools.score.pair_table import Pair
from host_tools.tables import Cell
from probe.version import VERSION

Row = dict[str, Cell]


class Journal:
    """One line of JSON for each pair that was scored. It is a cache: a line that is not understood is passed over."""

    def __init__(self, output: Path, settings: Settings) -> None:
        self.path = output.with_name(f".{output.name}.resume")
        self._settings = (VERSION, sorted(set(settings.metrics)), settings.window_s, settings.alignment)
        self._rows: dict[str, Row] = {}
        with suppress(FileNotFoundError), self.path.open("rb") as file:
            for line in file:
                with suppress(ValueError, TypeError, KeyError):
                    entry = json.loads(line)
                    self._rows[entry["key"]] = dict(entry["row"])

    def key(self, pair: Pair) -> str:
        """What a result depends on: the release, the options, and each file's path, length and time of change."""
        files = []
        for source in (pair.reference, pair.processed):
            with suppress(OSError, ValueError):
                status = Path(source.path).stat()
                files.append((os.path.realpath(source.path), *astuple(source)[1:], status.st_size, status.st_mtime_ns))
        return hashlib.sha256(json.dumps([self._settings, files]).encode()).hexdigest()

    def get(self, key: str) -> Row | None:
        return self._rows.get(key)

    def add(self, key: str, row: Row) -> None:
        # The line end comes first, in case the last run stopped in the middle of a line.
        with self.path.open("a", encoding="utf-8") as file:
            file.write("\n" + json.dumps({"key": key, "row": row}))
