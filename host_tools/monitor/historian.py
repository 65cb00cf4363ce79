"""Works off the backlog: it turns stored reports into summaries, episodes and incidents, in steps that are short.

It goes in rounds. A round takes every input at which a fault has just begun or ceased to enter, some of those that have
changed with it, and some of the others. It takes those upstream first, and only their reports from before it began.
"""

import json
from collections.abc import Iterator, Mapping
from itertools import islice

from host_tools.monitor.chains import Node
from host_tools.monitor.correlation import update_incidents
from host_tools.monitor.database import advance_mark, read_mark
from host_tools.monitor.episodes import OPEN_MS, join_episodes, read_episodes, rewrite_episodes
from host_tools.monitor.fleet import Fleet
from host_tools.monitor.hindsight import REACH_MS, Hindsight
from host_tools.monitor.judge import HOLD_INTERVALS, Judgement, aftermath_s
from host_tools.monitor.store import Store
from host_tools.monitor.summaries import MINUTE_MS, ceil_to, floor_to, rewrite_summaries
from host_tools.monitor.symptoms import Thresholds

# Every input is summarised at least once in this many rounds.
_ROUNDS_A_TURN = 40
_LEAST_INPUTS_A_ROUND = 50
# Where a fault stands, its incident is brought up to date this often.
_REFRESH_MS = 5000
_STEP_MS = 10 * MINUTE_MS
# A backlog older than this is more than the wait for an input's turn.
BEHIND_MS = 120_000


