"""How long each part of the history is kept, and the removal of what is older.

A coarser record is kept at least as long as a finer one.
"""

from dataclasses import dataclass

from host_tools.monitor.database import advance_mark
from host_tools.monitor.pictures import evict_pictures
from host_tools.monitor.store import Store
from host_tools.monitor.summaries import DAY_MS, HOUR_MS, floor_to
from host_tools.monitor.topology import Topology
from probe.errors import InputError

MAX_DAYS = 3660
MAX_PICTURE_MB = 1_000_000
# Expiry goes in steps, so that a shortened retention does not hold up the reports that arrive.
_EXPIRE_AT_ONCE = 20_000
# A step looks at no more inputs and tables than this, even if they have nothing to expire.
_LOOKS_AT_ONCE = 500
# The row and the index entries of a picture.
_PICTURE_ROW_BYTES = 200


@dataclass(frozen=True, slots=True, kw_only=True)
class Retention:
    """Days for reports, for summaries by minute, and for all else. A coarser record lasts as long as a finer one."""

    report_days: float = 7.0
    minute_days: float = 14.0
    history_days: float = 400.0
    picture_mb: float = 500.0

    def __post_init__(self) -> None:
        if not all(0 < days <= MAX_DAYS for days in (self.report_days, self.minute_days, self.history_days)):
            raise InputError(f"the retention must be above 0 and at most {MAX_DAYS} days")
        if not 0 <= self.picture_mb <= MAX_PICTURE_MB:
            raise InputError(f"the pictures' space must be from 0 to {MAX_PICTURE_MB:,} MB")

    def cutoffs_ms(self, now_ms: int) -> tuple[int, int, int]:
        """The oldest times kept of reports, minutes and the rest. Hours and days are summed from whole ones."""
        reports_ms, minutes_ms, rest_ms = (
            now_ms - round(days * DAY_MS) for days in (self.report_days, self.minute_days, self.history_days)
        )
        minutes_ms = floor_to(min(minutes_ms, reports_ms), HOUR_MS)
        return reports_ms, minutes_ms, floor_to(min(rest_ms, minutes_ms), DAY_MS)


class Expiry:
    """Call `begin` now and then, and `step` about once a second."""

    def __init__(self, store: Store, retention: Retention) -> None:
        self._store, self._retention = store, retention
        self._waiting: list[tuple[str, int]] = []
        self._last_picture: int | None = None

    def begin(self, now_ms: int) -> None:
        """File the reports, remove what is old from the small tables, and queue the large ones for `step`."""
        store = self._store
        store.tidy(file_all=True)
        reports_ms, minutes_ms, rest_ms = self._retention.cutoffs_ms(now_ms)
        with store.database as database:
            advance_mark(database, "reports_from", reports_ms)
            advance_mark(database, "minutes_from", minutes_ms)
            advance_mark(database, "history_from", rest_ms)
            database.execute("DELETE FROM verdicts WHERE until_ms < ?", (reports_ms,))
            unused = "offset_ms < ? AND NOT EXISTS (SELECT 1 FROM filed WHERE run = id)"
            database.execute(f"DELETE FROM runs WHERE {unused}", (reports_ms,))
            for table in ("incidents", "silences", "notices"):
                database.execute(f"DELETE FROM {table} WHERE until_ms < ?", (rest_ms,))
            database.execute("DELETE FROM notes WHERE time_ms < ?", (rest_ms,))
            database.execute("DELETE FROM pictures WHERE id IN (SELECT id FROM pictures WHERE time_ms < ?)", (rest_ms,))
            if not self._waiting:
                self._forget_inputs(rest_ms)
        # Those that still wait go first, or a long expiry would never reach them.
        tables = ("filed", "minutes", "hours", "days")
        self._waiting = self._waiting or [(table, number) for number in store.input_ids.values() for table in tables]

    def step(self, now_ms: int) -> None:
        """Remove some of the old reports and summaries, and the pictures that there is no space for."""
        reports_ms, minutes_ms, rest_ms = self._retention.cutoffs_ms(now_ms)
        allowance, stop = _EXPIRE_AT_ONCE, max(0, len(self._waiting) - _LOOKS_AT_ONCE)
        with self._store.database as database:
            while len(self._waiting) > stop and allowance:
                table, number = self._waiting[-1]
                key = "time_ms, run, seq" if table == "filed" else "start_ms, channel, mos_source, psnr_source"
                oldest = f"SELECT input, {key} FROM {table} WHERE input = ? AND {key.partition(',')[0]} < ? LIMIT ?"
                values = (number, {"filed": reports_ms, "minutes": minutes_ms}.get(table, rest_ms), allowance)
                removal = database.execute(f"DELETE FROM {table} WHERE (input, {key}) IN ({oldest})", values)
                if allowance := allowance - removal.rowcount:
                    self._waiting.pop()
            (last_picture,) = database.execute("SELECT max(id) FROM pictures").fetchone()
            if last_picture != self._last_picture:
                evict_pictures(database, round(1e6 * self._retention.picture_mb), _PICTURE_ROW_BYTES)
        self._last_picture = last_picture

    def _forget_inputs(self, before_ms: int) -> None:
        """Remove the old episodes and faults of each input, and the inputs of which nothing is left."""
        store, database = self._store, self._store.database
        names = "IN (SELECT name FROM inputs) AND until_ms < ?"
        database.execute(f"DELETE FROM episodes WHERE name {names}", (before_ms,))
        kinds = "kind IN ('picture', 'evidence', 'offline')"
        database.execute(f"DELETE FROM faults WHERE {kinds} AND origin {names}", (before_ms,))
        empty = " AND ".join(f"NOT EXISTS (SELECT 1 FROM {table} WHERE input = id)" for table in ("filed", "days"))
        gone = database.execute(f"SELECT name FROM inputs WHERE removed_ms < ? AND {empty}", (before_ms,)).fetchall()
        for table in ("inputs", "places"):
            database.executemany(f"DELETE FROM {table} WHERE name = ?", gone)
        if gone:
            store.input_ids = dict(database.execute("SELECT name, id FROM inputs"))
            store.topology = Topology(database)
