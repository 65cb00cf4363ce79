"""The routes that show the fleet: now, or with `at_ms` as it was.

- `status` has `version`, `time_ms`, `connected`, `problem`, `webhook_problem`, `history_behind_ms`, `reports_missed`,
  and the counts of `states` and `messages`.
- `chains` gives each chain's `channel` and `root`. A node is a probe with its worst `branches` as `children`, and
  `not_listed` counts the rest by state.
- `wall` sorts by state and then name, and gives each probe its nearest picture within 5 minutes.
- `alarms` gives each one's `probe`, `name`, `since_ms` and `value`, and `stale` if its input is unknown.
- `silences` gives each one's `id`, `since_ms`, `until_ms`, `note`, and `probe` or `channel`.

Each word of `q` must occur in an input's name, channel, state or alarms.
"""

import threading
from collections.abc import Callable
from pathlib import Path

from host_tools.monitor import documents
from host_tools.monitor.database import open_for_reading
from host_tools.monitor.parameters import MAX_LIMIT, MAX_TIME_MS, NotFound, Parameters
from host_tools.monitor.past import snapshot_at
from host_tools.monitor.pictures import nearest_picture
from host_tools.monitor.responses import Answer, csv_file, page_of
from host_tools.monitor.snapshot import Row, Snapshot

_FLEET_COLUMNS = (
    *("site", "device", "input", "channel", "upstream", "state", "reason", "suspect_link", "last_report_ms"),
    *("mos", "mos_source", "psnr_db", "psnr_source", "fdr", "marker_lock", "alarms"),
)


class FleetRoutes:
    """Each method is the route of its name; docs/monitor-api.md lists them."""

    def __init__(self, present: Callable[[], Snapshot], database: Path) -> None:
        self._present, self._database = present, database
        self._past: tuple[int, Snapshot] | None = None
        self._past_lock = threading.Lock()

    def status(self, parameters: Parameters) -> Answer:
        return documents.status(self._snapshot(parameters))

    def verdicts(self, parameters: Parameters) -> Answer:
        snapshot = self._present()
        return page_of(parameters, "verdicts", snapshot.verdicts, lambda one: documents.verdict(one, snapshot))

    def chains(self, parameters: Parameters) -> Answer:
        snapshot, branches = self._snapshot(parameters), parameters.whole("branches", MAX_LIMIT, 1, MAX_LIMIT)
        return documents.chains(
            snapshot, documents.matching(snapshot, parameters.search()), parameters.limit(), branches
        )

    def alarms(self, parameters: Parameters) -> Answer:
        return page_of(parameters, "alarms", documents.alarms(self._matching(parameters)), dict)

    def probes(self, parameters: Parameters) -> Answer:
        return page_of(parameters, "probes", self._matching(parameters), documents.probe)

    def probes_csv(self, parameters: Parameters) -> Answer:
        rows = (map(documents.probe(row).get, _FLEET_COLUMNS) for row in self._matching(parameters))
        return csv_file("probes.csv", _FLEET_COLUMNS, rows)

    def probe(self, parameters: Parameters) -> Answer:
        name = parameters.input_name()
        for row in self._snapshot(parameters).inputs():
            if row.name == name:
                return documents.probe(row)
        raise NotFound(f"there is no input {name}")

    def wall(self, parameters: Parameters) -> Answer:
        snapshot = self._snapshot(parameters)
        rows = documents.in_steady_order(documents.matching(snapshot, parameters.search()))
        with open_for_reading(self._database) as database:

            def tile(row: Row) -> documents.Document:
                picture = nearest_picture(database, row.name, snapshot.time_ms)
                return documents.probe(row) | ({"picture": documents.picture(picture)} if picture else {})

            return page_of(parameters, "probes", rows, tile)

    def _matching(self, parameters: Parameters) -> list[Row]:
        return documents.matching(self._snapshot(parameters), parameters.search())

    def _snapshot(self, parameters: Parameters) -> Snapshot:
        present = self._present()
        if "at_ms" not in parameters:
            return present
        time_ms = parameters.whole("at_ms", None, 0, MAX_TIME_MS)
        # A page asks several routes about one moment at once.
        with self._past_lock:
            if not (self._past and self._past[0] == present.time_ms and self._past[1].time_ms == time_ms):
                with open_for_reading(self._database) as database:
                    past = snapshot_at(database, present, time_ms)
                self._past = (self._present().time_ms, past)
            return self._past[1]