class Historian:
    """Call `observe` about once a second, and `step` for as long as there is time. The store must be committed."""

    def __init__(self, store: Store, fleet: Fleet, thresholds: Thresholds) -> None:
        self._store, self._fleet, self._thresholds = store, fleet, thresholds
        self._round: Iterator[bool] = iter(())
        self._due = False
        self._now_ms = 0
        self._troubled: set[str] = set()
        self._origins: set[str] = set()
        self._urgent: set[str] = set()
        self._changed: set[str] = set()
        query = f"SELECT name FROM inputs JOIN episodes USING (name) WHERE until_ms = {OPEN_MS}"
        self._absent = {name for (name,) in store.database.execute(query)}

    @property
    def behind_ms(self) -> int:
        """How old the oldest report is that waits to be summarised."""
        return max(
            0, self._now_ms - min((spans[0][0] for spans in self._store.backlog.spans.values()), default=OPEN_MS)
        )

    def observe(self, judgements: Mapping[Node, Judgement], now_ms: int, listening_ms: int) -> None:
        """Take the present states. The monitor has heard every message of the last `listening_ms` as it came."""
        troubled = {
            node.name
            for judgement in judgements.values()
            for node, assessment in judgement.assessments.items()
            if assessment.state in ("outage", "degraded")
        }
        # Silence while the monitor itself is cut off says nothing about a probe.
        absent = {
            name
            for name, item in self._fleet.inputs.items()
            if item.reading(now_ms) is None
            and (name in self._absent or listening_ms > (0 if item.probe.offline else item.patience_ms))
        }
        for name in absent ^ self._absent:
            self._store.backlog.add(name, now_ms, now_ms)
        origins = {name for each in judgements.values() for one in each.verdicts.values() for name in one.first_bad}
        self._urgent |= (origins ^ self._origins) | (absent ^ self._absent)
        if now_ms // _REFRESH_MS != self._now_ms // _REFRESH_MS:
            self._urgent |= origins
        self._changed |= troubled ^ self._troubled
        self._troubled, self._origins, self._absent, self._now_ms, self._due = troubled, origins, absent, now_ms, True

    def step(self) -> bool:
        """Do a little, and say whether there was anything to do. After an `sqlite3.Error`, it still waits."""
        if next(self._round, False):
            return True
        if not self._due:
            return False
        self._due, self._round = False, self._work(self._now_ms)
        return True

    def _work(self, now_ms: int) -> Iterator[bool]:
        store, backlog = self._store, self._store.backlog
        share = max(_LEAST_INPUTS_A_ROUND, len(store.input_ids) // _ROUNDS_A_TURN)
        names, self._urgent = self._urgent.union(islice(self._changed, share), islice(backlog.spans, share)), set()
        self._changed -= names
        nodes, inputs = store.topology.nodes(now_ms), self._fleet.inputs
        tuned = (
            nodes[name].tuned_to(inputs[name].channel if name in inputs else None) for name in names & nodes.keys()
        )
        lines = ([node, *node.ancestors()] for node in tuned)
        depths = {node.name: depth for line in lines for depth, node in enumerate(reversed(line))}
        oldest_ms = ceil_to(read_mark(store.database, "reports_from"), MINUTE_MS)
        for name in sorted(names | depths.keys(), key=lambda name: (depths.get(name, 0), name)):
            # The newest span, and then an older one, so that neither the present nor a replay waits for the other.
            latest_ms = now_ms
            for _ in range(2):
                if span_ms := self._take(name, latest_ms):
                    latest_ms = span_ms[0] - 1
                    self._redo_or_put_back(name, span_ms, oldest_ms, now_ms)
                    yield True
        with store.database as database:
            update_incidents(database, store.topology, now_ms)
            if self.behind_ms > BEHIND_MS:
                advance_mark(database, "backlog_seen", now_ms)
                self._due = True

    def _take(self, name: str, latest_ms: int) -> tuple[int, int] | None:
        """Take a step's worth of the backlog. Time without reports, years with a wrong clock, is one step."""
        backlog = self._store.backlog
        span_ms = backlog.take(name, latest_ms, _STEP_MS)
        if span_ms is None or span_ms[1] - span_ms[0] < _STEP_MS:
            return span_ms
        last = next(self._store.read_reports(name, 0, span_ms[1], "DESC"), None)
        backlog.add(name, *span_ms)
        return backlog.take(name, span_ms[1], max(_STEP_MS, span_ms[1] - (last.time_ms + _STEP_MS if last else 0)))

    def _redo_or_put_back(self, name: str, span_ms: tuple[int, int], oldest_ms: int, now_ms: int) -> None:
        if name not in self._store.input_ids:
            return
        if span_ms[1] < oldest_ms:
            self._store.backlog.take(name, oldest_ms, OPEN_MS)
            return
        try:
            with self._store.database:
                self._redo(name, *span_ms, oldest_ms, now_ms)
        except BaseException:
            self._store.backlog.add(name, *span_ms)
            raise

    def _redo(self, name: str, since_ms: int, until_ms: int, oldest_ms: int, now_ms: int) -> None:
        """Judge again the whole minutes that the reports of a span speak for."""
        store, database = self._store, self._store.database
        item = self._fleet.inputs.get(name)
        interval_s = item.interval_s if item else 1.0
        start_ms = max(oldest_ms, floor_to(since_ms - round(1000 * HOLD_INTERVALS * max(1.0, interval_s)), MINUTE_MS))
        end_ms = floor_to(until_ms, MINUTE_MS) + MINUTE_MS
        previous = next(store.read_reports(name, 0, start_ms, "DESC"), None)
        reports = list(store.read_reports(name, start_ms + 1, min(end_ms, now_ms)))
        following = list(islice(store.read_reports(name, end_ms + 1, now_ms), 1))
        if not (previous or reports or following) and name in self._absent:
            return
        hindsight = Hindsight(store, self._thresholds, name, (start_ms if reports else end_ms, end_ms), interval_s)
        hindsight.judge(previous, reports + following)
        last = next(reversed(following or reports), previous)
        episodes, intervals = hindsight.episodes, hindsight.intervals
        first_ms = previous.time_ms if previous else min([start_ms, *(each.since_ms for each in intervals[:1])])
        (removed_ms,) = database.execute("SELECT removed_ms FROM inputs WHERE name = ?", (name,)).fetchone()
        if following:
            self._follow_on(name, hindsight, following[0].time_ms)
        elif last and name in self._absent:
            hindsight.add_absence(last, OPEN_MS, ongoing=True)
        elif last and removed_ms and removed_ms > last.time_ms + REACH_MS:
            hindsight.add_absence(last, removed_ms)
        elif last and episodes and episodes[-1].until_ms == last.time_ms and not removed_ms:
            episodes[-1] = episodes[-1]._replace(ongoing=True)
        last_ms = following[0].time_ms if following else OPEN_MS
        rewrite_episodes(database, name, first_ms, last_ms, join_episodes(episodes))
        rewrite_summaries(database, store.input_ids[name], start_ms, end_ms, intervals)
        if intervals and not previous:
            update = "UPDATE inputs SET first_ms = ? WHERE name = ? AND coalesce(first_ms >= ?, 1)"
            database.execute(update, (intervals[0].since_ms, name, oldest_ms + MINUTE_MS))
        if last and not following:
            database.execute("UPDATE inputs SET last_ms = ? WHERE name = ?", (last.time_ms, name))
        self._redo_behind(name, since_ms, until_ms, now_ms)

    def _follow_on(self, name: str, hindsight: Hindsight, time_ms: int) -> None:
        """A fault lasts until its figure has recovered by a margin, so one that is new here may go on later."""
        stored = read_episodes(self._store.database, "name", name, time_ms, time_ms)
        if hindsight.episodes and hindsight.episodes[-1].until_ms == time_ms and not stored:
            self._store.backlog.add(name, time_ms, time_ms)

    def _redo_behind(self, name: str, since_ms: int, until_ms: int, now_ms: int) -> None:
        """Queue the inputs downstream that were judged by what this one saw in a span."""
        store = self._store
        family = store.topology.nodes(until_ms)[name].family()
        behind = family[1:] + [node for member in family for one in member.followers for node in one.family()]
        # A probe's own inputs may be among its followers.
        behind = [node for node in behind if node.name != name]
        if not behind:
            return
        tail_s = aftermath_s("no_signal", "mos", store.topology.place(name, until_ms).window_s)
        since_ms, until_ms = since_ms - 1000 * HOLD_INTERVALS, min(now_ms, until_ms + round(1000 * tail_s))
        query = """SELECT value FROM json_each(?) WHERE EXISTS (SELECT 1 FROM inputs JOIN minutes ON input = inputs.id
            WHERE name = value AND start_ms BETWEEN ? AND ? AND compared)"""
        names = json.dumps([node.name for node in behind])
        for (other,) in store.database.execute(query, (names, floor_to(since_ms, MINUTE_MS), until_ms)).fetchall():
            store.backlog.add(other, since_ms, until_ms)
